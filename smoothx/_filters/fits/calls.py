"""Check a call of savgol, and choose for each tile between taps and a fit of every window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._calls.definition import Built, Call, plan_of
from ..._core import checks
from ..._core.arrays import Array, span
from ..._core.cache import remembered
from ..._core.edges import Ruler
from ..._core.inputs import Inputs
from ..._engine import paths, run
from ..._engine.flows import plain
from ..._engine.launch import launch
from ..._engine.operation import Operation
from ..._engine.paths import Path
from ..._engine.plan import Gaps, Pass, Plan
from ..boxes import counts, joint, windows
from ..boxes import uneven as uneven_boxes
from ..boxes.windows import Box, Window
from ..poles.jobs import product
from ..taps.convolution import Taps
from . import fitting
from .fitting import Fit

_NARROW = 128  # in a wider window, a matrix for the ends would take long to make


def _fit(order: Any, deriv: Any, spacing: Any) -> Fit:
    order, spacing = (
        checks.whole("order", order, 0, checks.MAX_ORDER),
        checks.number("spacing", spacing),
    )
    if checks.whole("deriv", deriv, 0) > order:
        raise ValueError(f"deriv must be at most the order, {order}, got {deriv}; raise the order")
    if not spacing:
        raise ValueError("spacing must not be 0")
    return Fit(order, int(deriv), spacing)


def even(
    width: Any, center: Any = True, order: Any = 2, deriv: Any = 0, spacing: Any = 1.0
) -> tuple[Window, Fit]:
    box, fit = windows.window(width, center), _fit(order, deriv, spacing)
    if fit.order >= width:
        raise ValueError(
            f"a polynomial of order {fit.order} needs a window of at least {fit.order + 1} "
            f"samples, got {int(width)}; widen it, or lower the order"
        )
    return box, fit


def uneven(
    ruler: Ruler, width: Any, center: Any = True, order: Any = 2, deriv: Any = 0, spacing: Any = 1.0
) -> tuple[Window, Fit]:
    fit = _fit(order, deriv, spacing)
    return uneven_boxes.box(ruler, width, center), fit._replace(step=fit.step * ruler.direction)


def operation(call: Call, built: Built) -> Operation:
    ((along, found),), keywords = built, call.options
    # One sample at one place has no window to build.
    box, fit = found or (Box(0, 0), _fit(keywords.get("order", 2), keywords.get("deriv", 0), 1))
    along = along if found else along._replace(mode="interp")
    fit, plan = fit._replace(least=counts.min_count(keywords) or 0), plan_of(call, [(along, box)])
    joint.check_size("savgol", plan, call.shape)
    return joint.operation("savgol", plan, partial(_fill, fit), fills=bool(fit.least or fit.deriv))


def _fill(fit: Fit, plan: Plan, inputs: Inputs, out: Array) -> None:
    (step,), n = plan.passes, inputs.x.shape[plan.passes[0].axis]
    (lead, trail), inner = step.filter.extent, inputs.region[step.axis]
    # The windows from ``start`` to ``stop`` are all alike. Those beyond are fitted apart.
    start, stop = inner.start, inner.stop
    if step.filter.is_even and step.mode in ("interp", "shrink"):
        start, stop = max(start, lead), min(stop, n - trail)
    is_clean = start < stop and paths.is_wanted(Path.TAPS, True) and _suits_taps(fit, step, inputs)
    parts = [(inner.start, start), (stop, inner.stop), *[(start, stop)] * (not is_clean)]
    if is_clean:
        inputs = inputs._replace(x=np.require(inputs.x, out.dtype, "A"))
        _by_taps(fit, step, inputs, out)
    for first, end in parts if start < stop else [(inner.start, inner.stop)]:
        own, width = span(out, step.axis, first - inner.start, end - inner.start), lead + trail + 1
        if own.size and is_clean and width <= _NARROW:
            offset = 0 if first < lead else n - width
            rows = _at_an_end(fit, step.filter, step.mode)[first - offset : end - offset]
            samples = span(inputs.x, step.axis, offset, offset + width)
            launch(product(rows), plain(samples, own), (), step.axis)
        elif own.size and is_clean and step.mode == "interp":
            offset = 0 if first < lead else n - width
            samples = span(inputs.x, step.axis, offset, offset + width)
            fitting.of_one_window(fit, samples, range(first - offset, end - offset), step.axis, own)
        elif own.size:
            fitting.fill(fit, plan, *joint.part(step, inputs, out, first, end))


def _by_taps(fit: Fit, step: Pass, inputs: Inputs, out: Array) -> None:
    x, has_ends = inputs.x, step.mode in ("interp", "shrink")
    whole = out if out.shape == x.shape else np.empty_like(x)
    taps = Pass(step.axis, _taps(fit, step.filter), "nearest" if has_ends else step.mode)
    run.smooth(Plan((taps,), Gaps.SPREAD), Inputs(x), whole, 1)
    if whole is not out:
        out[...] = whole[inputs.inner]


def _suits_taps(fit: Fit, step: Pass, inputs: Inputs) -> bool:
    """Whether every window that is inside has the same weights. Traces may be NaN throughout."""
    x, width = inputs.x, sum(step.filter.extent) + 1
    is_alike = step.filter.is_even and inputs.weights is None
    if not (is_alike and fit.least <= width <= x.shape[step.axis]):
        return False
    is_whole = np.isfinite(x).all(step.axis)
    is_plain = not fit.least and x.dtype.kind != "c"
    return bool(is_whole.all() or (is_plain and (is_whole | np.isnan(x).all(step.axis)).all()))


@dataclass(frozen=True)
class _Weights(Taps):
    lead: int
    is_difference: bool

    @property
    def extent(self) -> tuple[int, int]:
        return self.lead, len(self.weights) - 1 - self.lead

    @property
    def reach(self) -> int:
        return max(self.extent)

    def taps(self, tail: float) -> Any:
        """A small slope on a large offset needs sums in float64, which only the strips have."""
        return None if self.is_difference else super().taps(tail)


@remembered
def _taps(fit: Fit, box: Any) -> _Weights:
    places = np.arange(-box.lead, box.trail + 1.0)[None]
    (weights,) = fitting.weights_of(fit, places, np.ones(places.shape))
    return _Weights(tuple(weights.tolist()), box.lead, bool(fit.deriv))


@remembered
def _at_an_end(fit: Fit, box: Any, mode: str) -> Array:
    """The matrix that filters a trace of one window's length."""
    index = np.arange(box.lead + box.trail + 1.0)
    places = index - index[:, None]
    is_used = (places >= -box.lead) & (places <= box.trail) | (mode == "interp")
    rows = fitting.weights_of(fit, places, 1.0 * is_used)
    return np.where(is_used.sum(1, keepdims=True) < fit.least, np.nan, rows)
