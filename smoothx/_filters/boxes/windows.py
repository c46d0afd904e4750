"""Boxes and triangles on even samples, folded so that no width costs more than the axis."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import checks, edges
from ..._core.arrays import Array
from ..._core.checks import MAX_SIZE
from ..._engine.halos import Haloed
from ..._engine.launch import Job
from . import kernels
from .kernels import BoxSum, ExactSum, Surroundings, TriangleSum


class Window(Haloed):
    """A filter whose kernel takes its ``Surroundings`` from the border or from the trace."""

    def in_the_border(self, length: int) -> Surroundings:
        """The surroundings of a stretch whose halos are in its border."""
        lead, trail = self.extent
        return Surroundings(lead, length + np.arange(lead + trail), [], [])

    def bounds(self, n: int, mode: str) -> tuple[Array, Array]:
        """Where each window of a box starts and stops on the extended axis, as floats."""
        raise NotImplementedError

    def at_the_ends(self, n: int) -> tuple[int, int]:
        """Where the first window that is wholly inside stops, and where the last one starts."""
        width = min(sum(self.extent) + 1, n)
        return width, n - width

    def part(self, start: int, stop: int) -> Window:
        """This filter for a tile that holds these samples of its axis."""
        return self


def beyond_the_ends(
    mode: str, n: int, extent: tuple[int, int], far: tuple[float, float]
) -> Surroundings:
    """The samples within an extent of a trace, and a period beyond each end of this far weight."""
    (lead, trail), period = extent, edges.period(mode, n)
    left, right = (period * bool(weight) for weight in far)
    places = np.r_[-lead:0, n : n + trail], np.r_[-left:0, n : n + right]
    sources = (edges.source(each, mode, n) for each in places)
    near, whole = (np.where(each == edges.FILL, n, each) for each in sources)
    return Surroundings(lead, near, whole, np.repeat([each for each in far if each], period))


def shrinking(width: float) -> float:
    """The power of two that keeps a sum of so many samples from overflowing."""
    return 2.0 ** -math.ceil(math.log2(width))


def _periods_beyond(reach: int, mode: str, n: int) -> int:
    """The whole periods of the outside that lie within every sample's reach."""
    keep = n if edges.is_flat(mode, n) else 1
    return max(0, (reach - keep) // edges.period(mode, n))


@dataclass(frozen=True)
class Box(Window):
    """The mean of samples ``i - lead`` to ``i + trail``."""

    lead: int
    trail: int

    @property
    def reach(self) -> int:
        return max(self.lead, self.trail)

    @property
    def peak(self) -> float:
        return 1 / (self.lead + self.trail + 1)

    def response(self, freq: NDArray[Any]) -> NDArray[Any]:
        gain = _dirichlet(freq, self.lead + self.trail + 1)
        shift = (self.trail - self.lead) / 2
        return gain * np.exp(2j * np.pi * shift * (freq - np.round(freq))) if shift else gain

    @property
    def extent(self) -> tuple[int, int]:
        return self.lead, self.trail

    def taps(self, tail: float) -> tuple[int, Array]:
        return self.lead, np.full(self.lead + self.trail + 1, self.peak)

    def bounds(self, n: int, mode: str) -> tuple[Array, Array]:
        places = np.arange(n, dtype=np.float64)
        return places - float(self.lead), places + float(self.trail + 1)

    def job(self, length: int, start: int, mode: str) -> Job:
        return self._job(self.in_the_border(length))

    def whole_job(self, n: int, mode: str) -> Job:
        """Whole periods beyond an end are summed once, for all the windows that hold them."""
        left, right = (_periods_beyond(side, mode, n) for side in self.extent)
        period = edges.period(mode, n)
        extent = self.lead - left * period, self.trail - right * period
        return self._job(beyond_the_ends(mode, n, extent, (left * self.peak, right * self.peak)))

    def _job(self, around: Surroundings) -> Job:
        width = len(around.near) + 1
        return Job(kernels.box, BoxSum(around, shrinking(width), self.peak), 1 + 2 * width)


@dataclass(frozen=True)
class Triangle(Window):
    """Weights ``slope * (radius - abs(k)) + floor`` for ``abs(k) <= radius``."""

    radius: int
    slope: float
    floor: float

    @property
    def reach(self) -> int:
        return self.radius if self.floor else self.radius - 1

    @property
    def peak(self) -> float:
        return self.slope * self.radius + self.floor

    def response(self, freq: NDArray[Any]) -> NDArray[Any]:
        radius, base = float(self.radius), 2.0 * self.radius + 1
        sloped = self.slope * (radius * _dirichlet(freq, radius)) ** 2
        return sloped + self.floor * base * _dirichlet(freq, base)

    cost = 2.2

    def taps(self, tail: float) -> tuple[int, Array]:
        lags = np.abs(np.arange(-self.reach, self.reach + 1))
        return self.reach, self.slope * (self.radius - lags) + self.floor

    def job(self, length: int, start: int, mode: str) -> Job:
        return self._job(self.in_the_border(length), length)

    def whole_job(self, n: int, mode: str) -> Job:
        """A narrower triangle leaves the rest of the weight to one period beyond each end."""
        period, count = edges.period(mode, n), _periods_beyond(self.radius, mode, n)
        radius, slope, floor = self.radius - count * period, self.slope, self.floor
        if edges.is_flat(mode, n):
            far, floor = count * (slope * (count - 1) / 2 + floor), floor + slope * count
        else:
            far = count * (slope * (radius + count * period / 2) + floor)
        folded = Triangle(radius, slope, floor)
        return folded._job(beyond_the_ends(mode, n, folded.extent, (far, far)), n)

    def _job(self, around: Surroundings, n: int) -> Job:
        width = len(around.near) + 1
        window = TriangleSum(around, shrinking(width), self.slope, self.floor)
        return Job(kernels.triangle, window, 3 + 2 * width + n * (2 if self.floor else 1))


@dataclass(frozen=True)
class ExactBox(Window):
    """The mean of samples ``i - radius`` to ``i + radius``, and a ``share`` of the next two."""

    radius: int
    share: float

    @property
    def reach(self) -> int:
        return self.radius + 1

    @property
    def peak(self) -> float:
        return 1 / (2 * self.radius + 1 + 2 * self.share)

    def response(self, freq: NDArray[Any]) -> NDArray[Any]:
        inner, outer = (n * _dirichlet(freq, n) for n in (2.0 * self.radius + k for k in (1, 3)))
        return self.peak * ((1 - self.share) * inner + self.share * outer)

    def taps(self, tail: float) -> tuple[int, Array]:
        return self.reach, self.peak * np.r_[self.share, np.ones(2 * self.radius + 1), self.share]

    def job(self, length: int, start: int, mode: str) -> Job:
        return self._job(self.in_the_border(length), length)

    def whole_job(self, n: int, mode: str) -> Job:
        """Whole periods beyond an end are summed once, as for ``Box``."""
        count = _periods_beyond(self.radius, mode, n)
        reach, far = self.reach - count * edges.period(mode, n), count * self.peak
        return self._job(beyond_the_ends(mode, n, (reach, reach), (far, far)), n)

    def _job(self, around: Surroundings, n: int) -> Job:
        width = len(around.near) + 1
        window = ExactSum(around, shrinking(width), self.peak, self.share)
        return Job(kernels.exact_box, window, 1 + 2 * width + n)


def _dirichlet(freq: NDArray[Any], width: float) -> NDArray[Any]:
    freq = freq - np.round(freq)
    return np.sinc(freq * width) / np.sinc(freq)


def box(width: Any, center: Any = True) -> Box | None:
    if not checks.number("width", width, 1, MAX_SIZE).is_integer():
        raise ValueError(
            f"width must be a whole number unless exact=True, got {checks.shown(width)}"
        )
    width = checks.whole("width", width, 1, MAX_SIZE)
    lead = width // 2 if checks.flag("center", center) else width - 1
    return Box(lead, width - 1 - lead) if width > 1 else None


def window(width: Any, center: Any = True) -> Box:
    """The samples that ``box`` averages, even if that is only one."""
    return box(checks.whole("width", width, 1, MAX_SIZE), center) or Box(0, 0)


def exact_box(width: Any) -> Box | ExactBox | None:
    """Each end sample counts by the share of its cell that is inside the window."""
    radius, share = divmod((checks.number("width", width, 1, MAX_SIZE) - 1) / 2, 1)
    return ExactBox(int(radius), share) if share else box(2 * radius + 1)


def triangle(radius: Any) -> Triangle | None:
    radius = checks.number("radius", radius, 1, MAX_SIZE)
    m = math.floor(radius)
    larger = (radius - m) * (radius + m) / (2 * m + 1)
    floor = larger / (m + 1) ** 2
    return Triangle(m, (1 - larger) / m**2 + floor, floor) if radius > 1 else None
