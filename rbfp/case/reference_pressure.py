"""The reference of a case's pressure, which is the same for every frame."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.boundaries.layout import Geometry
from rbfp.case.model import Case
from rbfp.fields.coverage import covered
from rbfp.fields.field import Field
from rbfp.numerics.statistics import sample_rows


@dataclass(frozen=True, eq=False)
class ReferencePressure:
    """`anchors` (m, d) are the reference point, or a fixed sample of the vectors. Without any, a fit's level stays."""

    case: Case
    anchors: Floats | None

    @classmethod
    def of(cls, case: Case, geometry: Geometry, points: Floats, is_series: bool) -> "ReferencePressure":
        if case.reference and case.reference.point:
            return cls(case, geometry.position("reference.point", case.reference.point)[None])
        needed = case.reference or (is_series and not geometry.taps)
        return cls(case, points[sample_rows(len(points), 5000)] if needed else None)

    def applied(self, field: Field, particles: Floats, whole: bool) -> Field:
        """`whole` is true if the frame's particles (n, d) are known to cover the anchors."""
        reference = self.case.reference
        if self.anchors is None:
            return field
        if reference is None:
            seen = self.anchors if whole else self.anchors[covered(particles, self.anchors)]
            known = seen if len(seen) else particles
            shift = -field.pressure(known).mean()
            description = "zero mean over a fixed set of points, in every frame"
        elif reference.free_stream_speed is None:
            known = self.anchors
            shift = reference.pressure - field.pressure(known)[0]
            description = f"{reference.pressure:g} Pa at {reference.point}"
        elif self.case.gas:  # Its pressure is 0 in the free stream already.
            known = _calm(field, particles)
            shift = reference.pressure
            description = f"{reference.pressure:g} Pa in the free stream"
        else:
            known = _calm(field, particles)
            shift = reference.pressure - self._of_the_stream(field, known, reference.free_stream_speed)
            description = f"{reference.pressure:g} Pa in a free stream of {reference.free_stream_speed:g} m/s"
        diagnostics = replace(field.diagnostics, pressure_reference=description)
        errors = field._errors and field._errors.referred_to(known)
        return replace(field, _flow=field._flow.plus_linear(float(shift)), diagnostics=diagnostics, _errors=errors)

    def _of_the_stream(self, field: Field, calm: Floats, speed: float) -> float:
        """Bernoulli's constant holds where there is no vorticity; the median ignores what is left of wakes."""
        head = 0.5 * (np.sum(field.velocity(calm) ** 2, axis=1) - speed**2)
        head -= calm @ (self.case.gravity or np.zeros(field.dimension))
        return float(np.median(field.pressure(calm) + field.density * head))


def _calm(field: Field, particles: Floats) -> Floats:
    """The half of a sample of the particles that has the least vorticity."""
    sample = particles[sample_rows(len(particles), 5000)]
    spin = np.linalg.norm(field.vorticity(sample).reshape(len(sample), -1), axis=1)
    return sample[spin <= np.median(spin)]
