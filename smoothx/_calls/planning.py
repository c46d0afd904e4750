"""Resolve a function's arguments by axis, and make any resolved call into an operation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np

from .._core import arrays, checks, rulers
from .._core.cache import recalled
from .._core.inputs import Inputs
from .._engine.operation import Operation
from . import catalogue
from .definition import Along, Call, Definition

Prepared: TypeAlias = tuple[
    Operation, tuple[Any, ...]
]  # an operation, and the fields that it reads
Key: TypeAlias = tuple[tuple[str, ...], tuple[Any, ...], tuple[type, ...]]

_PLAIN = {type(None), bool, int, float, str}


def as_key(keywords: Mapping[str, Any]) -> Key | None:
    """Keywords as a key, in which True is not 1. None unless every value is a simple one."""
    values = tuple(keywords.values())
    kinds = tuple(map(type, values))
    if _PLAIN.issuperset(kinds):
        return tuple(keywords), values, kinds
    rows = [value if type(value) is tuple else (value,) for value in values]
    kinds = tuple([type(each) for row in rows for each in row])
    return (tuple(keywords), values, kinds) if _PLAIN.issuperset(kinds) else None


def from_key(key: Key) -> dict[str, Any]:
    return dict(zip(key[0], key[1], strict=True))


def for_function(definition: Definition, inputs: Inputs, keywords: dict[str, Any]) -> Prepared:
    """Plain calls are remembered, since a short trace takes less time to smooth than to plan."""
    form, key = _form(inputs), as_key(keywords)

    def planned() -> Prepared:
        chosen, own = catalogue.chosen(definition, dict(keywords))
        alongs, options = resolve(chosen, form[0], own)
        return prepare(Call(chosen, alongs, options, *form))

    return planned() if key is None else recalled((definition, form, key), planned)


def for_alongs(
    definition: Definition, alongs: Sequence[Along], options: Mapping[str, Any], inputs: Inputs
) -> Prepared:
    """The same for a call that a method has resolved."""
    call = Call(definition, alongs, options, *_form(inputs))
    keys = [as_key(options), *[None if a.ruler else as_key(a.keywords) for a in alongs]]
    if None in keys:
        return prepare(call)
    places = tuple([along[:2] for along in alongs])
    return recalled((definition, places, *keys, call[3:]), partial(prepare, call))


def _form(inputs: Inputs) -> tuple[tuple[int, ...], np.dtype[Any], bool]:
    return inputs.x.shape, inputs.x.dtype, arrays.is_graded(inputs.weights)


def resolve(
    definition: Definition, shape: tuple[int, ...], keywords: Mapping[str, Any]
) -> tuple[list[Along], dict[str, Any]]:
    """What a function's keywords ask for along each axis, and those that are for all axes."""
    options = dict(keywords)
    axis = options.pop("axis")
    if definition.has_one_axis:
        axis = checks.one_axis(axis, len(shape), definition.name)
    axes = checks.axes(axis, len(shape))
    modes = checks.per_axis("mode", options.pop("mode", definition.mode or "nearest"), len(axes))
    names = (*definition.sizes, *definition.by_axis)
    by_axis = {key: options.pop(key) for key in names if key in options}
    for name in {names[0], "spacing"} & set(by_axis) if definition.varying else ():
        by_axis[name] = _with_fields(by_axis[name], len(shape), len(axes))
    for key, value in by_axis.items():
        is_row = key in definition.sizes and definition.sizes[key].is_row
        by_axis[key] = [value] * len(modes) if is_row else checks.per_axis(key, value, len(axes))
    places, alongs = _positions(options.pop("positions", None), len(axes)), []
    for i, axis in enumerate(axes or [None] * len(modes)):
        ruler = None
        if axis is not None and places[i] is not None:
            ruler = rulers.ruler(places[i], checks.known_length(shape, axis))
        own = {key: values[i] for key, values in by_axis.items() if values}
        alongs += [Along(axis, definition.checked_mode(modes[i]), own, ruler)] if own else []
    return alongs, options


def check_cells(definition: Definition, word: str, options: Mapping[str, Any]) -> None:
    checks.choice("weights", word, ["cell"])
    catalogue.require(definition, "cells")
    if options.get("min_weight") is not None:
        raise ValueError(
            "min_weight would take thin cells for gaps under weights='cell'; to fill gaps, give "
            "box a min_count, or interpolate them first"
        )


def cell_weights(definition: Definition, x: Any, word: str, keywords: dict[str, Any]) -> Any:
    """The weights that "cell" stands for. None if all samples are even."""
    definition, keywords = catalogue.chosen(definition, keywords)
    check_cells(definition, word, keywords)
    alongs, _ = resolve(definition, shape := arrays.as_array(x).shape, keywords)
    uneven = ((each.axis, each.ruler) for each in alongs if each.ruler and each.axis is not None)
    widths = [arrays.along(rulers.cell_widths(ruler), axis, len(shape)) for axis, ruler in uneven]
    return math.prod(widths) if widths else None


def pop_size(definition: Definition, options: dict[str, Any]) -> tuple[str, Any]:
    """Take the size keywords out of ``options``, and return the name and value of the one given."""
    sizes = {key: options.pop(key, None) for key in definition.sizes}
    return checks.exactly_one(**sizes) if len(sizes) > 1 else sizes.popitem()


def _positions(positions: Any, count: int) -> list[Any]:
    """One array of positions, or None, for each axis."""
    is_nested = isinstance(positions, list | tuple) and all(
        each is None or checks.is_sequence(each) for each in positions
    )
    if not is_nested and (positions is None or count == 1):
        return [positions] * count
    if not is_nested or len(positions) != count:
        raise ValueError(
            f"positions must be one array or None for each of the {count} axes; "
            "to smooth along one, give axis="
        )
    return list(positions)


def _with_fields(sigma: Any, ndim: int, count: int) -> Any:
    """An array with the dims of the data is one sigma that varies, not one for each axis."""
    is_listed = isinstance(sigma, list | tuple)
    own = 1 if is_listed or isinstance(sigma, range) else getattr(sigma, "ndim", 0)
    if not own or (is_listed and len(sigma) == count):
        return sigma
    is_per_axis = own == 1 and (ndim > 1 or (len(sigma) == 1 and not arrays.is_lazy(sigma)))
    return sigma if is_per_axis else [sigma] * max(count, 1)


def _field(sigma: Any, shape: tuple[int, ...]) -> Any:
    """A varying filter's sigma must have every dim, so that no axis is taken for another."""
    field = arrays.as_field(sigma, "sigma", shape)
    if np.ndim(sigma) != len(shape):
        raise ValueError(
            f"sigma must be one value, one per axis, or an array with the data's shape {shape} "
            f"(or 1 along any axis), got shape {np.shape(sigma)}"
        )
    return field


def prepare(call: Call) -> Prepared:
    """Build the filter along each axis, with the builder that suits its samples and its size."""
    definition, built, fields = call.definition, [], []
    if not checks.flag("center", call.options.get("center", True)):
        catalogue.require(definition, "center")
    for key, unused in ("min_count", None), ("ddof", 0):
        if not np.array_equal(call.options.get(key, unused), cast(Any, unused)):
            catalogue.require(definition, key)
    size, names = next(iter(definition.sizes)), definition.own_keywords
    for along in call.alongs:
        given = {**dict.fromkeys(definition.sizes), **call.options, "mode": along.mode}
        keywords = {
            key: value for key, value in {**given, **along.keywords}.items() if key in names
        }
        field, ruler = None, along.ruler
        if definition.varying and not definition.fields and checks.is_sequence(keywords[size]):
            keywords[size] = field = _field(keywords[size], call.shape)
            filter = definition.varying(ruler, **keywords)
        elif ruler is None:
            filter = definition.even(**keywords)
        elif definition.uneven:
            filter = definition.uneven(ruler, **keywords)
        else:
            raise ValueError(catalogue.refusal(definition, "positions"))
        if ruler and rulers.is_one_place(ruler):
            filter, along = filter if ruler.n > 1 else None, along._replace(mode="nearest")
        if filter and field is not None and along.axis is not None:
            fields.append(field)
        built.append((along, filter))
    operation = definition.operation(call, built)
    return operation, tuple(definition.fields(call) if definition.fields else fields)
