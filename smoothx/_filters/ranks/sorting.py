"""Lay a tile out for whichever rank kernel will be quickest on it.

A small median has a network. The other two slide their window along one axis, and exchange a
cross-section of samples at each step.
"""

from __future__ import annotations

import math

import numpy as np

from ..._core.arrays import Array, folded
from ..._core.inputs import Inputs
from ..._engine import paths
from ..._engine.launch import BALLAST, ballast_for
from ..._engine.limits import LIMITS
from ..._engine.paths import Path
from ..._engine.plan import Plan
from ..._simd.rows import NEIGHBOURS
from ..boxes import joint
from ..boxes.joint import Windows
from . import kernels, networks, tree_kernels
from .tasks import Task, roomy_rows

# Times in ns, which decide between the kernels.
_ROW = 5.0  # to pass over one row of sorted lanes
_SORTING, _EXCHANGE = 45, 10  # for the tree: a sample's share of the sort, and putting one in


def fill(task: Task, plan: Plan, inputs: Inputs, out: Array) -> None:
    if networks.serve(task, plan, out):
        return networks.fill(task, plan, inputs, out)
    windows = {step.axis: joint.windows_of(step, inputs) for step in plan.passes}
    uneven = [step.axis for step in plan.passes if not step.filter.is_even]
    widths, strides = {axis: each.longest for axis, each in windows.items()}, inputs.x.strides
    axis = max(uneven or windows, key=lambda axis: (widths[axis], abs(strides[axis])))
    shape = [windows[a].length if a in windows else n for a, n in enumerate(inputs.x.shape)]
    others = sorted(set(range(out.ndim)) - {axis}, key=lambda a: -abs(strides[a]))

    lanes, traces, n = NEIGHBOURS // out.itemsize, math.prod(shape) // shape[axis], out.shape[axis]
    segments = 1 if uneven else joint.count_segments(4 * lanes, traces, n, widths[axis])
    if segments == 1 and any(step.mode == "shrink" for step in plan.passes if step.axis == axis):
        low, high, _, lead, *_ = along = windows[axis]  # there is no need to sort what is missing
        inside = np.maximum(low, lead), np.minimum(high, lead + inputs.x.shape[axis])
        windows[axis] = Windows(*inside, *along[2:])
    size = math.prod(widths.values())
    section, steps = size // widths[axis], n / segments + widths[axis] / 2
    in_lanes = steps * section * size * _ROW * math.ceil(segments * traces / lanes)
    by_tree = _SORTING * inputs.x.size + _EXCHANGE * section * out.size
    if len(uneven) > 1 or paths.is_wanted(Path.RANK_TREE, by_tree < in_lanes):
        order = [*sorted(others, key=windows.__contains__), axis]
        padded = np.empty([shape[a] for a in order], out.dtype)
        joint.pad(plan, windows, inputs, padded.transpose(np.argsort(order)))
        _by_tree(task, [windows[a] for a in order if a in windows], padded, out.transpose(order))
    else:
        order = [axis, *others]
        spare = segments - 1  # so that the last segment is as long as the others
        rows = (
            np.zeros((shape[axis] + spare, traces), out.dtype)
            if spare
            else roomy_rows(shape[axis], traces, out.dtype)
        )
        padded = rows[: shape[axis], :traces].reshape([shape[a] for a in order])
        joint.pad(plan, windows, inputs, padded.transpose(np.argsort(order)))
        own = [windows.get(a) for a in order]
        _in_lanes(task, own, rows, padded.shape, segments, out.transpose(order))


def _in_lanes(
    task: Task,
    windows: list[Windows | None],
    rows: Array,
    shape: tuple[int, ...],
    segments: int,
    out: Array,
) -> None:
    """Each row is a step along the first axis. Where traces are few, segments fill the lanes."""
    along, *across = windows
    assert along is not None
    n, traces = len(out), math.prod(shape[1:])
    offsets, centre, pitch = np.zeros(1, np.intp), 0, traces
    for each, length in zip(across, shape[1:], strict=True):
        pitch //= length
        if each:
            offsets = np.add.outer(offsets, pitch * np.arange(each.low[0], each.high[0])).ravel()
            centre += pitch * each.own
    steps = -(-n // segments)
    if segments > 1:
        parts = folded(rows[:, :traces], 0, steps, along.high[steps - 1])[:segments].swapaxes(0, 1)
        rows = roomy_rows(len(parts), segments * traces, out.dtype)
        rows[:, : segments * traces].reshape(parts.shape)[...] = parts
    result = roomy_rows(steps, segments * traces, out.dtype)
    bounds = along.low[:steps], along.high[:steps], along.own
    section = offsets, centre, segments * traces - offsets[-1]
    kernels.in_lanes(out.dtype.name)(
        rows, result, *bounds, *section, task.numbers(out.dtype), BALLAST
    )
    by_segment = result[:, : segments * traces].reshape(steps, segments, traces).swapaxes(0, 1)
    out[...] = by_segment.reshape(-1, *shape[1:])[tuple(map(slice, out.shape))]


def _by_tree(task: Task, windows: list[Windows], padded: Array, out: Array) -> None:
    """The smoothed axes come last. Short stretches of the very last are sorted one at a time."""
    *across, along = windows
    free, n = out.shape[: out.ndim - len(windows)], out.shape[-1]
    lines = np.indices(out.shape[len(free) : -1]).reshape(
        len(across), out.size // n // math.prod(free)
    )
    sections = np.empty((lines.shape[1], len(across), 4), np.intp)
    for k, (each, i) in enumerate(zip(across, lines, strict=True)):
        sections[:, k] = np.c_[each.low[i], each.high[i], each.own + i, 0 * i + each.length]
    padded, result = (
        padded.reshape(*free, -1, along.length),
        np.empty((*free, len(sections), n), out.dtype),
    )
    count = max(n // max(4 * along.longest, LIMITS.sorted * along.length // padded.size), 1)
    kernel = tree_kernels.by_tree(out.dtype.name)
    for k in range(count):
        part = slice(k * n // count, (k + 1) * n // count)
        first, stop = along.low[part.start], along.high[part.stop - 1]
        values = np.ascontiguousarray(padded[..., first:stop]).reshape(*free, -1)
        bounds = along.low[part] - first, along.high[part] - first, along.own + part.start - first
        rest = result[..., part], sections, stop - first, *bounds, task.numbers(out.dtype)
        ballast = ballast_for(math.prod(free))
        if not kernel(values, _nearly_in_order(values), *rest, ballast)[..., 0].all():
            kernel(values, np.where(np.isfinite(values), values, np.inf).argsort(), *rest, ballast)
    out[...] = result.reshape(out.shape)


def _nearly_in_order(values: Array) -> Array:
    """What ``argsort`` gives, with missing samples last, but for values that differ in few bits.

    NumPy sorts numbers several times faster than it sorts indices, so those bits carry the index.
    """
    keys = np.where(np.isfinite(values), values, np.finfo(np.float64).max)
    bits, mask = keys.view(np.int64), (1 << values.shape[-1].bit_length()) - 1
    bits &= ~mask
    bits |= np.arange(values.shape[-1])
    keys.sort()
    return np.bitwise_and(bits, mask, out=bits)
