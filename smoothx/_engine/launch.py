"""Run one kernel on the arrays of a flow."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.arrays import Array, Batch, cut, planes_like
from .._simd import frame, walker
from .._simd.entry import Kernel, compiled
from .._simd.frame import Slot, Variant
from .._simd.layout import layout
from .._simd.parameters import Packed, bits
from .._simd.rows import CACHE_LINE
from . import threads
from .flows import Channels, Ends, Flow, Statistic

# NumPy releases the GIL only if a gufunc's declared output has over 500 items.
BALLAST = np.zeros(512, bool)
_BORDERS = [Slot.BORDER, Slot.BORDER_2, Slot.BORDER_3]


class Job(Packed):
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
        super().__init__(parameters)
        self.kernel, self.work, self.steps, self.stashes = kernel, work, steps, stashes


def ballast_for(loops: int) -> Array:
    """An unused argument that makes NumPy release the GIL, for a gufunc that loops so often."""
    return BALLAST[: 1 + len(BALLAST) // loops]


def launch(job: Job, flow: Flow, border: Channels, axis: int, workers: int = 1) -> bool:
    """Run ``job`` on arrays that differ only along ``axis``. True if it met no gap."""
    if not flow.y.size:
        return True
    if workers == 1:
        return Walk(job, flow, border, axis).run(flow.x, flow.y)
    if isinstance(flow.scale, Ends):  # once for all batches
        dense = flow.scale.dense()
        flow = flow._replace(scale=None if dense is None else Ends(dense, dense[:0], len(dense)))

    def task(batch: Batch, _: int) -> bool:
        own = flow.viewed(lambda array: cut(array, batch))
        ends = tuple(cut(each, batch) for each in border)
        return Walk(job, own, ends, axis, batch).run(own.x, own.y)

    work = threads.batches(flow.x, [axis], flow.x.size // (4 * workers))
    return all(threads.share(task, work, workers))


def _scratch(size: int) -> Array:
    return np.zeros(size, np.uint8)


def _address(array: Array) -> int:
    return int(array.ctypes.data)


class Walk:
    """A job laid out for the arrays of a flow. It can run again on others of the same form."""

    def __init__(
        self, job: Job, flow: Flow, border: Channels, axis: int, batch: Batch = ()
    ) -> None:
        """The flow may be one ``batch`` of that which the job's steps and its scale are for."""
        x, y = flow.x, flow.y
        arrays, shared = {Slot.Y: y, Slot.X: x, **flow.arrays}, {}
        arrays.update(zip(_BORDERS, border, strict=False))
        scale = flow.scale.dense() if isinstance(flow.scale, Ends) else flow.scale
        for slot, numbers in (Slot.STEPS, job.steps), (Slot.SCALE, scale):
            if numbers is not None and numbers.ndim > 1 and numbers.size > numbers.shape[axis]:
                arrays[slot] = cut(numbers, batch)
            elif numbers is not None:
                shared[slot] = numbers.reshape(-1)
        forms = tuple([(slot, a.shape, a.strides, a.itemsize) for slot, a in arrays.items()])
        restores_x = flow.restores and not flow.sums and Slot.SOURCE not in arrays
        width, sizes, table, lines, self._scratch = layout(
            forms, axis, len(flow.outputs), job.work, job.stashes, restores_x
        )
        kinds = x.dtype.char, y.dtype.char, flow.weights, flow.squares, flow.sums
        own_steps = arrays[Slot.STEPS].dtype.char if Slot.STEPS in arrays else ""
        variant = Variant(width, *kinds, own_steps, Slot.SCALE in arrays)

        self._tables = sizes, table, lines = sizes.copy(), table.copy(), lines.copy()
        self._alive = job, shared, (others := list(arrays.values())[2:])
        record: type = type(job.parameters)
        sizes[0] = compiled(job.kernel, record, variant).address
        table[2:, walker.HOME] = [_address(array) for array in others]
        lines[Slot.PARAMETERS, frame.ADDRESS] = job.address
        for slot, numbers in shared.items():
            step = numbers.strides[0] if len(numbers) > 1 else 0
            lines[slot, :3] = (
                _address(numbers),
                step,
                max(len(numbers), 0 if step else y.shape[axis]),
            )
        floats = bits(flow.min_weight), bits(flow.statistic is Statistic.STD)
        lines[Slot.OPTIONS] = 0, flow.on_gap, flow.ending, *floats

    def run(self, x: Array, y: Array, border: Array | None = None) -> bool:
        """True if it met no gap. ``border`` takes the place of a plain flow's own."""
        sizes, table, lines = self._tables
        table, scratch = table.copy(), _scratch(self._scratch + CACHE_LINE)
        if border is not None:
            table[2, walker.HOME] = _address(border)
        places = _address(y), _address(x), scratch
        with np.errstate(all="ignore"):
            return bool(walker.walker()(sizes, table, lines.copy(), *places, BALLAST)[0])


def sums(job: Job, flow: Flow, axis: int, rows: int, workers: int = 1) -> Channels:
    """Run a job that makes ``rows`` rows of each channel, and return those."""
    results = {slot: planes_like(flow.x, axis, rows) for slot in flow.outputs}
    summing = Flow(flow.inputs | results, flow.weights, flow.statistic, flow.ending)
    launch(job, summing._replace(sums=len(results) > 1), (), axis, workers)
    return tuple(results.values())
