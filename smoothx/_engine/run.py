"""Run a plan on an array in memory, in batches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._core.arrays import Array, Batch, cut, is_kernel_ready, result_dtype, span
from .._core.filters import Box
from .._core.plan import Gaps, Pass, Plan
from .._core.uneven import walled
from . import gaps, land, passes, penalised, threads
from .output import Operation
from .passes import Leg

_BATCH = 2**23  # samples that are worth trying as clean data in one go

# The legs along split axes, for a batch of a block and for clean or weighted channels.
Surround: TypeAlias = Callable[[Batch, bool], list[Leg] | None]


def operation(name: str, plan: Plan) -> Operation[Plan]:
    fields = tuple(sigma for sigma in plan.sigmas if isinstance(sigma, np.ndarray))
    return Operation(name, smooth, plan, plan.fills, is_real=plan.squares, fields=fields)


def smooth(
    plan: Plan,
    x: Array,
    weights: Array | None,
    out: Array,
    workers: int,
    surround: Surround | None = None,
    bordering: int = 0,
) -> None:
    """``out`` has the result's dtype, and is either ``x`` itself or apart from it.

    ``bordering`` counts the numbers that a block's borders are made from.
    """
    if not x.size or (not plan.passes and plan.min_weight is None and not plan.squares):
        out[...] = x.real if plan.squares else x
        return
    if plan.varies:
        plan = plan.with_sigmas(walled(np.asanyarray(each), x, weights) for each in plan.sigmas)
    in_place, dtype = x is out, result_dtype(x.dtype)
    if not plan.passes:  # a window of one sample still has a weight and a spread
        plan = replace(plan, passes=(Pass(0, Box(0, 0), "nearest"),))
        x, out, weights = x[None], out[None], None if weights is None else weights[None]
    if plan.gaps is Gaps.SOLVE and in_place:
        penalised.check_gaps(plan.passes, x)  # an error must leave the data as it was
    every = passes.in_order([Leg(step, x.shape[step.axis]) for step in plan.passes], out)

    def smooth_batch(batch: Batch, spare: int) -> None:
        def legs_for(is_weighted: bool) -> list[Leg] | None:
            split = surround(batch, is_weighted) if surround else []
            if split is None:
                return None
            axes = [leg.step.axis for leg in split]
            return split + [leg.cut(batch) for leg in every if leg.step.axis not in axes]

        source, target, is_same = x[batch], out[batch], in_place
        if target.dtype != dtype:  # the spread of complex data is that of both its parts
            target = np.empty_like(target, dtype)
        if not is_kernel_ready(source, dtype):
            if surround:  # a gap in a border shows only once the output is partly written
                source = source.astype(dtype)
            else:
                target[...] = source
                source, is_same = target, True
        held = None if weights is None else cut(weights, batch)
        for _ in range(plan.repeat):
            gaps.smooth(plan, legs_for, source, held, target, is_same, spare)
            source, is_same = target, True
        if out.dtype != dtype:
            np.abs(target, out=out[batch])

    size = _BATCH if workers == 1 or x.size <= _BATCH else min(_BATCH, x.size // (8 * workers))
    if bordering:  # they are gathered for each batch, and should stay in cache
        size = min(size, max(threads.WARM * x.size // bordering, threads.WARM))
    if plan.varies or out.dtype != dtype or (plan.squares and len(every) > 1):
        size = min(size, threads.WARM)
    work = None if surround or in_place else land.smooth(plan, every, x, weights, out, workers)
    if work is None:
        work = threads.batches(out, [step.axis for step in plan.passes], size)
    threads.share(smooth_batch, work, workers)


def convolve(plan: Plan, x: Array, weights: Array | None, out: Array, workers: int) -> None:
    """Smooth ``x`` followed by as many zeros as fill ``out``."""
    out[tuple(map(slice, x.shape))] = x
    for step in plan.passes:
        span(out, step.axis, x.shape[step.axis], None)[...] = 0
    smooth(plan, out, weights, out, workers)
