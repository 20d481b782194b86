"""Fitting observations of any size: in one piece, or by patches on all cores."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Mask, Progress
from rbfp.bases.expansion import Expansion, evaluate
from rbfp.bases.partition_of_unity import PartitionOfUnity
from rbfp.bases.smooth import Smooth
from rbfp.clustering.multilevel import level_counts
from rbfp.clustering.patches import Patch, divide
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.estimation.observations import Observations
from rbfp.estimation.perturbations import SAMPLE_COUNT
from rbfp.estimation.solution import Solution
from rbfp.estimation.viscosity import ViscosityTest, viscosity_diagnoses
from rbfp.geometry.conditions import Conditions
from rbfp.numerics.memory import require_memory
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.numerics.workers import Workers
from rbfp.physics.momentum import SmoothTerm
from rbfp.regression.rbf.error_samples import error_weights
from rbfp.regression.rbf.scaled import Scaled
from rbfp.regression.rbf.stitching import stitch_pressures
from rbfp.regression.rbf.tuning import SizeLimit, adapt
from rbfp.regression.rbf.viscosity import try_other_viscosity
from rbfp.settings import CoupledSettings

# One piece has no seams, and patches have more Gaussians in all. These counts of particles divide the two.
MOST_IN_ONE_PIECE = 40_000
_MOST_PER_PATCH = 16_000
# Fewer patches, with their overlaps, would cost more than one piece and resolve no more.
_FEWEST_HALVINGS = 4
# A fit costs the cube of its basis, so these limits set the time.
MOST_GAUSSIANS = 1100
_WHOLE_LIMIT = SizeLimit(MOST_GAUSSIANS, MOST_GAUSSIANS)
_PATCH_LIMIT = {2: SizeLimit(450, 450), 3: SizeLimit(240, 600)}
# Small patches, for a volume that one piece does not resolve: the particles of each before its overlap, and its budget.
_FINE_PATCH, _FINE_LIMIT = 800, SizeLimit(600, 600)


@dataclass(frozen=True, eq=False)
class Piece:
    """One adaptive fit. The three rms values are in physical units, the first two per component."""

    expansion: Expansion
    settings: dict[str, float]
    noise: float
    held_out_misfit: float
    pressure_noise: float
    outliers: Mask
    converged: bool
    viscosity: ViscosityTest | None
    errors: Expansion | None


def halvings_for(particles: int, settings: CoupledSettings) -> int:
    """How often the cloud is halved into patches."""
    if settings.patch_size is not None:
        return max(0, math.ceil(math.log2(particles / settings.patch_size)))
    if particles <= MOST_IN_ONE_PIECE:
        return 0
    return max(_FEWEST_HALVINGS, math.ceil(math.log2(particles / _MOST_PER_PATCH)))


def _size_limit(halvings: int, dimension: int) -> SizeLimit:
    return _PATCH_LIMIT[dimension] if halvings > 2 else _WHOLE_LIMIT


def piece_size(particles: int, dimension: int, settings: CoupledSettings) -> tuple[int, int]:
    """Upper bounds on the particles and the Gaussians of one piece."""
    halvings = halvings_for(particles, settings)
    count = min(particles, int(1.4**dimension * particles / 2**halvings))
    most = _size_limit(halvings, dimension).most
    if settings.n_k is None:
        return count, most
    given = sum(level_counts(count, settings.n_k))
    return count, max(given, most) if settings.refine else given


def required_bytes(particles: int, dimension: int, settings: CoupledSettings, threads: int) -> int:
    """An upper bound on the memory of a fit."""
    count, gaussians = piece_size(particles, dimension, settings)
    unknowns = (dimension + 1) * gaussians
    piece = 8 * ((4 + 2 * dimension) * unknowns**2 + 2 * count * gaussians) + 2500 * count
    workers = threads if halvings_for(particles, settings) else 1
    return workers * (piece + 2 * 10**8) + 500 * particles


def fit(
    observed: Observations, settings: CoupledSettings, progress: Progress | None = None, finely: bool = False
) -> Solution:
    """`finely` gives a volume about a Gaussian for each particle, at several times the cost."""
    count, dimension = observed.points.shape
    settings = replace(settings, patch_size=_FINE_PATCH) if finely else settings
    if observed.momentum is not None and observed.acceleration is not None:
        term = SmoothTerm(smooth(observed, observed.acceleration, True, observed.acceleration_uncertainty))
        observed = replace(
            observed, momentum=observed.momentum.plus(term), acceleration=None, acceleration_uncertainty=None
        )
    needed = required_bytes(count, dimension, settings, 1)
    require_memory(needed, f"A fit of {count} particles", "Raise the first entry of n_k, or set a smaller patch_size.")
    halvings = halvings_for(count, settings)
    patches = divide(observed.points, halvings)
    report = progress or (lambda *_: None)
    limit = _FINE_LIMIT if finely else _size_limit(halvings, dimension)
    pieces: list[Piece] = []
    if halvings:
        report(0, len(patches))
        for piece in _fit_patches(observed, patches, settings, limit):
            pieces.append(piece)
            report(len(pieces), len(patches))
    else:
        report(0, 100)
        pieces.append(_fit_piece(observed, settings, limit, lambda fraction: report(int(85 * min(fraction, 1)), 100)))
        report(100, 100)

    expansions = [piece.expansion for piece in pieces]
    cuts = tuple(patch.cuts for patch in patches)
    errors = [piece.errors for piece in pieces if piece.errors]
    if observed.momentum is not None and len(patches) > 1:
        shared = np.vstack([observed.points[sample_rows(count, 1500 * len(patches))], observed.bridges])
        expansions, errors = stitch_pressures(expansions, errors, cuts, shared, observed.conditions.taps)
    outliers = np.zeros(count, dtype=bool)
    for patch, piece in zip(patches, pieces, strict=True):
        outliers[patch.rows] |= piece.outliers
    chosen = {name: sorted(piece.settings[name] for piece in pieces)[len(pieces) // 2] for name in pieces[0].settings}
    window = observed.overlap and observed.overlap.window
    return Solution(
        PartitionOfUnity(tuple(expansions), cuts),
        observed.momentum,
        {
            "solver": "rbf",
            "basis": "gaussians",
            "overlap": window,
            **chosen,
            "n_k": settings.n_k and list(settings.n_k),
        },
        noise=rms(np.array([piece.noise for piece in pieces])),
        held_out_misfit=rms(np.array([piece.held_out_misfit for piece in pieces])),
        pressure_noise=rms(np.array([piece.pressure_noise for piece in pieces])),
        outliers=outliers,
        converged=all(piece.converged for piece in pieces),
        diagnoses=viscosity_diagnoses(observed.momentum.viscosity, [p.viscosity for p in pieces])
        if observed.momentum
        else [],
        errors=ErrorSamples(PartitionOfUnity(tuple(errors), cuts), SAMPLE_COUNT) if errors else None,
    )


def smooth(like: Observations, values: Floats, robust: bool, uncertainty: Floats | None = None) -> Smooth:
    """Other values (n, k) at the observations' points, fitted on one basis without any equation."""
    free = Conditions.gather([], like.points.shape[1])
    observed = Observations(like.points, values, free, like.points[:0], uncertainty, robust=robust, layers=like.layers)
    return fit(observed, CoupledSettings()).flow


def _fit_patches(
    observed: Observations, patches: list[Patch], settings: CoupledSettings, limit: SizeLimit
) -> Iterator[Piece]:
    parts = (observed.within(patch.rows, patch.low, patch.high) for patch in patches)
    needed = required_bytes(len(observed.points), observed.points.shape[1], settings, 1)
    with Workers((settings, limit), patience=0.0, bytes_each=needed) as workers:
        yield from workers.map(_fit_patch, parts)


def _fit_patch(shared: tuple[CoupledSettings, SizeLimit], observed: Observations) -> Piece:
    return _fit_piece(observed, *shared)


def _fit_piece(
    observed: Observations, settings: CoupledSettings, limit: SizeLimit, report: Callable[[float], None] | None = None
) -> Piece:
    data = Scaled(observed)
    result, system, noise, converged = adapt(data, settings, limit, report)
    misfit = rms((data.values - result.trial.fitted)[~noise.outliers]) * math.sqrt(result.trial.optimism)
    pressure_noise = 0.0
    viscosity = None
    drawn = None
    if data.momentum is not None:
        factor = system.factor(result.trial.penalties)
        sample = data.points[sample_rows(len(data.points), 1000)]
        errors = evaluate(result.basis, system.noise_responses(factor), sample, 0)[0]
        errors -= 0.0 if len(data.taps) else errors.mean(axis=0)
        pressure_noise = data.pressure_scale * rms(errors) * math.sqrt(system.score(result.trial))
        drawn = data.errors_to_physical(result.basis, error_weights(system, data, result.trial, factor))
        viscosity = try_other_viscosity(system, data, result.trial, factor)
    return Piece(
        data.to_physical(result.basis, result.trial.weights),
        {"epsilon": result.epsilon, **result.trial.penalties._asdict()},
        data.speed * noise.level,
        data.speed * misfit,
        pressure_noise,
        noise.outliers,
        converged,
        viscosity,
        drawn,
    )


def frozen(settings: CoupledSettings, chosen: dict[str, float]) -> CoupledSettings:
    """Settings that repeat an earlier fit's width and weights, while the basis still follows the flow."""
    return replace(settings, **{name: chosen[name] for name in ("epsilon", "momentum_weight", "alpha", "ridge")})  # type: ignore[arg-type]
