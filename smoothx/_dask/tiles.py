"""Graphs for work along dipping layers, whose blocks overlap by a halo of raw samples.

A state that follows the layers cannot be reduced to a few planes, so the faces of ``graphs`` do
not serve here. The vertical axis is the last.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
from dask.array.overlap import ensure_minimum_chunksize, overlap_internal, trim_internal
from dask.base import tokenize

from .._core.arrays import Array, Lazy
from . import chunking, ordering


def _blocks(x: Lazy, halos: Mapping[int, int]) -> chunking.Chunks:
    """Whole traces, in blocks that are neither thin beside their halos nor needlessly large."""
    traces = chunking.chunk_bytes() / x.dtype.itemsize / x.shape[-1]
    chunks = [*(chunking.grouped(sizes, 1) for sizes in x.chunks[:-1]), (x.shape[-1],)]
    for axis, halo in halos.items():
        most = max(4 * halo, math.ceil(traces ** (1 / len(halos))))
        sizes = chunking.divided(chunking.grouped(chunks[axis], max(1.5 * halo, 1)), most)
        chunks[axis] = ensure_minimum_chunksize(min(halo, x.shape[axis]), sizes)
    for axis in (axis for axis in range(x.ndim - 1) if axis not in halos):
        others = math.prod(map(max, chunks[:-1])) / max(chunks[axis])
        chunks[axis] = chunking.divided(chunks[axis], max(int(traces / others), 1))
    return tuple(chunks)


def _without_rank(function: Callable[..., Array], *blocks: Array | None) -> Array:
    return function(*blocks[:-1])


def apply(
    name: str,
    function: Callable[..., Array],
    x: Lazy,
    others: Sequence[Array | Lazy | None],
    halos: Mapping[int, int],
    meta: Array,
) -> Lazy:
    """``function(x, *others)`` on overlapping blocks. The result has the chunks of ``x``."""
    chunking.check_known(x, range(x.ndim))
    blocks = x.rechunk(_blocks(x, halos), method="tasks") if x.size else x.rechunk(-1)
    depths = {axis: halo for axis, halo in halos.items() if x.size and blocks.numblocks[axis] > 1}
    index, inputs = tuple(range(x.ndim)), []
    for array in blocks, *others:
        if array is not None:
            own = {axis: depths.get(axis, 0) * (array.shape[axis] > 1) for axis in index}
            array = overlap_internal(chunking.aligned(array, blocks), own)
        inputs.append(array)
    token, longest = tokenize(function, *inputs), max(halos, key=blocks.numblocks.__getitem__)
    is_long = len(depths) > 1 and blocks.numblocks[longest] > 6
    inputs.append(ordering.ranks(name, token, blocks, longest) if is_long else None)
    arguments: list[Any] = [each for a in inputs for each in (a, None if a is None else index)]
    result = da.blockwise(
        partial(_without_rank, function),
        index,
        *arguments,
        name=f"{name}-{token}",
        align_arrays=False,
        meta=meta,
    )
    return trim_internal(result, depths, "none").rechunk(x.chunks, method="tasks")
