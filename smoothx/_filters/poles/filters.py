"""The weights of pole filters on even samples, and how each is made from its size."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import checks
from ..._core.checks import MAX_SIZE
from ..._engine.plan import TAIL
from ..._engine.seam import Seam
from .carries import Carries
from .jobs import PoleSum

# The poles of a Gaussian whose sigma is 1, as tools/fit_gaussian.py fits them.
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
class Poles(PoleSum):
    """Weights ``sum(Re(gain * exp(-rate * abs(k))))``, for ``k <= 0`` alone if trailing.

    A rate, unlike its pole ``exp(-rate)``, keeps its precision in a very wide filter.
    """

    rates: tuple[complex, ...]
    gains: tuple[complex, ...]
    tail: float = TAIL
    trailing: bool = False

    def __post_init__(self) -> None:
        """Hale's sweeps serve one real pole. Any other sum is made complex, to suit its kernel."""
        is_single = len(self.rates) == 1 and not isinstance(self.rates[0], complex)
        if self.trailing and not is_single:
            raise ValueError(f"a trailing filter must have one real pole, got {self.rates}")
        for name in "rates", "gains":
            numbers = (each.real if is_single else complex(each) for each in getattr(self, name))
            object.__setattr__(self, name, tuple(numbers))

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        return Carries(self, axis, mode, n)

    def with_tail(self, tail: float) -> Poles:
        return replace(self, tail=tail)

    @cached_property
    def reach(self) -> int:
        return max(
            math.ceil(math.log(abs(gain) / -math.expm1(-rate.real) / self.tail + 2) / rate.real)
            for rate, gain in zip(self.rates, self.gains, strict=True)
        )

    @cached_property
    def peak(self) -> float:
        return sum(gain.real for gain in self.gains)

    @property
    def cost(self) -> float:
        return 0.6 + 1.5 * len(self.rates) if isinstance(self.rates[0], complex) else 1.4

    def taps(self, tail: float) -> tuple[int, NDArray[Any]] | None:
        if not tail:
            return None
        lags = np.arange(self.with_tail(tail / 100).reach + 1)
        half = (np.exp(-np.outer(lags, self.rates)) @ self.gains).real
        lead = int(np.count_nonzero(2 * np.cumsum(np.abs(half[:0:-1])) > tail))
        weights = np.concatenate([half[lead:0:-1], half[: 1 if self.trailing else lead + 1]])
        return lead, weights / weights.sum()

    def response(self, freq: NDArray[Any]) -> NDArray[Any]:
        if self.trailing:
            turn = 2j * np.pi * (freq - np.round(freq))
            return self.gains[0] / -np.expm1(-self.rates[0] - turn)
        half = np.array(self.rates) / 2
        sine = np.sin(np.pi * freq)[..., None]
        return (self.gains / np.tanh(half) / (1 + (sine / np.sinh(half)) ** 2)).real.sum(-1)


def exponential(rate: float, trailing: bool) -> Poles:
    gain = -math.expm1(-rate) if trailing else math.tanh(rate / 2)
    return Poles((rate,), (gain,), trailing=trailing)


def expo_rate(sigma: Any) -> Any:
    return 2 * np.arcsinh(math.sqrt(0.5) / sigma)


def expo(
    sigma: Any = None, a: Any = None, halflife: Any = None, center: Any = True
) -> Poles | None:
    trailing = not checks.flag("center", center)
    name, size = checks.exactly_one(sigma=sigma, a=a, halflife=halflife)
    if name != "a":
        size = checks.number(name, size, 0, MAX_SIZE)
        rate = math.inf if not size else math.log(2) / size if halflife else float(expo_rate(size))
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
