"""Gaps and weights that are the same in every map, as land is at every time.

One K(w) then serves all the maps, and each needs only the passes of clean data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache

import numba
import numpy as np

from .._core.arrays import Array, Batch
from .._core.inputs import Inputs
from .._simd.build import build
from .._simd.frame import OnGap
from . import gaps, passes, paths, threads
from .flows import plain
from .launch import ballast_for
from .limits import LIMITS
from .passes import Stretch
from .paths import Path
from .plan import Plan


def weigh(x: Array, weight: Array, y: Array, ballast: Array, is_like: Array) -> None:
    """``y = weight * x``. A negative weight stands for a sample that should not be finite."""
    unlike, zero, first = 0, y.dtype.type(0), weight[0]
    for i in range(len(x)):
        sample, own = x[i], weight[i] if len(weight) > 1 else first
        unlike |= (sample - sample == 0) == (own < 0)
        y[i] = sample * own if own > 0 else zero
    is_like[0] = not unlike


def divide(x: Array, inverse: Array, y: Array, ballast: Array, is_like: Array) -> None:
    """``y *= inverse``. Where that is 0, the sample is missing and comes back as it was."""
    first = inverse[0]
    for i in range(len(x)):
        sample, own, total = x[i], inverse[i] if len(inverse) > 1 else first, y[i]
        y[i] = sample if own == 0 else total * own
    is_like[0] = True


@cache
def on_rows(step: Callable[..., None], dtype: str) -> np.ufunc:
    """``weigh`` or ``divide``, as a gufunc. Rows must be contiguous, which nothing checks."""
    signature = f"void({dtype}[::1], {dtype}[::1], {dtype}[::1], boolean[:], boolean[:])"
    variant = f"{step.__name__}_{dtype}"
    return build(step, variant, numba.guvectorize, [signature], "(n),(m),(n),(r)->(r)").ufunc


def by_rows(
    step: Callable[..., None], x: Array, factors: Array, y: Array, order: Sequence[int]
) -> None:
    """``weigh`` or ``divide`` with factors that broadcast. The last of ``order`` is contiguous."""
    x, y, factors = x.transpose(order), y.transpose(order), factors.transpose(order)
    ballast = ballast_for(y.size // y.shape[-1])
    on_rows(step, y.dtype.name)(x, np.ascontiguousarray(factors), y, ballast)


def smooth(
    plan: Plan,
    chosen: list[Path],
    stretches: Sequence[Stretch],
    inputs: Inputs,
    y: Array,
    workers: int,
) -> list[Batch] | None:
    """Smooth the maps that are like the first, and return the batches left. None if not tried."""
    x, weights, lead = inputs.x, inputs.weights, paths.axes_before_maps(plan, inputs)
    first = (slice(1),) * lead
    present = np.isfinite(x[first])
    if not present.any() or (weights is None and present.all() and paths.can_be_clean(plan)):
        return None
    if not np.array_equal(present, np.isfinite(x[(slice(-1, None),) * lead])):
        return None
    factors = _factors(plan, stretches, present, weights, x.dtype, workers)
    if factors is None:
        return None
    weight, inverse, cval = factors
    paths.log_taken(Path.SHARED_MASK)

    def smooth_batch(batch: Batch, spare: int) -> bool:
        source, target = (a[batch].reshape((*a[batch].shape[:lead], -1)) for a in (x, y))
        ballast = ballast_for(math.prod(source.shape[:-1]))
        with np.errstate(all="ignore"):
            if not on_rows(weigh, x.dtype.name)(source, weight, target, ballast)[..., 0].all():
                return False
            flow = plain(y[batch], y[batch])
            flow = flow._replace(on_gap=OnGap.STOP, by_matrix=Path.SHORT_AXIS in chosen)
            if not passes.apply(stretches, flow, cval, spare):
                return False
            on_rows(divide, x.dtype.name)(source, inverse, target, ballast)
        return True

    maps = threads.batches(y, range(lead, x.ndim), LIMITS.warm, least=1)
    done = threads.share(smooth_batch, maps, workers)
    return [batch for batch, is_done in zip(maps, done, strict=True) if not is_done]


def _factors(
    plan: Plan,
    stretches: Sequence[Stretch],
    present: Array,
    weights: Array | None,
    dtype: np.dtype[np.generic],
    workers: int,
) -> tuple[Array, Array, Array] | None:
    """The weights for ``weigh``, their inverse sums for ``divide``, and the constant outside.

    None if the sums would leave the range of the dtype.
    """
    given = np.ones(1) if weights is None else weights.astype(np.float64)
    is_filled = any(step.mode == "constant" for step in plan.passes)
    unit = max(given.max(), is_filled) or 1
    # Sums in single precision are enough for means, but not to compare with min_weight.
    exact = dtype if plan.min_weight is None else np.float64
    weight = present * (given / unit).astype(exact)
    total, beyond = np.empty_like(weight), np.full((1,) * weight.ndim, 1 / unit)
    passes.apply(stretches, plain(weight, total), beyond, workers)
    is_result = present & (given > 0)
    if plan.min_weight is not None:
        is_result = total >= gaps.least_weight(plan) / unit
    if total.min(where=is_result, initial=1) < paths.FAINT:
        return None
    inverse = np.full(weight.shape, 0 if plan.min_weight is None else np.nan, dtype)
    np.divide(1, total, out=inverse, where=is_result, casting="same_kind")
    signed = weight.astype(dtype, copy=False)
    np.copyto(signed, -1, where=~present)
    return signed.ravel(), inverse.ravel(), plan.cval * beyond
