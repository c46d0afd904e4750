"""A method's size along one dim, as the function takes it: in samples, or with positions."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core import checks, quantities
from .._core.edges import Ruler
from .._core.uneven import Meridian
from . import coords, units
from .coords import Grid
from .units import Amount

UNITS = ("samples", "coord")
_PLAIN = "give a number and units='coord'"
_FOR_UNEVEN = {
    "triangle": "gaussian, expo or box",
    "boxconv": "box",
    "spline": "whittaker",
    "along_dip": "reindex to put NaN in absent traces",
}


class Measured(NamedTuple):
    size: Any  # a DataArray if it varies
    positions: Ruler | Meridian | None = None
    spacing: float = 1.0  # the step that alpha is for


def varies(size: Any) -> bool:
    return isinstance(size, xr.DataArray) and size.ndim > 0


def split(size: Any) -> tuple[Any, Any]:
    """A size as a factor, which is 1 unless it varies, and one value that carries any unit."""
    if not varies(size):
        return 1, size
    if size.dtype.kind == "m":
        return size / np.timedelta64(1, "s"), "1s"
    if quantities.is_quantity(size.data):
        return size.copy(data=quantities.magnitude(size.data)), quantities.attach(1.0, size.data)
    return size, 1.0


def is_measured(name: str, size: Any, unit: str) -> bool:
    """Whether a size needs the coordinate."""
    has_unit = units.has_unit(split(size)[1])
    if name == "alpha" and has_unit:
        raise TypeError(f"alpha must be a number, got {size!r}; give a period as cutoff=")
    return name != "a" and (unit == "coord" or has_unit)


def amount(name: str, size: Any) -> Amount | None:
    """The size, or the unit of one that varies, if it is a duration or a length."""
    one = split(size)[1]
    return units.amount(name, one) if units.has_unit(one) else None


def length(grid: Grid, name: str, size: Any) -> float:
    """One size in the unit of the grid's distances."""
    if not units.has_unit(size):
        grid.numeric_step(name)
        return checks.number(name, size, 0)
    given = units.amount(name, size)
    own = Amount(1, "seconds") if grid.is_time else units.unit(grid.units)
    if given and given.kind == "metres" and grid.units == "M":  # as well logs spell it
        own = Amount(1, "metres")
    if given and own and (given.kind == "metres") == (own.kind == "metres"):
        scale = {"months": grid.month}
        return given.value * scale.get(given.kind, 1) / scale.get(own.kind, 1) / own.value
    if quantities.is_quantity(size) and grid.units and not grid.is_time:
        converted = quantities.converted(size, grid.units)
        if converted is not None:
            return float(converted)
    has, remedy = f"units {grid.units!r}", _PLAIN
    if grid.is_time:
        has, remedy = "times", "give a duration, such as '30D' or '10min'"
    elif grid.units is None:
        examples = {"seconds": "ms", "months": "years", "metres": "m"}
        example = examples[given.kind] if given else str(quantities.unit(size))
        has = "no units attribute"
        remedy = f"name them, as in da[{grid.dim!r}].attrs['units'] = {example!r}, or {_PLAIN}"
    raise ValueError(f"{name}={size!r} does not fit {grid.dim!r}, which has {has}; {remedy}")


def measure(
    obj: xr.DataArray | xr.Dataset, dim: Hashable, filter: str, name: str, size: Any, center: Any
) -> Measured:
    given = amount(name, size)  # a bad size matters more than a bad coordinate
    by_months = True if given and given.kind == "months" else None
    return on_grid(coords.grid(obj, dim, by_months=by_months), filter, name, size, center)


def on_grid(
    grid: Grid, filter: str, name: str, size: Any, center: Any, ruler: Ruler | None = None
) -> Measured:
    """Given a ``ruler``, the grid counts as uneven even if it is not."""
    if filter in _FOR_UNEVEN:
        grid.even(f"{filter} needs even samples, so use {_FOR_UNEVEN[filter]}; {coords.IN_SAMPLES}")
    elif ruler is None and not grid.is_even:
        ruler = grid.ruler()
    if name == "alpha":
        step = grid.numeric_step(name)
        return Measured(size, None, step) if ruler is None else Measured(size, ruler)
    factor, one = split(size)
    value = length(grid, name, one)
    if name in ("width", "radius") and not value:
        raise ValueError(f"{name} must be above 0, got {size!r}")
    if ruler is not None:
        return Measured(factor * value, ruler)
    samples = value / abs(grid.step)
    # Rounding in the step must not decide which count is nearest.
    nearest = round(samples) if math.isfinite(samples) else samples
    if math.isclose(samples, nearest, rel_tol=max(1e-6 if name == "width" else 1e-12, grid.error)):
        samples = nearest if name in ("width", "radius") else samples
    if name == "width":
        return Measured(2 * (samples // 2) + 1 if center else -(-samples // 1))
    return Measured(max(samples, 1) if name == "radius" else factor * samples)
