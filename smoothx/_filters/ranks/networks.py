"""Give a small median's network the addresses of its rows, and the offsets of its window.

Windows that lie within the data are read in place. The margins, and small tiles, are padded.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, by_stride, resized
from ..._core.inputs import Inputs
from ..._engine import gaps, paths
from ..._engine.limits import LIMITS
from ..._engine.paths import Path
from ..._engine.plan import Plan
from ..._simd.rows import NEIGHBOURS
from ..boxes import joint
from . import kernels, network_kernels
from .tasks import Task, roomy_rows

_WORTH_A_NETWORK = 2**14  # samples; fewer do not repay a kernel of their own


def exist_for(task: Task, plan: Plan) -> bool:
    count = math.prod(sum(step.filter.extent) + 1 for step in plan.passes)
    is_median = task.q == 0.5 and task.kind in (kernels.KEEP_GAPS, kernels.FILL)
    is_even = all(step.filter.is_even for step in plan.passes)
    return is_median and is_even and count in network_kernels.COUNTS


def serve(task: Task, plan: Plan, out: Array) -> bool:
    """A window that is longer than its axis has been cut short, and has fewer samples."""
    fits = exist_for(task, plan) and all(p.filter.reach < out.shape[p.axis] for p in plan.passes)
    return fits and paths.is_wanted(Path.TAPS, out.size >= _WORTH_A_NETWORK)


def fill(task: Task, plan: Plan, inputs: Inputs, out: Array) -> None:
    x, last = inputs.x, by_stride(out)[0][-1]
    if out.size <= LIMITS.cached or any(step.mode == "wrap" for step in plan.passes):
        return _padded(task, plan, inputs, out)
    x = gaps.marked(np.require(x, out.dtype, "A"), inputs.weights)
    margins, core = [], (Inputs(x, inner=inputs.inner), out)
    for step in plan.passes:
        (lead, trail), inner = step.filter.extent, core[0].region[step.axis]
        start = max(inner.start, lead)
        stop = max(min(inner.stop, x.shape[step.axis] - trail), start)
        cuts = (inner.start, start), (stop, inner.stop)
        margins += [joint.part(step, *core, *cut) for cut in cuts if cut[0] < cut[1]]
        core = joint.part(step, *core, start, stop)
    (own, middle), corner = core, [each.start for each in core[0].region]
    has_rows = x.strides[last] == out.strides[last] == x.itemsize
    if not (has_rows and middle.size and middle.shape[last] * x.itemsize >= NEIGHBOURS):
        return _padded(task, plan, inputs, out)
    for step in plan.passes:
        corner[step.axis] -= step.filter.extent[0]
    _run(task, plan, own.x[tuple(slice(each, None) for each in corner)], middle, last)
    for margin in margins:
        _padded(task, plan, *margin)


def _padded(task: Task, plan: Plan, inputs: Inputs, out: Array) -> None:
    """The padded tile is taken as one long row, so that short rows too fill the lanes."""
    windows = {step.axis: joint.windows_of(step, inputs) for step in plan.passes}
    shape = [windows[a].length if a in windows else n for a, n in enumerate(inputs.x.shape)]
    order, back = by_stride(inputs.x)
    flat = roomy_rows(2, size := math.prod(shape), out.dtype)[:, :size]
    padded, medians = (a.reshape([shape[k] for k in order]).transpose(back) for a in flat)
    joint.pad(plan, windows, inputs, padded)
    corner = (windows[a].low[0] if a in windows else 0 for a in range(out.ndim))
    source = padded[tuple(slice(each, None) for each in corner)]
    _run(task, plan, source, medians[tuple(map(slice, out.shape))], None)
    out[...] = medians[tuple(map(slice, out.shape))]


def _run(task: Task, plan: Plan, source: Array, out: Array, last: int | None) -> None:
    """``source`` starts with the first window. With no ``last`` axis, all of ``out`` is one row."""
    offsets = [0]  # the window's own sample stays first
    for step in plan.passes:
        (lead, trail), pitch = step.filter.extent, source.strides[step.axis]
        places = lead, *range(lead), *range(lead + 1, lead + trail + 1)
        offsets = [each + pitch * k for each in offsets for k in places]
    counts = (1,) * out.ndim if last is None else resized(out.shape, last, 1)
    span = sum((n - k) * pitch for n, k, pitch in zip(out.shape, counts, out.strides, strict=True))
    network_kernels.median(len(offsets), out.dtype.name)(
        np.empty(0, out.dtype),
        np.array(offsets, np.intp),
        _addresses(source, counts),
        _addresses(out, counts),
        max(span + out.itemsize, NEIGHBOURS),
        task.blends / 2,
        task.kind == kernels.FILL,
    )


def _addresses(x: Array, counts: Sequence[int]) -> Array:
    """Those of the first few samples along each axis."""
    found = np.array([x.ctypes.data], np.intp)
    for count, stride in zip(counts, x.strides, strict=True):
        found = (found[:, None] + stride * np.arange(count)).ravel() if count > 1 else found
    return found
