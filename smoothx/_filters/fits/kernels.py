"""Fit a polynomial in each window of a strip, by normal equations in Chebyshev's polynomials.

Those are T_m, on the window scaled to -1 ... 1. Since T_i T_j = (T_(i+j) + T_|i-j|) / 2, the
equations need only the weights' sums of each T_m. A lane in which they are nearly singular gives
infinity.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._simd.arguments import Strip
from ..._simd.lanes import Lanes, if_below, inlined, jitted, least, zeros
from ..._simd.parameters import Indices, Matrix, Numbers
from ..._simd.rows import Rows, section

_SOUND = 1e-3  # the least pivot that is trusted, as a share of the weights' sum


class Fits(NamedTuple):
    low: Indices  # the first sample of each window
    high: Indices  # one past its last
    own: int  # the sample that the first result is for
    places: Numbers
    order: int
    deriv: int
    step: float
    least: int  # the valid samples that a window needs, or 0 if its own must be valid
    has_weights: int  # 1 if ``strip.border`` holds them
    is_even: int  # 1 if windows of one shape have one table
    table: Matrix  # scratch: each T_m at a window's samples, and in the last row their derivatives


def work_rows(n: int, order: int) -> int:
    return 2 * n + (order + 1) * (order + 5)


@jitted
def _tabulate(fits: Fits, low: int, high: int, own: int) -> None:
    places, table, size = fits.places, fits.table, fits.order + 1
    half = 0.5 * (places[high - 1] - places[low])
    middle, scale = places[low] + half, 1 / half if half else 0.0
    for k in range(high - low):
        t, before, value = (
            (places[low + k] - middle) * scale,
            (places[low + k] - middle) * scale,
            1.0,
        )
        for m in range(2 * size - 1):
            table[m][k] = value
            before, value = value, 2 * t * value - before
    t, wanted = (places[own] - middle) * scale, table[2 * size - 1]
    for d in range(fits.deriv + 1):  # each derivative follows from the one before it
        for m in range(size):
            wanted[size + m] = wanted[m] * d * scale / fits.step if d else 0.0
        wanted[0] = 0.0 if d else 1.0
        for m in range(1, size):
            product = t * wanted[m - 1] + wanted[size + m - 1]
            wanted[m] = 2 * product - wanted[m - 2] if m > 1 else product


@inlined
def _sum(rows: Rows, low: int, count: int, factors: Numbers) -> Lanes:
    total = zeros(rows)
    for k in range(count):
        total += factors[k] * rows[low + k]
    return total


@inlined
def _solved(moments: Rows, sums: Rows, system: Rows, wanted: Numbers) -> Lanes:
    """wanted @ inverse(G) @ sums, by elimination. ``system`` has room for G and for ``wanted``."""
    size, result, smallest = len(sums), zeros(sums), moments[0]
    for i in range(size):
        system[size * size + i] = result + wanted[i]
        for j in range(i, size):
            system[i * size + j] = 0.5 * (moments[i + j] + moments[j - i])
    for k in range(size):
        smallest, inverse = least(system[k * size + k], smallest), 1.0 / system[k * size + k]
        result += system[size * size + k] * sums[k] * inverse
        for i in range(k + 1, size):
            factor = system[k * size + i] * inverse
            sums[i] -= factor * sums[k]
            system[size * size + i] -= factor * system[size * size + k]
            for j in range(i, size):
                system[i * size + j] -= factor * system[k * size + j]
    return if_below(
        _SOUND * moments[0], smallest, if_below(result - result, 1.0, result, np.inf), np.inf
    )


@inlined
def local_fits(strip: Strip, fits: Fits) -> Lanes:
    x, work, n, size = strip.x, strip.work, len(strip.x), fits.order + 1
    weights, weighted = section(work, 0, n, 1), section(work, n, n, 1)
    moments, sums = section(work, 2 * n, 2 * size, 1), section(work, 2 * n + 2 * size, size, 1)
    system = section(work, 2 * n + 3 * size, size * (size + 1), 1)
    for i in range(n):
        sample, weight = x[i], strip.border[i] if fits.has_weights else zeros(x) + 1.0
        weights[i] = if_below(sample - sample, 1.0, weight, 0.0)
        weighted[i] = if_below(sample - sample, 1.0, weight * sample, 0.0)
    count, first, top, shape = zeros(x), fits.low[0], fits.low[0], (-1, -1)
    for i in range(len(strip.y)):
        low, high, own = fits.low[i], fits.high[i], fits.own + i
        if not (fits.is_even and shape == (own - low, high - own)):
            _tabulate(fits, low, high, own)
        for k in range(top, high):
            count += if_below(0.0, weights[k], 1.0, 0.0)
        for k in range(first, low):
            count -= if_below(0.0, weights[k], 1.0, 0.0)
        first, top, shape = low, high, (own - low, high - own)
        for m in range(2 * size - 1):
            moments[m] = _sum(weights, low, high - low, fits.table[m])
        for m in range(size):
            sums[m] = _sum(weighted, low, high - low, fits.table[m])
        result = _solved(moments, sums, system, fits.table[2 * size - 1])
        is_wanted = count - (fits.least - 0.5) if fits.least else weights[own]
        strip.y[i] = if_below(0.0, is_wanted, result, np.nan)
    return zeros(x)
