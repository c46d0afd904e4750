"""Steer Dask along the data from one end to the other, so that only one front is ever held.

Dask runs first what has the most tasks behind it, counting each once for every path. Left alone,
it would do the inside of a long cube before the sides, and hold summaries all along it.

So blocks also depend on a ladder of empty tasks, in which each rung has twice the paths of the one
below. A few rungs give a block any count, and tie it to no other block's data.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from dask.task_spec import Task, TaskRef

from .._core.arrays import Lazy, resized
from . import dask_private, lazy

_BITS = 22  # rungs enough to outweigh the paths behind a block, or those of an earlier ladder


class _Ladder(dask_private.MaterializedLayer):
    """Marks the layer, so that a later call can count the ladders behind it."""


def nothing(*_: None) -> None:
    pass


def ranks(label: str, token: str, x: Lazy, axis: int) -> Lazy | None:
    """A stand-in array that broadcasts against the blocks of ``x``, for them to depend on.

    None if this Dask cannot be steered.
    """
    if not dask_private.AVAILABLE:
        return None
    name, count = f"{label}_order-{token}", x.numblocks[axis]
    base = _BITS * min(1 + sum(isinstance(each, _Ladder) for each in x.dask.layers.values()), 3)
    layer: dict[Any, Task] = {}
    rungs: list[list[TaskRef]] = [[]]
    for rung in range(base + count.bit_length()):
        keys = [(f"rung_{name}", rung, side) for side in range(2)]
        layer.update({key: Task(key, nothing, *rungs[-1]) for key in keys})
        rungs.append([TaskRef(key) for key in keys])
    for place in range(count):
        key, rank = (name, *resized((0,) * x.ndim, axis, place)), count - place
        own = (pair[0] for bit, pair in enumerate(rungs[1 + base :]) if rank >> bit & 1)
        layer[key] = Task(key, nothing, *own)
    chunks = resized(((1,),) * x.ndim, axis, (1,) * count)
    return lazy.built(name, _Ladder(layer), chunks, np.empty((0,) * x.ndim, bool))
