"""What lies beyond the ends of an axis.

In every mode the samples met on walking out from an end repeat with some period, so any
filter, however wide, needs only that one period. The right end mirrors the left.
"""

from __future__ import annotations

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


class _Run(NamedTuple):
    first: int
    length: int
    step: int


def check_mode(mode: Any) -> str:
    return checks.choice("mode", mode, MODES, _SYNONYMS)


def fills(mode: str) -> bool:
    """Whether the outside is a constant. Under "shrink" it is 0, for values and weights."""
    return mode in ("constant", "shrink")


def is_flat(mode: str, n: int) -> bool:
    """Whether each end has one value beyond it. Otherwise the whole line is periodic."""
    return period(mode, n) == 1


def near_an_end(start: int, stop: int, n: int, reach: int) -> bool:
    """Whether a filter on the samples ``start:stop`` sees beyond the axis."""
    return min(start, n - stop) < reach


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


def source(positions: NDArray[np.intp], mode: str, n: int) -> NDArray[np.intp]:
    """The index of the sample that stands at each position of the extended axis, or FILL."""
    left, right = positions < 0, positions >= n
    distance = np.where(left, -1 - positions, positions - n) % period(mode, n)
    index = np.zeros_like(positions)
    for run in _runs(mode, n):
        index = np.where(distance >= 0, run.first + run.step * distance, index)
        distance = distance - run.length
    if not fills(mode):
        index = np.where(right, n - 1 - index, index)
    return np.where(left | right, index, positions)


def decayed_visits(
    mode: str, n: int, rates: NDArray[Any], start: Any, stop: Any
) -> tuple[NDArray[Any], NDArray[Any]]:
    """How much the span ``start:stop`` adds to a sweep that comes in from the far left.

    Sums ``exp(-rate * distance)`` over the endless walk's visits to the span: first those
    that enter at its start, then those that enter at its end. A span that holds the first
    or the last sample must hold nothing else. The span ``FILL:FILL + 1`` is the constant.
    """
    rising = falling = 0 * rates * start
    walked = 0
    for first, length, step in _runs(mode, n):
        distance = start - first if step > 0 else first - (stop - 1)
        inside = (distance >= 0) & (distance + stop - start <= length)
        visit = inside * np.exp(-rates * (walked + distance * inside))
        rising, falling = (rising + visit, falling) if step > 0 else (rising, falling + visit)
        walked += length
    repeats = -np.expm1(-rates * walked)
    return rising / repeats, falling / repeats
