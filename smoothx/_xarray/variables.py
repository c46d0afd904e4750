"""Apply an array function to the variables of an xarray object, and keep their metadata."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from .._core import checks, quantities
from . import metadata
from .metadata import Meaning

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class Resampled(NamedTuple):
    """The new labels of a dim whose samples move. None if it has no coordinate."""

    dim: Hashable
    labels: Any


def smoothable(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.Variable]:
    if isinstance(obj, xr.DataArray):
        return {obj.name: obj.variable}
    skipped = metadata.not_data(obj)
    return {
        name: obj.variables[name]
        for name in obj.data_vars
        if name not in skipped and obj.variables[name].dtype.kind in "iufc"
    }


def _data(variable: xr.Variable) -> Any:
    """The array, with NaN for the missing values of pandas' nullable types."""
    data = quantities.magnitude(variable.data)
    is_nullable = not isinstance(data.dtype, np.dtype) and data.dtype.kind in "biuf"
    return data.to_numpy(np.float64, na_value=np.nan) if is_nullable else data


def weights_for(weights: Any, name: Hashable, variable: xr.Variable) -> Any:
    if weights is None:
        return None
    if not isinstance(weights, xr.DataArray | xr.Variable):
        if isinstance(weights, xr.Dataset) or np.ndim(weights) not in (0, variable.ndim):
            raise TypeError(
                "weights must be a DataArray, so that its dims have names, or an array with all "
                f"of the dims {variable.dims}, got a {type(weights).__name__}"
            )
        return weights
    return broadcast(weights, "weights", variable.sizes, name, missing=0)


def broadcast(
    other: xr.DataArray | xr.Variable,
    role: str,
    sizes: Mapping[Any, int],
    name: Hashable = None,
    missing: float = np.nan,
) -> Any:
    """The numbers of ``other``, with an axis for each dim of a variable that has these sizes."""
    if any(sizes.get(dim) != size for dim, size in other.sizes.items()):
        raise ValueError(
            f"{role} must have dims and sizes among those of {name or 'the data'}, "
            f"{dict(sizes)}, got {dict(other.sizes)}"
        )
    ordered = other.transpose(*sizes, missing_dims="ignore")
    data = values(ordered.variable if isinstance(ordered, xr.DataArray) else ordered, missing)
    return data[(*(slice(None) if dim in other.dims else None for dim in sizes), ...)]


def check_labels(obj: xr.DataArray | xr.Dataset, other: Any, role: str) -> None:
    if isinstance(other, xr.DataArray):
        for dim, index in other.indexes.items():
            if dim in obj.indexes and not index.equals(obj.indexes[dim]):
                raise ValueError(
                    f"{role} must have the data's labels along {dim!r}, got others; "
                    f"try {role}.reindex_like(data, fill_value=0)"
                )


def _result(
    variable: xr.Variable,
    function: Callable[[Any], Any],
    lost: Hashable,
    keep_attrs: bool,
    meaning: Meaning | None,
) -> xr.Variable:
    """``function`` gets plain numbers. If its result lacks an axis, that is the dim ``lost``."""
    source = _data(variable)
    data = metadata.decoded(source, variable.attrs)
    data = function(data if meaning is None else metadata.unpacked(data, variable.attrs))
    attrs = None
    if keep_attrs:
        data = metadata.refilled(data, source, variable.attrs)
        attrs = metadata.attributes(variable, source.dtype, data.dtype, meaning)
    dims = [dim for dim in variable.dims if data.ndim == variable.ndim or dim != lost]
    encoding = metadata.encoding(variable, data.dtype)
    return xr.Variable(dims, _with_unit(data, variable.data, meaning), attrs, encoding)


def _with_unit(data: Any, like: Any, meaning: Meaning | None) -> Any:
    if meaning is None or not quantities.is_quantity(like):
        return quantities.attach(data, like)
    unit = quantities.unit_of_change(like)
    if meaning.power:
        per = quantities.parsed(like, meaning.per)
        if per is None:
            raise ValueError(
                f"a derivative of data in {unit} needs the coordinate's unit, got "
                f"{meaning.per!r}; set its attrs['units']"
            )
        unit = unit / per**meaning.power
    return quantities.attach(data, like, unit)


def values(variable: xr.Variable, missing: float = np.nan) -> Any:
    """The plain numbers of a variable, with ``missing`` for its declared fill values."""
    return metadata.decoded(_data(variable), variable.attrs, missing)


def apply(
    obj: Labelled,
    dims: Sequence[Hashable],
    function: Callable[[xr.Variable, Any, Any], Any],
    weights: Any,
    keep_attrs: Any,
    resampled: Resampled | None = None,
    meaning: Meaning | None = None,
    required: Sequence[Hashable] = (),
) -> Labelled:
    """Call ``function(variable, weights, data)`` for each variable with one of ``dims``.

    In a Dataset it must also have all that are ``required``.
    """
    if keep_attrs is None:
        keep_attrs = xr.get_options()["keep_attrs"] is not False
    keep_attrs = checks.flag("keep_attrs", keep_attrs)
    check_labels(obj, weights, "weights")

    results = {}
    for name, variable in smoothable(obj).items():
        own = set(variable.dims)
        if isinstance(obj, xr.DataArray) or (own & set(dims) and own >= set(required)):
            call = partial(function, variable, weights_for(weights, name, variable))
            results[name] = _result(
                variable, call, resampled and resampled.dim, keep_attrs, meaning
            )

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
        attrs = metadata.of_new_labels(obj.coords[dim].attrs if dim in obj.coords else {})
        coords = coords.assign_coords({dim: ((dim,) * np.ndim(labels), labels, attrs)})
    return coords.coords
