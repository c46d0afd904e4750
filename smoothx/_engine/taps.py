"""Run narrow filters as taps, which is faster than any recursion and starts sooner.

A filter without an end is cut where the rest of its weights could not change a result.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core import edges
from .._core.arrays import Array, as_real
from .._core.cache import remembered
from .._simd.lanes import WIDE
from .._simd.parameters import Packed
from .._simd.rows import CACHE_LINE, NEIGHBOURS
from . import threads
from .launch import BALLAST
from .limits import LIMITS
from .plan import Gaps, Pass, Plan
from .taps_kernels import CONSTANT, MISSING, TOGETHER, Axis, Stencil, Tiling, tiles

_TAILS = {4: 6e-7, 8: 1e-12}  # by the size of a number: the weight that all cuts together may lose
_MOST = 1000  # no filter that reaches further is worth making taps for
_START = 2.5e5  # the nanoseconds that it takes to lay out a pass for its own kernel
_MOST_ROUNDINGS = 20  # with more, sums in float32 could miss its accuracy
_FEW_VALUES = 16  # so many between one sample and the next still leave a row mostly smoothed

Shape: TypeAlias = tuple[int, ...]
_Taps: TypeAlias = tuple[
    int, Array
]  # how many come before an output's own sample, and their weights


class _Dim(NamedTuple):
    """Some axes of the arrays that act as one."""

    axes: list[int]
    n: int
    step: Pass | None = None
    pitch: int = 1


class Launch(NamedTuple):
    """All that can be worked out before the data is seen."""

    order: Shape
    shape: Shape
    tiling: Packed
    tile_count: int
    is_faster: bool  # whether taps are expected to beat the filters' own kernels
    is_faster_at_once: bool  # the same, if those need no time to start
    with_gaps: float  # their time on data with gaps, over that of those kernels on clean data
    alive: list[Array]  # the taps, which ``tiling`` points to

    def run(self, x: Array, y: Array, workers: int) -> bool:
        """False if the filters' own kernels must do it after all, as when a sum overflows."""
        x = as_real(x).transpose(self.order).reshape(self.shape)
        y = as_real(y).transpose(self.order).reshape(self.shape)
        count, parts = self.tile_count, min(4 * workers, self.tile_count)
        if workers == 1:
            return self._run_tiles(x, y, 0, count)
        spans = [(slice(k * count // parts, (k + 1) * count // parts),) for k in range(parts)]
        done = threads.share(
            lambda span, _: self._run_tiles(x, y, span[0].start, span[0].stop), spans, workers
        )
        return all(done)

    def _run_tiles(self, x: Array, y: Array, first: int, stop: int) -> bool:
        with np.errstate(all="ignore"):
            return tiles(x.itemsize)(x, y, self.tiling.address, first, stop, BALLAST)[0]


def prepared(plan: Plan, x: Array, y: Array) -> Launch | None:
    """None if taps could not give the plan's result, or cannot reach the arrays' samples."""
    if not plan.suits_taps:
        return None
    return _prepared(
        plan, x.shape, x.strides, y.strides, x.dtype, LIMITS.taps_row, LIMITS.taps_rows
    )


@remembered
def _prepared(
    plan: Plan,
    shape: Shape,
    x_strides: Shape,
    y_strides: Shape,
    dtype: Any,
    row_bytes: int,
    most_rows: int,
) -> Launch | None:
    real, is_complex = np.dtype(dtype.char.lower()), dtype.kind == "c"
    item, parts = real.itemsize, (2,) * is_complex
    strides = [(*each, *(item,) * is_complex) for each in (x_strides, y_strides)]
    dims = _arranged(plan, (*shape, *parts), strides, item)
    has_constant = any(step.mode == "constant" for step in plan.passes)
    # A complex sample is missing if either part is, which the kernel does not know.
    channels = 1 + plan.shrinks, 1 + (plan.gaps is Gaps.AVERAGE and not is_complex)
    if dims is None or channels[0] > channels[1] or (is_complex and has_constant and plan.cval):
        return None
    # A mean round gaps is divided by a weight that can be as small as the peak.
    tail = _TAILS[item] / len(plan.passes) * (plan.gaps is Gaps.AVERAGE)
    found = [[_taps(dim, each) for dim in dims[2:]] for each in (tail, tail * min(plan.peak, 1))]
    clean, weighted = ([taps for taps in each if taps] for each in found)
    if len(clean) < 3 or len(weighted) < 3:
        return None
    if item == 4 and sum(_roundings(weights) for _, weights in weighted) > _MOST_ROUNDINGS:
        return None

    alive: list[Array] = []
    stencils = [_stencil(plan, dims[2:], each, real, alive) for each in (clean, weighted)]
    deep, tall, wide = (len(weights) for _, weights in weighted)
    *stacks, depth, height, width = (dim.n for dim in dims)
    halo = (wide - 1) * dims[4].pitch
    # A ring of planes must stay in cache, so its tiles are smaller.
    columns = _even_cuts(width, max(row_bytes // item // (2 if deep > 1 else 1), 4 * halo))
    rows = _even_cuts(height, max(most_rows // (4 if deep > 1 else 1), 4 * tall))
    # An odd count of cache lines keeps the rows of a ring from competing for the same sets.
    room = (-(-((columns + halo) * item + NEIGHBOURS) // CACHE_LINE) | 1) * CACHE_LINE
    tables = 8 * (wide + 2 * tall + 2 * (ring := deep + TOGETHER - 1)) + CACHE_LINE
    scratch = tables + channels[1] * room * (3 + tall + ring * rows * (deep > 1))
    planes = depth if deep > 1 else 1
    tiling = Tiling(stencils[0], stencils[1], *channels, planes, rows, columns, room, scratch)
    count = math.prod(stacks) * (depth // planes) * -(-height // rows) * -(-width // columns)

    used = weighted if plan.shrinks else clean
    otherwise = _time_otherwise(plan, dims, item)
    loss = _time(dims, used, item) * channels[0] - otherwise
    with_gaps = 2.2 * _time(dims, weighted, item) / (otherwise + _START * len(plan.passes))
    is_faster, is_faster_at_once = loss < _START * len(plan.passes), loss < _START / 25
    order = tuple(axis for dim in dims for axis in dim.axes)
    order += tuple(axis for axis in range(len(strides[0])) if axis not in order)
    return Launch(
        order,
        tuple(dim.n for dim in dims),
        Packed(tiling),
        count,
        is_faster,
        is_faster_at_once,
        with_gaps,
        alive,
    )


def _even_cuts(n: int, most: int) -> int:
    """The size of the fewest like pieces of at most ``most``."""
    return -(-n // -(-n // most))


def _arranged(plan: Plan, shape: Shape, strides: list[Shape], item: int) -> list[_Dim] | None:
    """The axes as two stacks of cubes, then planes, rows and columns. None if they do not fit."""
    steps, dims = {step.axis: step for step in plan.passes}, list[_Dim]()
    axes = (axis for axis, n in enumerate(shape) if n > 1 or axis in steps)
    for axis in sorted(axes, key=lambda axis: (shape[axis] == 1, abs(strides[1][axis]))):
        inner, step = dims[-1] if dims else None, steps.get(axis)
        if (
            inner
            and not inner.step
            and all(s[axis] == s[inner.axes[-1]] * inner.n for s in strides)
        ):
            is_interleaved = len(dims) == 1 and inner.n <= _FEW_VALUES
            if not step or is_interleaved:
                dims[-1] = _Dim(
                    [axis, *inner.axes], shape[axis] * inner.n, step, inner.n if step else 1
                )
                continue
        dims.append(_Dim([axis], shape[axis], step))
    columns, *others = dims
    if columns.n > 1 and any(each[columns.axes[-1]] != item for each in strides):
        return None
    smoothed, free = [dim for dim in others if dim.step], [dim for dim in others if not dim.step]
    # A lone smoothed axis is that of the rows. With none, any other serves.
    outer = [*smoothed, *free]
    if len(smoothed) > 2 or len(outer) > 4:
        return None
    return [*[_Dim([], 1)] * (4 - len(outer)), *outer[::-1], columns]


def _taps(dim: _Dim, tail: float) -> _Taps | None:
    if dim.step is None:
        return 0, np.ones(1)
    taps = dim.step.filter.taps(tail) if dim.step.filter.reach <= _MOST else None
    if taps and len(taps[1]) == 1:  # the kernel takes one tap to mean that nothing is smoothed
        return 1, np.r_[0, taps[1], 0]
    return taps


def _are_mirrored(weights: Array) -> bool:
    return bool(np.array_equal(weights, weights[::-1]))


def _roundings(weights: Array) -> float:
    """How many roundings of a whole result the kernel's partial sums can add up to."""
    sizes = np.abs(weights)
    partial = np.cumsum(2 * sizes[: len(sizes) // 2] if _are_mirrored(weights) else sizes)
    return float(partial.sum() / (sizes.sum() or 1))


def _stencil(
    plan: Plan, dims: list[_Dim], taps: list[_Taps], real: Any, alive: list[Array]
) -> Stencil:
    axes, scale = [], 1.0
    for dim, (lead, weights) in zip(dims, taps, strict=True):
        # With its largest tap at 1, a box adds whole numbers exactly, as whole taps do.
        largest = 1 if (weights == np.rint(weights)).all() else np.abs(weights).max()
        n, length = dim.n // dim.pitch, len(weights)
        alive.append((weights / largest).astype(real))
        mode, scale = dim.step.mode if dim.step else "nearest", scale * largest
        sources = edges.source(np.r_[-lead:0, n : n + length - 1 - lead], mode, n)[:, None]
        outside = MISSING if mode == "shrink" else CONSTANT
        values = np.where(sources < 0, outside, sources * dim.pitch + np.arange(dim.pitch))
        pairs = length // 2 * _are_mirrored(weights)
        axes.append(
            Axis(alive[-1].ctypes.data, length, pairs, values[:lead].ravel(), values[lead:].ravel())
        )
    return Stencil(axes[0], axes[1], axes[2], dims[2].pitch, complex(plan.cval).real, scale)


def _time(dims: list[_Dim], taps: list[_Taps], item: int) -> float:
    """About how many nanoseconds taps take with AVX-512. An axis costs as much as five taps."""
    counts = [len(weights) + 5 for _, weights in taps if len(weights) > 1]
    lines, width = math.prod(dim.n for dim in dims[:4]), max(dims[4].n * item, NEIGHBOURS)
    per_byte = 0.01 * sum(counts) * (1.25 if len(counts) == 3 else 1)  # planes are not in cache
    return lines * (50 + 2 * len(taps[2][1]) * dims[4].pitch + width * per_byte)


def _time_otherwise(plan: Plan, dims: list[_Dim], item: int) -> float:
    """The same for the filters' own kernels, which are slower on too few traces to fill lanes.

    They are bound by arithmetic, and so lose more than taps do where registers are narrower.
    """
    size = math.prod(dim.n for dim in dims)
    has_lanes = min(size * dim.pitch // dim.n for dim in dims if dim.step) >= 4
    costs = (step.filter.cost for step in plan.passes)
    each = (item / 16 + 5.5 * cost / WIDE if has_lanes else 2 * cost for cost in costs)
    return size * sum(each)
