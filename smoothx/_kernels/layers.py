"""Kernels that follow dipping layers through a section of (traces, samples).

Each step from one trace to the next shifts the whole trace, so these are vectorised along it.
A dip is in samples a trace, and a step uses the mean of its two traces' dips.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numba
import numpy as np
from numba.extending import register_jitable

from .build import build
from .lanes import Array

_TAPS = 8
_PAD = _TAPS // 2
_LAGRANGE = tuple(
    (-1) ** (_TAPS - 1 - k) / (math.factorial(k) * math.factorial(_TAPS - 1 - k))
    for k in range(_TAPS)
)
FARTHEST_PARTNER = 3  # in traces, where those between are dead
_RUN = 64

_helper = register_jitable(error_model="numpy", fastmath={"contract"})


@_helper
def _shifted(padded: Array, places: Array, taps: Array, out: Array) -> None:
    """A trace at ``places``, by Lagrange's polynomial. Linear interpolation would lose 9 dB.

    ``padded`` has room for ``_PAD`` samples beyond each end, and places are within the trace.
    """
    n = len(out)
    padded[:_PAD], padded[_PAD + n :] = padded[_PAD], padded[_PAD + n - 1]
    for start in range(0, n, _RUN):
        where, values = places[start : start + _RUN], out[start : start + _RUN]
        for t in range(len(where)):
            first = np.uint64(np.int32(where[t]) + 1)
            for k in range(_TAPS):
                taps[k * _RUN + t] = padded[first + np.uint64(k)]
        for t in range(len(where)):
            past = where[t] - np.float64(np.int32(where[t])) + (_PAD - 1)  # the first tap
            total, product = 0.0, 1.0
            for k in range(_TAPS):
                total = total * (past - k) + product * _LAGRANGE[k] * taps[k * _RUN + t]
                product *= past - k
            values[t] = total


@_helper
def _follow(dip: Array, i: int, j: int, places: Array, inside: Array, margin: int) -> None:
    """Where each sample of trace ``i`` lies on trace ``j``, and whether that is on the trace."""
    last, half = len(places) - 1.0, 0.5 * (j - i)
    for t in range(len(places)):
        places[t] = np.float64(dip[i, t]) + dip[j, t]
    for t in range(len(places)):
        place = np.float64(np.int32(t)) + half * places[t]
        places[t] = min(max(place, 0.0), last)
        # What leaves the trace fades over one sample, so that a small change stays small.
        inside[t] = min(max(1 - margin + min(place, last - place), 0.0), 1.0)


@_helper
def _hold_over_gaps(mean: Array, weight: Array) -> None:
    """Give samples of no weight a neighbour's value, since interpolation reads them."""
    n, seen = len(mean), -1
    for t in range(n + 1):
        if t == n or weight[t] > 0:
            for gap in range(seen + 1, t):
                nearer = seen if t == n or (seen >= 0 and gap - seen < t - gap) else t
                mean[gap] = mean[nearer] if nearer >= 0 else 0.0
            seen = t


def sweep(
    mean: Array, weight: Array, dip: Array, continuity: Array, a: float, ballast: Array, done: Array
) -> None:
    """Hale's two sweeps along the layers, in place, on weighted means and their weights.

    With ' for the state of the trace before, read where the layer crosses it:

        weight = w + a * weight',   mean = (w * x + a * weight' * mean') / weight

    ``continuity[i]`` multiplies ``a`` between traces i and i + 1.
    """
    count, n = mean.shape
    forward = np.empty((count, 2, n))
    padded, held, taps = np.zeros(n + 2 * _PAD), np.zeros(n + 1), np.empty(_TAPS * _RUN)
    places, inside, arriving, share = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    state, x, w = padded[_PAD : _PAD + n], np.empty(n), np.empty(n)
    for back in range(2):
        for k in range(count):
            i = count - 1 - k if back else k
            share[:] = 0
            if k:
                before = i + 1 if back else i - 1
                _follow(dip, i, before, places, inside, 0)
                _shifted(padded, places, taps, arriving)
                for t in range(n):
                    low = np.int32(places[t])
                    below, above = held[np.uint64(low)], held[np.uint64(low + 1)]
                    decay = a * inside[t] * continuity[min(i, before), t]
                    share[t] = decay * (below + (places[t] - low) * (above - below))
            for t in range(n):
                x[t], w[t] = mean[i, t], weight[i, t]
            empty = 0
            for t in range(n):
                total = w[t] + share[t]
                part = share[t] / total if total > 1e-200 else 0.0
                held[t], state[t] = (
                    total if total > 1e-200 else 0.0,
                    (1 - part) * x[t] + part * arriving[t],
                )
                empty += total <= 1e-200
            if back:
                own, other = forward[i, 0], forward[i, 1]
                for t in range(n):
                    w[t] = total = other[t] + share[t]
                    part = share[t] / total if total > 0 else 0.0
                    x[t] = (1 - part) * own[t] + part * arriving[t]
                for t in range(n):
                    mean[i, t], weight[i, t] = x[t], w[t]
            else:
                for t in range(n):
                    forward[i, 0, t], forward[i, 1, t] = state[t], held[t]
            if empty:
                _hold_over_gaps(state, held)
    done[0] = True


@_helper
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
    x: Array, dip: Array, top: Array, bottom: Array, task: int, ballast: Array, done: Array
) -> None:
    """Compare each trace u with the next, v, along ``dip``. Missing samples are NaN.

    With s = (u + v) / 2, d = v - u and ' for the vertical derivative, it adds to two arrays what,
    once both are averaged, gives as their ratio:

    task 0 or 1: the dip. It is ``dip - d s' / (s'² + d'² / 12)``, which for a wave that turns by
        φ from trace to trace has 3 sin φ / (2 + cos φ) for φ. Task 0 takes ``dip`` to be 0.
    task 2: the misfit ``d² / (4 s² + d²)``, or 1 - semblance, kept with the first trace of the two.
    """
    count, n = x.shape
    padded, taps = np.zeros(n + 2 * _PAD), np.empty(_TAPS * _RUN)
    places, inside, u, v = np.zeros(n), np.ones(n), np.zeros(n), np.zeros(n)
    s, d = np.full(n + 4, np.nan), np.full(n + 4, np.nan)
    upper, lower, guess = np.zeros(n), np.zeros(n), np.zeros(n)
    for i in range(count - 1):
        j = _partner(x, i)
        if not j:
            continue
        for t in range(n):
            u[t] = x[i, t]
            padded[_PAD + t] = v[t] = x[j, t]
        if task:
            _follow(dip, i, j, places, inside, 3)
            _shifted(padded, places, taps, v)
        for t in range(n):
            s[t + 2], d[t + 2] = 0.5 * (u[t] + v[t]), v[t] - u[t]
            guess[t] = (places[t] - np.int32(t)) / (j - i) if task else 0.0
        # Traces that are further apart alias sooner, so they count only where no others do.
        trust = 1.0 if j == i + 1 else 0.02
        for t in range(n):
            mid, change = s[t + 2], d[t + 2]
            slope = (8 * (s[t + 3] - s[t + 1]) - (s[t + 4] - s[t])) * (1 / 12)
            bend = (8 * (d[t + 3] - d[t + 1]) - (d[t + 4] - d[t])) * (1 / 12)
            energy = slope * slope + bend * bend * (1 / 12)
            above = energy * guess[t] - change * slope * (1 / (j - i))
            below = energy + 1e-9 * mid * mid  # the rounding of a flat trace has no dip
            if task == 2:
                above, below = 0.25 * change * change, mid * mid + 0.25 * change * change
            is_known = below == below
            upper[t] = trust * inside[t] * above if is_known else 0.0
            lower[t] = trust * inside[t] * below if is_known else 0.0
        for row in range(i, j + (task < 2)):
            for t in range(n):
                top[row, t] += upper[t]
                bottom[row, t] += lower[t]
    done[0] = True


@cache
def on_sections(kernel: Callable[..., None], first: str, scalar: str) -> np.ufunc:
    """One of the above, as a gufunc that changes some of its inputs.

    The first array has the named dtype. The others are float32, but for the weights of means.
    """
    second = first if kernel is sweep else "float32"
    signature = (
        f"void({first}[:,:], {second}[:,:], float32[:,:], float32[:,:], {scalar}, "
        "boolean[:], boolean[:])"
    )
    layout = "(m,n),(m,n),(m,n),(m,n),(),(r)->(r)"
    options = {"fastmath": {"contract"}}
    return build(
        kernel, f"{kernel.__name__}_{first}", numba.guvectorize, [signature], layout, **options
    ).ufunc
