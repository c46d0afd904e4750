"""Pole filters on uneven samples, where a sample's weight depends on its true distance."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from ..._core import checks
from ..._core.checks import MAX_SIZE
from ..._core.edges import Ruler
from ..._engine.plan import TAIL, Uneven
from ..._engine.seam import Seam
from . import filters
from .carries import Carries
from .filters import Poles
from .jobs import PoleSum


@dataclass(frozen=True, eq=False)
class UnevenPoles(Uneven, PoleSum):
    """The filter that is ``even`` at steps of ``unit``, read at the distances of a ruler."""

    even: Poles
    unit: float
    ruler: Ruler
    tail: float = TAIL

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        return Carries(self, axis, mode, n)

    def with_tail(self, tail: float) -> UnevenPoles:
        return replace(self, tail=tail)

    @property
    def trailing(self) -> bool:  # type: ignore[override]
        return self.even.trailing

    @property
    def rates(self) -> tuple[complex, ...]:
        return tuple(rate / self.unit for rate in self.even.rates)

    @property
    def gains(self) -> tuple[complex, ...]:
        """The gains, scaled so that rows sum to about 1, which keeps sums within float32."""
        mean_step = self.ruler.distance(0, self.ruler.n - 1) / (self.ruler.n - 1) / self.unit
        scale = min(float(mean_step) or math.inf, 1 / self.even.peak)
        return tuple(gain * scale for gain in self.even.gains)

    @property
    def peak(self) -> float:
        return self.even.peak * self.ruler.lightest

    @property
    def farthest(self) -> float:
        return self.unit * self.even.with_tail(max(self.tail * self.peak, 1e-300)).reach


def _in_steps(ruler: Ruler, sigma: float) -> float:
    """Sigma in the least step. A filter that is far narrower still joins repeated positions."""
    return min(max(sigma / ruler.least, 1e-100), MAX_SIZE)


def expo(
    ruler: Ruler, sigma: Any = None, a: Any = None, halflife: Any = None, center: Any = True
) -> UnevenPoles | None:
    name, size = checks.exactly_one(sigma=sigma, a=a, halflife=halflife)
    if name == "a":
        raise ValueError(
            "a is the decay over one even step; with positions, give sigma or halflife"
        )
    size = checks.number(name, size, 0, MAX_SIZE)
    # A halflife under a step is made for itself, so that repeated positions are still joined.
    unit = ruler.least if name == "sigma" else min(ruler.least, size)
    steps = _in_steps(ruler, size) if name == "sigma" else max(_in_steps(ruler, size), 1)
    even = filters.expo(**{name: steps}, center=center) if size else None
    return UnevenPoles(even, unit, ruler.for_size(size)) if even else None


def gaussian(ruler: Ruler, sigma: Any) -> UnevenPoles | None:
    sigma = checks.number("sigma", sigma, 0, MAX_SIZE)
    # The Gaussian's shape does not depend on the step, so one under a step is made for its sigma.
    even = filters.gaussian(max(_in_steps(ruler, sigma), 1)) if sigma else None
    return UnevenPoles(even, min(ruler.least, sigma), ruler.for_size(sigma)) if even else None
