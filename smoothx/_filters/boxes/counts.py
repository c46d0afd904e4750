"""Count the valid samples in a box, for ``min_count`` and ``ddof``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from ..._calls.definition import Built, Call, linear
from ..._core import arrays, checks
from ..._core.arrays import Array, along
from ..._core.inputs import Inputs
from ..._engine import gaps, run
from ..._engine.operation import Operation
from ..._engine.plan import Gaps, Pass, Plan
from . import joint
from .windows import Window

ANY_WEIGHT = 1e-300


def min_count(options: Mapping[str, Any]) -> int | None:
    """A call's ``min_count``, checked."""
    given = options.get("min_count")
    if given is not None and options.get("min_weight") is not None:
        raise ValueError("give min_count or min_weight, which are two ways to fill gaps; got both")
    return None if given is None else checks.whole("min_count", given, 1)


def valid(plan: Plan, inputs: Inputs) -> tuple[Array, Array]:
    """For each inner sample, how many samples of its window are valid, and how many it has."""
    counts, sizes = arrays.is_valid(*inputs[:2]).astype(np.float64), np.ones(())
    for step in plan.passes:
        mode = step.mode.replace("shrink", "constant")
        share = Plan((Pass(step.axis, step.filter, mode),), Gaps.SPREAD, step.mode == "constant")
        run.smooth(share, Inputs(counts), counts, 1)
        low, high = cast(Window, step.filter).bounds(counts.shape[step.axis], step.mode)
        sizes = sizes * along((high - low)[inputs.region[step.axis]], step.axis, counts.ndim)
    return np.rint(counts[inputs.inner] * sizes), sizes


def blank_sparse(least: int | None, plan: Plan, inputs: Inputs, out: Array) -> None:
    """Put NaN where a window has under ``least`` valid samples, or else under the plan's share."""
    found, sizes = valid(plan, inputs)
    np.copyto(out, np.nan, where=found < (least or sizes * gaps.least_weight(plan)))


def operation(call: Call, built: Built) -> Operation:
    """A box, or a spread in one. It needs counts only where a share of the weight will not do."""
    plain, least = linear(call, built), min_count(call.options)
    plan, ddof = plain.plan, checks.number("ddof", call.options.get("ddof", 0), 0)
    assert plan is not None
    if least is None and not ddof:
        return plain
    if least and not (ddof or call.graded) and all(step.filter.is_even for step in plan.passes):
        share = (least - 0.5) / math.prod(sum(step.filter.extent) + 1.0 for step in plan.passes)
        if share < 1:
            return run.operation(plain.name, replace(plan, min_weight=share))
    plan = replace(plan, min_weight=ANY_WEIGHT) if least else plan
    function = partial(_counted, least or 0, ddof)
    return joint.operation(plain.name, plan, function, fills=True, is_real=plain.is_real)


def _counted(least: int, ddof: float, plan: Plan, inputs: Inputs, out: Array) -> None:
    if ddof:
        arrays.check_marks(inputs.weights, "ddof counts samples, so")
    whole, (counts, _) = np.empty_like(inputs.x, out.dtype), valid(plan, inputs)
    run.smooth(plan, Inputs(*inputs[:2]), whole, 1)
    out[...] = whole[inputs.inner]
    if ddof:
        out *= np.sqrt(counts / (counts - ddof))
    np.copyto(out, np.nan, where=(counts < least) | (counts <= ddof))
