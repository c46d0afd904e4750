"""Gaps and weights that are the same in every map, as land is at every time.

One K(w) then serves all the maps, and each needs only the passes of clean data.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array, Batch, is_kernel_ready
from .._simd.frame import OnGap
from . import gaps, passes, threads
from .flows import plain
from .launch import ballast_for
from .mask_kernels import divide, on_rows, weigh
from .passes import Leg
from .plan import Gaps, Plan

_MANY_MAPS = 6
_LARGE = 2**20  # samples that are worth looking at, and compiling for


def smooth(
    plan: Plan, legs: Sequence[Leg], x: Array, weights: Array | None, y: Array, workers: int
) -> list[Batch] | None:
    """Smooth the maps that are like the first, and return the batches left. None if not tried."""
    lead = min(step.axis for step in plan.passes)
    others = [a for a in (weights, *plan.sigmas) if a is not None]
    while lead and any(max(a.shape[:lead]) > 1 for a in others):
        lead -= 1
    if not _is_suited(plan, x, y, lead):
        return None
    first = (slice(1),) * lead
    present = np.isfinite(x[first])
    if not present.any() or (weights is None and present.all() and gaps.can_be_clean(plan)):
        return None
    if not np.array_equal(present, np.isfinite(x[(slice(-1, None),) * lead])):
        return None
    factors = _factors(plan, legs, present, weights, x.dtype, workers)
    if factors is None:
        return None
    weight, inverse, cval = factors

    def smooth_batch(batch: Batch, spare: int) -> bool:
        source, target = (a[batch].reshape((*a[batch].shape[:lead], -1)) for a in (x, y))
        ballast = ballast_for(math.prod(source.shape[:-1]))
        with np.errstate(all="ignore"):
            if not on_rows(weigh, x.dtype.name)(source, weight, target, ballast)[..., 0].all():
                return False
            if not passes.apply(
                legs, plain(y[batch], y[batch])._replace(on_gap=OnGap.STOP), cval, spare
            ):
                return False
            on_rows(divide, x.dtype.name)(source, inverse, target, ballast)
        return True

    maps = threads.batches(y, range(lead, x.ndim), threads.WARM, least=1)
    done = threads.share(smooth_batch, maps, workers)
    return [batch for batch, is_done in zip(maps, done, strict=True) if not is_done]


def _is_suited(plan: Plan, x: Array, y: Array, lead: int) -> bool:
    if x.size < _LARGE or math.prod(x.shape[:lead]) < _MANY_MAPS or x.dtype.kind != "f":
        return False
    is_mean = plan.gaps is Gaps.AVERAGE and not plan.squares and plan.repeat == 1
    are_rows = all(a[(0,) * lead].flags.c_contiguous for a in (x, y))
    return is_mean and are_rows and is_kernel_ready(x, y.dtype)


def _factors(
    plan: Plan,
    legs: Sequence[Leg],
    present: Array,
    weights: Array | None,
    dtype: np.dtype[np.generic],
    workers: int,
) -> tuple[Array, Array, Array] | None:
    """The arguments of ``weigh`` and ``divide``, and the constant beyond the ends.

    None if the sums would leave the range of the dtype.
    """
    given = np.ones(1) if weights is None else weights.astype(np.float64)
    is_filled = any(step.mode == "constant" for step in plan.passes)
    unit = max(given.max(), is_filled) or 1
    # Sums in single precision are enough for means, but not to compare with min_weight.
    exact = dtype if plan.min_weight is None else np.float64
    weight = present * (given / unit).astype(exact)
    total, beyond = np.empty_like(weight), np.full((1,) * weight.ndim, 1 / unit)
    passes.apply(legs, plain(weight, total), beyond, workers)
    is_result = present & (given > 0)
    if plan.min_weight is not None:
        is_result = total >= gaps.least_weight(plan) / unit
    if total.min(where=is_result, initial=1) < gaps.FAINT:
        return None
    inverse = np.full(weight.shape, 0 if plan.min_weight is None else np.nan, dtype)
    np.divide(1, total, out=inverse, where=is_result, casting="same_kind")
    signed = weight.astype(dtype, copy=False)
    np.copyto(signed, -1, where=~present)
    return signed.ravel(), inverse.ravel(), plan.cval * beyond
