"""Apply an array function to the variables of an xarray object, and keep their metadata."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Callable, Collection, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from .._calls import catalogue
from .._calls.definition import Definition
from .._core import arrays, checks, quantities
from . import directions, labels, metadata, roles, storage
from .metadata import Meaning

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class Resampled(NamedTuple):
    """The new labels of a dim whose samples move. None if it has no coordinate."""

    dim: Hashable
    name: Hashable  # of the coordinate
    labels: Any


class Treatment(NamedTuple):
    """A filter, as it is applied to each variable."""

    definition: Definition
    function: Callable[..., Any]  # it takes a name, its variable, the data, weights and cval
    keep_attrs: Any
    weights: Any = None
    cval: Any = None
    resampled: Resampled | None = None
    meaning: Meaning | None = None
    cell_method: str | None = None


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
    name: Hashable,
    missing: float = np.nan,
) -> Any:
    """The numbers of ``other``, with an axis for each dim of a variable that has these sizes."""
    if any(sizes.get(dim) != size for dim, size in other.sizes.items()):
        owner = "the data" if name is None else f"variable {name!r}"
        raise ValueError(
            f"{role} must have dims and sizes among those of {owner}, {dict(sizes)}, "
            f"got {dict(other.sizes)}"
        )
    variable = other.variable if isinstance(other, xr.DataArray) else other
    data = storage.values(variable.transpose(*sizes, missing_dims="ignore"), missing)
    return data[(*(slice(None) if dim in other.dims else None for dim in sizes), ...)]


def check_labels(obj: xr.DataArray | xr.Dataset, other: Any, role: str) -> None:
    if isinstance(other, xr.DataArray):
        for name in (name for name in other.xindexes if name in obj.xindexes):
            if not labels.agree(other.coords[name], obj.coords[name]):
                fill = ", fill_value=0" * (role == "weights")  # other zeros would count as data
                raise ValueError(
                    f"{role} must have the data's labels along {name!r}, got others; "
                    f"try {role}.reindex_like(data{fill})"
                )


def restated(
    definition: Definition, options: Mapping[str, Any], variable: xr.Variable
) -> dict[str, Any]:
    """The keywords that speak of values, as they apply to the numbers that a variable stores."""
    scale, own = variable.attrs.get("scale_factor", 1), {}
    for key in (key for key in definition.changes if key in options):
        change = quantities.change_in_unit_of(variable.data, key, options[key])
        own[key] = checks.number(key, change, 0) / abs(float(scale))
    for key in (key for key in definition.shares if options.get(key) is not None and scale < 0):
        own[key] = 1 - checks.number(key, options[key], 0, 1)
    return own


def _smoothed(
    name: Hashable, variable: xr.Variable, source: Any, treatment: Treatment, turn: Any
) -> Any:
    """The filter's result, in the variable's own packing unless it is another quantity."""
    extra = (
        {}
        if treatment.weights is None
        else {"weights": weights_for(treatment.weights, name, variable)}
    )
    if treatment.cval is not None:
        extra["cval"] = quantities.in_unit_of(variable.data, "cval", treatment.cval)
    smooth, data = partial(treatment.function, name, variable), storage.decoded(variable, source)
    if turn and treatment.definition.is_mean:
        angles = storage.unpacked(data, variable.attrs)
        angles = directions.mean(smooth, turn, angles, **extra)
        return storage.packed(angles, variable.attrs).astype(arrays.result_dtype(data.dtype))
    if turn:
        warnings.warn(
            f"{name or 'the data'} holds directions, so 359° is near 1°, but "
            + catalogue.refusal(treatment.definition, "directions"),
            stacklevel=checks.caller_level(),
        )
    if treatment.meaning is not None:
        return smooth(storage.unpacked(data, variable.attrs), **extra)
    if isinstance(extra.get("cval"), numbers.Number):
        extra["cval"] = storage.packed(extra["cval"], variable.attrs)
    return smooth(data, **extra)


def _result(
    name: Hashable, variable: xr.Variable, treatment: Treatment, turn: float | None
) -> xr.Variable:
    source, meaning = storage.raw(variable), treatment.meaning
    data, attrs = _smoothed(name, variable, source, treatment, turn), {}
    if treatment.keep_attrs:
        data = storage.apart_from_fills(data, variable.attrs, source.dtype)
        data = storage.refilled(data, variable, source, with_flags=meaning is None)
        attrs = metadata.attributes(variable, source.dtype, data.dtype, meaning)
    elif meaning is None:  # no attribute is left to say how it is packed
        data = storage.unpacked(data, variable.attrs).astype(data.dtype, copy=False)
    encoding = metadata.encoding(variable, data.dtype, attrs, meaning)
    data = storage.apart_from_fills(data, encoding, data.dtype)
    lost = treatment.resampled and treatment.resampled.dim
    dims = [dim for dim in variable.dims if data.ndim == variable.ndim or dim != lost]
    return xr.Variable(dims, _with_unit(data, variable.data, meaning), attrs, encoding)


def _with_unit(data: Any, like: Any, meaning: Meaning | None) -> Any:
    if meaning and meaning.is_ratio:
        return data
    if meaning is None or not quantities.is_quantity(like):
        return quantities.attach(data, like)
    unit = quantities.unit_of_change(like)
    if meaning.power and not meaning.per_sample:
        count, _, name = str(meaning.per).partition(" ")
        is_multiple = count[0].isdigit()  # a library's unit cannot be ten years
        data = data / float(count) ** meaning.power if is_multiple else data
        per = quantities.parsed(like, name if is_multiple else meaning.per)
        if per is None:
            raise ValueError(
                f"a derivative of data in {unit} needs a unit of the coordinate that its library "
                f"knows, got {meaning.per!r}; give another as units=, or in the coordinate's attrs"
            )
        unit = unit / per**meaning.power
    return quantities.attach(data, like, unit)


def apply(
    obj: Labelled,
    dims: Collection[Hashable],
    treatment: Treatment,
    required: Collection[Hashable] = (),
) -> Labelled:
    """Filter each variable with one of ``dims`` and, in a Dataset, all that are ``required``."""
    keep_attrs, resampled = treatment.keep_attrs, treatment.resampled
    if keep_attrs is None:
        keep_attrs = xr.get_options()["keep_attrs"] is not False
    treatment = treatment._replace(keep_attrs=checks.flag("keep_attrs", keep_attrs))
    check_labels(obj, treatment.weights, "weights")

    results, is_array = {}, isinstance(obj, xr.DataArray)
    for name, variable in roles.smoothable(obj).items():
        own: set[Hashable] = set(variable.dims)
        if is_array or (own & set(dims) and own >= set(required)):
            turn = directions.full_turn(name, variable)
            if is_array or not turn or treatment.definition.is_mean:
                results[name] = result = _result(name, variable, treatment, turn)
                if treatment.cell_method and treatment.keep_attrs:
                    words = [result.attrs.get("cell_methods"), *(f"{d}:" for d in dims if d in own)]
                    words.append(treatment.cell_method)
                    result.attrs["cell_methods"] = " ".join(map(str, filter(None, words)))

    # A copy checks less than a new array would. That of a coordinate would still be an index.
    if isinstance(obj, xr.DataArray) and resampled is None and type(obj.variable) is xr.Variable:
        (variable,) = results.values()
        copy = obj.copy(deep=False, data=variable.data)
        copy.attrs, copy.encoding = variable.attrs, variable.encoding
        return copy
    coords = obj.coords if resampled is None else _moved(obj, resampled)
    if isinstance(obj, xr.DataArray):
        copy = xr.DataArray(results[obj.name], coords, name=obj.name, attrs=None)
        copy.name, copy.encoding = obj.name, results[obj.name].encoding
        return copy
    variables = {
        name: results.get(name, obj.variables[name])
        for name in obj.data_vars
        if name in results or resampled is None or resampled.dim not in obj.variables[name].dims
    }
    dataset = xr.Dataset(variables, coords, obj.attrs if keep_attrs else None)
    dataset.encoding = obj.encoding
    return dataset


def _moved(obj: xr.DataArray | xr.Dataset, resampled: Resampled) -> xr.Coordinates:
    """The coordinates of a resampled result, with new labels for all that lay along the dim."""
    dim, name, new = resampled
    coords = obj.coords.to_dataset().drop_dims([dim], errors="ignore")
    if new is not None:
        attrs = {}
        if name in obj.coords:
            units = labels.units_of(obj.coords[name])
            attrs = metadata.of_new_labels(obj.coords[name].attrs)
            attrs |= {} if units is None else {"units": units}
        coords = coords.assign_coords({name: ((dim,) * np.ndim(new), new, attrs)})
    return coords.coords
