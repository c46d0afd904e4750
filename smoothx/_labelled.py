"""Apply an array function to the variables of an xarray object, and keep their metadata."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from . import _checks

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

_PACKING = {"dtype", "scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value"}
_STALE = {
    *("chunks", "chunksizes", "preferred_chunks", "shards", "contiguous", "original_shape"),
    *("filters", "serializer", "least_significant_digit"),  # may quantise, or assume a dtype
}


class Resampled(NamedTuple):
    """The new labels of a dim whose samples move. None if it has no coordinate."""

    dim: Hashable
    labels: Any


def _described_by_cf(ds: xr.Dataset) -> set[Hashable]:
    """The variables that hold cell bounds or a map projection."""
    names: set[Hashable] = set()
    for name, variable in ds.variables.items():
        notes = {**variable.encoding, **variable.attrs}
        for key in ("bounds", "climatology", "grid_mapping"):
            names.update(str(notes.get(key, "")).replace(":", " ").split())
        if "grid_mapping_name" in notes:
            names.add(name)
    return names


def smoothable(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.Variable]:
    if isinstance(obj, xr.DataArray):
        return {obj.name: obj.variable}
    skipped = _described_by_cf(obj)
    return {
        name: obj.variables[name]
        for name in obj.data_vars
        if name not in skipped and obj.variables[name].dtype.kind in "iufc"
    }


def _data(variable: xr.Variable) -> Any:
    """The array, with NaN for the missing values of pandas' nullable types."""
    data = variable.data
    is_nullable = not isinstance(data.dtype, np.dtype) and data.dtype.kind in "biuf"
    return data.to_numpy(np.float64, na_value=np.nan) if is_nullable else data


def _weights_for(weights: Any, name: Hashable, variable: xr.Variable) -> Any:
    if weights is None:
        return None
    if not isinstance(weights, xr.DataArray | xr.Variable):
        if isinstance(weights, xr.Dataset) or np.ndim(weights) not in (0, variable.ndim):
            raise TypeError(
                "weights must be a DataArray, so that its dims have names, or an array with all "
                f"of the dims {variable.dims}, got a {type(weights).__name__}"
            )
        return weights
    if any(variable.sizes.get(dim) != size for dim, size in weights.sizes.items()):
        raise ValueError(
            f"weights must have dims and sizes among those of {name or 'the data'}, "
            f"{dict(variable.sizes)}, got {dict(weights.sizes)}"
        )
    data = weights.transpose(*variable.dims, missing_dims="ignore").data
    return data[(*(slice(None) if dim in weights.dims else None for dim in variable.dims), ...)]


def _check_labels(obj: xr.DataArray | xr.Dataset, weights: Any) -> None:
    if isinstance(weights, xr.DataArray):
        for dim, index in weights.indexes.items():
            if dim in obj.indexes and not index.equals(obj.indexes[dim]):
                raise ValueError(
                    f"weights must have the data's labels along {dim!r}, got others; "
                    "try weights.reindex_like(data, fill_value=0)"
                )


def _encoding(variable: xr.Variable, dtype: np.dtype[Any]) -> dict[Any, Any]:
    """Packing could wrap round an overshoot, and the file's chunks may not be the array's."""
    encoding = variable.encoding
    is_packed = "scale_factor" in encoding or "add_offset" in encoding
    stored = encoding.get("dtype", variable.dtype)
    is_packed |= stored not in (dtype, dtype.newbyteorder())
    dropped = _STALE | _PACKING if is_packed else _STALE
    return {key: value for key, value in encoding.items() if key not in dropped}


def apply(
    obj: Labelled,
    dims: Sequence[Hashable],
    function: Callable[[Any, Mapping[Hashable, int], Any], Any],
    weights: Any,
    keep_attrs: Any,
    resampled: Resampled | None = None,
) -> Labelled:
    """Call ``function(data, axis of each dim, weights)`` for each variable with one of ``dims``."""
    if keep_attrs is None:
        keep_attrs = xr.get_options()["keep_attrs"] is not False
    keep_attrs = _checks.flag("keep_attrs", keep_attrs)
    _check_labels(obj, weights)

    results = {}
    for name, variable in smoothable(obj).items():
        axes = {dim: variable.dims.index(dim) for dim in dims if dim in variable.dims}
        if axes or isinstance(obj, xr.DataArray):
            data = function(_data(variable), axes, _weights_for(weights, name, variable))
            kept = [d for d in variable.dims if data.ndim == variable.ndim or d not in axes]
            attrs = variable.attrs if keep_attrs else None
            results[name] = xr.Variable(kept, data, attrs, _encoding(variable, data.dtype))

    coords = obj.coords if resampled is None else _moved(obj, resampled)
    if isinstance(obj, xr.DataArray):
        result = xr.DataArray(results[obj.name], coords, name=obj.name, attrs=None)
        result.name, result.encoding = obj.name, results[obj.name].encoding
        return result
    variables = {
        name: results.get(name, obj.variables[name])
        for name in obj.data_vars
        if name in results or resampled is None or resampled.dim not in obj.variables[name].dims
    }
    dataset = xr.Dataset(variables, coords, obj.attrs if keep_attrs else None)
    dataset.encoding = obj.encoding
    return dataset


def _moved(obj: xr.DataArray | xr.Dataset, resampled: Resampled) -> xr.Coordinates:
    """Coordinates along the dim described the old samples, and give way to its new labels."""
    dim, labels = resampled
    coords = obj.coords.to_dataset().drop_dims([dim], errors="ignore")
    if labels is not None:
        old = obj.coords[dim].attrs if dim in obj.coords else {}
        attrs = {key: old[key] for key in old if key not in ("bounds", "climatology")}
        coords = coords.assign_coords({dim: ((dim,) * np.ndim(labels), labels, attrs)})
    return coords.coords
