"""Reduce the windows of a tile along one axis after another."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._calls.definition import Built, Call, plan_of
from ..._core import arrays, edges
from ..._core.arrays import Array, along, as_real, resized
from ..._core.inputs import Inputs
from ..._engine import gaps
from ..._engine.flows import plain
from ..._engine.launch import Job, launch
from ..._engine.operation import Operation
from ..._engine.plan import Plan
from ..boxes import counts, joint
from .kernels import GREATEST, LEAST, TOTAL, Reduction, reduce_windows


def total(call: Call, built: Built) -> Operation:
    return _operation(TOTAL, call, built)


def check_ordered(call: Call) -> None:
    if call.dtype.kind == "c":
        raise TypeError(
            f"{call.definition.name} needs real data, since complex numbers have no order; filter "
            "abs(x), or the real and imaginary parts apart"
        )


def extreme(call: Call, built: Built) -> Operation:
    """The quantile at 0 or at 1."""
    check_ordered(call)
    return _operation(GREATEST if call.options["q"] else LEAST, call, built)


def _operation(kind: int, call: Call, built: Built) -> Operation:
    name, plan, least = call.definition.name, plan_of(call, built), counts.min_count(call.options)
    joint.check_size(name, plan, call.shape)
    fills = least is not None or plan.min_weight is not None
    function = partial(joint.in_segments, partial(_fill, name, kind, least))
    return joint.operation(name, plan, function, fills=fills, stays_cached=False)


def _fill(name: str, kind: int, least: int | None, plan: Plan, inputs: Inputs, out: Array) -> None:
    arrays.check_marks(inputs.weights, f"{name} takes each sample whole, so")
    x = given = gaps.marked(np.require(inputs.x, out.dtype, "A"), inputs.weights)
    fills, axes = least is not None or plan.min_weight is not None, [p.axis for p in plan.passes]
    restores = len(axes) == 1 and x is inputs.x and not fills
    # A constant stands for a whole window of the axes that have been summed.
    constant = np.full((1,) * x.ndim, plan.cval, np.result_type(x.dtype, np.float64))
    for step in plan.passes:
        axis, n, windows = step.axis, x.shape[step.axis], joint.windows_of(step, inputs)
        sources = edges.source(np.arange(windows.length) - windows.lead, step.mode, n)
        sources[sources == edges.FILL] = n
        beyond = constant
        if step.mode != "constant":
            beyond = np.full(
                (1,) * x.ndim, np.nan if x is given else _NOTHING[kind], constant.dtype
            )
            beyond = gaps.marked(beyond, None)
        own = Reduction(kind, sources, *windows[:3], windows.lead + n, x is given, restores)
        shape = resized(x.shape, axis, len(windows.low))
        y = out if axis == axes[-1] else np.empty_like(x, shape=shape)
        launch(
            Job(reduce_windows, own, 2 * windows.longest + 1 + len(sources) - own.end),
            plain(x, y),
            (as_real(beyond),),
            axis,
        )
        x = y
        if kind == TOTAL:
            constant = constant * along(windows.high - windows.low, axis, x.ndim)
    if fills:
        counts.blank_sparse(least, plan, inputs, out)
    elif not restores and not arrays.all_finite(given):
        np.copyto(out, inputs.x[inputs.inner], where=~np.isfinite(given[inputs.inner]))


_NOTHING = {TOTAL: 0, LEAST: np.inf, GREATEST: -np.inf}
