"""The gain of a Butterworth filter that is run both ways, as a sum of poles.

With t = tan(π f), the gain 1 / (1 + W**(2 * order)) is a sum of terms A / (1 + β t²). Each is a
two-sided exponential of pole (s - 1) / (s + 1), with s = √β, and a central weight of its own.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import checks, frequencies
from ..._core.arrays import Array
from ..._engine.seam import Seam
from ..poles.filters import Poles
from . import bridges
from .causal import Causal

_BRIDGED = 10  # a gap of up to this many of the longest periods is bridged by a straight line
_LONGEST = 1e12  # samples in a period


@dataclass(frozen=True, kw_only=True)
class Butterworth(Poles):
    central: float
    periods: tuple[float, ...]  # the cutoff, or the two ends of the band, longest first
    order: int
    is_inverse: bool  # whether the gain is 1 - G

    @cached_property
    def peak(self) -> float:
        return self.central

    @property
    def bridge(self) -> float:
        """How far apart the two neighbours of a gap may be, for a straight line to join them."""
        return _BRIDGED * self.periods[0] * (1 + 1e-9)

    @property
    def extent(self) -> tuple[int, int]:
        """What fills a gap within the reach depends on samples that are further away still."""
        return (self.reach + max(self.reach, math.ceil(self.bridge)),) * 2

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        seam = bridges.Bridges(self, axis, mode, n)
        seam.longest = self.bridge
        return seam

    def taps(self, tail: float) -> None:
        """Taps sum in the data's precision, and would leave some of an offset behind."""

    def response(self, freq: Array) -> Array:
        t, ends = np.abs(np.tan(np.pi * (freq - np.round(freq)))), _tangents(self.periods)
        with np.errstate(all="ignore"):
            w = t / ends[0] if len(ends) == 1 else (t - math.prod(ends) / t) / (ends[1] - ends[0])
            return 1 / (1 + np.abs(w) ** (2.0 * self.order * (-1 if self.is_inverse else 1)))


def _tangents(periods: tuple[float, ...]) -> list[float]:
    return [math.tan(math.pi / period) for period in periods]


def _terms(periods: tuple[float, ...], order: int) -> Iterator[tuple[complex, complex]]:
    """Each A and β, from 1 / (1 + z**order) = mean(1 / (1 - z / ω)) over the roots ω of -1.

    One term stands for each conjugate pair.
    """
    ends = _tangents(periods)
    for turn in range(1, order + 1, 2):
        root = cmath.rect(1, math.pi * turn / order) if turn < order else complex(-1)
        share = (2 if turn < order else 1) / order
        if len(ends) == 1:
            yield share, -1 / (root * ends[0] ** 2)
            continue
        centre, width = math.prod(ends), root * (ends[1] - ends[0]) ** 2
        # At one ratio of the ends two poles meet. Holding them apart costs less than 1e-10.
        apart = max(cmath.sqrt(width * (4 * centre + width)), 1e-5 * width, key=abs)
        outer = max((centre + (width + each) / 2 for each in (apart, -apart)), key=abs)
        inner = centre**2 / outer
        if abs(apart) < 1e-3 * abs(width):
            inner = 2 * centre + width - outer
        apart = apart if abs(outer - inner - apart) < abs(outer - inner + apart) else -apart
        yield share * width / apart, -1 / outer
        yield -share * width / apart, -1 / inner


def _built(is_inverse: bool, periods: tuple[float, ...], order: Any) -> Butterworth:
    order, sign, rates, gains = checks.order(order), -1 if is_inverse else 1, [], []
    central = float(is_inverse)
    for share, beta in _terms(periods, order):
        s = cmath.sqrt(beta)
        s = s if abs(s - 1) > 1e-13 else complex(1 + 1e-13)  # a pole of 0 has no rate
        rates.append(rate := 2 * cmath.atanh(1 / s))
        gains.append(sign * share * s / (s + 1) ** 2 * cmath.exp(rate))
        central += sign * (share / (s + 1)).real
    return Butterworth(
        tuple(rates),
        tuple(gains),
        central=central,
        periods=periods,
        order=order,
        is_inverse=is_inverse,
    )


def _period(name: str, cutoff: Any, fs: Any, hint: str = "") -> float:
    """A cutoff as a period in samples. It is a frequency if it says so, or if ``fs`` is given."""
    hertz = frequencies.hertz(name, cutoff)
    if fs is not None:
        rate = frequencies.hertz("fs", fs) or checks.positive("fs", fs)
        samples = rate / (hertz or checks.positive(name, cutoff))
    elif hertz is not None:
        raise TypeError(f"{name}={checks.shown(cutoff)} needs the sampling rate; give fs= in Hz")
    else:
        samples = checks.positive(name, cutoff)
    if samples <= 2:
        advice = (
            f"below the Nyquist frequency, {rate / 2:g}" if fs is not None else "below Nyquist's"
        )
        scipy = f"; if {samples:g} is SciPy's fraction of Nyquist, give {2 / samples:g}"
        raise ValueError(
            f"{name} must be a period of over two samples, got one of {samples:g}; give a longer "
            f"period, or a frequency that is {advice}"
            + (scipy if fs is None and samples < 1 else hint)
        )
    if samples > _LONGEST:
        raise ValueError(
            f"{name} must be a period of at most {_LONGEST:g} samples, got {samples:g}"
        )
    return samples


def _either(
    is_inverse: bool, periods: tuple[float, ...], order: Any, center: Any
) -> Butterworth | Causal:
    if checks.flag("center", center):
        return _built(is_inverse, periods, order)
    return Causal(periods, checks.order(order), is_inverse)


def by_cutoff(
    is_inverse: bool, cutoff: Any, order: Any = 4, fs: Any = None, center: Any = True
) -> Butterworth | Causal:
    return _either(is_inverse, (_period("cutoff", cutoff, fs),), order, center)


def by_step(step: Any, order: Any = 8) -> Butterworth | None:
    """The low-pass that leaves under 3 % of any period that would alias at this step."""
    count, order = whole_step(step), checks.order(order)
    return _built(False, (_period("step", 2.5 * count, None),), order) if count > 1 else None


def whole_step(step: Any) -> int:
    """A step that was measured along labels is whole only to their rounding."""
    count = round(samples := checks.positive("step", step))
    if not count or abs(samples - count) > 1e-4 * count:
        raise ValueError(f"step must come to a whole number of samples, got {samples:g}")
    return count


def by_band(
    is_inverse: bool, band: Any, order: Any = 4, fs: Any = None, center: Any = True
) -> Butterworth | Causal:
    name = "lowpass" if is_inverse else "highpass"
    hint = f"; for a band that goes up to Nyquist's, give its other end to {name}"
    short, long = sorted(_period("band", each, fs, hint) for each in checks.pair("band", band))
    if long - short < 1e-6 * long:
        raise ValueError(
            f"band must have two different ends, got a period of {long:g} samples for both; to "
            "pick or remove one frequency, give an end on each side of it"
        )
    return _either(is_inverse, (long, short), order, center)
