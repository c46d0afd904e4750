"""One implicit step of diffusion along a strip: Hale's two sweeps, with factors that vary.

Cells are eliminated one after another. Each then has an ``excess``, the mass that it stands for,
and passes a share of that on. No factor is a difference, so any sigma is accurate, and the sweeps
take only weighted means. On a circle every cell also keeps a link to the last, which soon fades.

For n cells the factors are runs of n rows: FORWARD and BACK, and on a circle FROM_LAST and TO_LAST.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._simd.arguments import Strip
from ..._simd.lanes import Lanes, below, flushed, if_below, inlined, zeros
from ..._simd.rows import RUN

FORWARD, BACK, FROM_LAST, TO_LAST = range(4)
_FADED = 1e-20


class Span(NamedTuple):
    time: float
    closes: int


class Step(NamedTuple):
    closes: int


@inlined
def factorise(strip: Strip, span: Span) -> Lanes:
    """``x`` has the masses, and ``border`` the conductance from each cell to the next."""
    mass, y, n = strip.x, strip.y, len(strip.x)
    passed = to_last = zeros(mass)
    link = span.time * strip.border[n - 1]
    for i in range(n - 1):
        excess, onward = mass[i] + passed, span.time * strip.border[i]
        total = excess + onward + link
        y[FORWARD * n + i], y[BACK * n + i] = mass[i] / excess, excess / total
        passed = onward * (excess / total)
        if span.closes:
            share = if_below(link / total, _FADED, 0.0, link / total)
            y[FROM_LAST * n + i], strip.work[i] = share, share * excess
            link, to_last = onward * share, to_last + share * excess
    excess = mass[n - 1] + passed
    y[FORWARD * n + n - 1], y[BACK * n + n - 1] = mass[n - 1] / excess, passed
    for i in range(n * span.closes):
        y[TO_LAST * n + i] = strip.work[i] / (excess + to_last)
    if span.closes:
        y[FROM_LAST * n + n - 1] = zeros(mass)
    return zeros(mass)


@inlined
def step(strip: Strip, given: Step) -> Lanes:
    x, means, factors, n = strip.x, strip.stash, strip.steps, len(strip.x)
    state, linked = zeros(x), 0
    for run in range(0, n, RUN):
        for i in range(run, min(run + RUN, n)):
            means[i] = state = state + factors[FORWARD * n + i] * (x[i] - state)
        state = flushed(state)
    last = state
    while given.closes and not below(zeros(x) + factors[FROM_LAST * n + linked], _FADED / 2):
        last += factors[TO_LAST * n + linked] * (means[linked] - state)
        linked += 1
    strip.y[n - 1] = state = last
    for run in range(n - 2, -1, -RUN):
        for i in range(run, max(run - RUN, -1), -1):
            change = factors[BACK * n + i] * (means[i] - state)
            if i < linked:
                change += factors[FROM_LAST * n + i] * (last - state)
            strip.y[i] = state = state + change
        state = flushed(state)
    return zeros(x)
