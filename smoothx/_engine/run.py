"""Run a plan on an array in memory, in batches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Batch, check_marks, cut, is_kernel_ready, result_dtype, span
from .._core.inputs import Inputs
from . import gaps, levels, passes, paths, shared_mask, taps, threads
from .halos import Identity
from .limits import LIMITS
from .operation import Operation
from .passes import Stretch
from .paths import Path
from .plan import Gaps, Pass, Plan


class Surround(NamedTuple):
    """What a block knows of the rest of the axes that are split."""

    # The stretches of those axes: for a batch, about a level, and for clean or weighted channels.
    stretches: Callable[[Batch, Array | None, bool], list[Stretch] | None]
    size: int  # how many numbers their borders are made from
    level: Array | None  # what a spread is taken about


def operation(name: str, plan: Plan, resize: tuple[int, int] | None = None) -> Operation:
    """The operation that runs a plan. With ``resize``, zeros first lengthen one axis."""
    function = partial(_smooth_padded if resize else smooth, plan)
    traits: dict[str, Any] = {"fills": plan.fills, "is_real": plan.squares, "resize": resize}
    return Operation(name, function, plan, farthest=plan.farthest, **traits)


def _smooth_padded(plan: Plan, inputs: Inputs, out: Array, workers: int) -> None:
    x = inputs.x
    out[tuple(map(slice, x.shape))] = x
    for step in plan.passes:
        span(out, step.axis, x.shape[step.axis], None)[...] = 0
    smooth(plan, Inputs(out), out, workers)


def _whole_axes(plan: Plan, inputs: Inputs, out: Array) -> list[Stretch]:
    """Each pass along all that the array holds of its axis, in the order in which to run them."""
    (x, weights), fields, stretches = inputs[:2], iter(inputs.fields), []
    for step in plan.passes:
        field = step.filter.readied(next(fields), x, weights) if step.filter.varies else None
        stretches.append(Stretch(step, x.shape[step.axis], field=field))
    return passes.in_order(stretches, out)


def smooth(
    plan: Plan, inputs: Inputs, out: Array, workers: int, surround: Surround | None = None
) -> None:
    """Run a plan into ``out``, which has the result's dtype and is the data or apart from it."""
    in_place, dtype = inputs.x is out, result_dtype(inputs.x.dtype)
    if not out.size or (not plan.passes and plan.min_weight is None and not plan.squares):
        out[...] = inputs.x.real if plan.squares else inputs.x
        return
    if not plan.passes:  # a window of one sample still has a weight and a spread
        plan = replace(plan, passes=(Pass(0, Identity(), "nearest"),))
        inputs = inputs.map(lambda array: array[None])
        out = inputs.x if in_place else out[None]
    x = inputs.x
    if plan.gaps is Gaps.SOLVE and in_place:  # an error must leave the data as it was
        plan.passes[0].filter.mend(plan.passes, x, None, False)
    if plan.gaps is Gaps.BRIDGE:
        check_bridged(inputs.weights)
    if plan.suits_taps and x.size <= LIMITS.warm and not is_kernel_ready(x, dtype):
        inputs = inputs._replace(x=x.astype(dtype))  # taps need the data ready, and apart from out
    choices = paths.choose(plan, inputs, out, surround is not None)
    first = next(choices)
    if first is Path.TAPS and (launch := taps.prepared(plan, inputs.x, out)):
        if launch.run(inputs.x, out, workers):
            paths.log_taken(first)
            return
        first = next(choices)
    _in_batches(plan, [first, *choices], inputs, out, workers, surround)


def _in_batches(
    plan: Plan,
    chosen: list[Path],
    inputs: Inputs,
    out: Array,
    workers: int,
    surround: Surround | None,
) -> None:
    (x, weights), in_place, dtype = inputs[:2], inputs.x is out, result_dtype(inputs.x.dtype)
    every, axes = _whole_axes(plan, inputs, out), [step.axis for step in plan.passes]

    def level_of(batch: Batch) -> Array | None:
        if surround:
            return None if surround.level is None else cut(surround.level, batch)
        return levels.find(plan, *inputs.cut(batch)[:2])

    def smooth_batch(batch: Batch, spare: int) -> None:
        held = None if weights is None else cut(weights, batch)

        def stretches_for(level: Array | None, is_weighted: bool) -> list[Stretch] | None:
            split = surround.stretches(batch, level, is_weighted) if surround else []
            if split is None:
                return None
            done = [each.step.axis for each in split]
            return split + [each.cut(batch) for each in every if each.step.axis not in done]

        def smooth_once(source: Array, target: Array, level: Array | None = None) -> None:
            cval, stretches = gaps.constant(plan, source, level), partial(stretches_for, level)
            gaps.smooth(plan, chosen, stretches, source, held, target, cval, spare)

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

    size = LIMITS.batch
    if workers > 1 and x.size > size:
        size = min(size, x.size // (8 * workers))
    if surround:  # borders are gathered for each batch, and should stay in cache
        size = min(size, max(LIMITS.warm * x.size // max(surround.size, 1), LIMITS.warm))
    makes_copies = plan.varies or out.dtype != dtype or (plan.squares and len(every) > 1)
    if plan.squares and not makes_copies and x.size > LIMITS.warm:
        # Data with a level is copied to subtract it. The first batch is taken to be typical.
        makes_copies = level_of(threads.batches(out, axes, LIMITS.warm)[0]) is not None
    if makes_copies:
        size = min(size, LIMITS.warm)
    work = None
    if Path.SHARED_MASK in chosen:
        work = shared_mask.smooth(plan, chosen, every, inputs, out, workers)
    threads.share(smooth_batch, threads.batches(out, axes, size) if work is None else work, workers)


def check_bridged(weights: Array | None) -> None:
    """A filter that bridges gaps takes only weights that mark them."""
    check_marks(weights, "a filter with negative weights of its own takes no mean, so")
