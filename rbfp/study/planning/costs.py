"""Rough estimates of what a stage will take. They size the batches and the jobs' resources."""

from dataclasses import dataclass, replace

from rbfp.numerics.kkt import kkt_bytes
from rbfp.regression.rbf import fitting
from rbfp.settings import CoupledSettings

_FLOPS_PER_CORE = 3e10


@dataclass(frozen=True)
class Cost:
    """Core seconds for a group and for each of its items; bytes while solving, and bytes kept for each item.

    `threads` are those that a method asks for.
    """

    shared: float
    each: float
    workspace: float
    kept: float
    threads: int | None = None


def threads_for(seconds: float) -> int:
    """Short fits run on one core each, which is the most efficient and makes them repeat bit for bit."""
    return 1 if seconds < 30 else 2 if seconds < 300 else 8


def sampling(particles: int) -> Cost:
    """The cost of the rule `sample`."""
    return Cost(0.01 + 2e-6 * particles, 0.003 + 5e-7 * particles, 1000 * particles, 200 * particles)


def camera(particles: int, pixels: int, frames: int, overlap: float) -> Cost:
    """The cost of the rule `sample` with the virtual camera."""
    correlating = pixels * (8e-7 + 3e-8 / (1 - overlap) ** 2)
    return Cost(0, frames * (3e-5 * particles + correlating), 150 * pixels + 3000 * particles, frames * pixels)


def clustering(particles: int) -> Cost:
    """The cost of the rule `cluster`."""
    return Cost(3e-5 * particles, 0, 1000 * particles, 20 * particles)


def evaluation(particles: int) -> Cost:
    """The cost of the rule `evaluate`."""
    return Cost(0, 0.01 + 8e-6 * particles, 1000 * particles, 1000)


def differences(particles: int, dimension: int) -> Cost:
    """The cost of the finite-difference baseline."""
    return Cost(
        0, 1 + 1e-4 * 2**dimension * particles, 6e8 + 2000 * 2**dimension * particles, 50 * 2**dimension * particles
    )


def declared(particles: int, threads: int = 1, memory_mb: float = 1000, seconds: float | None = None) -> Cost:
    """Of a user's method."""
    return Cost(0, seconds or 1 + 1e-3 * particles, 1e6 * memory_mb, 1e6 + 1000 * particles, threads)


def constrained_fit(particles: int, unknowns: int, constraints: int) -> Cost:
    """The cost of one of the paper's two constrained solves."""
    flops = 0.5 * particles * unknowns**2 + unknowns**3 / 3 + unknowns * constraints * (unknowns + constraints)
    return Cost(flops / _FLOPS_PER_CORE, 0.05 + 2e-6 * particles, kkt_bytes(unknowns, constraints), 400 * particles)


def coupled_fit(particles: int, dimension: int, settings: CoupledSettings) -> Cost:
    """The cost of the default method for one field."""
    seconds = 1 + 1e-3 * min(particles, 20_000) * (dimension - 1) + 2e-4 * particles
    if settings.n_k is not None:
        unknowns = (dimension + 1) * fitting.piece_size(particles, dimension, settings)[1]
        seconds = max(seconds, 2 ** fitting.halvings_for(particles, settings) * 12 * unknowns**3 / _FLOPS_PER_CORE)
    memory = fitting.required_bytes(particles, dimension, settings, threads_for(seconds))
    return Cost(0, seconds, memory, 100 * particles)


def with_model(cost: Cost, model: str, particles: int, dimension: int) -> Cost:
    """Smoothing a model's known terms costs about as much as a coupled fit."""
    if model not in ("rans", "frames"):
        return cost
    terms = coupled_fit(particles, dimension, CoupledSettings())
    return replace(cost, each=cost.each + terms.each, workspace=max(cost.workspace, terms.workspace))


def together(dimension: int) -> Cost:
    """One span of frames with walls, or one frame of a volume. Its splines set its cost, not its particles."""
    return Cost(0, 25.0 * (dimension - 1) ** 2, 2e9 * (dimension - 1), 2e6)
