"""Check a call of a rank filter, and do on each tile what its kernels leave: weights and counts."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._calls.definition import Built, Call, plan_of
from ..._core import arrays, checks
from ..._core.arrays import Array
from ..._core.inputs import Inputs
from ..._engine.operation import Operation
from ..._engine.plan import Plan
from ..boxes import counts, joint
from ..totals.calls import check_ordered, extreme
from . import networks, sorting
from .kernels import FILL, KEEP_GAPS, SPIKES_TO_MEDIAN, SPIKES_TO_NAN
from .tasks import Task

_MAD_TO_SIGMA = 1.4826  # for normal noise


def quantile(call: Call, built: Built) -> Operation:
    q, least = checks.number("q", call.options.get("q", 0.5), 0, 1), counts.min_count(call.options)
    if q in (0, 1):
        return extreme(call._replace(options={**call.options, "q": q}), built)
    fills = least is not None or call.options.get("min_weight") is not None
    return _operation(call, built, Task(FILL if fills else KEEP_GAPS, q), least)


def cell_method(options: Mapping[str, Any]) -> str:
    """CF has no word for other quantiles than these three."""
    q = checks.number("q", options["q"], 0, 1)
    word = {0: "minimum", 0.5: "median", 1: "maximum"}.get(q)
    return f"{word} (comment: moving)" if word else f"point (comment: moving {q:g} quantile)"


def despike(call: Call, built: Built) -> Operation:
    threshold = checks.number("threshold", call.options.get("threshold", 3.0), 0, 1e30)
    floor = checks.number("floor", call.options.get("floor", 0.0), 0)
    by = checks.choice("replace", call.options.get("replace", "median"), ("median", "nan"))
    kind = SPIKES_TO_NAN if by == "nan" else SPIKES_TO_MEDIAN
    return _operation(call, built, Task(kind, 0.5, _MAD_TO_SIGMA * threshold, floor), None)


def _operation(call: Call, built: Built, task: Task, least: int | None) -> Operation:
    name, plan = call.definition.name, plan_of(call, built)
    check_ordered(call)
    joint.check_size(name, plan, call.shape)
    fills = task.kind in (FILL, SPIKES_TO_NAN)
    task = task._replace(blends=not call.options.get("classes"))  # the command's, for a palette
    copies = fills or not networks.exist_for(task, plan)
    function = partial(_fill, name, task, least)
    return joint.operation(name, plan, function, fills=fills, cost=4, stays_cached=copies)


def _fill(name: str, task: Task, least: int | None, plan: Plan, inputs: Inputs, out: Array) -> None:
    arrays.check_marks(inputs.weights, f"{name} ranks samples, so")
    sorting.fill(task, plan, inputs, out)
    if task.kind == FILL and least != 1:
        counts.blank_sparse(least, plan, inputs, out)
    elif task.kind != FILL and inputs.weights is not None:
        own = inputs.cut(inputs.inner)
        np.copyto(out, own.x, where=own.weights == 0)
