"""The periodic spline as a linear filter: a sum of poles, or a product of spectra."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import checks
from ..._core.arrays import Array, all_finite
from ..._engine.flows import Channels, Flow
from ..._engine.halos import Haloed, Halos
from ..._engine.plan import Filter, Pass
from ..._engine.seam import Seam
from ..poles.carries import Carries
from ..poles.filters import Poles
from . import fourier, whittaker
from .penalty import roughness, stiffness


@dataclass(frozen=True, kw_only=True)
class Spline(Poles):
    """The poles that minimise ``sum((y - x)**2) + stiffness * sum(diff(y, order)**2)``."""

    stiffness: float
    order: int

    def response(self, freq: NDArray[Any]) -> NDArray[Any]:
        return 1 / (1 + self.stiffness * roughness(freq, self.order))

    def mend(self, passes: Sequence[Pass], x: Array, y: Array | None, is_split: bool) -> None:
        """Solve afresh, with weights of 0 in the gaps, each trace that they have spoilt."""
        if y is None:
            if not all_finite(x):
                axes, finite = tuple(step.axis for step in passes), np.isfinite(x)
                if (finite.any(axes) & ~finite.all(axes)).any():
                    _check_solvable(passes, is_split)
            return
        missing, axis = ~np.isfinite(x), passes[0].axis
        spoilt = ~(missing | np.isfinite(y))
        if spoilt.any():
            _check_solvable(passes, is_split)
            gappy, penalty = spoilt.any(axis), whittaker.Penalty(self.stiffness, self.order, True)
            traces = np.moveaxis(x, axis, -1)[gappy]
            np.moveaxis(y, axis, -1)[gappy] = whittaker.solve(penalty, traces, None)
        np.copyto(y, x, where=missing)


def _check_solvable(passes: Sequence[Pass], is_split: bool) -> None:
    if len(passes) > 1:
        where, remedy = "along several dims at once", "use whittaker, one dim at a time"
    elif passes[0].mode != "wrap":
        where, remedy = f"with mode={passes[0].mode!r}", "use whittaker, which has free ends"
    elif is_split:
        where, remedy = "along a dim split over chunks", "rechunk it whole, or use whittaker"
    else:
        return
    raise ValueError(f"spline cannot smooth data with gaps (NaN, inf or masked) {where}; {remedy}")


@dataclass(frozen=True, kw_only=True)
class Spectral(Haloed, Spline):
    """A spline that is applied by multiplying spectra, by overlap-save if it has halos."""

    def for_blocks(self, thickness: int) -> Filter:
        """The recursion in place of overlap-save, if the halos would not be thin beside a block."""
        if 2 * self.reach <= thickness:
            return self
        return Spline(self.rates, self.gains, stiffness=self.stiffness, order=self.order)

    def segment(self, n: int) -> int:
        halo = 2 * self.reach
        return fourier.fast_length(max(2**14, 32 * halo)) - halo if halo < n else n

    def run(self, seam: Seam, flow: Flow, halo: Channels, start: int, workers: int) -> bool:
        return fourier.apply(self, flow.x, flow.y, seam.axis, halo[0], workers)

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        return _Spectra(self, axis, mode, n)


class _Spectra(Halos):
    filter: Spectral

    def whole(self, flow: Flow, fill: Channels, workers: int) -> bool:
        spline, is_one_piece = self.filter, not self.segment_length(flow.x)
        if is_one_piece and self.mode == "wrap":
            return fourier.apply(spline, flow.x, flow.y, self.axis, None, workers)
        if 2 * spline.reach > self.n:  # the padding would outweigh the data
            return Carries(spline, self.axis, self.mode, self.n).whole(flow, fill, workers)
        return super().whole(flow, fill, workers)


def spline(
    alpha: Any = None,
    cutoff: Any = None,
    order: Any = 2,
    spacing: Any = 1.0,
    method: Any = None,
    mode: str = "nearest",
) -> Spline | None:
    """The mean of ``order`` exponentials. One pole stands for each conjugate pair."""
    if mode == "shrink":
        raise ValueError(
            "spline has no mode='shrink'; for free ends, use whittaker, one dim at a time"
        )
    if method is None:
        method = "fft" if mode == "wrap" else "recursive"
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
