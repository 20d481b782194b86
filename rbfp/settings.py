"""The settings of each method, checked when they are made."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.keys import key

SOLVERS = ("auto", "rbf", "bspline", "spectral")


@dataclass(frozen=True)
class PoissonSettings:
    """Settings of the paper's method. Lengths are fractions of the longest side of the data's box."""

    n_k: tuple[int, ...] = key((6, 10), "The members of a cluster on each level, n_K.", "cluster sizes n_K")
    epsilon: float = key(0.88, "The value ε of a basis function at its nearest neighbour.", "kernel value ε")
    min_radius: float | None = key(
        None,
        "The least radius of a basis function at half its height. By default, the median of the first level.",
        "least radius [field lengths]",
    )
    max_radius: float = key(0.7, "The largest radius at half height.", "largest radius [field lengths]")
    alpha: float = key(1.0, "The weight α of the divergence at the particles.", "divergence weight α")
    ridge: float = key(1e-12, "The Tikhonov regularisation, relative to the norm of the normal matrix.", "ridge")
    pressure_ridge: float | None = key(None, "The same for the pressure. By default, `ridge`.", "ridge of the pressure")
    kernel: str = key("gaussian", "`gaussian`, or `c4`, which has compact support.", "kernel")
    collocation: str = key("clustering", "Where the centres go: `clustering`, `regular` or `random`.", "collocation")
    edge_weight: float = key(
        1.0, "The weight of the Poisson equation at a boundary point, beside 1 at a particle.", "weight at the boundary"
    )

    def __post_init__(self) -> None:
        vars(self)["n_k"] = check.level_sizes("n_k", self.n_k)
        check.number("epsilon", self.epsilon, 0, 1, strict=True)
        for name, known in (("kernel", ("gaussian", "c4")), ("collocation", ("clustering", "regular", "random"))):
            if getattr(self, name) not in known:
                raise check.unknown_key(name, getattr(self, name), known)
        check.number("alpha", self.alpha)
        check.number("edge_weight", self.edge_weight)
        check.number("ridge", self.ridge, 0, 1)
        check.number("max_radius", self.max_radius, strict=True)
        if self.pressure_ridge is not None:
            check.number("pressure_ridge", self.pressure_ridge, 0, 1)
        if self.min_radius is not None and check.number("min_radius", self.min_radius, strict=True) > self.max_radius:
            raise InputError(f"min_radius ({self.min_radius}) must not exceed max_radius ({self.max_radius}).")


@dataclass(frozen=True)
class CoupledSettings:
    """Settings of the coupled method. Those left at None are chosen from the data."""

    n_k: tuple[int, ...] | None = key(None, "Fixed levels of RBFs, as for the paper's method.", "cluster sizes n_K")
    refine: bool | None = key(None, "Whether RBFs are added. By default they are, unless `n_k` is given.", "refinement")
    epsilon: float | None = key(None, "The value of an RBF at its nearest neighbour.", "kernel value ε")
    momentum_weight: float | None = key(None, "The weight of the momentum equation, for RBFs.", "momentum weight")
    alpha: float | None = key(None, "The weight of continuity, for RBFs.", "divergence weight α")
    ridge: float | None = key(None, "The Tikhonov regularisation, for RBFs.", "ridge")
    patch_size: int | None = key(None, "The particles in a patch of RBFs, at least 500.", "particles in a patch")
    thin: bool = key(True, "Whether neighbours on a grid may share noise, as overlapping windows do.", "shared noise")
    solver: str = key("auto", "`auto`, `rbf`, `bspline` or `spectral`.", "solver")
    interrogation_window: float | None = key(
        None,
        "The side of the PIV window, m. By default it is learnt from the noise that neighbours share.",
        "stated interrogation window [m]",
    )

    @property
    def describe_rbfs(self) -> bool:
        of_any_solver = ("thin", "solver", "interrogation_window")
        return any(value is not None for name, value in vars(self).items() if name not in of_any_solver)

    def __post_init__(self) -> None:
        if self.n_k is not None:
            vars(self)["n_k"] = check.level_sizes("n_k", self.n_k)
        if self.solver not in SOLVERS:
            raise check.unknown_key("solver", self.solver, SOLVERS)
        if self.describe_rbfs and self.solver not in ("auto", "rbf"):
            raise InputError(
                f"These settings describe RBFs, so they cannot act with solver={self.solver}. Drop either."
            )
        for name in ("refine", "thin"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, but is {getattr(self, name)!r}.")
        if self.epsilon is not None:
            check.number("epsilon", self.epsilon, 0, 1, strict=True)
        for name in ("momentum_weight", "interrogation_window"):
            if getattr(self, name) is not None:
                check.number(name, getattr(self, name), strict=True)
        for name, low in (("alpha", 0), ("ridge", 0), ("patch_size", 500)):
            if getattr(self, name) is not None:
                check.number(name, getattr(self, name), low)


Settings = PoissonSettings | CoupledSettings
METHODS: dict[str, type[Settings]] = {"poisson": PoissonSettings, "coupled": CoupledSettings}


def make_settings(method: str, given: Mapping[str, Any], solver: str = "auto") -> Settings:
    """The settings of `method`, with defaults for those not given."""
    if not isinstance(method, str) or method not in METHODS:
        raise check.unknown_key("method", method, METHODS)
    if solver != "auto":
        if method != "coupled":
            raise InputError(f'solver chooses among those of method="coupled", not of "{method}". Drop either.')
        given = {**given, "solver": solver}
    known = [field.name for field in fields(METHODS[method])]
    for name in given:
        if name not in known:
            raise check.unknown_key(f"{method} setting", name, known)
    return METHODS[method](**given)


@dataclass(frozen=True)
class DifferencesSettings:
    """Settings of the finite-difference baseline."""

    smoothing: float | None = key(
        None,
        "The standard deviation of a Gaussian filter, in spacings of the vectors. By default it is 0.5 for vectors on "
        "a grid, and 0 for scattered ones.",
        "smoothing [vector spacings]",
    )
    spline_smoothing: float | None = key(
        None,
        "The smoothing of the quintic spline that takes scattered vectors onto a grid, by default cross-validated.",
        "smoothing of the spline",
    )

    def __post_init__(self) -> None:
        check.number("smoothing", self.smoothing or 0, 0, 50)
        check.number("spline_smoothing", self.spline_smoothing or 0)
