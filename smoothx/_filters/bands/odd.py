"""The mode "odd", which turns a trace half round each of its end samples.

Less the line through those two samples, the trace so extended is periodic: itself, and then itself
upside down and backward. A filter passes the line, or removes it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.arrays import Array, Batch, as_real
from ..._core.edges import Reach
from ..._core.inputs import Inputs
from ..._engine import gaps, run, threads
from ..._engine.limits import LIMITS
from ..._engine.operation import Operation
from ..._engine.plan import Gaps, Pass, Plan


def operation(name: str, plan: Plan) -> Operation:
    (step,) = plan.passes
    halos = ((step.axis, Reach(*step.filter.extent, "mirror")),)
    return Operation(name, partial(_fill, step), halos=halos, in_tiles=False, fills_halos=True)


def _fill(step: Pass, inputs: Inputs, out: Array, workers: int) -> None:
    run.check_bridged(inputs.weights)
    n, dtype = out.shape[step.axis], np.result_type(out.dtype, np.float64)
    last = replace(step, axis=out.ndim - 1, mode="wrap")
    round_a_circle, gain = Plan((last,), Gaps.SPREAD), step.filter.response(np.zeros(()))

    def fill_batch(batch: Batch, spare: int) -> None:
        own = inputs.cut(batch).map(lambda array: array.swapaxes(step.axis, -1))
        x = gaps.marked(own.x.astype(dtype, order="C"), own.weights)
        missing = ~np.isfinite(x)
        if missing.any():
            last.seam(n).bridge(as_real(x), (), 0)
        line = x[..., :1] + (x[..., -1:] - x[..., :1]) * np.linspace(0, 1, n)
        x -= line
        circle = np.concatenate([x, -x[..., -2:0:-1]], -1)
        run.smooth(round_a_circle, Inputs(circle), circle, spare)
        out[batch].swapaxes(step.axis, -1)[...] = np.where(
            missing, own.x, circle[..., :n] + gain * line
        )

    if out.size:
        with np.errstate(all="ignore"):
            threads.share(fill_batch, threads.batches(out, [step.axis], LIMITS.warm, 1), workers)
