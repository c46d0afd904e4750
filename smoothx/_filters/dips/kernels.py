"""Kernels that follow dipping layers through a section of (traces, samples).

Each step from one trace to the next shifts the whole trace, so these are vectorised along it.
Every trace must be contiguous. A dip is in samples a trace, and a step uses the mean of its two
traces' dips.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from ..._simd.build import build
from ..._simd.lanes import Array
from .shift_kernels import (
    PAD,
    ROOM,
    SCRATCH,
    TAPS,
    follow,
    helper,
    interpolated,
    least_taps,
    shifted,
    trace,
)

FARTHEST_PARTNER = 3  # in traces, where those between are dead
_NOTHING = 1e-200  # a weight below this counts as 0
_ROUNDING = np.float32(1e-6)  # a slope below this share of the level is only rounding
FIRST_DIP, BETTER_DIP, MISFIT = range(3)  # the tasks of ``compare``


@helper
def _without_stale_taps(
    padded: Array, support: Array, first: Any, past: float, weight: float, taps: Array
) -> float:
    """Interpolate where some tap has less ``support`` than the ``weight`` that arrives.

    Such a tap gives way to the one further in, so that its part fades as its weight does.
    """
    best = PAD - (support[first + PAD - 1] > support[first + PAD])
    taps[best] = padded[first + best]
    for step in -1, 1:
        for k in range(best + step, TAPS if step > 0 else -1, step):
            trust = min(support[first + k] / weight, 1.0)
            taps[k] = trust * padded[first + k] + (1 - trust) * taps[k - step]
    return interpolated(taps, 0, past)


def sweep(
    mean: Array, weight: Array, dip: Array, continuity: Array, a: float, ballast: Array, done: Array
) -> None:
    """Hale's two sweeps along the layers, in place, on weighted means and their weights.

    With ' for the state of the trace before, read where the layer crosses it:

        weight = w + a * weight',   mean = (w * x + a * weight' * mean') / weight

    ``continuity[i]`` multiplies ``a`` between traces i and i + 1.

    In a gap or a mute no data renews the state, so Lagrange alone would keep it for ever, and can
    make it grow. A sample's support is its weight, or far more if it has data of its own. Where a
    tap lacks support it is read less, and a sample that lacks it too takes a mean of two taps.
    """
    count, n = mean.shape
    forward, room = np.empty((count, 2, n)), n + ROOM
    padded, held, taps = np.zeros(room), np.zeros(room), np.empty(SCRATCH)
    lows, past, inside = np.zeros(room, np.int32), np.zeros(room), np.zeros(n)
    state, arriving, share = padded[PAD : PAD + n], np.zeros(room), np.zeros(n)
    below, above, slope = np.zeros(n), np.zeros(n), np.zeros(n)
    support, least, renewing = np.zeros(room), np.zeros(n), 2 / max(1 - a, 1e-16)
    for back in range(2):
        for k in range(count):
            i = count - 1 - k if back else k
            x, w, own, own_weight = trace(mean, i), trace(weight, i), forward[i, 0], forward[i, 1]
            if k:
                before = i + 1 if back else i - 1
                here, there = trace(dip, i), trace(dip, before)
                for t in range(n):
                    slope[t] = 0.5 * (np.float64(here[t]) + there[t])
                follow(slope, before - i, lows, past, inside, 0)
                shifted(padded, n, lows, past, taps, arriving)
                for t in range(n):
                    below[t], above[t] = held[np.uint32(lows[t])], held[np.uint32(lows[t] + 1)]
                passing = trace(continuity, min(i, before))
                for t in range(n):
                    above[t] *= past[t] - (PAD - 1)
                    below[t] *= PAD - past[t]
                    share[t] = a * inside[t] * passing[t] * (below[t] + above[t])
                least_taps(support, least)
                for t in range(n):
                    low, between = np.uint32(lows[t]), below[t] + above[t]
                    if least[low] < between:
                        line = (
                            below[t] * padded[low + PAD] + above[t] * padded[low + PAD + 1]
                        ) / between
                        curve = _without_stale_taps(
                            padded, support, low + 1, past[t], between, taps
                        )
                        trust = min(max(least[low], renewing * w[t]) / between, 1.0)
                        arriving[t] = line + trust * (curve - line)
            else:
                share[:] = 0
            for t in range(n):
                total = w[t] + share[t]
                state[t] = x[t] + share[t] / max(total, _NOTHING) * (arriving[t] - x[t])
                held[t] = total if total > _NOTHING else 0.0
                support[PAD + t] = max(held[t], renewing * w[t])
            if back:
                for t in range(n):
                    w[t] = total = own_weight[t] + share[t]
                    x[t] = own[t] + share[t] / max(total, _NOTHING) * (arriving[t] - own[t])
            else:
                for t in range(n):
                    own[t], own_weight[t] = state[t], held[t]
    done[0] = True


@helper
def _partner(x: Array, i: int) -> int:
    """The next trace that is not dead. 0 if none is near, or if trace ``i`` is dead itself."""
    for j in range(i, min(i + 1 + FARTHEST_PARTNER, len(x))):
        is_live = False
        for t in range(x.shape[1]):
            if x[j, t] == x[j, t]:
                is_live = True
                break
        if j == i and not is_live:
            return 0
        if j > i and is_live:
            return j
    return 0


def compare(
    x: Array,
    dip: Array,
    top: Array,
    bottom: Array,
    task: int,
    cell: int,
    ballast: Array,
    done: Array,
) -> None:
    """Compare each trace u with the next, v, along ``dip``. Missing samples are NaN.

    With s = (u + v) / 2, d = v - u and ' for the vertical derivative, it adds to two arrays what,
    once both are averaged, gives as their ratio:

    BETTER_DIP: ``dip - d s' / (s'² + d'² / 12)``, which for a wave that turns by φ from trace to
        trace has 3 sin φ / (2 + cos φ) in place of φ.
    FIRST_DIP: the same, where ``dip`` is taken to be 0.
    MISFIT: ``d² / (4 s² + d²)``, or 1 - semblance, kept with the first trace of the two.

    Each value of the arrays sums ``cell`` samples of a trace. ``dip`` may be in such cells too.
    """
    (count, n), single = x.shape, np.float32
    room = n + ROOM
    padded, taps, moved = (
        np.zeros(room, single),
        np.empty(SCRATCH, single),
        np.zeros(room, single),
    )
    lows, past, inside = np.zeros(room, np.int32), np.zeros(room, single), np.ones(n, single)
    s, d = np.full(n + 4, np.nan, single), np.full(n + 4, np.nan, single)
    upper, lower = np.zeros(n + cell, single), np.zeros(n + cell, single)
    guess = np.zeros(n, single)
    mean = np.zeros(dip.shape[1], single)
    for i in range(count - 1):
        j = _partner(x, i)
        if not j:
            continue
        u, v = trace(x, i), trace(x, j)
        if task != FIRST_DIP:
            own, other, middle = trace(dip, i), trace(dip, j), padded[PAD:]
            for t in range(len(mean)):
                mean[t] = single(0.5) * (own[t] + other[t])
            if len(mean) == n:
                guess = mean
            else:
                _refine(mean, cell, guess)
            for t in range(n):
                middle[t] = v[t]
            follow(guess, j - i, lows, past, inside, 3)
            shifted(padded, n, lows, past, taps, moved)
            v = moved
        for t in range(n):
            s[t + 2], d[t + 2] = single(0.5) * (u[t] + v[t]), v[t] - u[t]
        # Traces that are further apart alias sooner, so they count only where no others do.
        trust, apart, twelfth = single(1 if j == i + 1 else 0.02), single(j - i), single(1 / 12)
        if task == MISFIT:
            for t in range(n):
                upper[t] = single(0.25) * d[t + 2] * d[t + 2]
                lower[t] = upper[t] + s[t + 2] * s[t + 2]
        else:
            for t in range(n):
                slope = twelfth * (single(8) * (s[t + 3] - s[t + 1]) - (s[t + 4] - s[t]))
                slope = single(0) if abs(slope) < _ROUNDING * abs(s[t + 2]) else slope
                bend = twelfth * (single(8) * (d[t + 3] - d[t + 1]) - (d[t + 4] - d[t]))
                energy = slope * slope + twelfth * bend * bend
                upper[t] = energy * guess[t] - d[t + 2] * slope / apart
                lower[t] = energy + single(1e-9) * s[t + 2] * s[t + 2]
        for t in range(n):
            share, is_known = trust * inside[t], lower[t] == lower[t]
            upper[t] = share * upper[t] if is_known else single(0)
            lower[t] = share * lower[t] if is_known else single(0)
        for c in range(top.shape[1]):
            above = below = single(0)
            for k in range(cell):
                above += upper[np.uint64(c * cell + k)]
                below += lower[np.uint64(c * cell + k)]
            upper[c], lower[c] = above, below
        for row in range(i, j + (task != MISFIT)):
            tops, bottoms = trace(top, row), trace(bottom, row)
            for c in range(len(tops)):
                tops[c] += upper[c]
                bottoms[c] += lower[c]
    done[0] = True


@helper
def _refine(coarse: Array, cell: int, fine: Array) -> None:
    """Interpolate between the centres of cells, and hold the value beyond the outer ones."""
    n, half = len(fine), cell // 2
    for t in range(min(half, n)):
        fine[t] = coarse[0]
    for k in range(cell):
        share = np.float32((k + half - (cell - 1) / 2) / cell)
        for c in range((n - half - k + cell - 1) // cell):
            here, there = coarse[c], coarse[min(c + 1, len(coarse) - 1)]
            fine[np.uint64(half + k + c * cell)] = here + share * (there - here)


def refine(fine: Array, coarse: Array, cell: int, ballast: Array, done: Array) -> None:
    """Turn each trace from one value a cell into one value a sample."""
    for i in range(len(fine)):
        _refine(trace(coarse, i), cell, trace(fine, i))
    done[0] = True


_ARGUMENTS = {
    "sweep": ("{0}[:,:], {0}[:,:], f4[:,:], f4[:,:], f8", "(m,n),(m,n),(m,n),(m,n),()"),
    "compare": ("f4[:,:], f4[:,:], f4[:,:], f4[:,:], intp, intp", "(m,n),(m,p),(m,c),(m,c),(),()"),
    "refine": ("f4[:,:], f4[:,:], intp", "(m,n),(m,c),()"),
}


@cache
def on_sections(kernel: Callable[..., None], dtype: str = "float32") -> np.ufunc:
    """``sweep``, ``compare`` or ``refine``, as a gufunc that changes some of its inputs."""
    types, layout = _ARGUMENTS[kernel.__name__]
    arguments = [f"void({types.format(dtype)}, boolean[:], boolean[:])"], f"{layout},(r)->(r)"
    variant = f"{kernel.__name__}_{dtype}"
    return build(kernel, variant, numba.guvectorize, *arguments, fastmath={"contract"}).ufunc
