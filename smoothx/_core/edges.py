"""What lies beyond the ends of an axis.

In every mode the samples met on walking out from an end repeat with some period, so any
filter, however wide, needs only that one period. The right end mirrors the left.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import checks

MODES = ("nearest", "constant", "reflect", "mirror", "wrap", "shrink")
_SYNONYMS = {
    "edge": "nearest",
    "replicate": "nearest",
    "symmetric": "reflect",
    "periodic": "wrap",
    "circular": "wrap",
    "grid-wrap": "wrap",
    "zero": "constant",
    "zeros": "constant",
}

FILL = -1  # stands in place of an index where the outside is a constant
_TIE = 1e-9  # distances that differ by this share are equal but for rounding


class _Run(NamedTuple):
    first: int
    length: int
    step: int


def check_mode(mode: Any, others: Sequence[str] = ()) -> str:
    """A filter may have modes of its own, such as "interp", whose windows slide inward."""
    own = [each for each in others if each not in MODES]
    return checks.choice("mode", mode, [*own, *MODES], _SYNONYMS)


def fills(mode: str) -> bool:
    """Whether the outside is a constant. Under "shrink" it is 0, for values and weights."""
    return mode in ("constant", "shrink")


def is_flat(mode: str, n: int) -> bool:
    """Whether each end has one value beyond it. Otherwise the whole line is periodic."""
    return period(mode, n) == 1


class Reach(NamedTuple):
    """How far before and after its own sample an output looks, in samples or as a distance."""

    lead: Any
    trail: Any
    mode: str = "nearest"

    def needed(self, start: Any, stop: Any, n: Any) -> tuple[Any, Any]:
        """The range that the outputs from ``start`` to ``stop`` need, on an axis of length ``n``.

        It may pass the ends, and under "wrap" it then goes on from the other end. Near an end that
        reflects or slides windows inward, even a filter that looks one way needs both sides.
        """
        most = self.lead + self.trail if self.mode == "interp" else max(self.lead, self.trail)
        if self.mode in ("reflect", "mirror", "interp") and min(start, n - stop) < most:
            return start - most, stop + most
        return start - self.lead, stop + self.trail

    def inside(self, start: int, stop: int, n: int) -> tuple[int, int]:
        """The part of ``needed`` that is within the axis."""
        low, high = self.needed(start, stop, n)
        return max(low, 0), min(high, n)


def _runs(mode: str, n: int) -> list[_Run]:
    """One period of the walk out from the left end."""
    if fills(mode):
        return [_Run(FILL, 1, 1)]
    if mode == "nearest" or n == 1:
        return [_Run(0, 1, 1)]
    if mode == "wrap":
        return [_Run(n - 1, n, -1)]
    if mode == "reflect":
        return [_Run(0, n, 1), _Run(n - 1, n, -1)]
    return [_Run(1, n - 1, 1), _Run(n - 2, n - 1, -1)]


def period(mode: str, n: int) -> int:
    return sum(run.length for run in _runs(mode, n))


def source(places: NDArray[np.intp], mode: str, n: int) -> NDArray[np.intp]:
    """The index of the sample that stands at each place of the extended axis, or FILL."""
    left, right = places < 0, places >= n
    distance = np.where(left, -1 - places, places - n) % period(mode, n)
    index = np.zeros_like(places)
    for run in _runs(mode, n):
        index = np.where(distance >= 0, run.first + run.step * distance, index)
        distance = distance - run.length
    if not fills(mode):
        index = np.where(right, n - 1 - index, index)
    return np.where(left | right, index, places)


@dataclass(frozen=True, eq=False)
class Ruler:
    """Where the samples of an axis lie. Without ``positions`` they are one apart."""

    n: int
    positions: NDArray[np.float64] | None = None  # ascending
    rounding: float = 0.0  # how far the distance between two can be off
    finest: float = np.inf  # the least step elsewhere, if this is only a stretch of the axis
    ticks: NDArray[np.int64] | None = None  # the positions exactly, if they are whole ticks
    tick_rate: int = 1  # the ticks in one unit of the positions
    beyond: tuple[float, float] | None = None  # the steps beyond the ends, once they are settled
    masses: NDArray[np.float64] | None = None  # how much each sample counts, if not equally
    closed: tuple[bool, bool] = (False, False)  # the ends that nothing lies beyond
    first: Any = 0  # the first of the caller's positions
    direction: int = 1  # -1 if those descend

    def distance(self, i: Any, j: Any) -> Any:
        if self.ticks is not None:
            return (self.ticks[j] - self.ticks[i]) / self.tick_rate
        return (j - i) * 1.0 if self.positions is None else self.positions[j] - self.positions[i]

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        if self.positions is None:
            return np.ones(self.n - 1)
        return self.distance(slice(-1), slice(1, None))

    @property
    def distinct(self) -> NDArray[np.intp]:
        """The index of the first sample at each place."""
        return np.flatnonzero(np.r_[True, self.steps > 0])

    @cached_property
    def least(self) -> float:
        """The smallest step but 0."""
        if self.positions is None:
            return 1.0
        least = float(self.steps.min(initial=self.finest))
        return least or float(self.steps.min(where=self.steps > 0, initial=self.finest))

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The step at which the axis goes on beyond each end: at first that end's own, but 0."""
        if self.beyond is not None or self.positions is None:
            return self.beyond or (1.0, 1.0)
        first, last = (float(s[0] or s[np.argmax(s > 0)]) for s in (self.steps, self.steps[::-1]))
        return first, last

    def step_beyond(self, side: int, size: Any) -> Any:
        """The step beyond the first end (0) or the last (1), for a filter of this size.

        One tiny step at an end would crowd the outside with copies of the end sample. It gives way
        to the mean step from that end to the first sample beyond the filter's size.
        """
        own, last = self.ends[side], self.n - 1
        if self.beyond is not None or self.positions is None:
            return own
        size = size * (1 + _TIE)
        if side:
            inner = np.maximum(np.searchsorted(self.positions, self.positions[-1] - size) - 1, 0)
            mean = self.distance(inner, last) / (last - inner)
        else:
            inner = np.searchsorted(self.positions, self.positions[0] + size, "right")
            mean = self.distance(0, np.minimum(inner, last)) / np.minimum(inner, last)
        return np.where(own * (1 + _TIE) < mean / 4, mean, own)

    def for_size(self, size: float) -> Ruler:
        """This ruler, with the steps beyond its ends that suit a filter of this size."""
        first, last = (float(self.step_beyond(side, size)) for side in (0, 1))
        if (first, last) == self.ends:
            return self
        ruler = replace(self, beyond=(first, last))
        vars(ruler)["steps"] = self.steps  # share them, since they are as long as the axis
        return ruler

    def part(self, start: int, stop: int) -> Ruler:
        """The ruler of some of the samples. It keeps this one's least step, and those beyond."""
        places = None if self.positions is None else self.positions[start:stop]
        ticks = None if self.ticks is None else self.ticks[start:stop]
        own: dict[str, Any] = {"finest": self.least, "ticks": ticks, "beyond": self.ends}
        return replace(self, n=stop - start, positions=places, **own)

    @property
    def flipped(self) -> Ruler:
        """The same axis seen from its other end, for its distances, ends and period alone."""
        return self if self.positions is None else _Flipped(self)

    @property
    def lightest(self) -> float:
        return 1.0 if self.masses is None else float(self.masses.min())

    def masses_beyond(self, side: int, sources: NDArray[np.intp]) -> NDArray[np.float64]:
        """The masses of the samples that stand beyond an end. The constant has the end's mass."""
        assert self.masses is not None
        return self.masses[np.where(sources == self.n, -side, sources)] * (not self.closed[side])

    def period(self, mode: str) -> float:
        """The distance after which the walk out from the left end repeats."""
        length, (left, right) = self.distance(0, self.n - 1), self.ends
        if is_flat(mode, self.n):
            return left
        if mode == "wrap":
            return float(length + (left + right) / 2)
        return float(2 * length + (left + right if mode == "reflect" else 0))

    def extended(self, mode: str, places: NDArray[np.intp]) -> NDArray[np.float64]:
        """How far from the first sample these places of a periodic, extended axis lie."""
        turns, place = np.divmod(places, period(mode, self.n))
        within = self.distance(0, source(places, mode, self.n))
        mirror = 2 * self.distance(0, self.n - 1) + (self.ends[1] if mode == "reflect" else 0)
        return np.where(place < self.n, within, mirror - within) + turns * self.period(mode)


class _Flipped(Ruler):
    _ruler: Ruler

    def __init__(self, ruler: Ruler) -> None:
        super().__init__(ruler.n, beyond=ruler.ends[::-1])
        object.__setattr__(self, "_ruler", ruler)

    def distance(self, i: Any, j: Any) -> Any:
        return self._ruler.distance(self.n - 1 - j, self.n - 1 - i)


def decayed_visits(
    mode: str, ruler: Ruler, rates: NDArray[Any], start: Any, stop: Any
) -> tuple[NDArray[Any], NDArray[Any]]:
    """How much the span ``start:stop`` adds at the first sample, from beyond the left end.

    Walking out from that end meets the span again and again, at its start or at its end:

        reflect     ... a b c d e | e d c b a | a b c d e
                            <--falling   <--rising

    Each kind of visit recurs after the period P, and so sums to
    ``exp(-rate * first distance) / (1 - exp(-rate * P))``. A span that holds the first or the
    last sample must hold nothing else. The span ``FILL:FILL + 1`` is the constant.
    """
    n, (left, right) = ruler.n, ruler.ends
    is_sample = np.asarray(start) >= 0
    length = ruler.distance(0, n - 1)
    to_start = ruler.distance(0, start * is_sample)
    to_end = ruler.distance((stop - 1) * is_sample, n - 1)

    def visits(is_met: Any, distance: Any) -> NDArray[Any]:
        return is_met * np.exp(-rates * distance) / -np.expm1(-rates * ruler.period(mode))

    never = visits(False, to_start)
    if is_flat(mode, n):
        return visits(start == (FILL if fills(mode) else 0), left + 0 * to_start), never
    if mode == "wrap":
        return never, visits(is_sample, (left + right) / 2 + to_end)
    if mode == "reflect":
        return visits(is_sample, left + to_start), visits(is_sample, left + length + right + to_end)
    return visits(start > 0, to_start), visits(is_sample & (stop < n), length + to_end)
