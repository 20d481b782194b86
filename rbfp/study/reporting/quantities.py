"""How the variables and the axes of an error grid are named and written."""

import numpy as np
import xarray as xr

from rbfp.study.variables import MEASURES, TIMES

_VARIABLES = MEASURES | TIMES


def is_relative(name: str) -> bool:
    """Whether a variable is shown in per cent."""
    return name in _VARIABLES and _VARIABLES[name].relative


def in_shown_units(grid: xr.Dataset, name: str) -> xr.DataArray:
    """Errors in per cent, and anything else as it is."""
    return grid[name] * (100 if is_relative(name) else 1)


def spoken(grid: xr.Dataset, name: str) -> str:
    """A variable's name within a sentence."""
    return _VARIABLES[name].label if name in _VARIABLES else grid[name].attrs.get("long_name", name)


def titled(grid: xr.Dataset, name: str) -> str:
    """A variable's name with its unit, for an axis or a column."""
    return f"{spoken(grid, name)} [{unit}]" if (unit := _unit(grid, name)) else spoken(grid, name)


def axis_title(grid: xr.Dataset, axis: str) -> str:
    """The same for a swept key."""
    return grid[axis].attrs.get("long_name", axis)


def number(name: str, value: float) -> str:
    """A value of a variable, without its unit."""
    return rounded(100 * value, 2) if is_relative(name) else rounded(value, 3)


def amount(grid: xr.Dataset, name: str, value: float) -> str:
    """A value of a variable, with its unit."""
    return f"{number(name, value)} {_unit(grid, name)}".strip() if np.isfinite(value) else "n/a"


def percent(fraction: float) -> str:
    """A fraction in per cent, to two digits."""
    return f"{rounded(100 * fraction, 2)} %" if np.isfinite(fraction) else "n/a"


def rounded(value: float, digits: int) -> str:
    """A number as text, to so many significant digits."""
    return f"{float(f'{value:.{digits}g}'):g}" if np.isfinite(value) else "n/a"


def _unit(grid: xr.Dataset, name: str) -> str:
    unit = "%" if is_relative(name) else grid[name].attrs.get("units", "1")
    return {"1": "", "m s-1": "m/s"}.get(unit, unit)
