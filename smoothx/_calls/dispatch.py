"""Run a call: in memory, or as a Dask graph.

Dask is slow to import, and in-memory work does not need it, so ``_dask`` is imported late.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core import arrays, checks, quantities
from .._core.cache import remembered
from .._core.inputs import Inputs, checked
from .._engine import output, shortcuts
from .._engine.operation import Operation
from . import planning
from .definition import Definition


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
    if definition.cautions:
        definition.warn_of(keywords["mode"])
    if weights is out is None and shortcuts.can_serve(x) and (key := planning.as_key(keywords)):
        known = _shortcuts(definition, x.shape, x.flags.c_contiguous, x.dtype, key)
        checks.workers(workers)
        if (result := shortcuts.take(known, x)) is not None:
            return result

    def on_numbers(keywords: dict[str, Any], out: Any) -> Any:
        own = (
            planning.cell_weights(definition, x, weights, keywords)
            if isinstance(weights, str)
            else weights
        )
        inputs = checked(x, own)
        operation, fields = planning.for_function(definition, inputs, keywords)
        return run(operation, Inputs(inputs.x, inputs.weights, fields), out, workers)

    changes = definition.gives_a_change, definition.changes
    return quantities.keeping_unit(on_numbers, x, keywords, out, *changes)


@remembered
def _shortcuts(
    definition: Definition, shape: Any, is_by_rows: bool, dtype: Any, key: planning.Key
) -> list[shortcuts.Shortcut]:
    operation, _ = planning.for_function(
        definition, Inputs(np.empty(shape, dtype)), planning.from_key(key)
    )
    plan = None if operation.resize else operation.plan
    return shortcuts.for_plan(plan, shape, is_by_rows, dtype) if plan else []


def run(operation: Operation, inputs: Inputs, out: Any, workers: Any) -> Any:
    """The result is lazy if any of the inputs is."""
    x, plan, workers = (
        inputs.x,
        None if operation.resize else operation.plan,
        checks.workers(workers),
    )
    if plan and plan.suits_taps and inputs.weights is out is None and shortcuts.can_serve(x):
        known = shortcuts.for_plan(plan, x.shape, x.flags.c_contiguous, x.dtype)
        if (taken := shortcuts.take(known, x)) is not None:
            return taken
    dropped = operation.resize[0] if operation.resize and operation.drops_axis else None
    lazy = any(map(arrays.is_lazy, (inputs.x, *inputs.others)))
    if lazy and out is not None:
        raise TypeError("out needs NumPy input, got a lazy array; store the lazy result instead")
    if lazy:
        from .._dask import graphs

        result: Any = graphs.apply(operation, inputs)
    else:
        is_short = dropped is not None and isinstance(out, np.ndarray)
        target = np.expand_dims(out, dropped or 0) if is_short else out
        result = output.apply(operation, inputs, target, workers)
    if out is not None:
        return out
    return result if dropped is None else result.squeeze(dropped)
