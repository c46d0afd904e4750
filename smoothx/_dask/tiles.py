"""Graphs for an operation with halos: each block is a tile, which borrows its neighbours' edges."""

from __future__ import annotations

import math
from collections.abc import Mapping

from dask.array.overlap import overlap, trim_internal
from dask.base import tokenize

from .._core.arrays import Lazy
from .._core.inputs import Inputs
from .._engine.operation import Operation
from . import chunking, mapping, ordering


def _blocks(x: Lazy, whole: list[int], halos: Mapping[int, int]) -> chunking.Chunks:
    """Blocks that are neither thin beside their halos nor needlessly large."""
    traces = chunking.chunk_bytes() / x.dtype.itemsize / math.prod(x.shape[a] for a in whole)
    chunks = [
        chunking.grouped(own, math.inf if a in whole else 1) for a, own in enumerate(x.chunks)
    ]
    for axis, halo in halos.items():
        sizes = chunking.grouped(chunks[axis], max(1.5 * halo, 1))
        if sizes[-1] < halo:  # a halo must come from one neighbour
            sizes = (*sizes[:-2], sum(sizes[-2:]))
        chunks[axis] = chunking.divided(sizes, max(4 * halo, math.ceil(traces ** (1 / len(halos)))))
    cut = [axis for axis in range(x.ndim) if axis not in whole]
    for axis in (axis for axis in cut if axis not in halos):
        others = math.prod(max(chunks[each]) for each in cut if each != axis)
        chunks[axis] = chunking.divided(chunks[axis], max(int(traces / others), 1))
    return tuple(chunks)


def apply(operation: Operation, inputs: Inputs) -> Lazy:
    """Run an operation that has no plan. The result has the chunks of the data."""
    x, (whole, reaches) = inputs.x, operation.cuts()
    if not reaches:
        return mapping.by_traces(operation, inputs, whole)
    chunking.check_known(x, range(x.ndim))
    # All blocks get the same halos, so each gets those that a block at an end would need.
    depths = {axis: tuple(map(abs, reach.needed(0, 0, 0))) for axis, reach in reaches.items()}
    halos = {axis: max(depth) for axis, depth in depths.items()}
    blocks = x.rechunk(_blocks(x, whole, halos), method="tasks") if x.size else x.rechunk(-1)
    depths = {axis: own for axis, own in depths.items() if x.size and blocks.numblocks[axis] > 1}

    def overlapping(array: Lazy) -> Lazy:
        own = {axis: depth for axis, depth in depths.items() if array.shape[axis] > 1}
        return overlap(array, own, "none", allow_rechunk=False) if own else array

    tiles = chunking.aligned(inputs._replace(x=blocks)).map(overlapping)
    longest, ranks = max(halos, key=blocks.numblocks.__getitem__), None
    if len(depths) > 1 and blocks.numblocks[longest] > 6:
        ranks = ordering.ranks(operation.name, tokenize(operation, *tiles), blocks, longest)
    result = trim_internal(mapping.blockwise(operation, tiles, ranks), depths, "none")
    return result.rechunk(x.chunks, method="tasks")
