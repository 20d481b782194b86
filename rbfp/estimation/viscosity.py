"""Whether the data would be fitted better with another viscosity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbfp.errors import Contradiction

# In variances of one measurement: five standard deviations.
SIGNIFICANT_GAIN = 25.0
# A significant gain earns no warning unless it would change the pressure by this fraction.
_RELEVANT_PRESSURE_CHANGE = 0.25


@dataclass(frozen=True)
class ViscosityTest:
    """One Gauss–Newton step with the viscosity set free.

    viscosity: where the step leads, in the units of the input's viscosity, Pa·s. gain: the fall in the
    data's misfit, in variances of one measurement. pressure_change: a fraction of the pressure's spread.
    """

    viscosity: float
    gain: float
    pressure_change: float


def viscosity_diagnoses(given: float, pieces: Sequence[ViscosityTest | None]) -> list[str]:
    """A warning if the tests of enough patches prefer another viscosity to the `given` one, Pa·s."""
    tests = [test for test in pieces if test is not None]
    against = [t for t in tests if t.gain > SIGNIFICANT_GAIN and t.pressure_change > _RELEVANT_PRESSURE_CHANGE]
    if len(against) <= len(pieces) // 8:
        return []
    direction = "lower" if np.median([test.viscosity for test in against]) < given else "higher"
    change = np.median([test.pressure_change for test in against])
    return [
        Contradiction(
            f"The data fit clearly better with a {direction} viscosity than {given:g}, which would change the pressure "
            f"by about {change:.0%}. Check viscosity, density and units."
        )
    ]
