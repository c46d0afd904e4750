"""Take a flow through its passes, one axis after another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core import edges
from .._core.arrays import Array, Batch, Span, cut
from .._core.cache import remembered
from .._simd.frame import Ending, Slot
from . import pieces, short, threads
from .flows import INPUTS, OUTPUTS, Channels, Ends, Flow, plain
from .launch import Walk
from .limits import LIMITS
from .memo import memoised
from .plan import TAIL, Filter, Pass

_NARROW = 200

_Form: TypeAlias = tuple[str, tuple[int, ...], tuple[int, ...]]  # a type, a shape and strides


class Stretch(NamedTuple):
    """A pass on what an array holds of its axis: all ``n`` samples, or some and their border."""

    step: Pass
    n: int
    start: int = 0
    border: Channels = ()
    field: Array | None = None  # for a filter that varies
    scale: Ends | None = None  # for an uneven filter whose ruler is only part of the axis

    def cut(self, batch: Batch) -> Stretch:
        if not batch:
            return self
        field = None if self.field is None else cut(self.field, batch)
        return self._replace(border=tuple(cut(each, batch) for each in self.border), field=field)


def fill_for(mode: str, cval: Array, flow: Flow) -> Channels:
    """Each channel's constant beyond the ends. ``cval`` broadcasts against the flow's arrays."""
    if mode != "constant":
        return (np.zeros(cval.shape),) * len(flow.outputs)
    levels = dict(zip(OUTPUTS, (cval, cval * cval, np.ones(cval.shape)), strict=True))
    return tuple(levels[slot] for slot in flow.outputs)


@memoised
def _scale(filter: Filter, n: int, mode: str) -> Ends:
    """One over what the filter makes of ones. Under "shrink", zeros lie beyond them."""
    length = min(n, 2 * filter.reach + 1) if filter.is_even else n
    sums, beyond = np.ones(length), np.zeros(1)
    if filter.is_even and filter.reach <= _NARROW and (taps := filter.taps(TAIL)):
        lead, weights = taps  # these spare compiling a kernel for one trace
        sums = np.convolve(sums, weights[::-1])[len(weights) - 1 - lead :][:length]
    else:
        filter.seam(0, mode, length).whole(plain(sums, sums), (beyond,), 1)
    with np.errstate(divide="ignore"):
        np.reciprocal(sums, out=sums)
    middle = n if length == n else length // 2
    return Ends(sums[:middle], sums[middle:], n)


def share_inside(filter: Filter, n: int) -> Ends:
    """The share of each row's weight that is not beyond a "shrink" edge."""
    scale, whole = (
        _scale(filter, n, "shrink"),
        1 if filter.is_even else _scale(filter, n, "nearest").head,
    )
    return Ends(whole / scale.head, 1 / scale.tail, n)


@memoised
def _blanking(filter: Filter, n: int, min_weight: float) -> Ends:
    """The scale under "shrink", with NaN for the rows that have too little weight inside."""
    pairs = zip(share_inside(filter, n)[:2], _scale(filter, n, "shrink")[:2], strict=True)
    head, tail = (np.where(share < min_weight, np.nan, scale) for share, scale in pairs)
    return Ends(head, tail, n)


def _apply_one(stretch: Stretch, flow: Flow, cval: Array, workers: int) -> bool:
    step, n, start = stretch[:3]
    filter, axis, mode = step.filter, step.axis, step.mode
    fill, seam = fill_for(mode, cval, flow), step.seam(n)
    if stretch.field is not None:
        seam.field = stretch.field
        return seam.whole(flow, fill, workers)
    is_cut = mode == "shrink" and flow.rescales
    is_alone = not (filter.is_even or stretch.border or (is_cut and flow.min_weight))
    if is_alone and (spans := pieces.spans(seam, flow)):
        return pieces.smooth(seam, spans, flow, fill, is_cut, workers)
    if stretch.scale is not None:
        flow = flow._replace(scale=stretch.scale)
    elif is_cut or not filter.is_even:
        scale = _scale(filter, n, "nearest" if edges.fills(mode) and not is_cut else mode)
        if is_cut and flow.min_weight and not flow.ending & Ending.PASS_ON:
            scale = _blanking(filter, n, flow.min_weight)
        flow = flow._replace(scale=scale.within(start, start + flow.x.shape[axis]))
    if stretch.border:
        return seam.bordered(flow, stretch.border, start, workers)
    if short.is_suited(flow, axis) and cval.size == 1:
        return short.apply(filter.seam(0, mode, n), flow, fill[0].item(), axis, workers)
    return seam.whole(flow, fill, workers)


def one_walk(step: Pass, flow: Flow, cval: Array) -> Walk | None:
    """An even filter's pass over whole traces as a single launch. None if it takes several."""
    n = flow.x.shape[step.axis]
    if not (job := step.seam(n).whole_job(flow.x)):
        return None
    if step.mode == "shrink":
        flow = flow._replace(scale=_scale(step.filter, n, "shrink"))
    border = fill_for(step.mode, cval, flow) if edges.fills(step.mode) else ()
    return Walk(job, flow, border, step.axis)


def clean(step: Pass, n: int, start: int, x: Array, y: Array, border: Array | None = None) -> bool:
    """An even filter's pass over data with no gaps, laid out once for all arrays of a form.

    With a border, the data is the short stretch from ``start``. False if a sum is not finite.
    """
    if border is None:
        walk = _whole_walk(step, _form(x), _form(y))
        if walk is None:
            flow = plain(x, y)._replace(rescales=True)
            return apply([Stretch(step, n)], flow, np.zeros((1,) * x.ndim), 1)
        return walk.run(x, y)
    reach, stop = step.filter.reach, start + x.shape[step.axis]
    near_end = (start, stop) if step.mode == "shrink" and min(start, n - stop) < reach else None
    return _bordered_walk(step, n, near_end, _form(x), _form(y), _form(border)).run(x, y, border)


def _form(x: Array) -> _Form:
    return x.dtype.char, x.shape, x.strides


def _stand_in(form: _Form) -> Array:
    """An array of this form that has no samples behind it, for a walk to be laid out on."""
    return np.lib.stride_tricks.as_strided(np.empty(1, form[0]), *form[1:])


@remembered
def _whole_walk(step: Pass, x: _Form, y: _Form) -> Walk | None:
    return one_walk(step, plain(_stand_in(x), _stand_in(y)), np.zeros((1,) * len(x[1])))


@remembered
def _bordered_walk(step: Pass, n: int, near_end: Span | None, *forms: _Form) -> Walk:
    x, y, border = map(_stand_in, forms)
    scale = near_end and _scale(step.filter, n, "shrink").within(*near_end)
    job = step.seam(n).bordered_job(x.shape[step.axis], 0)
    return Walk(job, plain(x, y)._replace(scale=scale), (border,), step.axis)


def _halves(flow: Flow) -> tuple[Flow, Flow]:
    """A flow into the arrays that lie between two passes, and one out of them."""
    arrays, y = flow.arrays, flow.y
    sources: dict[Slot, Array] = {
        slot: arrays[slot] for slot in (Slot.SOURCE, Slot.SOURCE_WEIGHTS) if slot in arrays
    }
    if flow.restores and not sources:
        twins = (Slot.SOURCE, Slot.X), (Slot.SOURCE_WEIGHTS, Slot.X_WEIGHTS)
        sources = {slot: arrays[twin] for slot, twin in twins if twin in arrays}

    outputs = {slot: arrays[slot] for slot in OUTPUTS if slot in arrays}
    between = dict(outputs)
    if not flow.ending & Ending.PASS_ON and len(flow.outputs) > 1:
        if flow.squares:
            between = {slot: np.empty_like(y, np.float64) for slot in OUTPUTS[:2]}
        elif flow.restores and sources[Slot.SOURCE].ctypes.data == y.ctypes.data:
            between = {Slot.Y: np.empty_like(y)}
        if flow.weights:
            between[Slot.Y_WEIGHTS] = np.empty_like(y, flow.weights)

    first = flow._replace(
        arrays=flow.inputs | between, ending=flow.ending & Ending.DEFICITS | Ending.PASS_ON
    )
    carried = {i: between[o] for i, o in zip(INPUTS, OUTPUTS, strict=True) if o in between}
    return first, flow._replace(arrays=carried | outputs | sources)


def in_order(stretches: Sequence[Stretch], y: Array) -> list[Stretch]:
    """Put inner axes first, so that a batch stays in cache through all passes but the last.

    "shrink" goes last, so that a corner beyond both it and a constant edge is missing whatever
    the order of the axes.
    """
    if len(stretches) == 1 or any(stretch.step.filter.varies for stretch in stretches):
        return list(stretches)
    return sorted(
        stretches,
        key=lambda stretch: (stretch.step.mode == "shrink", abs(y.strides[stretch.step.axis])),
    )


def apply(stretches: Sequence[Stretch], flow: Flow, cval: Array, workers: int) -> bool:
    """Run the stretches in the order given. Y may be X. True if no gap was met.

    A flow that stops at gaps leaves Y unfinished when it meets one.
    """
    if len(stretches) == 1:
        with np.errstate(all="ignore"):
            return _apply_one(stretches[0], flow, cval, workers)
    *inner, outer = stretches
    first, second = _halves(flow)
    failed: list[Batch] = []

    def smooth_batch(batch: Batch, spare: int) -> None:
        if not (failed and flow.stops):
            own = first.viewed(lambda array: cut(array, batch))
            if not apply([stretch.cut(batch) for stretch in inner], own, cut(cval, batch), spare):
                failed.append(batch)

    work = threads.batches(first.y, [stretch.step.axis for stretch in inner], LIMITS.warm)
    threads.share(smooth_batch, work, workers)
    if failed and flow.stops:
        return False
    return apply([outer], second, cval, workers) and not failed
