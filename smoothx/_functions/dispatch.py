"""Run a call: in memory, or as a Dask graph.

Dask is slow to import, and in-memory work does not need it, so ``_dask`` is imported late.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core import arrays, checks, quantities
from .._core.inputs import Inputs, checked
from .._engine import output
from .._engine.operation import Operation
from .._engine.plan import Statistic
from .._filters.definition import Definition
from . import planning


def call(
    definition: Definition,
    /,
    x: Any,
    weights: Any = None,
    out: Any = None,
    workers: Any = None,
    **keywords: Any,
) -> Any:
    """Do all that a public function does. Most pass their ``locals()`` straight here."""

    def on_numbers(keywords: dict[str, Any], out: Any) -> Any:
        inputs = checked(x, weights)
        operation, fields = planning.for_function(definition, inputs, keywords)
        return run(operation, Inputs(inputs.x, inputs.weights, fields), out, workers)

    is_derivative = "deriv" in keywords and bool(np.array(keywords["deriv"], bool).any())
    is_change = is_derivative or definition.statistic is not Statistic.MEAN
    return quantities.keeping_unit(on_numbers, x, keywords, out, is_change)


def run(operation: Operation, inputs: Inputs, out: Any, workers: Any) -> Any:
    """The result is lazy if any of the inputs is."""
    dropped = operation.resize[0] if operation.resize and operation.drops_axis else None
    lazy, workers = (
        list(filter(arrays.is_lazy, (inputs.x, *inputs.others))),
        checks.workers(workers),
    )
    if lazy and out is not None:
        raise TypeError("out needs NumPy input, got a lazy array; store the lazy result instead")
    if lazy:
        from .._dask import chunking, graphs, tiles

        if lazy[0] is not inputs.x:
            inputs = inputs._replace(x=chunking.like(inputs.x, lazy[0]))
        plan = operation.plan
        result: Any = (
            graphs.smooth(operation, plan, inputs) if plan else tiles.apply(operation, inputs)
        )
    else:
        is_short = dropped is not None and isinstance(out, np.ndarray)
        target = np.expand_dims(out, dropped or 0) if is_short else out
        result = output.apply(operation, inputs, target, workers)
    if out is not None:
        return out
    return result if dropped is None else result.squeeze(dropped)
