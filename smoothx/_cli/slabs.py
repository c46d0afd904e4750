"""Write a result in slabs that overlap by the reach, so that no graph is too large."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Lazy
from .record import Record
from .running import Progress, Runner, Write
from .stored import Region, Shape

MOST_BLOCKS = 8000  # of the input in one slab; each is about six tasks


class Recipe(NamedTuple):
    """How to make any part of a result."""

    make: Callable[[Region], Lazy]  # the whole job, on a region of the input
    strides: Shape  # how many samples of the input there are to one of the result
    reaches: tuple[int | None, ...]  # in samples of the input; None where an axis must be whole

    def part(self, region: Region) -> Lazy:
        outer, inner = [], []
        for own, stride, reach in zip(region, self.strides, self.reaches, strict=True):
            margin = -(-(reach or 0) // stride)
            first = max(own.start - margin, 0)
            stop = None if reach is None else stride * (own.stop + margin)
            outer.append(slice(stride * first, stop))
            inner.append(slice(own.start - first, own.stop - first))
        return self.make(tuple(outer))[tuple(inner)]


class Result(NamedTuple):
    name: str
    recipe: Recipe
    shape: Shape
    sides: Shape  # of a block, which one task writes
    write: Write


def _slabs(result: Result, counts: Shape) -> Iterator[Region]:
    """In blocks. The longest side, beside its overlap, is halved until they are few enough."""
    sizes, (_, strides, reaches) = list(counts), result.recipe

    def worth(axis: int) -> float:
        return sizes[axis] * result.sides[axis] * strides[axis] / ((reaches[axis] or 0) + 1)

    while math.prod(sizes) * math.prod(strides) > MOST_BLOCKS:
        axes = [a for a, n in enumerate(sizes) if n > 1 and reaches[a] is not None and worth(a) > 4]
        if not axes:
            break
        axis = max(axes, key=worth)
        sizes[axis] = -(-sizes[axis] // 2)
    cuts = (range(0, n, size) for n, size in zip(counts, sizes, strict=True) if n)
    for starts in itertools.product(*cuts) if all(counts) else ():
        yield tuple(slice(a, a + size) for a, size in zip(starts, sizes, strict=True))


def _write(write: Write, starts: Shape, block: Array, block_info: Any = None) -> Array:
    spans = zip(starts, block_info[0]["array-location"], strict=True)
    write(tuple(slice(start + a, start + b) for start, (a, b) in spans), np.asarray(block))
    return np.empty((1,) * block.ndim, bool)


def write(results: Sequence[Result], runner: Runner, record: Record) -> None:
    """Write the blocks that the record lacks, and add each to it once it is stored."""
    counts = [tuple(-(-n // k) for n, k in zip(a.shape, a.sides, strict=True)) for a in results]
    every = [record.done(each.name, own) for each, own in zip(results, counts, strict=True)]
    progress = Progress(sum(a.size for a in every), sum(int(a.sum()) for a in every))

    def finished(done: Array, key: Any) -> None:
        done[key[1:]] = True
        record.save(is_due=False)
        progress.add()

    try:
        for result, done in zip(results, every, strict=True):
            for slab in _slabs(result, done.shape):
                if done[slab].all():
                    continue
                spans = zip(slab, result.sides, result.shape, strict=True)
                region = tuple(slice(a.start * k, min(a.stop * k, n)) for a, k, n in spans)
                part = result.recipe.part(region).rechunk(result.sides, method="tasks")
                store = partial(_write, result.write, tuple(each.start for each in region))
                meta = np.empty((0,) * part.ndim, bool)
                job = part.map_blocks(store, chunks=(1,) * part.ndim, meta=meta)
                keys = [(job.name, *index) for index in np.argwhere(~done[slab]).tolist()]
                runner.compute([job], keys, partial(finished, done[slab]))
    finally:
        record.save()
    progress.end()
