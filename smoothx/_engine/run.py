"""Run a plan on an in-memory array, meeting gaps only in the batches that have them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import all_finite, is_kernel_ready, span
from .._core.plan import Gaps, Plan
from . import gaps, passes, penalised, threads

_BATCH = 2**23  # samples that are worth trying as clean data in one go
_GAP_BYTES = 2**21  # a batch whose sums and weights stay in cache


def smooth(
    plan: Plan,
    x: NDArray[Any],
    weights: NDArray[Any] | None,
    out: NDArray[Any],
    workers: int,
) -> None:
    """``out`` has the result's dtype, and is either ``x`` itself or apart from it."""
    axes = [step.axis for step in plan.passes]
    if weights is not None:
        weights = np.broadcast_to(weights, x.shape)

    def smooth_batch(part: threads.Batch, spare: int) -> None:
        source, target = x[part], out[part]
        in_place = x is out
        for _ in range(plan.repeat):
            if not is_kernel_ready(source, out.dtype):
                target[...] = source
                source, in_place = target, True
            held = None if weights is None else weights[part]
            _smooth_once(plan, source, held, target, in_place, spare)
            source, in_place = target, True

    if plan.gaps is Gaps.SOLVE and x is out:
        penalised.check_gaps(plan.passes, x)  # an error must leave the data as it was
    if not plan.passes and plan.min_weight is None:
        out[...] = x
    elif x.size <= _BATCH:
        smooth_batch((...,), workers)
    else:
        size = _BATCH if workers == 1 else min(_BATCH, x.size // (8 * workers))
        threads.share(smooth_batch, threads.batches(out, axes, size), workers)


def convolve(
    plan: Plan, x: NDArray[Any], weights: NDArray[Any] | None, out: NDArray[Any], workers: int
) -> None:
    """Smooth ``x`` followed by as many zeros as fill ``out``."""
    out[tuple(map(slice, x.shape))] = x
    for step in plan.passes:
        span(out, step.axis, x.shape[step.axis], None)[...] = 0
    smooth(plan, out, weights, out, workers)


def _smooth_once(
    plan: Plan,
    x: NDArray[Any],
    weights: NDArray[Any] | None,
    out: NDArray[Any],
    in_place: bool,
    workers: int,
) -> None:
    if plan.gaps is Gaps.SPREAD:
        passes.apply(plan.passes, x, out, plan.cval, workers)
        return
    # The kernels notice a gap for free, but only once they have overwritten some output.
    if weights is None and not plan.shrinks:
        look_first = in_place or not plan.passes
        if look_first and all_finite(x):
            passes.apply(plan.passes, x, out, plan.cval, workers)
            return
        if not look_first and passes.apply(plan.passes, x, out, plan.cval, workers, True):
            return

    dtype = plan.sum_dtype(out.dtype)
    size = _GAP_BYTES // dtype.itemsize

    def round_gaps(part: threads.Batch, spare: int) -> None:
        source, target = x[part], out[part]
        if plan.gaps is Gaps.SOLVE:
            source = source.copy("K") if in_place else source
            passes.apply(plan.passes, source, target, plan.cval, spare)
            penalised.mend_spline(plan.passes, source, target)
            return
        held = None if weights is None else weights[part]
        # Sums of their own divide faster, but a large batch saves memory by using its output.
        borrows = target.size > 4 * size and dtype == out.dtype and not in_place
        total = target if borrows else np.empty_like(target, dtype)
        weight = gaps.split(source, held, total, spare)
        passes.apply(plan.passes, total, total, plan.cval, spare)
        passes.apply(plan.passes, weight, weight, 1.0, spare)
        gaps.join(plan, source, held, total, weight, target, spare)

    axes = [step.axis for step in plan.passes]
    threads.share(round_gaps, threads.batches(out, axes, size), workers)
