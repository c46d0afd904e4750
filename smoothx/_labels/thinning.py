"""Keep every so many samples of a dim, with labels that stay true."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._core import arrays, quantities
from .._core.arrays import Array
from . import storage


def kept(step: int, slots: Array | None, start: int = 0) -> slice | Array:
    """The samples at every ``step``-th place of an even grid, of which ``start`` came before."""
    if slots is None:
        return slice(-start % step, None, step)
    return np.flatnonzero((start + slots) % step == 0)


def of_weights(weights: Any, obj: Any, dim: Hashable, index: slice | Array) -> Any:
    if isinstance(weights, xr.DataArray | xr.Variable):
        return weights.isel({dim: index}, missing_dims="ignore")
    if not np.ndim(weights) or np.shape(weights)[axis := list(obj.dims).index(dim)] == 1:
        return weights
    return arrays.taken(arrays.as_array(weights, "weights"), axis, index)


def thinned(obj: Any, dim: Hashable, index: slice | Array) -> Any:
    """Cell bounds are dropped, and so is a stored transform, which the labels give again."""
    if isinstance(index, slice) and index.step == 1:
        return obj
    lines = [each for each in obj.coords.values() if dim in each.dims]
    names = [storage.notes(a).get(key) for a in lines for key in ("bounds", "climatology")]
    obj = obj.drop_vars(filter(None, names), errors="ignore").isel({dim: index}).copy(deep=False)
    for each in obj.coords.variables.values():
        each.attrs.pop("GeoTransform", None)
        if dim in each.dims:
            each.attrs = {k: v for k, v in each.attrs.items() if k not in ("bounds", "climatology")}
            each.encoding = {k: v for k, v in each.encoding.items() if k != "bounds"}
    if isinstance(obj, xr.DataArray):
        return obj.copy(deep=False, data=_owned(obj.variable, dim))
    return obj.copy(deep=False, data={k: _owned(obj.variables[k], dim) for k in obj.data_vars})


def _owned(variable: xr.Variable, dim: Hashable) -> Any:
    if dim not in variable.dims:
        return variable.data
    data = arrays.owned(quantities.magnitude(variable.data), variable.dims.index(dim))
    return quantities.attach(data, variable.data)
