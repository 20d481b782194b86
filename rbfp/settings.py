"""The settings of each method, checked when they are made."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from rbfp import checks as check
from rbfp.errors import InputError

SOLVERS = ("auto", "rbf", "bspline", "spectral")


@dataclass(frozen=True)
class PoissonSettings:
    """Settings of the paper's method. Lengths are fractions of the longest side of the data's box."""

    n_k: tuple[int, ...] = (6, 10)
    epsilon: float = 0.88
    min_radius: float | None = None
    max_radius: float = 0.7
    alpha: float = 1.0
    ridge: float = 1e-12
    pressure_ridge: float | None = None
    kernel: str = "gaussian"
    collocation: str = "clustering"
    edge_weight: float = 1.0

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

    n_k: tuple[int, ...] | None = None
    refine: bool | None = None
    epsilon: float | None = None
    momentum_weight: float | None = None
    alpha: float | None = None
    ridge: float | None = None
    patch_size: int | None = None
    thin: bool = True
    solver: str = "auto"
    interrogation_window: float | None = None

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
    for key in given:
        if key not in known:
            raise check.unknown_key(f"{method} setting", key, known)
    return METHODS[method](**given)


@dataclass(frozen=True)
class DifferencesSettings:
    """smoothing: the standard deviation of a Gaussian filter, in spacings of the vectors."""

    smoothing: float = 0.5

    def __post_init__(self) -> None:
        check.number("smoothing", self.smoothing, 0, 50)
