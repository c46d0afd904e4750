"""The window of a plan of boxes, joint over its axes, for filters that are no weighted mean.

Such a filter runs on tiles with halos. Here are each tile's windows, and its samples with all that
lies beyond the edges written out.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from ..._core import checks, edges
from ..._core.arrays import Array, folded, resized, span, unmask
from ..._core.cache import remembered
from ..._core.inputs import Inputs
from ..._engine.limits import LIMITS
from ..._engine.operation import Operation
from ..._engine.plan import Pass, Plan, Uneven
from ..._simd.lanes import WIDE
from .windows import Box, Window

MOST_SAMPLES = 2**25  # in one window
_MOST_COPIES = 2**21
_INSIDE = ("shrink", "interp")  # the modes that need nothing beyond the ends
OnTile: TypeAlias = Callable[[Plan, Inputs, Array], None]


class Windows(NamedTuple):
    """The windows of a tile's inner samples along one axis, as ranges of the padded tile."""

    low: Array
    high: Array
    own: int  # the index of the first inner sample
    lead: int  # how many samples the padding puts before the tile
    length: int  # that of the padded tile
    longest: int  # that of the longest window


def operation(name: str, plan: Plan, function: OnTile, **traits: Any) -> Operation:
    """The operation that calls ``function`` with each tile, and with the plan for that tile."""
    halos = tuple((step.axis, step.reach) for step in plan.passes)
    on_tile = partial(_on_tile, function, plan)
    traits = {"stays_cached": True, **traits}
    return Operation(name, on_tile, halos=halos, farthest=plan.farthest, **traits)


def _on_tile(function: OnTile, plan: Plan, inputs: Inputs, out: Array, _: int) -> None:
    if not out.size:
        return
    if not plan.passes:  # the window is the sample itself
        plan = replace(plan, passes=(Pass(0, Box(0, 0), "nearest"),))
        inputs, out = inputs.cut(inputs.inner).map(lambda array: array[None]), out[None]
    passes = []
    for step in plan.passes:
        start = inputs.origin[step.axis] if inputs.origin else 0
        part = cast(Window, step.filter).part(start, start + inputs.x.shape[step.axis])
        passes.append(replace(step, filter=part))
    # A corner beyond both a "constant" and a "shrink" edge is missing, so "shrink" goes last.
    passes.sort(key=lambda step: step.mode == "shrink")
    with np.errstate(all="ignore"):
        function(replace(plan, passes=tuple(passes)), inputs, out)


def count_segments(lanes: int, traces: int, n: int, width: int) -> int:
    """Into how many segments few traces are folded, so that each is at least two windows long."""
    return max(min(lanes // traces, n // (2 * width)), 1)


def in_segments(function: OnTile, plan: Plan, inputs: Inputs, out: Array) -> None:
    """Call ``function`` on a tile. Where traces are few, like segments of them fill the lanes."""
    step = max(plan.passes, key=lambda step: out.shape[step.axis])
    axis, (lead, trail), n = step.axis, step.filter.extent, inputs.x.shape[step.axis]
    inner = inputs.region[axis]
    start, stop = max(inner.start, lead), min(inner.stop, n - trail)
    wanted, width = 2 * WIDE * n // inputs.x.size, lead + trail + 1
    if wanted < 2 or stop - start < max(LIMITS.long, 4 * width) or not step.filter.is_even:
        return function(plan, inputs, out)
    length = max(min((stop - start) // wanted, max(LIMITS.segment, 8 * width)), 2 * width)
    count = (stop - start) // length

    def fold(array: Array, first: int = start - lead, size: int = lead + length + trail) -> Array:
        whole = span(unmask(array), axis, first * (array.shape[axis] > 1), None)
        return np.moveaxis(folded(whole, axis, length, size), axis, -1)[..., :count]

    middle = resized(inputs.region, axis, slice(lead, lead + length))
    function(plan, inputs.map(fold)._replace(inner=middle), fold(out, start - inner.start, length))
    for first, end in (inner.start, start), (start + count * length, inner.stop):
        if first < end:
            function(plan, *part(step, inputs, out, first, end))


def part(step: Pass, inputs: Inputs, out: Array, start: int, stop: int) -> tuple[Inputs, Array]:
    """The tile for some of the inner samples along an axis, and their place in ``out``."""
    axis, region, n = step.axis, inputs.region, inputs.x.shape[step.axis]
    halo = sum(step.filter.extent) if step.filter.is_even and step.mode != "wrap" else n
    low, first = max(start - halo, 0), region[axis].start
    own = inputs.cut(resized((slice(None),) * out.ndim, axis, slice(low, stop + halo)))
    inner = resized(region, axis, slice(start - low, stop - low))
    return own._replace(inner=inner), span(out, axis, start - first, stop - first)


def check_size(name: str, plan: Plan, shape: tuple[int, ...]) -> None:
    """Refuse a window whose samples cannot be written out."""
    count = inside = 1.0
    for step in plan.passes:
        box, n = step.filter, checks.known_length(shape, step.axis)
        own = 1 + sum(min(side, max(n - 1, 0)) for side in box.extent)
        whole: float = 1 + sum(box.extent)
        if isinstance(box, Uneven):  # its extent counts each sample only once or twice
            usual = box.ruler.period(step.mode) / edges.period(step.mode, n)
            whole = max(whole, 2 * box.farthest / min(usual, *box.ruler.ends))
        count, inside = count * (own if step.mode in _INSIDE else whole), inside * own
    # What lies far beyond the ends is only copies, and would take minutes to write out and sort.
    most = min(MOST_SAMPLES, max(_MOST_COPIES, 16 * inside))
    if count > most:
        raise ValueError(
            f"{name} holds the samples of its window, and can hold {most:,.0f} here, but this "
            f"width gives about {count:.3g}; use a narrower one or mode='shrink', or coarsen first"
        )


def windows_of(step: Pass, inputs: Inputs) -> Windows:
    inner = inputs.region[step.axis]
    find: Any = _windows if step.filter.is_even else inspect.unwrap(_windows)
    return find(step.filter, step.mode, inputs.x.shape[step.axis], inner.start, inner.stop)


@remembered  # most tiles of a call are alike
def _windows(box: Window, mode: str, n: int, start: int, stop: int) -> Windows:
    low, high = (each[start:stop] for each in box.bounds(n, mode.replace("interp", "shrink")))
    if mode == "interp":
        first_high, last_low = box.at_the_ends(n)
        low, high = np.clip(low, 0, last_low), np.clip(high, first_high, n)
    if mode == "shrink" and max(box.extent) >= n:  # all that is further out is missing anyway
        places = np.arange(start, stop)
        low, high = np.maximum(low, places + 1 - n), np.minimum(high, places + n)
    lead = max(-int(low[0]), 0)
    low, high = (each.astype(np.intp) + lead for each in (low, high))
    length, longest = max(int(high[-1]), lead + n), int((high - low).max())
    return Windows(low, high, lead + start, lead, length, longest)


def pad(plan: Plan, windows: dict[int, Windows], inputs: Inputs, padded: Array) -> None:
    """Fill ``padded`` with the tile and what lies beyond it. A sample of weight 0 becomes NaN."""
    x, core = inputs.x, padded
    for axis, each in windows.items():
        core = span(core, axis, each.lead, each.lead + x.shape[axis])
    core[...] = x
    if inputs.weights is not None:
        np.copyto(core, np.nan, where=inputs.weights == 0)
    for step in plan.passes:
        extend(padded, step, windows[step.axis].lead, x.shape[step.axis], plan.cval)


def extend(padded: Array, step: Pass, lead: int, n: int, cval: complex) -> None:
    """Write out what lies beyond the ``n`` samples that follow the first ``lead`` along an axis."""
    for start, stop in (0, lead), (lead + n, padded.shape[step.axis]):
        margin = span(padded, step.axis, start, stop)
        if edges.fills(step.mode):
            margin[...] = cval if step.mode == "constant" else np.nan
        elif stop > start:
            sources = lead + edges.source(np.arange(start - lead, stop - lead), step.mode, n)
            margin[...] = padded[(slice(None),) * step.axis + (sources,)]
