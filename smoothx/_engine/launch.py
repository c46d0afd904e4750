"""Run one kernel on the arrays of a flow."""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, Batch, cut, planes_like
from .._simd import frame
from .._simd import walker as strips
from .._simd.entry import Kernel, compiled
from .._simd.frame import Slot, Variant
from .._simd.layout import layout
from .._simd.rows import CACHE_LINE
from . import threads
from .flows import Channels, Ends, Flow
from .plan import Statistic

# NumPy releases the GIL only if a gufunc's declared output has over 500 items.
BALLAST = np.zeros(512, bool)
_BORDERS = [Slot.BORDER, Slot.BORDER_2, Slot.BORDER_3]

NO_TABLE = np.zeros((1, 1), np.intp)
NO_NUMBERS = np.zeros((1, 1))


class Job(NamedTuple):
    """A kernel with its parameters, and the rows of work space that it needs.

    The table and the numbers are contiguous.
    """

    kernel: Kernel
    table: NDArray[np.intp]
    numbers: NDArray[np.float64]
    work: int
    steps: Array | None = None  # 1-D and float64, or with the dims of the data
    stashes: bool = False


def ballast_for(loops: int) -> Array:
    """Enough for a gufunc that NumPy calls so many times."""
    return BALLAST[: 1 + len(BALLAST) // loops]


def padded(rows: list[Any], dtype: type, least: int = 0) -> Array:
    """Rows of any lengths as one array."""
    table: Array = np.zeros((len(rows), max(least, *map(len, rows))), dtype)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table


def launch(job: Job, flow: Flow, border: Channels, axis: int, workers: int = 1) -> bool:
    """Run ``job`` on arrays that differ only along ``axis``. True if it met no gap."""
    if not flow.y.size:
        return True
    arrays = {Slot.Y: flow.y, Slot.X: flow.x, **flow.arrays}
    arrays.update(zip(_BORDERS, border, strict=False))
    scale = flow.scale.dense() if isinstance(flow.scale, Ends) else flow.scale
    shared = {}
    for slot, numbers in (Slot.STEPS, job.steps), (Slot.SCALE, scale):
        if numbers is not None:
            if numbers.ndim > 1 and numbers.size > numbers.shape[axis]:
                arrays[slot] = numbers
            else:
                shared[slot] = numbers.reshape(-1)
    if workers == 1:
        return _walk(job, flow, arrays, shared, axis)

    def task(batch: Batch, _: int) -> bool:
        views = {slot: cut(array, batch) for slot, array in arrays.items()}
        return _walk(job, flow, views, shared, axis)

    work = threads.batches(flow.x, [axis], flow.x.size // (4 * workers))
    return all(threads.share(task, work, workers))


def _scratch(size: int) -> Array:
    return np.zeros(size, np.uint8)


def _address(array: Array) -> int:
    return int(array.ctypes.data)


def _walk(
    job: Job, flow: Flow, arrays: dict[Slot, Array], shared: dict[Slot, Array], axis: int
) -> bool:
    x, y = arrays[Slot.X], arrays[Slot.Y]
    channels = len(flow.outputs)
    forms = tuple([(slot, a.shape, a.strides, a.itemsize) for slot, a in arrays.items()])
    restores_x = flow.restores and not flow.sums and Slot.SOURCE not in arrays
    width, sizes, table, lines, size = layout(
        forms, axis, channels, job.work, job.stashes, restores_x
    )
    kinds = x.dtype.char, y.dtype.char, flow.weights, flow.squares, flow.sums
    own_steps = arrays[Slot.STEPS].dtype.char if Slot.STEPS in arrays else ""
    variant = Variant(width, *kinds, own_steps, Slot.SCALE in arrays)

    scratch = _scratch(size + CACHE_LINE)
    start = (_address(scratch) + CACHE_LINE - 1) & -CACHE_LINE
    sizes, table, lines = sizes.copy(), table.copy(), lines.copy()
    sizes[0], sizes[1] = compiled(job.kernel, variant).address, start
    table[:, strips.HOME] = [_address(array) for array in arrays.values()]
    lines[Slot.STASH, frame.ADDRESS] += start
    lines[Slot.WORK, frame.ADDRESS] = start
    for slot, matrix in (Slot.TABLE, job.table), (Slot.NUMBERS, job.numbers):
        lines[slot, :3] = _address(matrix), matrix.shape[1], len(matrix)
    for slot, numbers in shared.items():
        step = numbers.strides[0] if len(numbers) > 1 else 0
        lines[slot, :3] = _address(numbers), step, max(len(numbers), 0 if step else y.shape[axis])
    floats = struct.pack("dd", flow.min_weight, flow.statistic is Statistic.STD)
    lines[Slot.OPTIONS] = 0, flow.on_gap, flow.ending, *struct.unpack("qq", floats)
    with np.errstate(all="ignore"):
        return bool(strips.walker()(sizes, table, lines, BALLAST)[0])


def sums(job: Job, flow: Flow, axis: int, rows: int, workers: int = 1) -> Channels:
    """Run a job that makes ``rows`` rows of each channel, and return those."""
    results = {slot: planes_like(flow.x, axis, rows) for slot in flow.outputs}
    summing = Flow(flow.inputs | results, flow.weights, flow.statistic, flow.ending)
    launch(job, summing._replace(sums=len(results) > 1), (), axis, workers)
    return tuple(results.values())
