"""Pearson's correlation in a window, from three spreads.

Means of products would cancel on data with an offset. The spreads do not, so with x and y at like
scales it is (s(x)² + s(y)² - s(x - y)²) / (2 s(x) s(y)).
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._calls.definition import Built, Call, plan_of
from ..._core import arrays, quantities
from ..._core.arrays import Array
from ..._core.inputs import Inputs
from ..._engine import run
from ..._engine.operation import Operation
from ..._engine.plan import Plan
from ..boxes import counts, joint

_ANY_WEIGHT = 1e-300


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
    plan, least = (
        plan_of(call._replace(dtype=np.dtype(float)), built),
        counts.min_count(call.options),
    )
    function = partial(_fill, least)
    plan = replace(plan, min_weight=_ANY_WEIGHT) if least else plan
    if "min_count" in call.definition.options:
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


def _fill(least: int | None, plan: Plan, inputs: Inputs, out: Array) -> None:
    x = inputs.x.astype(np.float64)
    y = np.empty_like(x)
    y[...] = arrays.unmask(inputs.fields[0])
    if not (arrays.all_finite(x) and arrays.all_finite(y)):
        missing = ~(np.isfinite(x) & np.isfinite(y))
        x[missing] = y[missing] = np.nan

    def spread(values: Array, cval: Any) -> Array:
        result = np.empty_like(values)
        run.smooth(replace(plan, cval=cval), Inputs(values, inputs.weights), result, 1)
        return result

    first, second = spread(x, plan.cval), spread(y, plan.cval)
    axes = tuple(step.axis for step in plan.passes)
    a, b = (_scale(each, axes if not plan.cval else None) for each in (first, second))
    x *= a
    x -= np.multiply(y, b, out=y)
    third = spread(x, plan.cval and plan.cval * (a - b).item())[inputs.inner]
    first, second = (first * a)[inputs.inner], (second * b)[inputs.inner]
    ratio = first / second
    result = 0.5 * (ratio + 1 / ratio - third / first * (third / second))
    np.clip(result, -1, 1, out=out, casting="same_kind")
    np.copyto(out, np.nan, where=np.minimum(first, second) == 0)
    if least:
        np.copyto(out, np.nan, where=counts.valid(plan, inputs._replace(x=x))[0] < least)


def _scale(spread: Array, axes: tuple[int, ...] | None) -> Array:
    """A power of two that brings a trace's usual spread near 1. Spikes and mutes do not set it."""
    step = tuple(
        slice(None, None, 1 + n // 64 if axes is None or a in axes else 1)
        for a, n in enumerate(spread.shape)
    )
    is_known = (some := spread[step]) > 0
    powers = np.frexp(some)[1].sum(axes, where=is_known, keepdims=True)
    return np.ldexp(1.0, -(powers // np.maximum(is_known.sum(axes, keepdims=True), 1)))
