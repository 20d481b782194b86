"""A field at a time between frames, from the fields of the frames round it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.fields.field import Field
from rbfp.numerics.neighbours import spacing_of
from rbfp.numerics.statistics import sample_rows

# The frames that are used on each side.
REACH = 2
# This bounds the cost of a field between frames.
_MOST_NODES = 100_000


def between(time: float, known: Sequence[tuple[float, Field]]) -> Field:
    """By a polynomial in time through fields at their times, s, on lines that move with the mean flow."""
    known = sorted(known, key=lambda timed: abs(timed[0] - time))
    lags = np.array([timed[0] - time for timed in known])
    nearest = known[0][1]
    assert nearest._particles is not None
    lattice = nearest._flow.lattice if isinstance(nearest._flow, Splines) else _lattice(nearest._particles)
    nodes = lattice.inner_nodes()
    sample = nearest._particles[sample_rows(len(nearest._particles), 1000)]
    # Near an edge the lines slow down, so that they stay in view.
    positions = lattice.coordinates(nodes)
    last = np.subtract(lattice.shape, 2)
    room = lattice.step * np.maximum(np.minimum(positions - 1.5, last - 0.5 - positions), 0) / np.abs(lags).max()
    mean_flow = np.clip(lattice.axes @ nearest.velocity(sample).mean(axis=0), -room, room) @ lattice.axes
    values = np.array(
        [field._flow.derivatives(nodes + lag * mean_flow)[0] for lag, (_, field) in zip(lags, known, strict=True)]
    )
    blend, rougher = (np.tensordot(_weights(lags[:n]), values[:n], axes=1) for n in (len(lags), len(lags) - 1))
    errors = nearest._errors
    if errors is not None:
        # What the furthest frame changes is a measure of the interpolation's error.
        drawn = errors.pressures(nodes) + np.outer(blend[:, -1] - rougher[:, -1], (-1) ** np.arange(errors.count))
        slope = float(np.sqrt(np.mean(errors.velocity_gradients(sample[:200]) ** 2)))
        errors = ErrorSamples(Splines.through(lattice, drawn).in_single_precision(), errors.count, slope)
    about = replace(nearest.diagnostics, settings=nearest.diagnostics.settings | {"between": len(known)})
    budget = nearest._budget and replace(nearest._budget, rate=None)
    return replace(
        nearest, _flow=Splines.through(lattice, blend), diagnostics=about, _errors=errors, _walls=None, _budget=budget
    )


def _weights(lags: Floats) -> Floats:
    return np.linalg.inv(np.vander(lags / np.abs(lags).max(), increasing=True))[0]


def _lattice(particles: Floats) -> Lattice:
    step = spacing_of(particles) / 2
    while (lattice := Lattice.around(particles, np.eye(particles.shape[1]), step)).size > _MOST_NODES:
        step *= 1.05
    return lattice
