"""Send a checked call to memory or to a Dask graph."""

from __future__ import annotations

from types import ModuleType
from typing import Any

from .._core import arrays, checks
from .._core.filters import Box
from .._core.plan import Gaps, Pass, Plan
from .._engine import output, run
from .._engine.output import Operation


def graphs() -> ModuleType:
    """Dask is slow to import, and in-memory work does not need it."""
    from .._dask import graphs

    return graphs


def _prepare(x: Any, weights: Any, out: Any, workers: Any) -> tuple[Any, Any, int | None]:
    if weights is not None:
        weights = arrays.as_weights(weights, x.shape)
        if arrays.is_lazy(weights) and not arrays.is_lazy(x):
            x = graphs().like(x, weights)
    if out is not None and arrays.is_lazy(x):
        raise TypeError("out needs NumPy input, got a lazy array; store the lazy result instead")
    return x, weights, checks.workers(workers)


def linear(name: str, plan: Plan, x: Any, weights: Any, out: Any, workers: Any) -> Any:
    x, weights, workers = _prepare(x, weights, out, workers)
    if weights is not None and weights.dtype != bool:
        plan = plan.with_graded_weights()
    operation = Operation(name, run.smooth, plan, plan.fills)
    if arrays.is_lazy(x):
        return graphs().smooth(operation, x, weights)
    return output.run(operation, x, weights, out, workers)


def by_traces(operation: Operation, x: Any, weights: Any, axis: int, out: Any, workers: Any) -> Any:
    """Run an operation that needs its traces whole."""
    x, weights, workers = _prepare(x, weights, out, workers)
    if arrays.is_lazy(x):
        return graphs().by_traces(operation, x, weights, axis)
    return output.run(operation, x, weights, out, workers)


def boxconv(x: Any, width: int, axis: int, out: Any, workers: Any) -> Any:
    """A trailing box on the trace followed by zeros."""
    plan = Plan((Pass(axis, Box(width - 1, 0), "constant"),) if width > 1 else (), Gaps.SPREAD)
    if arrays.is_lazy(x) and x.numblocks[axis] > 1:
        return linear("boxconv", plan, graphs().padded(x, axis, width - 1), None, out, workers)
    resize = axis, x.shape[axis] + width - 1
    operation = Operation("boxconv", run.convolve, plan, True, resize)
    return by_traces(operation, x, None, axis, out, workers)


def length(x: Any, axis: int) -> int:
    if arrays.is_lazy(x):
        graphs().check_known(x, [axis])
    return int(x.shape[axis])
