"""Ordinary slips that would give a wrong pressure without any sign. Each is mended or refused before the fit."""

from typing import TYPE_CHECKING

import numpy as np

from rbfp.errors import ImplausibleScale, InputError, Misoriented
from rbfp.io.measurement import Measurement

if TYPE_CHECKING:
    from rbfp.case.model import Case

# From these densities, kg/m³, no fluid has a lower kinematic viscosity, m²/s. Mercury has 1.1e-7, and liquid helium
# 2e-8.
_LEAST_VISCOSITY = ((50.0, 1.5e-8), (600.0, 5e-8))
# A field without a unit that is wider than this, m, is more likely in mm. A liquid is no faster, m/s.
_WIDEST, _FASTEST_LIQUID = 3.0, 30.0
_LIQUID = 300.0


def require_dynamic_viscosity(density: float, viscosity: float) -> None:
    """Refuse a viscosity, Pa·s, that no fluid of this density has, kg/m³."""
    if any(density >= dense and 0 < viscosity < density * least for dense, least in _LEAST_VISCOSITY):
        raise InputError(
            f"viscosity is {viscosity:g}, but no fluid of density {density:g} has so small a dynamic viscosity. It is "
            f"probably the kinematic one: give {density * viscosity:.4g}, in Pa·s. To neglect friction, give 0."
        )


def require_plausible_scales(case: "Case", data: Measurement) -> None:
    """Values without a unit are taken in SI only where that is plausible. A density of 0 or 1 has no unit either."""
    has_no_length, has_no_speed = data._unitless
    for diagnosis in data.warnings:
        if isinstance(diagnosis, ImplausibleScale) and (has_no_length or not case.velocity_unit):
            raise InputError(f"The file's units are in doubt. {diagnosis}")
    size = float(np.ptp(data.points, axis=0).max())
    speed = float(np.quantile(np.linalg.norm(data.velocity, axis=1), 0.8))
    if has_no_length and size > _WIDEST and case.density not in (0, 1):
        raise InputError(
            f"The file's positions have no unit, and span {size:.3g}. Pass --length-unit, as mm or m, and "
            "--velocity-unit."
        )
    # A gas is not measured at a few mm/s, but a liquid may be.
    if data._speed_in_doubt and (case.density > _LIQUID or case.density in (0, 1)):
        raise InputError("The positions are not in metres, and the velocities have no unit. Pass --velocity-unit.")
    if has_no_speed and speed > _FASTEST_LIQUID and case.density > _LIQUID:
        raise InputError(f"The file's velocities have no unit, and reach {speed:.3g}. Pass --velocity-unit.")


def misorientation(case: "Case", data: Measurement) -> Misoriented | None:
    """The diagnosis that one component is reversed, unless the user has chosen its column. Swapped axes are refused."""
    diagnosis = next((text for text in data.warnings if isinstance(text, Misoriented)), None)
    is_chosen = diagnosis is not None and diagnosis.columns.keys() <= (case.columns or {}).keys()
    if diagnosis is None or is_chosen or case.symmetry_axis is not None or case.gas:
        return None
    if diagnosis.reversed is None:
        kept = ",".join(f"{role}={data.columns[role]}" for role in diagnosis.columns)
        raise InputError(f"{diagnosis} To keep them as they are, pass --columns {kept}.")
    return diagnosis
