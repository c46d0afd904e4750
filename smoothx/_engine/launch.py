"""Run one kernel on the arrays of a flow."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.arrays import Array, Batch, cut, planes_like
from .._simd import frame, walker
from .._simd.entry import Kernel, compiled
from .._simd.frame import Slot, Variant
from .._simd.layout import layout
from .._simd.parameters import bits, packed
from .._simd.rows import CACHE_LINE
from . import threads
from .flows import Channels, Ends, Flow
from .plan import Statistic

# NumPy releases the GIL only if a gufunc's declared output has over 500 items.
BALLAST = np.zeros(512, bool)
_BORDERS = [Slot.BORDER, Slot.BORDER_2, Slot.BORDER_3]


class Job:
    """A kernel with its parameters, ready to be launched on any number of arrays."""

    def __init__(
        self,
        kernel: Kernel,
        parameters: tuple[Any, ...],
        work: int = 0,
        steps: Array | None = None,
        stashes: bool = False,
    ) -> None:
        """``work``, ``steps`` and ``stashes`` say what the kernel's ``Strip`` is to hold.

        ``work`` counts rows. ``steps`` is 1-D and float64, or else has the dims of the data.
        """
        self.kernel, self.parameters = kernel, parameters
        self.work, self.steps, self.stashes = work, steps, stashes
        self._arrays: list[Array] = []  # the packed parameters point to these
        self._packed = np.array(packed(parameters, type(parameters), self._arrays), np.intp)
        self.address = _address(self._packed)


def ballast_for(loops: int) -> Array:
    """An unused argument that makes NumPy release the GIL, for a gufunc that loops so often."""
    return BALLAST[: 1 + len(BALLAST) // loops]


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
    sizes[0], sizes[1] = compiled(job.kernel, type(job.parameters), variant).address, start
    table[:, walker.HOME] = [_address(array) for array in arrays.values()]
    lines[Slot.STASH, frame.ADDRESS] += start
    lines[Slot.WORK, frame.ADDRESS] = start
    lines[Slot.PARAMETERS, frame.ADDRESS] = job.address
    for slot, numbers in shared.items():
        step = numbers.strides[0] if len(numbers) > 1 else 0
        lines[slot, :3] = _address(numbers), step, max(len(numbers), 0 if step else y.shape[axis])
    floats = bits(flow.min_weight), bits(flow.statistic is Statistic.STD)
    lines[Slot.OPTIONS] = 0, flow.on_gap, flow.ending, *floats
    with np.errstate(all="ignore"):
        return bool(walker.walker()(sizes, table, lines, BALLAST)[0])


def sums(job: Job, flow: Flow, axis: int, rows: int, workers: int = 1) -> Channels:
    """Run a job that makes ``rows`` rows of each channel, and return those."""
    results = {slot: planes_like(flow.x, axis, rows) for slot in flow.outputs}
    summing = Flow(flow.inputs | results, flow.weights, flow.statistic, flow.ending)
    launch(job, summing._replace(sums=len(results) > 1), (), axis, workers)
    return tuple(results.values())
