"""One-dimensional linear filters as plain records, and how each is made from its size.

A builder returns None where the size leaves data unchanged.
"""

from __future__ import annotations

import cmath
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import checks

MAX_SIZE = 1e100  # squares of sizes must stay finite
TAIL = 1e-17  # the weight that a pole filter may ignore beyond its reach

# From tools/fit_gaussian.py.
GAUSSIAN_RATES = (
    2.940538445907 + 0.075401810457j,
    2.704488520674 + 1.469737706308j,
    2.662127479179 + 2.427961097181j,
)
GAUSSIAN_GAINS = (
    9.16612920149 + 186.407625731313j,
    -9.617614851672 - 7.784969049425j,
    1.451476323417 + 0.904377650229j,
)


@dataclass(frozen=True)
class Poles:
    """Weights ``sum(Re(gain * exp(-rate * abs(k))))``, for ``k <= 0`` alone if trailing.

    A rate, unlike its pole ``exp(-rate)``, keeps its precision in a very wide filter.
    """

    rates: tuple[complex, ...]
    gains: tuple[complex, ...]
    tail: float = TAIL
    trailing: bool = False

    @cached_property
    def reach(self) -> int:
        return max(
            math.ceil(math.log(abs(gain) / -math.expm1(-rate.real) / self.tail + 2) / rate.real)
            for rate, gain in zip(self.rates, self.gains, strict=True)
        )

    @cached_property
    def peak(self) -> float:
        return sum(gain.real for gain in self.gains)

    def response(self, freq: NDArray[Any]) -> NDArray[Any]:
        if self.trailing:
            turn = 2j * np.pi * (freq - np.round(freq))
            return self.gains[0] / -np.expm1(-self.rates[0] - turn)
        half = np.array(self.rates) / 2
        sine = np.sin(np.pi * freq)[..., None]
        return (self.gains / np.tanh(half) / (1 + (sine / np.sinh(half)) ** 2)).real.sum(-1)


@dataclass(frozen=True, kw_only=True)
class Spline(Poles):
    """The poles that minimise ``sum((y - x)**2) + stiffness * sum(diff(y, order)**2)``."""

    stiffness: float
    order: int

    def response(self, freq: NDArray[Any]) -> NDArray[Any]:
        return 1 / (1 + self.stiffness * roughness(freq, self.order))


@dataclass(frozen=True, kw_only=True)
class Spectral(Spline):
    """A spline that is to be applied by multiplying spectra."""

    def as_recursion(self) -> Spline:
        return Spline(self.rates, self.gains, stiffness=self.stiffness, order=self.order)


@dataclass(frozen=True)
class Box:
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


@dataclass(frozen=True)
class Triangle:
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


Even: TypeAlias = Poles | Box | Triangle


def _dirichlet(freq: NDArray[Any], width: float) -> NDArray[Any]:
    freq = freq - np.round(freq)
    return np.sinc(freq * width) / np.sinc(freq)


def roughness(freq: Any, order: int) -> Any:
    """The squared gain of the difference of this order."""
    return (2 * np.sin(np.pi * (freq - np.round(freq)))) ** (2 * order)


def exponential(rate: float, trailing: bool) -> Poles:
    gain = -math.expm1(-rate) if trailing else math.tanh(rate / 2)
    return Poles((rate,), (gain,), trailing=trailing)


def expo_rate(sigma: Any) -> Any:
    return 2 * np.arcsinh(math.sqrt(0.5) / sigma)


def expo(sigma: Any = None, a: Any = None, center: Any = True) -> Poles | None:
    trailing = not checks.flag("center", center)
    if checks.exactly_one(sigma=sigma, a=a)[0] == "sigma":
        sigma = checks.number("sigma", sigma, 0, MAX_SIZE)
        rate = float(expo_rate(sigma)) if sigma else math.inf
    elif checks.number("a", a, 0, 1) == 1:
        raise ValueError(f"a must be at least 0 and below 1, got {a!r}")
    else:
        rate = -math.log(a) if a else math.inf
    return exponential(rate, trailing) if rate < 700 else None  # else the pole is below 1e-304


def gaussian(sigma: Any) -> Poles | None:
    sigma = checks.number("sigma", sigma, 0, MAX_SIZE)
    if sigma < 0.1:  # the neighbours' weights are below 1e-21
        return None
    rates = tuple(rate / sigma for rate in GAUSSIAN_RATES)
    pairs = zip(rates, GAUSSIAN_GAINS, strict=True)
    total = sum((gain / cmath.tanh(rate / 2)).real for rate, gain in pairs)
    return Poles(rates, tuple(gain / total for gain in GAUSSIAN_GAINS))


def box(width: Any, center: Any = True) -> Box | None:
    width = checks.whole("width", width, 1, MAX_SIZE)
    lead = width // 2 if checks.flag("center", center) else width - 1
    return Box(lead, width - 1 - lead) if width > 1 else None


def triangle(radius: Any) -> Triangle | None:
    radius = checks.number("radius", radius, 1, MAX_SIZE)
    m = math.floor(radius)
    larger = (radius - m) * (radius + m) / (2 * m + 1)
    floor = larger / (m + 1) ** 2
    return Triangle(m, (1 - larger) / m**2 + floor, floor) if radius > 1 else None


def stiffness(alpha: Any, cutoff: Any, order: int, spacing: Any) -> float:
    """The weight of squared differences, ``alpha * h**(1 - 2 * order)``.

    Beyond the limits that are applied here a result would not change.
    """
    name, value = checks.exactly_one(alpha=alpha, cutoff=cutoff)
    size = checks.number(name, value, 0)
    spacing = checks.positive("spacing", spacing)
    if name == "cutoff":
        log = -2 * order * math.log(2 * math.sin(math.pi / period("cutoff", size, spacing)))
    elif size == 0 or (spacing == 1 and 1e-200 < size < 1e200):
        return size
    else:
        log = math.log(size) + (1 - 2 * order) * math.log(spacing)
    return math.exp(min(max(log, -460), 460))


def period(name: str, length: float, spacing: float) -> float:
    """A period in samples, which sampling must be able to show."""
    samples = length / spacing
    if samples < 2 * (1 - 1e-6):
        raise ValueError(
            f"{name} must be a period of at least two samples, got {samples:g} samples"
        )
    return min(max(samples, 2), MAX_SIZE)


def spline(
    alpha: Any = None,
    cutoff: Any = None,
    order: Any = 2,
    spacing: Any = 1.0,
    method: Any = "recursive",
) -> Spline | None:
    """The mean of ``order`` exponentials. One pole stands for each conjugate pair."""
    order = checks.order(order)
    kind = Spectral if checks.choice("method", method, ("fft", "recursive")) == "fft" else Spline
    weight = stiffness(alpha, cutoff, order, spacing)
    if weight == 0:
        return None
    rates: list[complex] = []
    gains: list[complex] = []
    for turn in range(order - 1, -1, -2):
        beta = cmath.rect(weight ** (1 / order), math.pi * turn / order)
        rate = 2 * cmath.asinh(0.5 / cmath.sqrt(beta))
        gain = cmath.tanh(rate / 2) / order
        rates.append(rate if turn else rate.real)
        gains.append(2 * gain if turn else gain.real)
    return kind(tuple(rates), tuple(gains), stiffness=weight, order=order)


# Every linear filter, by its public name. A builder's parameters are public keywords.
BUILDERS: dict[str, Callable[..., Even | None]] = {
    builder.__name__: builder for builder in (expo, box, triangle, gaussian, spline)
}
SIZES = ("sigma", "a", "width", "radius", "alpha", "cutoff")


def from_keywords(name: str, keywords: Mapping[str, Any]) -> tuple[Even | None, dict[str, Any]]:
    """Build the named filter from those keywords that describe it, and return the others."""
    builder = BUILDERS[checks.choice("name", name, tuple(BUILDERS))]
    own = inspect.signature(builder).parameters
    described = {key: None for key, each in own.items() if each.default is each.empty}
    described |= {key: keywords[key] for key in own if keywords.get(key) is not None}
    return builder(**described), {key: keywords[key] for key in keywords if key not in own}
