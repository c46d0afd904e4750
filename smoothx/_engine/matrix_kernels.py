"""Small matrices times the rows of a strip."""

from __future__ import annotations

from .._filters.poles.real_kernels import RUN
from .._simd.lanes import Array, Lanes, inlined, zeros
from .._simd.rows import Rows, section


@inlined
def copy(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """The channels of each sample, which are the halo of its neighbours."""
    for i in range(len(x)):
        y[i] = x[i]
    return zeros(x)


@inlined
def dot_products(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """``y = numbers @ x``: with powers of a pole, what a sweep from rest carries out of ``x``."""
    for j in range(len(y)):
        work[j] = zeros(x)
    samples = section(work, len(y), RUN, 1)
    for start in range(0, len(x), RUN):
        count = min(RUN, len(x) - start)
        for k in range(count):
            samples[k] = x[start + k]
        for j in range(len(y)):
            total = work[j]
            for k in range(count):
                if numbers[j, start + k]:
                    total += numbers[j, start + k] * samples[k]
            work[j] = total
    for j in range(len(y)):
        y[j] = work[j]
    return zeros(x)


@inlined
def short_traces(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """``numbers @ [*trace, 1]``, for each of the short traces that lie end to end in ``x``."""
    n, check = len(numbers), zeros(x)
    for start in range(0, len(x), n):
        for k in range(n):
            work[k] = sample = x[start + k]
            check += 0.0 * sample
        for j in range(n):
            total = zeros(x) + numbers[j, n]
            for k in range(n):
                total += numbers[j, k] * work[k]
            y[start + j] = total
    return check
