"""Make a ruler from the places of an axis's samples, exactly if they are whole numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from . import checks
from .arrays import Array
from .edges import Ruler

RADIUS = 6371e3  # the Earth's, in metres
_FAR = 1e200  # beyond the reach of any filter
_HOLE = 4  # a step this many times the others is absent samples, and no wide cell
_PROBES = 2**12


def ruler(positions: Any, n: int) -> Ruler:
    """A caller's positions, checked. They may descend, since only distances count."""
    values = checks.finite_array("positions", positions)
    if values.shape != (n,):
        raise ValueError(
            f"positions must be one number for each of the axis's {n} samples, or one such "
            f"array or None for each axis, got shape {values.shape}"
        )
    if np.asarray(positions).dtype.kind in "iu":  # floats would round nanoseconds
        values = np.asarray(positions)
    is_descending = n and values[-1] < values[0]
    (turns,) = np.nonzero(values[1:] > values[:-1] if is_descending else values[1:] < values[:-1])
    if len(turns):
        raise ValueError(
            f"positions must be sorted, but turn back after index {turns[0]}; "
            "sort them and the data with np.argsort"
        )
    return of_sorted(values, rounding_of(values))


def of_sorted(values: Array, rounding: float, tick_rate: int = 1) -> Ruler:
    """The ruler of sorted values, ``tick_rate`` to a unit. Whole values have no ``rounding``."""
    n = len(values)
    if not n or values[0] == values[-1]:
        return Ruler(n, np.zeros(n), finest=1.0, beyond=(_FAR, _FAR), first=values[0] if n else 0)
    given = {"first": values[0].item(), "direction": 1 if values[0] < values[-1] else -1}
    is_whole = values.dtype.kind != "f" or (
        np.abs(values[[0, -1]]).max() <= 2**53 and _is_kept(np.rint, values)
    )
    if is_whole and abs(int(values[-1]) - int(values[0])) < 2**63:
        whole = values.astype(np.int64)  # if that wraps round, the differences are still right
        ticks = np.abs(whole - whole[0])
        places = ticks / tick_rate
        return Ruler(
            n, places, 4 * float(np.spacing(places[-1])), np.inf, ticks, tick_rate, **given
        )
    places = np.subtract(values, float(values[0]), dtype=np.float64)
    places /= tick_rate if values[0] < values[-1] else -tick_rate
    return Ruler(n, places, rounding, **given)


def most_within(ruler: Ruler, distance: float) -> int:
    """A bound on the samples that lie within a distance of any one, on one side, in any mode.

    A window that passes an end goes on through the samples near that end, or near the other.
    """

    def most(places: Array) -> int:
        # On a long axis, each run of samples is bounded at once, by the reach of its last.
        firsts = np.arange(0, len(places), max(len(places) // _PROBES, 1))
        lasts = np.append(firsts[1:], len(places)) - 1
        return int((np.searchsorted(places, places[lasts] + distance, "right") - firsts).max())

    places = ruler.positions
    assert places is not None
    head = places[: np.searchsorted(places, places[0] + distance, "right")]
    tail = places[np.searchsorted(places, places[-1] - distance) :]
    if (longer := max(len(head), len(tail))) > max(len(places) // 4, _PROBES):
        return max(most(places), 2 * longer)  # joining such ends would take several copies of them
    head, tail = head - places[0], places[-1] - tail[::-1]
    joins = (np.r_[-a[::-1], b] for a, b in ((head, head), (tail, tail), (tail, head)))
    return max(most(places), *map(most, joins))


def cell_widths(ruler: Ruler) -> Array:
    """The cells' widths, as shares of their mean. A cell ends half way to its neighbours.

    Samples at one place share a cell, and no cell reaches far into a hole.
    """
    if ruler.n < 2 or is_one_place(ruler):
        return np.ones(ruler.n)
    firsts = ruler.distinct
    steps = np.r_[ruler.ends[0], ruler.distance(firsts[:-1], firsts[1:]), ruler.ends[1]]
    usual = np.quantile(steps, 0.9, method="lower")
    beside = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    is_hole = steps > _HOLE * np.maximum(beside, usual)
    before, after = steps[:-1], steps[1:]
    widths = np.where(is_hole[:-1], after, before) + np.where(is_hole[1:], before, after)
    counts = np.diff(firsts, append=ruler.n)
    return np.repeat(widths / counts / widths.mean(), counts)


def is_one_place(ruler: Ruler) -> bool:
    """Whether all samples lie at one place. No filter then sees beyond them, whatever its mode."""
    return ruler.beyond == (_FAR, _FAR)


def rounding_of(values: Array) -> float:
    """How far storage can have put a distance off. float64 labels may once have been float32."""
    if values.dtype.kind != "f":
        return 0.0
    largest = np.maximum(-values.min(initial=0), values.max(initial=0))
    with np.errstate(over="ignore"):
        is_single = _is_kept(lambda some: some.astype(np.float32), values)
    return 2 * float(np.spacing(largest.astype(np.float32) if is_single else largest))


def _is_kept(rounding: Callable[[Array], Array], values: Array) -> bool:
    """Whether a rounding changes no value. A few show most often that it does."""
    return all((rounding(some) == some).all() for some in (values[-8:], values))
