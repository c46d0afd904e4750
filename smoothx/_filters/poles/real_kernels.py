"""Hale's sweeps, for one real pole: weights ``gain * a**distance``.

``strip.steps`` holds the decay ``a`` from each sample to the next.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._simd.arguments import Strip
from ..._simd.entry import weighted_sum
from ..._simd.lanes import Lanes, flushed, inlined
from ..._simd.parameters import IndexMatrix, Matrix, Numbers
from ..._simd.rows import RUN, Rows

BEFORE, AFTER = 0, 1


class Outside(NamedTuple):
    """What lies beyond the ends of a trace, as a weighted sum for each state of each sweep."""

    samples: IndexMatrix  # a row for what lies BEFORE the trace, and one for what lies AFTER it
    weights: Matrix  # a row for each state of the forward sweep, and then of the backward one


class RealPole(NamedTuple):
    outside: Outside
    gains: Numbers  # one for each sample, since they may have different masses


@inlined
def sweep_forward(x: Rows, y: Rows, a: Rows, gain: Numbers, before: Lanes) -> Lanes:
    y[0] = state = before + gain[0] * x[0]
    for run in range(1, len(x), RUN):
        for i in range(run, min(run + RUN, len(x))):
            y[i] = state = a[i - 1] * state + gain[i] * x[i]
        state = flushed(state)
    return state


@inlined
def sweep_back(x: Rows, y: Rows, a: Rows, last: Lanes) -> Lanes:
    y[len(y) - 1] = state = last
    for run in range(len(y) - 2, -1, -RUN):
        for i in range(run, max(run - RUN, -1), -1):
            y[i] = state = a[i] * state + (1.0 - a[i] * a[i]) * x[i]
        state = flushed(state)
    return state


@inlined
def two_sweeps(strip: Strip, pole: RealPole) -> Lanes:
    """Hale's filter: a sweep forward, and one back over its result."""
    samples, weights = pole.outside
    before = weighted_sum(strip, samples[BEFORE], weights[BEFORE])
    after = weighted_sum(strip, samples[AFTER], weights[AFTER])
    last = sweep_forward(strip.x, strip.stash, strip.steps, pole.gains, before)
    return sweep_back(strip.stash, strip.y, strip.steps, last + after)


@inlined
def one_sweep(strip: Strip, pole: RealPole) -> Lanes:
    """The trailing exponential."""
    before = weighted_sum(strip, pole.outside.samples[BEFORE], pole.outside.weights[BEFORE])
    return sweep_forward(strip.x, strip.y, strip.steps, pole.gains, before)
