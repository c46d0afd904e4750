"""Filters whose weights change along the axis: on uneven samples, or with a width that varies.

Their records hold arrays, so each is equal only to itself. Their weights do not sum to 1 until
the engine has scaled each row.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..._core import arrays, checks
from ..._core.arrays import Array, Lazy
from ..._core.edges import Ruler
from . import filters
from .filters import MAX_SIZE, TAIL, Poles


def _most_within(ruler: Ruler, distance: float) -> int:
    """A bound on the samples that lie within a distance of any one, on one side, in any mode.

    A window that passes an end goes on through the samples near that end, or near the other.
    """

    def most(places: Array) -> int:
        stops = np.searchsorted(places, places + distance, "right")
        return int((stops - np.arange(len(places))).max())

    places = ruler.positions
    assert places is not None
    head = places[: np.searchsorted(places, places[0] + distance, "right")] - places[0]
    tail = places[-1] - places[np.searchsorted(places, places[-1] - distance) :][::-1]
    joins = (np.r_[-a[::-1], b] for a, b in ((head, head), (tail, tail), (tail, head)))
    return max(most(places), *map(most, joins))


@dataclass(frozen=True, eq=False)
class UnevenPoles:
    """The filter that is ``even`` at steps of ``unit``, read at the distances of a ruler."""

    even: Poles
    unit: float
    ruler: Ruler
    tail: float = TAIL

    @property
    def trailing(self) -> bool:
        return self.even.trailing

    @property
    def rates(self) -> tuple[complex, ...]:
        return tuple(rate / self.unit for rate in self.even.rates)

    @property
    def gains(self) -> tuple[complex, ...]:
        """Scaled so that rows sum to about 1, which keeps sums within the range of float32."""
        mean_step = self.ruler.distance(0, self.ruler.n - 1) / (self.ruler.n - 1) / self.unit
        scale = min(float(mean_step) or math.inf, 1 / self.even.peak)
        return tuple(gain * scale for gain in self.even.gains)

    @property
    def peak(self) -> float:
        """Near the least weight that a sample has in its own mean."""
        return self.even.peak * self.ruler.lightest

    @cached_property
    def reach(self) -> int:
        tail = max(self.tail * self.peak, 1e-300)
        return _most_within(self.ruler, self.unit * replace(self.even, tail=tail).reach)


@dataclass(frozen=True, eq=False)
class UnevenBox:
    """The mean of the samples up to half a width away, or of those less than a width behind."""

    width: float
    trailing: bool
    ruler: Ruler

    @cached_property
    def slack(self) -> float:
        """A sample this near a window's edge lies on it, but for rounding.

        The slack stays well under a typical step, which neither a tiny one nor a hole can spoil.
        """
        steps = np.minimum(self.ruler.steps, self.width)
        typical = float(steps.mean()) if steps.any() else self.width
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

    @cached_property
    def reach(self) -> int:
        return _most_within(self.ruler, self.distance + 2 * self.slack + self.ruler.rounding)


@dataclass(frozen=True, eq=False)
class Varying:
    """``expo`` or ``gaussian`` with a sigma that broadcasts against the data."""

    name: str
    sigma: Array | Lazy
    widest: float  # the largest sigma, or a guess if it is lazy
    ruler: Ruler | None  # None for sizes in samples
    trailing: bool = False

    @property
    def peak(self) -> float:
        ruler = self.ruler or Ruler(1)
        return ruler.lightest / (1 + 3 * self.widest / ruler.least)


Uneven: TypeAlias = UnevenPoles | UnevenBox | Varying


def widest(sigma: Array) -> float:
    """The largest of some sigmas, which are checked on the way. Missing ones do not count."""
    known = arrays.unmask(sigma)
    ends = (float(extreme.reduce(known, None)) for extreme in (np.fmin, np.fmax))
    extremes = [end for end in ends if not math.isnan(end)] if known.size else []
    for extreme in extremes:
        if not 0 <= extreme <= MAX_SIZE:
            raise ValueError(
                f"sigma must be from 0 to {MAX_SIZE:g} everywhere, got {extreme}; clip it, "
                "with 0 where nothing is to be smoothed"
            )
    return max(extremes, default=0.0)


def walled(sigma: Array, x: Array, weights: Array | None) -> Array:
    """Sigmas with 0, a wall, in place of missing ones. The data must be missing there too."""
    sigma = arrays.unmask(sigma)
    if arrays.all_finite(sigma):
        return sigma
    unknown = np.isnan(sigma)
    if (unknown & arrays.is_valid(x, weights)).any():
        raise ValueError(
            "sigma must be a number wherever the data is valid, got nan; fill it, with 0 where "
            "nothing is to be smoothed"
        )
    return np.where(unknown, 0, sigma)


def varying(name: str, sigma: Any, along: Ruler | None, center: Any = True) -> Varying:
    largest = 1e17 * (along or Ruler(1)).least if arrays.is_lazy(sigma) else widest(sigma)
    return Varying(name, sigma, largest, along, not checks.flag("center", center))


def poles(
    name: str, along: Ruler, sigma: Any = None, a: Any = None, center: Any = True
) -> UnevenPoles | None:
    if name == "expo" and checks.exactly_one(sigma=sigma, a=a)[0] == "a":
        raise ValueError("a is the decay over one even step; with positions, give sigma")
    sigma = checks.number("sigma", sigma, 0, MAX_SIZE)
    if not sigma:
        return None
    along = along.for_size(sigma)
    # A filter that is far narrower than the least step still joins repeated positions.
    unit = along.least
    size = min(max(sigma / unit, 1e-100), MAX_SIZE)
    if name == "gaussian" and size < 1:
        unit, size = sigma, 1  # the Gaussian's shape does not depend on the step
    even = filters.expo(size, None, center) if name == "expo" else filters.gaussian(size)
    assert even is not None
    return UnevenPoles(even, unit, along)


def box(along: Ruler, width: Any, center: Any = True) -> UnevenBox:
    width = checks.number("width", checks.positive("width", width), 0, MAX_SIZE)
    return UnevenBox(width, not checks.flag("center", center), along.for_size(width))
