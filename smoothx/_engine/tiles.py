"""Run an operation with halos on an array in memory, a tile at a time.

Dask's tasks and a stream's records come here too, each with the halo that it has been given.
"""

from __future__ import annotations

import itertools
import math

from .._core.arrays import Array, Batch
from .._core.edges import Reach
from .._core.inputs import Inputs
from . import threads
from .limits import LIMITS
from .operation import Operation


def run(operation: Operation, inputs: Inputs, out: Array, workers: int) -> None:
    """Fill ``out``. On each tile, the operation's function fills only the ``inner`` part."""
    whole, halos = operation.cuts() if operation.halos else ([], {})
    if not (halos and operation.in_tiles and out.size):
        operation.function(inputs, out, workers)
        return

    def fill(tile: Batch, spare: int) -> None:
        padded, inner = list(tile), [slice(None)] * out.ndim
        for axis, reach in halos.items():
            start, stop = tile[axis].start, tile[axis].stop
            low, high = reach.needed(start, stop, out.shape[axis])
            low = max(low, 0)
            padded[axis], inner[axis] = slice(low, high), slice(start - low, stop - low)
        own = inputs.cut(tuple(padded))._replace(inner=tuple(inner))
        operation.function(own, out[tile], spare)

    threads.share(fill, _tiles(out, whole, halos, workers), workers)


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
