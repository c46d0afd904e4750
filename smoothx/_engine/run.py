"""Run a plan on an array in memory, in batches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, Batch, cut, is_kernel_ready, result_dtype, span
from .._filters.poles.filters import Box
from .._filters.poles.uneven import walled
from .._filters.splines import whittaker as penalised
from . import gaps, levels, passes, threads
from . import shared_mask as land
from .output import Operation
from .passes import Leg
from .plan import Gaps, Pass, Plan

_BATCH = 2**23  # samples that are worth trying as clean data in one go


class Surround(NamedTuple):
    """What a block knows of the rest of the axes that are split."""

    # The legs along those axes: for a batch, about a level, and for clean or weighted channels.
    legs: Callable[[Batch, Array | None, bool], list[Leg] | None]
    size: int  # how many numbers the legs' borders are made from
    level: Array | None  # what a spread is taken about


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
) -> None:
    """``out`` has the result's dtype, and is either ``x`` itself or apart from it."""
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
    axes = [step.axis for step in plan.passes]

    def level_of(batch: Batch) -> Array | None:
        if surround:
            return None if surround.level is None else cut(surround.level, batch)
        return levels.find(plan, x[batch], None if weights is None else cut(weights, batch))

    def smooth_batch(batch: Batch, spare: int) -> None:
        held = None if weights is None else cut(weights, batch)

        def legs_for(level: Array | None, is_weighted: bool) -> list[Leg] | None:
            split = surround.legs(batch, level, is_weighted) if surround else []
            if split is None:
                return None
            done = [leg.step.axis for leg in split]
            return split + [leg.cut(batch) for leg in every if leg.step.axis not in done]

        def smooth_once(source: Array, target: Array, level: Array | None = None) -> None:
            cval = gaps.constant(plan, source, level)
            gaps.smooth(plan, partial(legs_for, level), source, held, target, cval, spare)

        target = out[batch]
        source = target if in_place else x[batch]
        if target.dtype != dtype:  # the spread of complex data is that of both its parts
            target = np.empty_like(target, dtype)
        if not is_kernel_ready(source, dtype):
            if surround:  # a gap in a border shows only once the output is partly written
                source = source.astype(dtype)
            else:
                target[...] = source
                source = target
        level = level_of(batch)
        if level is None:
            for turn in range(plan.repeat):
                smooth_once(target if turn else source, target)
        else:
            with np.errstate(all="ignore"):
                levels.spread(plan, smooth_once, level, source, held, target)
        if out.dtype != dtype:
            np.abs(target, out=out[batch])

    size = _BATCH if workers == 1 or x.size <= _BATCH else min(_BATCH, x.size // (8 * workers))
    if surround:  # borders are gathered for each batch, and should stay in cache
        size = min(size, max(threads.WARM * x.size // max(surround.size, 1), threads.WARM))
    makes_copies = plan.varies or out.dtype != dtype or (plan.squares and len(every) > 1)
    if plan.squares and not makes_copies and x.size > threads.WARM:  # the first batch tells
        makes_copies = level_of(threads.batches(out, axes, threads.WARM)[0]) is not None
    if makes_copies:
        size = min(size, threads.WARM)
    work = None if surround or in_place else land.smooth(plan, every, x, weights, out, workers)
    if work is None:
        work = threads.batches(out, axes, size)
    threads.share(smooth_batch, work, workers)


def convolve(plan: Plan, x: Array, weights: Array | None, out: Array, workers: int) -> None:
    """Smooth ``x`` followed by as many zeros as fill ``out``."""
    out[tuple(map(slice, x.shape))] = x
    for step in plan.passes:
        span(out, step.axis, x.shape[step.axis], None)[...] = 0
    smooth(plan, out, weights, out, workers)
