"""Smooth one batch round its gaps, by the cheapest way that is right for it.

Data is first tried as clean, since kernels notice a gap for free. Only a batch that has one is
run again, with a channel for weights.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._core.arrays import Array, Batch, all_finite, along, as_real, cut, is_valid
from .._simd.frame import Ending, OnGap, Slot
from . import passes, threads
from .flows import Flow, plain
from .limits import LIMITS
from .passes import Stretch
from .paths import FAINT, Path, log_taken
from .plan import Gaps, Plan

_ROUNDING = 1e-10  # the shortfall from min_weight that is put down to rounding


def constant(plan: Plan, x: Array, level: Array | None = None) -> Array:
    """``cval``, less any level, shaped to broadcast against ``as_real(x)``."""
    cval = np.array(plan.cval, np.complex128 if x.dtype.kind == "c" else np.float64, ndmin=x.ndim)
    is_used = any(step.mode == "constant" for step in plan.passes)
    return as_real(cval - level if is_used and level is not None else cval)


def has_single_sums(plan: Plan, dtype: np.dtype[np.generic]) -> bool:
    """Whether float32 is exact enough, and has the range, for weighted sums."""
    is_exacting = plan.graded or plan.squares or plan.min_weight is not None
    is_exacting |= plan.gaps is Gaps.BRIDGE  # offsets must cancel, and places stay whole
    return dtype.char in "fF" and not is_exacting and plan.peak >= FAINT


def least_weight(plan: Plan) -> float:
    return (plan.min_weight or 0) * (1 - _ROUNDING)


def clean(plan: Plan, x: Array, y: Array | None = None, on_gap: OnGap = OnGap.GO_ON) -> Flow:
    """The flow that takes the data to have no gaps."""
    return Flow(plain(x, y).arrays, "", plan.statistic, 0, least_weight(plan), on_gap, True)


def weighted(plan: Plan, x: Array, weights: Array | None, y: Array | None = None) -> Flow:
    """The flow with a channel for weights."""
    is_single = x.dtype.char in "fF" and not (plan.graded or plan.squares) and plan.peak > 1e-30
    flow = plain(x, y)._replace(weights="f" if is_single else "d", statistic=plan.statistic)
    if x.dtype.kind == "c":  # a sample is missing if either of its parts is
        weights = (np.isfinite(x) * (True if weights is None else weights))[..., None]
    if weights is not None:
        flow.arrays[Slot.X_WEIGHTS] = np.require(weights, flow.weights, "A")
    if plan.min_weight is None:
        return flow
    least, ending = least_weight(plan), int(Ending.FILL)
    if is_single and len(plan.passes) > 1:
        least -= 6e-8 * len(plan.passes) * min(plan.min_weight, 1 - plan.min_weight)
        ending |= Ending.DEFICITS
    return flow._replace(ending=ending, min_weight=least)


def smooth(
    plan: Plan,
    paths: list[Path],
    stretches_for: Callable[[bool], list[Stretch] | None],
    x: Array,
    weights: Array | None,
    y: Array,
    cval: Array,
    workers: int,
) -> None:
    """Smooth ``x`` into ``y`` as clean data if ``paths`` allow that, and else by the last of them.

    ``stretches_for(is_weighted)`` gives the passes, or None if their borders need a weight channel.
    """
    in_place = x is y
    stretches = stretches_for(False) if Path.CLEAN in paths else None
    if stretches is not None:
        # The kernels notice a gap only once they have overwritten some output.
        inputs = x, *(channel for stretch in stretches for channel in stretch.border)
        is_sure = plan.gaps is Gaps.SPREAD or (in_place and all(map(all_finite, inputs)))
        flow = clean(plan, x, y, OnGap.GO_ON if is_sure else _on_gap(plan, x))
        flow = flow._replace(by_matrix=True) if Path.SHORT_AXIS in paths else flow
        if (is_sure or not in_place) and (passes.apply(stretches, flow, cval, workers) or is_sure):
            _blank(stretches, flow.min_weight, y)
            log_taken(Path.CLEAN)
            return

    log_taken(paths[-1])
    solves = Path.MEND in paths
    stretches = (stretches if solves else None) or stretches_for(not solves) or []

    def round_gaps(batch: Batch, spare: int) -> None:
        source, target, own = x[batch], y[batch], [stretch.cut(batch) for stretch in stretches]
        held = None if weights is None else cut(weights, batch)
        if plan.gaps is Gaps.BRIDGE:
            _over_bridges(own, source, held, target, cval, spare)
        elif solves:
            source = source.copy("K") if in_place else source
            passes.apply(own, plain(source, target), cval, spare)
            is_split = any(each.border for each in own)
            plan.passes[0].filter.mend(plan.passes, source, target, is_split)
        else:
            passes.apply(own, weighted(plan, source, held, target), cut(cval, batch), spare)

    # Whatever needs arrays of its own runs in batches, which keep them small and in cache.
    is_direct = len(stretches) == 1 and x.dtype.kind != "c" and not solves
    is_direct &= weights is None or weights.size <= LIMITS.warm
    axes = [stretch.step.axis for stretch in stretches]
    threads.share(round_gaps, [()] if is_direct else threads.batches(y, axes, LIMITS.warm), workers)


def marked(x: Array, weights: Array | None) -> Array:
    """The data, or a copy of it, in which all parts of a missing sample are not finite."""
    if weights is None and x.dtype.kind != "c":
        return x
    copy = x.copy("K")
    np.copyto(copy, np.nan * (1 + 1j if x.dtype.kind == "c" else 1), where=~is_valid(x, weights))
    return copy


def _over_bridges(
    stretches: list[Stretch], x: Array, weights: Array | None, y: Array, cval: Array, workers: int
) -> None:
    ((step, n, start, border, *_),), is_missing = stretches, ~is_valid(x, weights)
    bridged = x.copy("K") if (own := marked(x, weights)) is x else own
    step.seam(n).bridge(as_real(bridged), border, start)
    passes.apply(stretches, plain(bridged, bridged), cval, workers)
    np.copyto(bridged, x, where=is_missing)
    y[...] = bridged


def _on_gap(plan: Plan, x: Array) -> OnGap:
    """What a clean try does at a gap. An all-NaN trace comes out right unless an edge fills it."""
    is_filled = plan.min_weight is not None and plan.passes[0].mode == "constant"
    is_spared = len(plan.passes) == 1 and x.dtype.kind != "c" and not is_filled
    return OnGap.SPARE_DEAD if is_spared else OnGap.STOP


def _blank(stretches: Sequence[Stretch], least: float, y: Array) -> None:
    """Put NaN in clean data where the weight within "shrink" edges is below ``least``.

    The last pass has done so for its own edges.
    """
    if not least or all(stretch.step.mode != "shrink" for stretch in stretches[:-1]):
        return
    shares = []
    for stretch in (stretch for stretch in stretches if stretch.step.mode == "shrink"):
        axis, inside = stretch.step.axis, passes.share_inside(stretch.step.filter, stretch.n)
        share = inside.within(stretch.start, stretch.start + y.shape[axis]).dense()
        shares += [] if share is None else [along(share, axis, y.ndim)]
    for batch in threads.batches(y, [], LIMITS.cached):
        own = [cut(share, batch) for share in shares]
        if math.prod(share.min() for share in own) < least:
            np.copyto(y[batch], np.nan, where=math.prod(own) < least)
