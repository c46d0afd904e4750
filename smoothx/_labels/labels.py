"""Find the coordinate to measure along, and read its labels and their unit."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._core import quantities
from . import projections, storage, times, units

IN_SAMPLES = "sizes in samples still work"
_COMPASS = {"latitude": "north|_?n", "longitude": "east|_?e"}
# What grouping by a part of a date leaves as a coordinate: its unit, and its largest label.
_PARTS_OF_DATES = {
    "year": ("years", 9999),
    "quarter": ("3 months", 4),
    "month": ("months", 12),
    "week": ("weeks", 53),
    "weekofyear": ("weeks", 53),
    "dayofyear": ("days", 366),
    "day": ("days", 366),
    "hour": ("hours", 24),
    "minute": ("minutes", 60),
}


def find(obj: xr.DataArray | xr.Dataset, name: Hashable, remedy: str = IN_SAMPLES) -> xr.DataArray:
    """The 1-D coordinate of this name, in memory. ``remedy`` ends any error's message."""
    if name not in obj.coords or (coordinate := obj.coords[name]).ndim != 1:
        others = [each for each, own in obj.coords.items() if own.dims == (name,)]
        if pair := scattered(obj, name):
            others = [each for each in others if each not in pair]
        advice = (
            f"name one of its coordinates {others} in its place"
            if others
            else "assign one, or if each profile has labels of its own, smooth one at a time"
        )
        raise ValueError(f"dim {name!r} has no coordinate to measure along; {advice}; {remedy}")
    if coordinate.chunks is not None:
        raise ValueError(
            f"coordinate {name!r} is lazy, so load it first, as in da[{name!r}].load(); {remedy}"
        )
    return coordinate


def with_unit(obj: xr.DataArray | xr.Dataset, coordinate: xr.DataArray) -> xr.DataArray:
    """The coordinate, with the unit that its name or the map projection gives it if it has none."""
    if (
        coordinate.dtype.kind not in "iuf"
        or units_of(coordinate) is not None
        or compass(coordinate)
    ):
        return coordinate
    implied, largest = _PARTS_OF_DATES.get(str(coordinate.name), (None, 0))
    if implied and coordinate.chunks is None and (abs(read(coordinate)) <= largest).all():
        return coordinate.assign_attrs(units=implied)
    return coordinate.assign_attrs(projections.attributes(obj, coordinate))


def read(coordinate: xr.DataArray) -> NDArray[Any]:
    """The labels as plain numbers, NumPy's times or cftime's."""
    if coordinate.dtype.kind in "iuf":
        return np.asarray(storage.values(coordinate.variable))
    return times.plain(coordinate.variable)


def checked(coordinate: xr.DataArray, remedy: str) -> NDArray[Any]:
    """The labels, which must be numbers or times that can be measured along."""
    name, labels = coordinate.name, read(coordinate)
    if len(labels) and labels.dtype.kind not in "iufmM" and not hasattr(labels[0], "timetuple"):
        raise TypeError(
            f"coordinate {name!r} must hold numbers or times, got {labels[0]!r}; {remedy}"
        )
    if pd.isnull(labels).any() or (labels.dtype.kind == "f" and np.isinf(labels).any()):
        raise ValueError(
            f"coordinate {name!r} has labels that are NaN, NaT or infinite; drop those samples, as "
            f"in da.isel({coordinate.dims[0]}=da[{name!r}].notnull()); {remedy}"
        )
    return labels


def units_of(coordinate: xr.DataArray | xr.Variable) -> Any:
    """A coordinate's unit. The attribute is tried first, since reading the data would load it."""
    variable = getattr(coordinate, "variable", coordinate)
    if "units" in variable.attrs or isinstance(variable, xr.IndexVariable):
        return variable.attrs.get("units")
    return str(quantities.unit(variable.data)) if quantities.is_quantity(variable.data) else None


def compass(coordinate: xr.DataArray) -> str | None:
    """Whether a coordinate is "latitude" or "longitude", by its units or else by its names."""
    spelled = str(units_of(coordinate) or "degrees").lower()
    name, standard = str(coordinate.name).lower(), coordinate.attrs.get("standard_name")
    for kind, direction in _COMPASS.items():
        if re.fullmatch(f"degrees?[_ ]?({direction})", spelled):
            return kind
        is_named = name in (kind, kind[:3], f"r{kind[:3]}") or standard in (kind, f"grid_{kind}")
        unit = units.unit(spelled) if is_named else None
        if is_named and (unit.kind == "degrees" if unit else spelled.startswith(("deg", "°"))):
            return kind
    return None


def scattered(
    obj: xr.DataArray | xr.Dataset, dim: Hashable, are_rotated: bool = False
) -> list[Hashable]:
    """The latitude and the longitude that both vary along a dim, as on a track, if two do."""
    lines = (each for each in obj.coords.values() if each.dims == (dim,) and compass(each))
    lines = (each for each in lines if is_rotated(each) == are_rotated)
    found = {compass(a): a.name for a in lines if a.chunks or len(np.unique(a.to_numpy())) > 1}
    return list(found.values()) if len(found) > 1 else []


def is_rotated(coordinate: xr.DataArray) -> bool:
    """Whether a latitude or a longitude is that of a grid whose pole has been moved."""
    is_standard = str(coordinate.attrs.get("standard_name")).startswith("grid_")
    return is_standard or str(coordinate.name).lower() in ("rlat", "rlon")


def full_turn(coordinate: xr.DataArray) -> float | None:
    """The length of a circle in the units of an angle. None for any other coordinate."""
    unit = units.unit(units_of(coordinate))
    if unit and unit.kind == "degrees":
        return 360 / unit.value
    return 360.0 if compass(coordinate) else None


def agree(first: xr.DataArray, second: xr.DataArray) -> bool:
    """Whether two coordinates have the same labels, whatever kind of index each has."""
    if first.dims != second.dims:
        return False
    ours, theirs = (each.variable for each in (first, second))
    if isinstance(ours, xr.IndexVariable) and isinstance(theirs, xr.IndexVariable):
        return bool(ours.to_index().equals(theirs.to_index()))
    if quantities.is_quantity(ours.data) and quantities.is_quantity(theirs.data):
        return bool(ours.equals(theirs))
    plain = (xr.Variable(each.dims, each.to_numpy()) for each in (ours, theirs))
    return bool(xr.Variable.equals(*plain))
