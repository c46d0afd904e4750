"""Pearson's correlation in a window. A box along one axis has a kernel of its own.

Any other window takes five means, about each trace's level so that an offset cannot cancel them.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._calls.definition import Built, Call, plan_of
from ..._core import arrays, quantities
from ..._core.arrays import Array
from ..._core.inputs import Inputs
from ..._engine import gaps, levels, run
from ..._engine.flows import Statistic, plain
from ..._engine.launch import Job, launch
from ..._engine.operation import Operation
from ..._engine.plan import Plan
from ..boxes import counts, joint
from .kernels import ROWS, Correlation, correlate

_LOST = 1e-11  # a variance under this share of the mean square is too near its rounding


def fields(call: Call) -> list[Any]:
    if call.options.get("y") is None:  # a stream asks for the reach before it has any data
        return []
    y = arrays.as_array(quantities.magnitude(call.options["y"]), "y")
    if "c" in (y.dtype.kind, call.dtype.kind):
        raise TypeError("corr needs real data, got complex; correlate the parts apart")
    if not arrays.broadcasts(y.shape, call.shape):
        raise ValueError(f"y must broadcast against the data's shape {call.shape}, got {y.shape}")
    return [y[(None,) * (len(call.shape) - y.ndim) + (...,)]]


def operation(call: Call, built: Built) -> Operation:
    plan = plan_of(call._replace(dtype=np.dtype(float)), built)
    least = counts.min_count(call.options)
    function = partial(_fill, least)
    plan = replace(plan, min_weight=counts.ANY_WEIGHT) if least else plan
    if "min_count" in call.definition.options:
        is_plain = not call.graded and call.options.get("min_weight") is None
        if is_plain and [step.mode for step in plan.passes] == ["shrink"]:
            along_one = partial(joint.in_segments, partial(_by_kernel, least))
            return joint.operation("corr", plan, along_one, fills=True, stays_cached=False)
        return joint.operation("corr", plan, function, fills=True, cost=6)
    halos = tuple((step.axis, step.reach) for step in plan.passes if step.filter.is_even)
    whole = tuple(step.axis for step in plan.passes if not step.filter.is_even)
    on_tile = partial(_on_tile, function, plan)
    return Operation(
        "corr", on_tile, None, whole, halos, farthest=plan.farthest, fills=True, cost=6
    )


def _on_tile(function: Any, plan: Plan, inputs: Inputs, out: Array, _: int) -> None:
    if out.size:
        with np.errstate(all="ignore"):
            function(plan, inputs, out)


def _by_kernel(least: int | None, plan: Plan, inputs: Inputs, out: Array) -> None:
    (step,), y = plan.passes, arrays.unmask(inputs.fields[0])
    x = gaps.marked(np.require(inputs.x, out.dtype, "A"), inputs.weights)
    windows, n = joint.windows_of(step, inputs), x.shape[step.axis]
    low, high = (np.clip(each - windows.lead, 0, n) for each in windows[:2])
    shape = arrays.resized(y.shape, step.axis, n)
    dtype = arrays.result_dtype(y.dtype) if math.prod(shape) > n else np.float64
    own = Correlation(low, high, windows.own - windows.lead, float(least or 0))
    steps = np.broadcast_to(np.require(y, dtype, "A"), shape)
    launch(Job(correlate, own, ROWS * min(windows.longest, n), steps), plain(x, out), (), step.axis)


def _fill(least: int | None, plan: Plan, inputs: Inputs, out: Array) -> None:
    y = arrays.unmask(inputs.fields[0])
    valid = arrays.is_valid(*inputs[:2]) & np.isfinite(y)
    x, y = (np.where(valid, each, np.float64(np.nan)) for each in (inputs.x, y))
    found = (levels.find(plan, each, None) for each in (x, y))
    x_level, y_level = (0.0 if each is None else each for each in found)
    x, y, x_beyond, y_beyond = x - x_level, y - y_level, plan.cval - x_level, plan.cval - y_level

    def plain_mean(values: Array, cval: float) -> Array:
        own, result = replace(plan, statistic=Statistic.MEAN, cval=cval), np.empty_like(values)
        run.smooth(own, Inputs(values, inputs.weights), result, 1)
        return result[inputs.inner]

    has_constant = any(step.mode == "constant" for step in plan.passes)
    outside = plain_mean(0 * x, 1) if has_constant else 0

    def mean(values: Array, beyond: Any) -> Array:
        return plain_mean(values, 0) + beyond * outside

    def spread(values: Array, beyond: Any) -> tuple[Array, Array]:
        middle, square = mean(values, beyond), mean(values**2, beyond**2)
        variance = square - middle**2
        return middle, np.sqrt(np.where(variance > _LOST * np.abs(square), variance, np.nan))

    (x_mean, x_spread), (y_mean, y_spread) = spread(x, x_beyond), spread(y, y_beyond)
    covariance = mean(x * y, x_beyond * y_beyond) - x_mean * y_mean
    np.clip(covariance / (x_spread * y_spread), -1, 1, out=out, casting="same_kind")
    if least:
        counts.blank_sparse(least, plan, inputs._replace(x=x), out)
