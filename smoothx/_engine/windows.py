"""Kernel jobs for boxes and triangles, folded so that no width costs more than the axis."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import edges
from .._core.filters import Box, Triangle, extent
from .._kernels import boxes
from .launch import Job

_CACHED_REACH = 2**14  # the tables of wider windows are too large to keep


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
    table = np.zeros((3, 1 + max(map(len, rows))), np.intp)
    for line, entries in zip(table, rows, strict=True):
        line[0], line[1 : 1 + len(entries)] = len(entries), entries
    numbers = np.zeros((2, max(3, len(far))))
    numbers[1, : len(far)] = far
    width = sum(extent(window)) + 1
    numbers[0, 0] = 2.0 ** -math.ceil(math.log2(width))
    if isinstance(window, Box):
        numbers[0, 1] = weight
        return Job(boxes.box, table, numbers, 1 + 2 * width)
    numbers[0, 1:3] = window.slope, window.floor
    return Job(boxes.triangle, table, numbers, 3 + 2 * width + n * (2 if window.floor else 1))


@lru_cache(maxsize=64)
def _build(window: Box | Triangle, mode: str | None, n: int) -> Job:
    nothing = np.zeros(0, np.intp)
    if mode is None:
        lead, trail = extent(window)
        rows = [n + np.arange(lead), n + lead + np.arange(trail), nothing]
        return _job(window, window.peak, n, rows, nothing)

    folded, (left, right) = _fold(window, mode, n)
    lead, trail = extent(folded)
    period = edges.period(mode, n) if left or right else 0
    far = np.r_[-period * bool(left) : 0, n : n + period * bool(right)]
    sources = (edges.source(p, mode, n) for p in (np.arange(-lead, 0), n + np.arange(trail), far))
    rows = [np.where(source == edges.FILL, n, source) for source in sources]
    return _job(folded, window.peak, n, rows, np.where(far < 0, left, right))


def job(window: Box | Triangle, mode: str | None, n: int) -> Job:
    """The job for traces of ``n`` samples. With no mode, the border holds their halos."""
    build = _build if min(window.reach, n) < _CACHED_REACH else _build.__wrapped__
    return build(window, mode, n)
