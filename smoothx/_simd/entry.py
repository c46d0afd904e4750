"""What a kernel is, and how one is compiled for the walker to call.

A kernel is ``kernel(strip, parameters)``, which filters the traces of one ``Strip``. It writes each
row of ``strip.y`` once, and returns a check: lanes that are finite only where every input was.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from .arguments import FrameType, Strip, missing_traces, spoilt_traces, unpack
from .build import build
from .frame import OnGap, Variant
from .lanes import Lanes, inlined, zeros
from .parameters import Indices, Numbers

Kernel = Callable[[Strip, Any], Lanes]

_SPARE_DEAD = int(OnGap.SPARE_DEAD)


@inlined
def pick(strip: Strip, row: int) -> Lanes:
    """One row of ``x`` followed by ``border``. This is how parameters name a sample."""
    n = len(strip.x)
    return strip.x[row] if row < n else strip.border[row - n]


@inlined
def weighted_sum(strip: Strip, samples: Indices, weights: Numbers) -> Lanes:
    total = zeros(strip.x)
    for k in range(len(samples)):
        total += weights[k] * pick(strip, samples[k])
    return total


@cache
def compiled(kernel: Kernel, record: type, variant: Variant) -> Any:
    """A C function of a frame, which runs the kernel and says whether the strip had no gap."""
    looks_for_gaps = not variant.weights

    def entry(frame: Any) -> bool:
        strip, parameters, live, on_gap = unpack(frame)
        x = strip.x
        if looks_for_gaps and on_gap == _SPARE_DEAD:
            dead = missing_traces(x, 0) & live
            if dead:
                for i in range(1, len(x)):
                    if missing_traces(x, i) & dead != dead:
                        return False
                live -= dead
        check = kernel(strip, parameters)
        return not (looks_for_gaps and spoilt_traces(x, check) & live)

    name = "_".join(map(str, variant))
    signature = numba.types.intp(FrameType(variant, record))
    options = {"error_model": "numpy", "_nrt": False}
    return build(entry, name, numba.cfunc, signature, kernel=kernel, **options)
