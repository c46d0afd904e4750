"""The dims that a method's arguments name, directly or by one of their 1-D coordinates."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import xarray as xr

from .._core import checks
from . import labels, roles, units

Named: TypeAlias = dict[Hashable, Hashable]  # from each dim to the name that it was given by

_VERTICAL = {"time", "twt", "owt", "depth", "tvd", "tvdss", "samples"}  # as words of a dim's name


def dims_by_name(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, Hashable]:
    """Every name that can stand for a dim, with that dim."""
    lines = {name: each.dims[0] for name, each in obj.coords.variables.items() if each.ndim == 1}
    dims = {dim: dim for dim in obj.dims}
    return dims | lines | dims  # first for their order, and last so that a dim means itself


def check_names(
    known: Mapping[Hashable, Hashable], names: Iterable[Hashable], argument: str, hint: str = ""
) -> Named:
    names = list(names)
    for name in names:
        if not isinstance(name, Hashable) or name not in known:
            dims = tuple(name for name, dim in known.items() if name == dim)
            raise ValueError(
                f"{argument} must name dims among {dims}, got {checks.shown(name)}{hint}"
            )
    named = {known[name]: name for name in names}
    if len(named) < len(names):
        raise ValueError(f"{argument} must not have a repeated dim, got {checks.shown(names)}")
    return named


def check_dims(
    obj: xr.DataArray | xr.Dataset, names: Iterable[Hashable], argument: str = "dim"
) -> Named:
    names, known, hint = list(names), dims_by_name(obj), ""
    every = obj.coords.variables if isinstance(obj, xr.DataArray) else obj.variables
    for name in (n for n in names if isinstance(n, Hashable) and n in every and n not in known):
        if every[name].ndim > 1:
            hint = (
                f"; only a 1-D coordinate can stand for its dim, and {name!r} has dims "
                f"{every[name].dims}, so smooth one profile or row at a time"
            )
        elif every[name].ndim:
            hint = f"; to measure along that variable, first call set_coords({name!r})"
    return check_names(known, names, argument, hint)


def listed(known: Iterable[Hashable], dim: Any) -> list[Hashable]:
    """One name, or several, as a list."""
    is_one = isinstance(dim, str) or not isinstance(dim, Iterable)
    is_one |= isinstance(dim, tuple) and any(
        dim == each for each in known if isinstance(each, tuple)
    )
    return [dim] if is_one else list(dim)


def named_dims(obj: xr.DataArray | xr.Dataset, dim: Any) -> Named:
    """The dims that ``dim`` names. None names every dim of the data."""
    if dim is None or dim is ...:
        return {each: each for data in roles.smoothable(obj).values() for each in data.dims}
    return check_dims(obj, listed(obj.dims, dim))


def only_dim(dims: Iterable[Hashable], who: str) -> Hashable:
    dims = tuple(dims)
    if len(dims) != 1:
        raise ValueError(f"{who} works along one dim, got {dims}; choose it with dim=")
    return dims[0]


def vertical_dim(
    obj: xr.DataArray | xr.Dataset, vertical: Hashable, lateral: Container[Hashable] = ()
) -> Hashable:
    """The dim that ``vertical`` names.

    None names the only dim that is known as time or depth and is not ``lateral``, or else the last.
    Those are among the dims of the data that has the most.
    """
    if vertical is None:
        dims = max(roles.smoothable(obj).values(), key=lambda each: each.ndim).dims
        known = [dim for dim in dims if dim not in lateral and _is_time_or_depth(obj, dim)]
        vertical = known[0] if len(known) == 1 else dims[-1]
    (vertical,) = check_dims(obj, [vertical], "vertical")
    return vertical


def _is_time_or_depth(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    if _VERTICAL.intersection(roles.words(dim)):
        return True
    if dim not in obj.coords:
        return False
    line = obj.coords[dim]
    unit = units.unit(labels.units_of(line))
    is_time = line.dtype.kind in "mM" or bool(unit and unit.kind in units.TIMES)
    return is_time or "positive" in line.attrs or line.attrs.get("axis") in ("T", "Z")
