"""Convolution with a caller's taps, which need be neither positive nor of sum 1.

The engine takes weighted means, so positive taps run scaled to a sum of 1, and the result is scaled
back. A mean means nothing if a tap is negative, so those run as plain arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._calls.definition import Built, Call, plan_of
from ..._core import arrays, checks
from ..._core.arrays import Array, span
from ..._core.inputs import Inputs
from ..._engine import run
from ..._engine.halos import Haloed, Halos
from ..._engine.launch import Job
from ..._engine.operation import Operation
from ..._engine.plan import Gaps, Pass, Plan
from ..._engine.seam import Seam
from . import spectra
from .kernels import Weights, weighted_sums

_NEGATIVE = "taps that are negative anywhere make no mean, so"


@dataclass(frozen=True)
class Taps(Haloed):
    """Weights in the order of the samples that they multiply, which is the reverse of the taps."""

    weights: tuple[float, ...]

    @property
    def extent(self) -> tuple[int, int]:
        return (len(self.weights) - 1) // 2, len(self.weights) // 2

    @property
    def reach(self) -> int:
        return len(self.weights) // 2

    @property
    def peak(self) -> float:
        """A sample may have no weight in its own mean. The next least is the smallest tap."""
        return abs(self.weights[self.extent[0]]) or min(
            filter(None, map(abs, self.weights)), default=1
        )

    @property
    def cost(self) -> float:
        return 1.5 + 0.3 * min(len(self.weights), spectra.LONG)

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        kind = spectra.LongTaps if len(self.weights) > spectra.LONG else Halos
        return kind(self, axis, mode, n)

    def response(self, freq: Array) -> Array:
        lags = np.arange(len(self.weights)) - self.extent[0]
        gain = np.exp(2j * np.pi * np.multiply.outer(freq, lags)) @ self.weights
        return gain.real if len(lags) % 2 and self.weights == self.weights[::-1] else gain

    def taps(self, tail: float) -> tuple[int, Array]:
        return self.extent[0], np.array(self.weights)

    def job(self, length: int, start: int, mode: str) -> Job:
        return Job(weighted_sums, Weights(self.extent[0], self.weights), length + len(self.weights))


def checked_taps(taps: Any) -> Taps:
    if isinstance(taps, list | tuple) and any(map(checks.is_sequence, taps)):
        raise ValueError(
            "taps must be a 1-D array, got several rows; for other taps along each axis, call "
            "convolve for each, or give its method a mapping from dim to taps"
        )
    values = checks.finite_array("taps", taps)
    if values.ndim != 1 or not values.size:
        raise ValueError(
            f"taps must be a 1-D array of one or more numbers, got shape {values.shape}"
        )
    checks.number("taps", np.abs(values).max(), 0, checks.MAX_SIZE)
    return Taps(tuple(values[::-1].tolist()))


def meaning(every: list[Any]) -> str | None:
    """Only taps that sum to 1 leave the data the quantity that it was."""
    sums = (math.fsum(checked_taps(taps).weights) for taps in every)
    return None if all(abs(total - 1) < 1e-9 for total in sums) else "convolution"


def operation(call: Call, built: Built) -> Operation:
    plan = plan_of(call, built)
    every = [taps.weights for along, taps in built if along.axis is not None]
    gain, halos = math.prod(map(math.fsum, every)), tuple((p.axis, p.reach) for p in plan.passes)
    if any(min(weights) < 0 for weights in every):
        if plan.min_weight is not None:
            raise ValueError(f"{_NEGATIVE} min_weight cannot fill gaps; fill them first")
        function, fills = partial(_plain_sums, plan, gain), True
    else:
        passes = (replace(p, filter=_scaled(w)) for p, w in zip(plan.passes, every, strict=True))
        function = partial(_means, replace(plan, passes=tuple(passes)), gain)
        if abs(gain - 1) > 1e-9 and not call.graded:
            function = partial(_sums_or_means, partial(_plain_sums, plan, gain), function)
        # A valid sample with no weight in its own mean can lose its value to the gaps around it.
        fills = plan.fills or not all(weights[(len(weights) - 1) // 2] for weights in every)
    return Operation(
        "convolve", function, halos=halos, in_tiles=False, fills_halos=True, fills=fills
    )


def _scaled(weights: tuple[float, ...]) -> Taps:
    total = math.fsum(weights)
    return Taps(tuple(each / total if total else 1 / len(weights) for each in weights))


def _means(plan: Plan, gain: float, inputs: Inputs, out: Array, workers: int) -> None:
    run.smooth(plan, inputs, out, workers)
    if gain != 1:  # missing samples that have come back must stay as they were
        is_plain = plan.fills or (gain and inputs.weights is None and out.dtype.kind != "c")
        where = True if is_plain else arrays.is_valid(*inputs[:2])
        with np.errstate(all="ignore"):
            np.multiply(out, gain, out=out, where=where)


def _sums_or_means(
    sums: Callable[..., None], means: Callable[..., None], inputs: Inputs, out: Array, workers: int
) -> None:
    """A mean that is multiplied back would not give whole numbers, so it serves only at gaps."""
    sums(inputs, out, workers)
    if not arrays.all_finite(out):
        means(inputs, at_gaps := np.empty_like(out), workers)
        np.copyto(out, at_gaps, where=np.isnan(out))


def _plain_sums(plan: Plan, gain: float, inputs: Inputs, out: Array, workers: int) -> None:
    """A window with a gap gives NaN, and so does one that passes a "shrink" edge."""
    x, weights = inputs[:2]
    if weights is not None:
        arrays.check_marks(weights, _NEGATIVE)
        x = np.where(weights, x, out.dtype.type(np.nan))
    # A later pass would meet the constant unscaled by the earlier ones, unless it is 0.
    is_shifted = (
        len(plan.passes) > 1 and plan.cval and any(p.mode == "constant" for p in plan.passes)
    )
    shift = plan.cval if is_shifted else 0
    passes = (Pass(p.axis, p.filter, p.mode.replace("shrink", "nearest")) for p in plan.passes)
    with np.errstate(all="ignore"):
        plain = Plan(tuple(passes), Gaps.SPREAD, plan.cval - shift)
        run.smooth(
            plain, Inputs(np.subtract(x, shift, dtype=out.dtype) if shift else x), out, workers
        )
        if shift:
            out += gain * shift
    if not arrays.all_finite(out):
        np.copyto(out, np.nan, where=~np.isfinite(out))
    for step in (step for step in plan.passes if step.mode == "shrink"):
        (lead, trail), n = step.filter.extent, out.shape[step.axis]
        span(out, step.axis, 0, lead)[...] = span(out, step.axis, max(n - trail, 0), n)[...] = (
            np.nan
        )
