"""Send a checked call to memory or to a Dask graph.

Dask is slow to import, and in-memory work does not need it, so ``_dask`` is imported late.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core import arrays, checks
from .._core.arrays import Array, Lazy
from .._engine import output, run
from .._engine.output import Operation
from .._engine.plan import Gaps, Pass, Plan
from .._filters.poles.filters import Box


def lazy_like(x: Array | Lazy, others: list[Array | Lazy | None], out: Any = None) -> Array | Lazy:
    """``x``, made lazy if any of the arrays that go with it is."""
    for other in others:
        if other is not None and not isinstance(other, np.ndarray) and isinstance(x, np.ndarray):
            from .._dask import chunking

            x = chunking.like(x, other)
    if out is not None and arrays.is_lazy(x):
        raise TypeError("out needs NumPy input, got a lazy array; store the lazy result instead")
    return x


def linear(name: str, plan: Plan, x: Array | Lazy, weights: Any, out: Any, workers: Any) -> Any:
    """``weights`` have been through ``arrays.as_weights``."""
    x, workers = lazy_like(x, [weights, *plan.sigmas], out), checks.workers(workers)
    if isinstance(x, np.ndarray):
        return output.apply(run.operation(name, plan), x, weights, out, workers)
    from .._dask import graphs

    return graphs.smooth(name, plan, x, weights)


def by_traces(
    operation: Operation[Any], x: Array | Lazy, weights: Any, axis: int, out: Any, workers: Any
) -> Any:
    """Run an operation that needs its traces whole."""
    weights = None if weights is None else arrays.as_weights(weights, x.shape)
    x, workers = lazy_like(x, [weights], out), checks.workers(workers)
    if isinstance(x, np.ndarray):
        return output.apply(operation, x, weights, out, workers)
    from .._dask import mapping

    return mapping.by_traces(operation, x, weights, axis)


def boxconv(x: Array | Lazy, width: int, axis: int, out: Any, workers: Any) -> Any:
    """A trailing box on the trace followed by zeros."""
    plan = Plan((Pass(axis, Box(width - 1, 0), "constant"),) if width > 1 else (), Gaps.SPREAD)
    if not isinstance(x, np.ndarray) and x.numblocks[axis] > 1:
        from .._dask import mapping

        return linear("boxconv", plan, mapping.padded(x, axis, width - 1), None, out, workers)
    resize = axis, x.shape[axis] + width - 1
    operation = Operation("boxconv", run.convolve, plan, True, resize)
    return by_traces(operation, x, None, axis, out, workers)


def length(x: Array | Lazy, axis: int) -> int:
    if not isinstance(x, np.ndarray):
        from .._dask import chunking

        chunking.check_known(x, [axis])
    return int(x.shape[axis])
