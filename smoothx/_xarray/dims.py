"""The dims that a method's arguments name."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import xarray as xr

from . import variables


def check_dims(
    known: Iterable[Hashable], dims: Iterable[Hashable], argument: str = "dim"
) -> list[Hashable]:
    result, known = list(dims), tuple(known)
    for dim in result:
        if not isinstance(dim, Hashable) or dim not in known:
            raise ValueError(f"{argument} must name dims among {known}, got {dim!r}")
    if len(set(result)) < len(result):
        raise ValueError(f"{argument} must not have a repeated entry, got {result!r}")
    return result


def listed_dims(known: Iterable[Hashable], dim: Any) -> list[Hashable]:
    """One dim, or several, as a list."""
    is_one = isinstance(dim, str) or not isinstance(dim, Iterable)
    is_one |= isinstance(dim, tuple) and dim in tuple(known)
    return check_dims(known, [dim] if is_one else dim)


def named_dims(obj: xr.DataArray | xr.Dataset, dim: Any) -> list[Hashable]:
    """The dims that ``dim`` names. None names every dim of the data."""
    if dim is None or dim is ...:
        data = variables.smoothable(obj).values()
        return list(dict.fromkeys(each for variable in data for each in variable.dims))
    return listed_dims(obj.dims, dim)


def only_dim(dims: list[Hashable], who: str) -> Hashable:
    if len(dims) != 1:
        raise ValueError(f"{who} works along one dim, got {tuple(dims)}; choose it with dim=")
    return dims[0]
