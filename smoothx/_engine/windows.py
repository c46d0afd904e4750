"""Kernel jobs for boxes and triangles, folded so that no width costs more than the axis."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import edges
from .._core.arrays import Array
from .._core.filters import Box, Triangle
from .._core.plan import extent
from .._core.uneven import UnevenBox
from .._kernels import boxes
from .launch import Job, padded
from .memo import memoised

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
    """Pack the arguments that ``_kernels.boxes`` describes."""
    table = padded([np.r_[len(row), row] for row in rows], np.intp)
    width = sum(extent(window)) + 1
    shrink = 2.0 ** -math.ceil(math.log2(width))
    if isinstance(window, Box):
        return Job(boxes.box, table, padded([[shrink, weight], far], float), 1 + 2 * width)
    numbers = padded([[shrink, window.slope, window.floor], far], float)
    return Job(boxes.triangle, table, numbers, 3 + 2 * width + n * (2 if window.floor else 1))


def _outside(mode: str, n: int, lead: int, trail: int, left: bool, right: bool) -> list[Array]:
    """The samples before a trace, those after it, and a period beyond the ends that are named."""
    period = edges.period(mode, n)
    far = np.r_[-period * left : 0, n : n + period * right]
    sources = (edges.source(p, mode, n) for p in (np.arange(-lead, 0), n + np.arange(trail), far))
    return [np.where(source == edges.FILL, n, source) for source in sources]


def _halo(window: Window, length: int) -> list[Array]:
    lead, trail = extent(window)
    return [length + np.arange(lead), length + lead + np.arange(trail), np.zeros(0, np.intp)]


def _ragged_job(
    box: UnevenBox, mode: str, distance: float, start: int, stop: int, rows: list[Array], far: float
) -> Job:
    """``rows`` names enough samples around ``start:stop`` for windows of this distance."""
    ruler, lead, trail = box.ruler, len(rows[0]), len(rows[1])
    is_flat = edges.is_flat(mode, ruler.n)
    first, last = start - lead, stop + trail
    if is_flat:
        first, last = max(first, 0), min(last, ruler.n)
        places = ruler.distance(0, np.arange(first, last))
    else:
        places = ruler.extended(mode, np.arange(first, last))
    own, shift = places[start - first : stop - first], first - (start - lead)
    low = shift + np.searchsorted(places, own - distance)
    high = lead + 1 + np.arange(stop - start)
    if not box.trailing:
        high = shift + np.searchsorted(places, own + distance, "right")

    counts = np.zeros((2, stop - start))
    if is_flat:
        room = [own, ruler.distance(0, ruler.n - 1) - own][: 2 - box.trailing]
        for count, inside, step in zip(counts, room, ruler.ends, strict=False):
            count[:] = np.maximum((distance - inside) // step, 0)
    longest = int((high - low).max())
    shrink = 2.0 ** -math.ceil(math.log2(1 + 2 * box.distance / ruler.least))
    ends = [max(lead - 1 - start, 0), min(lead + ruler.n - stop, lead + trail), longest]
    table = padded([*(np.r_[len(row), row] for row in rows), low, high, ends], np.intp)
    weights = [[shrink], np.full(len(rows[2]), far * shrink), *(counts * shrink)]
    return Job(boxes.ragged_box, table, padded(weights, float), 2 + lead + trail + 3 * longest)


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
