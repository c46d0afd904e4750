"""Graphs in which each task has whole traces, and small steps on lazy arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from .._core import arrays
from .._core.arrays import Array, Lazy, resized
from .._core.inputs import Inputs
from .._engine.operation import Operation
from . import lazy, tasks
from .chunking import aligned, with_whole


def meta(operation: Operation, x: Lazy) -> Array:
    empty = np.empty((0,) * x.ndim, operation.dtype(x.dtype))
    return np.ma.MaskedArray(empty) if operation.keeps_mask and arrays.is_masked(x._meta) else empty


def blockwise(operation: Operation, inputs: Inputs) -> Lazy:
    """Run an operation on each block of inputs that have been aligned."""
    index, every = tuple(range(inputs.x.ndim)), (inputs.x, inputs.weights, None, *inputs.fields)
    return da.blockwise(
        tasks.whole,
        index,
        *(each for array in every for each in (array, None if array is None else index)),
        operation=operation,
        name=f"{operation.name}-{tokenize(*every, operation)}",
        adjust_chunks=dict([operation.resize]) if operation.resize else None,
        align_arrays=False,
        meta=meta(operation, inputs.x),
    )


def by_traces(operation: Operation, inputs: Inputs, axes: list[int]) -> Lazy:
    """Run an operation that needs these axes whole. The result has the chunks of the data."""
    x = inputs.x
    result = blockwise(operation, aligned(inputs._replace(x=with_whole(x, axes))))
    if all(x.numblocks[axis] == 1 for axis in axes):
        return result
    return result.rechunk(resized(x.chunks, *operation.resize) if operation.resize else x.chunks)


def pooled(measure: Callable[..., Any], x: Lazy, axis: int, length: int) -> Any:
    """Compute ``measure(block, axis)`` on whole traces, and add the results in quadrature."""
    x, chunks = lazy.ordinary(x), resized((1,) * x.ndim, axis, length)
    meta = np.empty((0,) * x.ndim)
    measures = with_whole(x, [axis]).map_blocks(measure, axis, chunks=chunks, meta=meta)
    others = tuple(other for other in range(x.ndim) if other != axis)
    return da.reduction(measures, _norm, _norm, others, dtype=np.float64).compute()


def _norm(x: Any, axis: tuple[int, ...], keepdims: Any) -> Any:
    return np.hypot.reduce(x, axis, keepdims=keepdims)


def padded(x: Lazy, axis: int, count: int) -> Lazy:
    """``x`` with ``count`` zeros added to its last chunk along ``axis``."""
    if not count:
        return x
    sizes = x.chunks[axis]
    zeros = da.zeros(
        resized(x.shape, axis, count), chunks=resized(x.chunks, axis, -1), dtype=x.dtype
    )
    if arrays.is_masked(x._meta):
        zeros = da.ma.masked_array(zeros)
    return da.concatenate([x, zeros], axis).rechunk({axis: (*sizes[:-1], sizes[-1] + count)})
