"""Check the blocks of a stream, hold them, and join them into records."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core import arrays, checks, quantities
from .._labels import labels, storage
from .._labels.dims import check_dims


def is_labelled(block: Any) -> bool:
    return isinstance(block, xr.DataArray | xr.Dataset)


class Line(NamedTuple):
    """The axis along which blocks follow each other."""

    axis: int  # for a Dataset, each variable has its own
    dim: Hashable = None  # None for plain arrays
    name: Hashable = None  # the dim, or the coordinate that stands for it

    def length(self, block: Any) -> int:
        return block.shape[self.axis] if self.dim is None else block.sizes[self.dim]

    def span(self, block: Any, start: int, stop: int | None) -> Any:
        if self.dim is None:
            return arrays.span(block, self.axis, start, stop)
        return block.isel({self.dim: slice(start, stop)})

    def variables(self, block: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.Variable]:
        """The data variables that lie along this line."""
        if isinstance(block, xr.DataArray):
            return {None: block.variable}
        every = {name: block.variables[name] for name in block.data_vars}
        return {name: variable for name, variable in every.items() if self.dim in variable.dims}


def find_line(block: Any, axis: Any, name: Hashable) -> Line:
    if not is_labelled(block):
        if name is not None:
            raise TypeError(f"dim={name!r} needs DataArray blocks, got arrays; give axis= instead")
        return Line(checks.axis(axis, block.ndim))
    if name is None and isinstance(block, xr.Dataset):
        raise TypeError(f"Dataset blocks need dim=, to name one of {tuple(block.dims)}")
    name = block.dims[checks.axis(axis, block.ndim)] if name is None else name
    (dim,) = check_dims(block, [name])
    return Line(list(block.dims).index(dim), dim, name)


def _form(block: Any, line: Line) -> str:
    """What must be the same in every block, in words."""
    if isinstance(block, xr.Dataset):
        forms = (f"{name!r} of {_form(each, line)}" for name, each in line.variables(block).items())
        return f"variables [{', '.join(sorted(forms))}] along {line.dim!r}"
    dims = getattr(block, "dims", None)
    axis = dims.index(line.dim) if dims and line.dim in dims else line.axis
    shape = ", ".join("any" if i == axis else str(n) for i, n in enumerate(block.shape))
    return f"shape ({shape})" + ("" if dims is None else f" and dims {dims}")


def check_fits(block: Any, first: Any, line: Line) -> None:
    if is_labelled(block) and line.dim is None:
        raise ValueError("every block must be a plain array, as the first is, got one with dims")
    if (own := _form(block, line)) != (usual := _form(first, line)):
        raise ValueError(f"every block must have {usual}, got one of {own}")
    earlier = line.variables(first) if is_labelled(first) else {}
    for name, variable in line.variables(block).items() if earlier else ():
        if not storage.has_like_flags(variable, earlier[name]):
            raise ValueError(
                "every block must mark what is missing by the same flags; put NaN in their place"
            )
        unit, other = (each.attrs.get("units") for each in (variable, earlier[name]))
        if unit != other and None not in (unit, other):
            message = f"a block in {unit!r} is smoothed as if it were in {other!r}, as the first is"
            warnings.warn(message, stacklevel=checks.caller_level())


def check_labels_fit(block: Any, first: Any, line: Line) -> None:
    """Labels that a size is measured along must keep their unit and their packing."""
    coordinate, earlier = (labels.find(each, line.name) for each in (block, first))
    own, usual = labels.units_of(coordinate), labels.units_of(earlier)
    is_alike = own == usual or None in (own, usual)
    packings = ([each.attrs.get(key) for key in storage.SCALING] for each in (coordinate, earlier))
    if not is_alike or operator.ne(*packings):
        raise ValueError(
            f"every block must have {coordinate.name!r} in {usual!r} and packed alike, got "
            f"one in {own!r}; convert its labels, or let xarray decode them"
        )


def is_lazy(block: Any) -> bool:
    return any(
        map(arrays.is_deferred, block.values() if isinstance(block, xr.Dataset) else [block])
    )


def detached(block: Any) -> Any:
    """A copy that neither changes with its source nor keeps the rest of it alive."""
    if isinstance(block, xr.Dataset):
        data = {name: detached(block.variables[name].data) for name in block.data_vars}
        return block.copy(deep=True, data=data)
    if isinstance(block, xr.DataArray):
        return block.copy(data=detached(block.data))
    if not arrays.is_lazy(quantities.magnitude(block)):
        return block.copy()
    from .._dask import lazy

    return quantities.attach(lazy.culled(quantities.magnitude(block)), block)


def joined(blocks: list[Any], line: Line) -> Any:
    """One record, which is stored as the first block is."""
    if line.dim is None:
        is_masked = any(map(arrays.is_masked, blocks))
        return (np.ma.concatenate if is_masked else np.concatenate)(blocks, line.axis)
    for name, first in line.variables(blocks[0]).items():
        own = [line.variables(block)[name] for block in blocks]
        if first.dtype.kind in "biufc" and not all(storage.is_stored_alike(v, first) for v in own):
            pairs = zip(blocks, (storage.stored_like(each, first) for each in own), strict=True)
            blocks = [_with_variable(block, name, variable) for block, variable in pairs]
    options: dict[str, Any] = {"coords": "minimal", "compat": "override", "join": "exact"}
    options |= {"data_vars": "minimal"} if isinstance(blocks[0], xr.Dataset) else {}
    return xr.concat(blocks, line.dim, **options)


def _with_variable(block: xr.DataArray | xr.Dataset, name: Hashable, variable: xr.Variable) -> Any:
    if isinstance(block, xr.Dataset):
        return block.assign({name: variable})
    return xr.DataArray(variable, block.coords, name=block.name)


def weights_for(weights: Any, record: Any, line: Line, offset: int, is_last: bool) -> Any:
    """Weights that vary along the stream span all of it, and this cuts out a record's part."""
    if weights is None or isinstance(weights, str):
        return weights
    if isinstance(weights, xr.DataArray) and line.dim is not None:
        along = weights.dims.index(line.dim) if line.dim in weights.dims else -1
    elif isinstance(record, xr.Dataset):
        if np.ndim(weights):
            raise TypeError("weights for Dataset blocks must be a DataArray, whose dims have names")
        return weights
    else:
        along = line.axis - record.ndim + np.ndim(weights)
    if along < 0 or np.shape(weights)[along] == 1:
        return weights
    have, stop = np.shape(weights)[along], offset + line.length(record)
    if have < stop or (is_last and have > stop):
        raise ValueError(f"weights must be as long as the stream, {stop} so far, got {have}")
    whole = np.asarray(weights) if isinstance(weights, list) else weights
    return arrays.span(whole, along, offset, stop)
