"""What a reconstruction reports about itself, from the measurements alone."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Diagnostics:
    """See docs/python.md. Speeds and pressures are in the units of the input; residuals are fractions."""

    method: str
    settings: dict[str, Any]
    particles: int
    basis_size: int
    patches: int
    noise: float
    held_out_misfit: float | None
    pressure_noise: float | None
    divergence: float
    momentum_residual: float
    outliers: int
    converged: bool
    pressure_reference: str
    warnings: tuple[str, ...]

    @property
    def reason(self) -> str:
        """Why this fit ran. It is empty for a field that was saved without one."""
        return self.settings.get("reason", "")
