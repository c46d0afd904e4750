"""The sweeps of ``poles``, where decays may differ from trace to trace.

No table of weights can then start them, so they walk out from each end. Lines 0 and 1 of
``table`` name the samples in one period of that walk, and lines 3 and 4 the row of ``steps`` that
leads to each. After them comes the row that holds ``1 / (1 - the period's decay)``, which adds
all the periods beyond. Rows 1 and 2 of ``numbers`` hold the masses of the samples in each walk.
"""

from __future__ import annotations

from ..._simd.entry import pick
from ..._simd.lanes import Array, Lanes, below, flushed, inlined, root, zeros
from ..._simd.rows import Rows, section
from .complex_kernels import sweep, times
from .real_kernels import RUN, sweep_back, sweep_forward

_ROOT_2 = 2**0.5
_NEGLIGIBLE = 0  # the column of ``numbers[0]`` that holds the square of a decay to stop at


@inlined
def _visited(x: Rows, border: Rows, table: Array, numbers: Array, side: int, k: int) -> Lanes:
    """Sample ``k`` of the walk out from one end, times its mass."""
    weighs = table[2, 1]
    return numbers[1 + side, k * weighs] * pick(x, border, table[side, 1 + k])


@inlined
def _walk(x: Rows, border: Rows, steps: Rows, table: Array, numbers: Array, side: int) -> Lanes:
    total, decay, count = zeros(x), zeros(x) + 1.0, table[side, 0]
    for k in range(count):
        decay = decay * steps[table[3 + side, k]]
        total += decay * _visited(x, border, table, numbers, side, k)
        if k % 16 == 15 and below(decay * decay, numbers[0, _NEGLIGIBLE]):
            break
    return steps[table[3 + side, count]] * total


@inlined
def walking_two_sweeps(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    before = _walk(x, border, steps, table, numbers, 0)
    after = _walk(x, border, steps, table, numbers, 1)
    forward = section(work, 0, len(x), 1)
    state = sweep_forward(x, forward, steps, table, numbers, before)
    return sweep_back(forward, y, steps, table, state + after)


@inlined
def walking_one_sweep(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    before = _walk(x, border, steps, table, numbers, 0)
    return sweep_forward(x, y, steps, table, numbers, before)


@inlined
def walking_complex_sweeps(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    line, count = len(numbers) - 2, table[2, 2]
    states = section(work, len(x), 2 * count, 1)
    for side in range(2):
        for j in range(0, count, 2):
            real, imag = zeros(x) + numbers[line, j + 1], zeros(x) + numbers[line, j + 2]
            total_real = total_imag = zeros(x)
            for k in range(table[side, 0]):
                real, imag = times(real, imag, steps, table[3 + side, k] + j)
                sample = _visited(x, border, table, numbers, side, k)
                total_real, total_imag = total_real + real * sample, total_imag + imag * sample
                if k % 16 == 15 and below(real * real + imag * imag, numbers[0, _NEGLIGIBLE]):
                    break
            state, row = side * count + j, table[3 + side, table[side, 0]] + j
            states[state], states[state + 1] = times(total_real, total_imag, steps, row)
    return sweep(x, y, steps, work, states, table, numbers, False)


@inlined
def _from_sigma(sigma: Lanes) -> tuple[Lanes, Lanes]:
    """The root of a sample's decay a, and ``a / (1 - a)``: the sum of all its powers."""
    share = sigma / (1.0 + root(1.0 + 2.0 * sigma * sigma))
    return _ROOT_2 * share, sigma * share


@inlined
def two_sweeps_by_sigma(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """Hale's filter where ``steps`` holds every sample's sigma, between flat ends.

    A table of decays would be as large as the data. So this works them out as it goes, as
    ``sqrt(a[i] * a[i + 1])``, and sweeps the sum of each row's weights beside the data.
    ``table`` names the sample beyond each end, and ``numbers`` holds a gain and its weight.
    """
    n, gain, outside = len(x), numbers[0, 0], numbers[0, 1]
    states, totals, decays = section(work, 0, n, 3), section(work, 1, n, 3), section(work, 2, n, 3)
    last, before = _from_sigma(steps[0])
    after = _from_sigma(steps[n - 1])[1] * gain
    states[0] = state = gain * x[0] + gain * before * pick(x, border, table[0, 0])
    totals[0] = total = gain + gain * outside * before
    for i in range(1, n):
        own = _from_sigma(steps[i])[0]
        decays[i] = a = last * own
        states[i] = state = a * state + gain * x[i]
        totals[i] = total = a * total + gain
        last = own
        if i % RUN == 0:
            state = flushed(state)
    state, total = state + after * pick(x, border, table[0, 1]), total + outside * after
    for i in range(n - 1, 0, -1):
        y[i], a = state / total, decays[i]
        state = a * state + (1.0 - a * a) * states[i - 1]
        total = a * total + (1.0 - a * a) * totals[i - 1]
        if i % RUN == 0:
            state = flushed(state)
    y[0] = state / total
    return state
