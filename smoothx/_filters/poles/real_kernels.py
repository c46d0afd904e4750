"""Sums of two-sided exponentials: weights ``sum(Re(gain * pole**distance))`` over the poles.

A sweep starts from what the samples beyond the trace add at its end sample. Lines 0 and 1 of
``table`` name those samples, for the forward sweep and the backward one, and the first rows of
``numbers`` weight them: one row for each running state of each sweep. Its last two rows hold the
constants, and the samples' masses. Line 2 of ``table`` has the strides of ``steps`` and of the
masses, which are 0 for what does not change along the trace.

``steps`` holds the decay from each sample to the next: one row, or a real and an imaginary one
for each complex pole.
"""

from __future__ import annotations

from ..._simd.entry import weighted_sum
from ..._simd.lanes import Array, Lanes, flushed, inlined
from ..._simd.rows import Rows

# States are flushed after each run: a decaying one would otherwise stick at the least
# subnormal, which is slow to multiply. A run's rows also stay in the nearest cache.
RUN = 48


@inlined
def sweep_forward(
    x: Rows, y: Rows, steps: Rows, table: Array, numbers: Array, before: Lanes
) -> Lanes:
    """``y[i] = a * y[i - 1] + gain * x[i]``"""
    n, last, moves, weighs = len(x), len(numbers) - 1, table[2, 0], table[2, 1]
    y[0] = state = before + numbers[last, 0] * x[0]
    for start in range(1, n, RUN):
        for i in range(start, min(start + RUN, n)):
            y[i] = state = steps[(i - 1) * moves] * state + numbers[last, i * weighs] * x[i]
        state = flushed(state)
    return state


@inlined
def sweep_back(forward: Rows, y: Rows, steps: Rows, table: Array, state: Lanes) -> Lanes:
    """``y[i] = a * y[i + 1] + (1 - a**2) * forward[i]``, from ``state`` at the last sample."""
    n, moves = len(y), table[2, 0]
    y[n - 1] = state
    for start in range(n - 2, -1, -RUN):
        for i in range(start, max(start - RUN, -1), -1):
            a = steps[i * moves]
            y[i] = state = a * state + (1.0 - a * a) * forward[i]
        state = flushed(state)
    return state


@inlined
def two_sweeps(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """Hale's filter, for one real pole: a sweep forward, and one back over its result."""
    before = weighted_sum(x, border, table, 0, numbers, 0)
    after = weighted_sum(x, border, table, 1, numbers, 1)
    state = sweep_forward(x, stash, steps, table, numbers, before)
    return sweep_back(stash, y, steps, table, state + after)


@inlined
def one_sweep(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """The trailing exponential."""
    return sweep_forward(x, y, steps, table, numbers, weighted_sum(x, border, table, 0, numbers, 0))
