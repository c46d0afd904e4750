"""Graphs for an operation with halos: each block is a tile, which borrows its neighbours' edges."""

from __future__ import annotations

import itertools
import math
import statistics
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
from dask.base import tokenize
from dask.utils import format_bytes

from .._core import checks
from .._core.arrays import Lazy, is_lazy, resized
from .._core.edges import Reach
from .._core.inputs import Inputs
from .._engine.operation import Operation
from . import chunking, mapping, ordering, overlaps, tasks

# Sizes of a block with its halos, as multiples of Dask's chunk size.
_WANTED, _LARGE = 1.1, 4
_TASK = 3  # about how many such blocks fit in the memory that a task takes


def _blocks(x: Lazy, whole: list[int], halos: Mapping[int, int]) -> chunking.Chunks:
    """Blocks that are neither thin beside their halos nor needlessly large."""
    traces = chunking.chunk_bytes() / x.dtype.itemsize / math.prod(x.shape[a] for a in whole)
    chunks = [
        chunking.grouped(own, math.inf if a in whole else 1) for a, own in enumerate(x.chunks)
    ]
    room = _WANTED * traces
    # The axes with the thinnest chunks come first, and leave the room that they do not need.
    for done, axis in enumerate(sorted(halos, key=lambda axis: max(chunks[axis]))):
        sizes, halo, side = chunks[axis], halos[axis], room ** (1 / (len(halos) - done))
        least = max(3 * halo // 2, 1)
        most = x.shape[axis] if x.shape[axis] <= side else max(int(side) - 2 * halo, least)
        if statistics.median(sizes) < 1.5 * halo:
            sizes = chunking.grouped(sizes, _like_parts(x.shape[axis], min(most, 4 * halo)))
        if sizes[-1] < halo / 2:  # such a block would be nearly all halo
            sizes = (*sizes[:-2], sum(sizes[-2:]))
        chunks[axis] = chunking.divided(sizes, most + halo // 4)
        room /= min(max(chunks[axis]) + 2 * halo, x.shape[axis])
    cut = [axis for axis in range(x.ndim) if axis not in whole]
    for axis in (axis for axis in cut if axis not in halos):
        others = math.prod(_padded(chunks, halos)[each] for each in cut if each != axis)
        chunks[axis] = chunking.divided(chunks[axis], max(int(_WANTED * traces / others), 1))
    return tuple(chunks)


def _like_parts(n: int, about: int) -> int:
    """The length of the like parts of an axis that are nearest to some length."""
    return -(-n // max(round(n / about), 1))


def _padded(chunks: Sequence[Sequence[int]], halos: Mapping[int, int]) -> list[int]:
    """The shape of the largest block with its halos."""
    return [min(max(own) + 2 * halos.get(a, 0), sum(own)) for a, own in enumerate(chunks)]


def _warn_if_large(
    operation: Operation, x: Lazy, blocks: chunking.Chunks, halos: Mapping[int, int]
) -> None:
    shape = _padded(blocks, halos)
    size = math.prod(shape) * operation.dtype(x.dtype).itemsize
    if size > max(_LARGE * chunking.chunk_bytes(), _LARGE * math.prod(x.chunksize), 2**28):
        warnings.warn(
            f"each task of {operation.name} will take about {format_bytes(_TASK * size)}, since at "
            f"this size a block with its overlap has the shape {tuple(shape)}; use fewer threads, "
            "a smaller size or shorter traces",
            da.PerformanceWarning,
            stacklevel=checks.caller_level(),
        )


def apply(operation: Operation, inputs: Inputs) -> Lazy:
    """Run an operation that has no plan. The result has the chunks of the data."""
    x, (whole, reaches) = inputs.x, operation.cuts()
    if not reaches:
        return mapping.by_traces(operation, inputs, whole)
    chunking.check_known(x, range(x.ndim))
    if not x.size:
        return mapping.by_traces(operation, inputs, list(range(x.ndim)))
    halos = {axis: max(reach.lead, reach.trail) for axis, reach in reaches.items()}
    blocks = _blocks(x, whole, halos)
    _warn_if_large(operation, x, blocks, halos)
    inner = [list(itertools.pairwise([0, *itertools.accumulate(own)])) for own in blocks]
    outer = [
        [reaches.get(axis, Reach(0, 0)).inside(*span, x.shape[axis]) for span in own]
        for axis, own in enumerate(inner)
    ]

    def overlapping(array: Any) -> Lazy:
        array = array if is_lazy(array) else chunking.aligned(Inputs(x, array)).weights
        pairs = zip(array.shape, outer, strict=True)
        return overlaps.overlapping(array, [[(0, 1)] if n == 1 else own for n, own in pairs])

    tiles = inputs.map(overlapping)
    token, counts = tokenize(operation, *tiles, blocks), tiles.x.numblocks
    longest, ranks = max(halos, key=counts.__getitem__), None
    if math.prod(counts) > counts[longest] > 3:
        ranks = ordering.ranks(operation.name, token, tiles.x, longest)
    parts = tuple(
        tuple(slice(a - first, b - first) for (a, b), (first, _) in zip(*pair, strict=True))
        for pair in zip(inner, outer, strict=True)
    )
    result = da.map_blocks(
        tasks.tile,
        *(tiles.x, tiles.weights, ranks, *tiles.fields),
        name=f"{operation.name}-{token}",
        chunks=_resized(blocks, operation),
        meta=mapping.meta(operation, x),
        tiling=tasks.Tiling(operation, parts, tuple(tuple(a for a, _ in own) for own in outer)),
    )
    return result.rechunk(_resized(x.chunks, operation), method="tasks")


def _resized(chunks: chunking.Chunks, operation: Operation) -> chunking.Chunks:
    """Those of the result. An axis that changes its length is whole."""
    return (
        resized(chunks, operation.resize[0], operation.resize[1:]) if operation.resize else chunks
    )
