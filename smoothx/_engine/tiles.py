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


def run(operation: Operation, inputs: Inputs, out: Array, workers: int) -> None:
    """Fill ``out`` for the ``inner`` part of the inputs, or else for all of them."""
    whole, halos = operation.cuts() if operation.halos else ([], {})
    if not (halos and operation.in_tiles and out.size):
        operation.function(inputs, out, workers)
        return
    region = inputs.region

    def fill(tile: Batch, spare: int) -> None:
        places = (range(a.start, a.stop)[b] for a, b in zip(region, tile, strict=True))
        inner = tuple(slice(each.start, each.stop) for each in places)
        operation.function(with_halos(inputs._replace(inner=inner), halos), out[tile], spare)

    threads.share(fill, _tiles(inputs.x[region], whole, halos, workers), workers)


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
    return inputs.cut(outer)._replace(inner=tuple(inner))


def _tiles(out: Array, whole: list[int], halos: dict[int, Reach], workers: int) -> list[Batch]:
    """Tiles that are about square across the axes with halos, and wide beside those halos."""
    whole = [axis % out.ndim for axis in whole]
    size = min(LIMITS.tile, out.size // workers)
    side = (size / math.prod(out.shape[axis] for axis in whole)) ** (1 / len(halos))
    cuts = []
    for axis, reach in halos.items():
        n = out.shape[axis]
        count = max(round(n / max(side, 2 * (reach.lead + reach.trail), 1)), 1)
        cuts.append([slice(k * n // count, (k + 1) * n // count) for k in range(count)])
    tiles = []
    for batch in threads.batches(out, [*halos, *whole], size, least=1):
        for spans in itertools.product(*cuts):
            tile = dict(enumerate(batch or (slice(None),) * out.ndim))
            tiles.append(tuple((tile | dict(zip(halos, spans, strict=True))).values()))
    return tiles
