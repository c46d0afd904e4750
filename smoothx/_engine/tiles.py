"""Run an operation with halos on an array in memory, a tile at a time.

Dask's tasks and a stream's records come here too, each with the halo that it has been given.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

from .._core.arrays import Array, Batch
from .._core.edges import Reach
from .._core.inputs import Inputs
from . import threads
from .limits import LIMITS
from .operation import Operation

_ROW = 128  # traces that lie side by side are read faster in rows of this many


def run(operation: Operation, inputs: Inputs, out: Array, workers: int) -> None:
    """Fill ``out`` for the ``inner`` part of the inputs, or else for all of them."""
    whole, halos = operation.cuts() if operation.halos else ([], {})
    if not (operation.halos and operation.in_tiles and out.size):
        operation.function(inputs, out, workers)
        return
    region = inputs.region

    def fill(tile: Batch, spare: int) -> None:
        places = (range(a.start, a.stop)[b] for a, b in zip(region, tile, strict=True))
        inner = tuple(slice(each.start, each.stop) for each in places)
        operation.function(with_halos(inputs._replace(inner=inner), halos), out[tile], spare)

    size = min(LIMITS.cached if operation.stays_cached else LIMITS.tile, out.size // workers)
    threads.share(fill, _tiles(inputs.x[region], whole, halos, size), workers)


def widened(region: Batch, halos: Mapping[int, Reach], shape: tuple[int, ...]) -> Batch:
    """A region with its halos, as far as an array of this shape has them."""
    parts = list(region)
    for axis, reach in halos.items():
        parts[axis] = slice(*reach.inside(parts[axis].start, parts[axis].stop, shape[axis]))
    return tuple(parts)


def with_halos(inputs: Inputs, halos: Mapping[int, Reach]) -> Inputs:
    """The inputs, cut down to their inner part and its halos."""
    region = inputs.region
    outer = widened(region, halos, inputs.x.shape)
    inner = [slice(None)] * len(region)
    for axis in halos:
        first = outer[axis].start
        inner[axis] = slice(region[axis].start - first, region[axis].stop - first)
    starts = itertools.zip_longest(inputs.origin, (part.start for part in outer), fillvalue=0)
    return inputs.cut(outer)._replace(inner=tuple(inner), origin=tuple(map(sum, starts)))


def _tiles(x: Array, whole: list[int], halos: dict[int, Reach], size: int) -> list[Batch]:
    """Tiles that are about square across the axes with halos, and wide beside those halos."""
    whole = [axis % x.ndim for axis in whole]
    kept = [axis % x.ndim for axis in (*halos, *whole)]
    step = min(abs(x.strides[axis]) for axis in kept)
    beside = math.prod(n for n, own in zip(x.shape, x.strides, strict=True) if abs(own) < step)
    plane = min(beside, _ROW) * math.prod(x.shape[axis] for axis in whole)
    cuts, first = [], [slice(None)] * x.ndim
    for axis, reach in halos.items():
        n, side = x.shape[axis], (size / plane) ** (1 / len(halos))
        count = max(round(n / max(side, 2 * (reach.lead + reach.trail), 1)), 1)
        cuts.append([slice(k * n // count, (k + 1) * n // count) for k in range(count)])
        first[axis] = cuts[-1][0]
    tiles = []
    for batch in threads.batches(x[tuple(first)], kept, size, least=1):
        for spans in itertools.product(*cuts):
            tile = dict(enumerate(batch or (slice(None),) * x.ndim))
            tiles.append(tuple((tile | dict(zip(halos, spans, strict=True))).values()))
    return tiles
