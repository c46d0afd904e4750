"""Sweeps whose decays may differ from trace to trace.

No weights that all traces share can start such a sweep, so it first walks out from its end.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._simd.arguments import Strip, strided
from ..._simd.entry import pick
from ..._simd.lanes import Lanes, below, flushed, inlined, root, zeros
from ..._simd.parameters import IndexMatrix, Indices, Matrix, Numbers
from ..._simd.rows import RUN, section
from .complex_kernels import Gains, stepped, times
from .real_kernels import AFTER, BEFORE, sweep_back, sweep_forward

_ROOT_2 = 2**0.5


class Walks(NamedTuple):
    """One period of the walk out from each end. Rows are for what lies BEFORE and AFTER."""

    samples: IndexMatrix
    masses: Matrix
    steps: IndexMatrix  # the row of ``strip.steps`` with the decay that leads to each sample
    periods: Indices  # the row with ``1 / (1 - a period's decay)``, which adds all later periods
    negligible: float  # the square of a decay at which a walk can stop


class WalkingPole(NamedTuple):
    walks: Walks
    gains: Numbers  # one for each sample
    stride: int  # the rows of ``strip.steps`` from one step to the next; 0 if all are alike


class WalkingPoles(NamedTuple):
    walks: Walks
    gains: Gains


class FlatEnds(NamedTuple):
    """The one sample that stands beyond each end, the weight that it has, and the sweeps' gain."""

    before: int
    after: int
    weight: float
    gain: float


@inlined
def _visited(strip: Strip, walks: Walks, side: int, k: int) -> Lanes:
    """Sample ``k`` of the walk out from one end, times its mass."""
    return walks.masses[side][k] * pick(strip, walks.samples[side][k])


@inlined
def _walk(strip: Strip, walks: Walks, side: int) -> Lanes:
    """The state with which a real pole enters the trace from one side."""
    total, decay, rows = zeros(strip.x), zeros(strip.x) + 1.0, walks.steps[side]
    for k in range(len(rows)):
        decay = decay * strip.steps[rows[k]]
        total += decay * _visited(strip, walks, side, k)
        if k % 16 == 15 and below(decay * decay, walks.negligible):
            break
    return strip.steps[walks.periods[side]] * total


@inlined
def walking_two_sweeps(strip: Strip, pole: WalkingPole) -> Lanes:
    before, after = _walk(strip, pole.walks, BEFORE), _walk(strip, pole.walks, AFTER)
    n = len(strip.x)
    forward, a = section(strip.work, 0, n, 1), strided(strip.steps, pole.stride, n)
    last = sweep_forward(strip.x, forward, a, pole.gains, before)
    return sweep_back(forward, strip.y, a, last + after)


@inlined
def walking_one_sweep(strip: Strip, pole: WalkingPole) -> Lanes:
    a = strided(strip.steps, pole.stride, len(strip.x))
    return sweep_forward(strip.x, strip.y, a, pole.gains, _walk(strip, pole.walks, BEFORE))


@inlined
def walking_complex_sweeps(strip: Strip, poles: WalkingPoles) -> Lanes:
    (walks, gains), zero = poles, zeros(strip.x)
    count = len(gains.real)
    states = section(strip.work, len(strip.x), 4 * count, 1)
    for side in range(2):
        rows = walks.steps[side]
        for j in range(count):
            real, imag = zero + gains.real[j], zero + gains.imag[j]
            total_real = total_imag = zero
            for k in range(len(rows)):
                real, imag = times(real, imag, strip.steps, rows[k] + 2 * j)
                sample = _visited(strip, walks, side, k)
                total_real, total_imag = total_real + real * sample, total_imag + imag * sample
                if k % 16 == 15 and below(real * real + imag * imag, walks.negligible):
                    break
            state, row = 2 * (side * count + j), walks.periods[side] + 2 * j
            states[state], states[state + 1] = times(total_real, total_imag, strip.steps, row)
    return stepped(strip, states, gains)


@inlined
def _from_sigma(sigma: Lanes) -> tuple[Lanes, Lanes]:
    """The root of a sample's decay a, and ``a / (1 - a)``: the sum of all its powers."""
    share = sigma / (1.0 + root(1.0 + 2.0 * sigma * sigma))
    return _ROOT_2 * share, sigma * share


@inlined
def two_sweeps_by_sigma(strip: Strip, ends: FlatEnds) -> Lanes:
    """Hale's filter where ``strip.steps`` holds every sample's sigma, between flat ends.

    A table of decays would be as large as the data. So this works them out as it goes, as
    ``sqrt(a[i] * a[i + 1])``, and sweeps the sum of each row's weights beside the data.
    """
    x, y, sigma, work, n, gain = strip.x, strip.y, strip.steps, strip.work, len(strip.x), ends.gain
    states, totals, decays = section(work, 0, n, 3), section(work, 1, n, 3), section(work, 2, n, 3)
    last, before = _from_sigma(sigma[0])
    after = _from_sigma(sigma[n - 1])[1] * gain
    states[0] = state = gain * x[0] + gain * before * pick(strip, ends.before)
    totals[0] = total = gain + gain * ends.weight * before
    for i in range(1, n):
        own = _from_sigma(sigma[i])[0]
        decays[i] = a = last * own
        states[i] = state = a * state + gain * x[i]
        totals[i] = total = a * total + gain
        last = own
        if i % RUN == 0:
            state = flushed(state)
    state, total = state + after * pick(strip, ends.after), total + ends.weight * after
    for i in range(n - 1, 0, -1):
        y[i], a = state / total, decays[i]
        state = a * state + (1.0 - a * a) * states[i - 1]
        total = a * total + (1.0 - a * a) * totals[i - 1]
        if i % RUN == 0:
            state = flushed(state)
    y[0] = state / total
    return state
