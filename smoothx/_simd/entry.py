"""What a kernel is, and how one is compiled for the walker to call.

A kernel is ``kernel(x, border, y, steps, stash, work, table, numbers)``, for one strip:

* ``x`` and ``y`` are the input and output rows, and may be the same memory. Row ``i`` of ``y``
  is written once, and row ``i`` of ``x`` is not read after that;
* ``border`` holds rows that come from beyond ``x``;
* ``steps`` holds numbers that change along the trace, for all traces or for each;
* ``stash`` is scratch as long as ``y``, for a job that asks for it; it may be ``y``'s memory;
* ``work`` is float64 scratch, zero before the first strip;
* ``table`` (integers) and ``numbers`` are 2-D arrays of its parameters.

It returns a value that is finite only in lanes where every input was.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from .arguments import FrameType, missing_traces, spoilt_traces, unpack
from .build import build
from .frame import OnGap, Variant
from .lanes import Array, Lanes, inlined, zeros
from .rows import Rows

Kernel = Callable[[Rows, Rows, Rows, Rows, Rows, Rows, Array, Array], Lanes]

_SPARE_DEAD = int(OnGap.SPARE_DEAD)


@inlined
def pick(x: Rows, border: Rows, row: int) -> Lanes:
    """One row of ``x`` followed by ``border``: how tables name samples."""
    return x[row] if row < len(x) else border[row - len(x)]


@inlined
def weighted_sum(x: Rows, border: Rows, table: Array, line: int, numbers: Array, j: int) -> Lanes:
    """``numbers[j] @ samples``, for those that a line of ``table`` names after their count."""
    total = zeros(x)
    for k in range(table[line, 0]):
        total += numbers[j, k] * pick(x, border, table[line, 1 + k])
    return total


@cache
def compiled(kernel: Kernel, variant: Variant) -> Any:
    """A C function of a frame, which says whether the strip was free of gaps."""
    looks_for_gaps = not variant.weights

    def entry(frame: Any) -> bool:
        x, border, y, steps, stash, work, table, numbers, live, on_gap = unpack(frame)
        if looks_for_gaps and on_gap == _SPARE_DEAD:
            dead = missing_traces(x, 0) & live
            if dead:
                for i in range(1, len(x)):
                    if missing_traces(x, i) & dead != dead:
                        return False
                live -= dead
        check = kernel(x, border, y, steps, stash, work, table, numbers)
        return not (looks_for_gaps and spoilt_traces(x, check) & live)

    name = "_".join([kernel.__name__, *map(str, variant)])
    signature = numba.types.intp(FrameType(variant))
    return build(entry, name, numba.cfunc, signature, error_model="numpy", _nrt=False)
