"""Send a checked call to memory or to a Dask graph."""

from __future__ import annotations

from types import ModuleType
from typing import Any

from . import _arrays, _checks, _eager, _memory
from ._eager import Operation
from ._filters import Box
from ._plan import Gaps, Pass, Plan


def graphs() -> ModuleType:
    """Dask is slow to import, and in-memory work does not need it."""
    from . import _graphs

    return _graphs


def _prepare(x: Any, weights: Any, out: Any, workers: Any) -> tuple[Any, Any, int | None]:
    if weights is not None:
        weights = _arrays.as_weights(weights, x.shape)
        if _arrays.is_lazy(weights) and not _arrays.is_lazy(x):
            x = graphs().like(x, weights)
    if out is not None and _arrays.is_lazy(x):
        raise TypeError("out needs NumPy input, got a lazy array; store the lazy result instead")
    return x, weights, _checks.workers(workers)


def linear(name: str, plan: Plan, x: Any, weights: Any, out: Any, workers: Any) -> Any:
    x, weights, workers = _prepare(x, weights, out, workers)
    if weights is not None and weights.dtype != bool:
        plan = plan.with_graded_weights()
    operation = Operation(name, _memory.smooth, plan, plan.fills)
    if _arrays.is_lazy(x):
        return graphs().smooth(operation, x, weights)
    return _eager.run(operation, x, weights, out, workers)


def by_traces(operation: Operation, x: Any, weights: Any, axis: int, out: Any, workers: Any) -> Any:
    """Run an operation that needs its traces whole."""
    x, weights, workers = _prepare(x, weights, out, workers)
    if _arrays.is_lazy(x):
        return graphs().by_traces(operation, x, weights, axis)
    return _eager.run(operation, x, weights, out, workers)


def boxconv(x: Any, width: int, axis: int, out: Any, workers: Any) -> Any:
    """A trailing box on the trace followed by zeros."""
    plan = Plan((Pass(axis, Box(width - 1, 0), "constant"),) if width > 1 else (), Gaps.SPREAD)
    if _arrays.is_lazy(x) and x.numblocks[axis] > 1:
        return linear("boxconv", plan, graphs().padded(x, axis, width - 1), None, out, workers)
    resize = axis, x.shape[axis] + width - 1
    operation = Operation("boxconv", _memory.convolve, plan, True, resize)
    return by_traces(operation, x, None, axis, out, workers)


def length(x: Any, axis: int) -> int:
    if _arrays.is_lazy(x):
        graphs().check_known(x, [axis])
    return int(x.shape[axis])
