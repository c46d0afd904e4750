"""Kernel jobs for boxes and triangles, folded so that no width costs more than the axis."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import edges
from ..._core.arrays import Array
from ..._engine.launch import Job
from ..._engine.memo import memoised
from ..._engine.plan import extent
from ..poles.filters import Box, Triangle
from ..poles.uneven import UnevenBox
from . import kernels as boxes
from .kernels import BoxSum, FlatEnd, RaggedSum, Surroundings, TriangleSum

Window: TypeAlias = Box | Triangle | UnevenBox


def _periods_beyond(reach: int, mode: str, n: int) -> int:
    """The whole periods of the outside that lie within every sample's reach."""
    keep = n if edges.is_flat(mode, n) else 1
    return max(0, (reach - keep) // edges.period(mode, n))


def _fold(window: Box | Triangle, mode: str, n: int) -> tuple[Box | Triangle, tuple[float, float]]:
    """A narrower window, and the weight that it leaves to one period beyond each end."""
    period = edges.period(mode, n)
    if isinstance(window, Box):
        left, right = (_periods_beyond(side, mode, n) for side in extent(window))
        folded = Box(window.lead - left * period, window.trail - right * period)
        return folded, (left * window.peak, right * window.peak)
    count = _periods_beyond(window.radius, mode, n)
    radius, slope, floor = window.radius - count * period, window.slope, window.floor
    if edges.is_flat(mode, n):
        far = count * (slope * (count - 1) / 2 + floor)
        return Triangle(radius, slope, floor + slope * count), (far, far)
    far = count * (slope * (radius + count * period / 2) + floor)
    return Triangle(radius, slope, floor), (far, far)


def _job(
    window: Box | Triangle, weight: float, n: int, rows: list[NDArray[Any]], far: NDArray[Any]
) -> Job:
    around, width = _surroundings(rows, far), sum(extent(window)) + 1
    shrink = 2.0 ** -math.ceil(math.log2(width))
    if isinstance(window, Box):
        return Job(boxes.box, BoxSum(around, shrink, weight), 1 + 2 * width)
    work = 3 + 2 * width + n * (2 if window.floor else 1)
    return Job(boxes.triangle, TriangleSum(around, shrink, window.slope, window.floor), work)


def _surroundings(rows: list[Array], far_weights: Array) -> Surroundings:
    before, after, far = rows
    return Surroundings(len(before), np.concatenate([before, after]), far, far_weights)


def _outside(mode: str, n: int, lead: int, trail: int, left: bool, right: bool) -> list[Array]:
    """The samples before a trace, those after it, and a period beyond the ends that are named."""
    period = edges.period(mode, n)
    far = np.r_[-period * left : 0, n : n + period * right]
    sources = (edges.source(p, mode, n) for p in (np.arange(-lead, 0), n + np.arange(trail), far))
    return [np.where(source == edges.FILL, n, source) for source in sources]


def _halo(window: Window, length: int) -> list[Array]:
    lead, trail = extent(window)
    return [length + np.arange(lead), length + lead + np.arange(trail), np.zeros(0, np.intp)]


def _snap_to_ticks(
    box: UnevenBox, start: int, near: range, lead: int, low: Array, high: Array
) -> None:
    """Make exact the windows' bounds that fall inside the axis, among the samples ``near``."""
    assert box.ruler.ticks is not None
    ticks, origin = box.ruler.ticks[near.start : near.stop], lead - start
    first, stop = np.empty((2, len(low)), np.intp)
    bounds = boxes.window_bounds("int64")
    bounds(ticks, start - near.start, box.ticks, origin + near.start, first, stop)
    np.copyto(low, first, where=(first > origin) | (low > first))
    np.copyto(high, stop, where=(stop < origin + box.ruler.n) | (high < stop))


def _ragged_job(
    box: UnevenBox, mode: str, distance: float, start: int, stop: int, rows: list[Array], far: float
) -> Job:
    """``rows`` names enough samples around ``start:stop`` for windows of this distance."""
    ruler, lead, trail = box.ruler, len(rows[0]), len(rows[1])
    is_flat, n = edges.is_flat(mode, ruler.n), stop - start
    first, last = start - lead, stop + trail
    if is_flat:
        assert ruler.positions is not None
        first, last = max(first, 0), min(last, ruler.n)
        places = ruler.positions[first:last]
    else:
        places = ruler.extended(mode, np.arange(first, last))
    low, high = np.empty((2, n), np.intp)
    boxes.window_bounds("float64")(
        places, start - first, distance, first - (start - lead), low, high
    )
    if box.ticks is not None and distance == box.distance:
        _snap_to_ticks(box, start, range(max(first, 0), min(last, ruler.n)), lead, low, high)
    if box.trailing:
        high[:] = np.arange(lead + 1, lead + 1 + n)
    longest = int((high - low).max())

    shrink = 2.0 ** -math.ceil(math.log2(1 + 2 * box.distance / ruler.least))
    before = FlatEnd(max(lead - 1 - start, 0), np.zeros(n))
    after = FlatEnd(min(lead + ruler.n - stop, lead + trail), np.zeros(n))
    if is_flat:  # count the samples beyond each end, for the windows that reach it
        near = start + np.flatnonzero(low <= lead - start)
        beyond = (distance - ruler.distance(0, near)) // ruler.ends[0]
        before.counts[near - start] = shrink * np.maximum(beyond, 0)
    if is_flat and not box.trailing:
        near = start + np.flatnonzero(high >= lead - start + ruler.n)
        beyond = (distance - ruler.distance(near, ruler.n - 1)) // ruler.ends[1]
        after.counts[near - start] = shrink * np.maximum(beyond, 0)
    around = _surroundings(rows, np.full(len(rows[2]), far * shrink))
    windows = RaggedSum(around, shrink, low, high, longest, before, after)
    return Job(boxes.ragged_box, windows, 2 + lead + trail + 3 * longest)


@memoised
def whole_job(window: Window, n: int, mode: str) -> Job:
    if isinstance(window, UnevenBox):
        turns, distance, reach = 0.0, window.distance, 1
        if not edges.is_flat(mode, n):
            turns, distance = divmod(distance, window.ruler.period(mode))
            reach = window.reach if window.reach < n else edges.period(mode, n) + n
        sides = bool(turns), bool(turns) and not window.trailing
        rows = _outside(mode, n, reach, 0 if window.trailing else reach, *sides)
        return _ragged_job(window, mode, distance, 0, n, rows, turns)
    folded, (left, right) = _fold(window, mode, n)
    rows = _outside(mode, n, *extent(folded), bool(left), bool(right))
    far = np.repeat([each for each in (left, right) if each], edges.period(mode, n))
    return _job(folded, window.peak, n, rows, far)


@memoised
def _bordered_job(window: Window, length: int, start: int, mode: str) -> Job:
    rows = _halo(window, length)
    if isinstance(window, UnevenBox):
        return _ragged_job(window, mode, window.distance, start, start + length, rows, 0)
    return _job(window, window.peak, length, rows, np.zeros(0))


def bordered_job(window: Window, length: int, start: int, mode: str) -> Job:
    """The job for a stretch of the axis whose border holds its halos."""
    return _bordered_job(window, length, start if isinstance(window, UnevenBox) else 0, mode)
