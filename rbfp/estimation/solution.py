"""What every solver returns."""

import math
from dataclasses import dataclass, field
from typing import Any

from rbfp.arrays import Floats, Mask
from rbfp.bases.smooth import Smooth
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.geometry.fitted_walls import FittedWalls
from rbfp.physics.momentum import Balance, Momentum


@dataclass(frozen=True, eq=False)
class Solution:
    """flow: the fitted values and then any pressure, without gravity, and at any level if there are no taps.

    momentum: the balance, with any terms that were fitted. `balance` measures it, once the fit has been assessed.
    noise and held_out_misfit are rms values of one component, m/s. What a method does not measure is NaN or None.
    in_fluid: (n,), the vectors that lie in no body, if the fit tells them apart.
    `displaced` and `rate` are as in a `Budget`.
    """

    flow: Smooth
    momentum: Momentum | None
    settings: dict[str, Any]
    noise: float
    outliers: Mask
    converged: bool
    held_out_misfit: float = math.nan
    pressure_noise: float | None = None
    diagnoses: list[str] = field(default_factory=list)
    errors: ErrorSamples | None = None
    balance: Balance | None = None
    method: str = "coupled"
    walls: FittedWalls | None = None
    in_fluid: Mask | None = None
    displaced: Floats | None = None
    rate: Smooth | None = None
