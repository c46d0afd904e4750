"""The box on uneven samples, whose windows each hold a different count."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import checks, edges
from ..._core.arrays import Array
from ..._core.checks import MAX_SIZE
from ..._core.edges import Ruler
from ..._engine.halos import remembered_job
from ..._engine.launch import Job
from ..._engine.plan import Uneven
from . import kernels
from .kernels import FlatEnd, RaggedSum, Surroundings
from .windows import Window, beyond_the_ends, shrinking


@dataclass(frozen=True, eq=False)
class UnevenBox(Uneven, Window):
    """The mean of the samples up to half a width away, or of those less than a width behind."""

    width: float
    trailing: bool
    ruler: Ruler

    @cached_property
    def slack(self) -> float:
        """A sample this near a window's edge lies on it, but for rounding.

        The slack stays well under a typical step, which neither a tiny one nor a hole can spoil.
        """
        typical = float(np.minimum(self.ruler.steps, self.width).mean() if self.ruler.n > 1 else 0)
        typical = typical or self.width
        return min(max(1e-9 * self.width, self.ruler.rounding), typical / 4)

    @property
    def distance(self) -> float:
        """How far a window reaches."""
        if self.trailing:
            return min(self.width - self.slack, math.nextafter(self.width, 0))
        return self.width / 2 + self.slack

    @property
    def ticks(self) -> int | None:
        """How far a window reaches in whole ticks, if ``distance`` cannot tell them apart."""
        ruler = self.ruler
        if ruler.ticks is None or 4 * max(self.slack, ruler.rounding) * ruler.tick_rate < 1:
            return None
        width = Fraction(self.width) * ruler.tick_rate
        if math.isclose(width, round(width), rel_tol=1e-13):
            width = Fraction(round(width))
        return min(math.ceil(width) - 1 if self.trailing else width // 2, int(ruler.ticks[-1]))

    @property
    def peak(self) -> float:
        return 1 / (1 + 2 * self.distance / self.ruler.least)

    @property
    def farthest(self) -> float:
        return self.distance + 2 * self.slack + self.ruler.rounding

    def job(self, length: int, start: int, mode: str) -> Job:
        return _job(self, mode, self.distance, start, start + length, self.in_the_border(length))

    def row_sums(self, length: int, start: int, mode: str, is_cut: bool) -> Array:
        windows = remembered_job(self, length, start, mode).parameters
        sums = windows.shrink * (windows.high - windows.low)
        return sums if is_cut else sums + windows.before.counts + windows.after.counts

    def part(self, start: int, stop: int) -> UnevenBox:
        is_all = stop - start == self.ruler.n
        return self if is_all else replace(self, ruler=self.ruler.part(start, stop))

    def bounds(self, n: int, mode: str) -> tuple[Array, Array]:
        found = self.whole_job(n, mode).parameters
        turns = 0 if edges.is_flat(mode, n) else self.distance // self.ruler.period(mode)
        periods, lead = turns * edges.period(mode, n), found.around.lead
        low = found.low - found.before.counts / found.shrink - (lead + periods)
        beyond = periods * (not self.trailing) - lead
        return low, found.high + found.after.counts / found.shrink + beyond

    def at_the_ends(self, n: int) -> tuple[int, int]:
        places, length = self.ruler.positions, self.distance * (1 if self.trailing else 2)
        assert places is not None
        stop = np.searchsorted(places, places[0] + length, "right")
        return int(stop), int(np.searchsorted(places, places[-1] - length))

    def whole_job(self, n: int, mode: str) -> Job:
        turns, distance, reach = 0.0, self.distance, 1
        if not edges.is_flat(mode, n):
            turns, distance = divmod(distance, self.ruler.period(mode))
            reach = self.reach if self.reach < n else edges.period(mode, n) + n
        ahead = not self.trailing
        around = beyond_the_ends(mode, n, (reach, reach * ahead), (turns, turns * ahead))
        return _job(self, mode, distance, 0, n, around)


def box(ruler: Ruler, width: Any, center: Any = True) -> UnevenBox:
    width = checks.number("width", checks.positive("width", width), 0, MAX_SIZE)
    return UnevenBox(width, not checks.flag("center", center), ruler.for_size(width))


def _snap_to_ticks(
    box: UnevenBox, start: int, near: range, lead: int, low: Array, high: Array
) -> None:
    """Make exact the windows' bounds that fall inside the axis, among the samples ``near``."""
    assert box.ruler.ticks is not None
    ticks, origin = box.ruler.ticks[near.start : near.stop], lead - start
    first, stop = np.empty((2, len(low)), np.intp)
    bounds = kernels.window_bounds("int64")
    bounds(ticks, start - near.start, box.ticks, origin + near.start, first, stop)
    np.copyto(low, first, where=(first > origin) | (low > first))
    np.copyto(high, stop, where=(stop < origin + box.ruler.n) | (high < stop))


def _job(
    box: UnevenBox, mode: str, distance: float, start: int, stop: int, around: Surroundings
) -> Job:
    """The job for ``start:stop``, given enough samples ``around`` for windows of this distance."""
    ruler, lead, trail = box.ruler, around.lead, len(around.near) - around.lead
    is_flat, n = edges.is_flat(mode, ruler.n), stop - start
    first, last = start - lead, stop + trail
    if is_flat:
        assert ruler.positions is not None
        first, last = max(first, 0), min(last, ruler.n)
        places = ruler.positions[first:last]
    else:
        places = ruler.extended(mode, np.arange(first, last))
    low, high = np.empty((2, n), np.intp)
    kernels.window_bounds("float64")(
        places, start - first, distance, first - (start - lead), low, high
    )
    if box.ticks is not None and distance == box.distance:
        _snap_to_ticks(box, start, range(max(first, 0), min(last, ruler.n)), lead, low, high)
    if box.trailing:
        high[:] = np.arange(lead + 1, lead + 1 + n)
    longest = int((high - low).max())

    shrink = shrinking(1 + 2 * box.distance / ruler.least)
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
    around = around._replace(far_weights=shrink * np.asarray(around.far_weights))
    windows = RaggedSum(around, shrink, low, high, longest, before, after)
    return Job(kernels.ragged_box, windows, 2 + lead + trail + 3 * longest)
