"""Sums of two-sided exponentials: weights ``sum(Re(gain * pole**abs(k)))`` over the poles.

In the sweeps, a row of ``numbers`` belongs to one running state: two constants, the
filter's central weight, and then the weights that make its starting value from the samples
named in ``table``, whose first row is for the forward sweep and whose second is for the
backward one.
"""

from __future__ import annotations

from .lanes import Array, Lanes, Rows, flushed, section, zeros
from .strips import inlined, weighted_sum

# States are flushed after each block: a decaying one would otherwise stick at the least
# subnormal, which is slow to multiply. A block's rows also stay in the nearest cache.
_BLOCK = 48


@inlined
def two_sweeps(
    x: Rows, border: Rows, y: Rows, stash: Rows, work: Rows, table: Array, numbers: Array
) -> Lanes:
    """Hale's filter, for one real pole: a sweep forward, and one back over its result."""
    n, a, back_gain, gain = len(x), numbers[0, 0], numbers[0, 1], numbers[0, 2]
    state = weighted_sum(x, border, table[0], numbers[0, 3:])
    beyond = weighted_sum(x, border, table[1], numbers[0, 3:])

    for start in range(0, n, _BLOCK):
        for i in range(start, min(start + _BLOCK, n)):
            stash[i] = state = a * state + gain * x[i]
        state = flushed(state)

    state = a * state + beyond
    for start in range(n - 1, -1, -_BLOCK):
        for i in range(start, max(start - _BLOCK, -1), -1):
            y[i] = state = a * state + back_gain * stash[i]
        state = flushed(state)
    return state


@inlined
def _constants(numbers: Array, j: int) -> tuple[float, float, float, float]:
    return numbers[j, 0], numbers[j, 1], numbers[j + 1, 0], numbers[j + 1, 1]


@inlined
def _step(
    level: Lanes, slope: Lanes, sample: Lanes, constants: tuple[float, float, float, float]
) -> tuple[Lanes, Lanes]:
    """``s = pole * s + gain * sample``, on ``level = Re(s)`` and ``slope = Re(s * (pole - 1))``.

    This takes four real products where complex arithmetic takes six, and unlike the direct
    form of a second-order filter it keeps its precision as the pole nears 1.
    """
    gain, pull, push, damping = constants
    return level + slope + gain * sample, push * sample + pull * level + damping * slope


@inlined
def complex_sweeps(
    x: Rows, border: Rows, y: Rows, stash: Rows, work: Rows, table: Array, numbers: Array
) -> Lanes:
    """The sum of a forward and a backward sweep for each pole, at two states a pole.

    A state holds only the samples before the current one. The central weight stays out of
    it, or its rounding would swamp the faint weights of a narrow filter, which fill gaps.
    """
    n, count, peak = len(x), len(numbers), numbers[0, 2]
    total = section(work, 0, n, 1)
    forward, backward = section(work, n, count, 1), section(work, n + count, count, 1)
    for j in range(count):
        forward[j] = weighted_sum(x, border, table[0], numbers[j, 3:])
        backward[j] = weighted_sum(x, border, table[1], numbers[j, 3:])

    for start in range(0, n, _BLOCK):
        for j in range(0, count, 2):
            level, slope, constants = forward[j], forward[j + 1], _constants(numbers, j)
            for i in range(start, min(start + _BLOCK, n)):
                sample = x[i]
                total[i] = total[i] + level if j else peak * sample + level
                level, slope = _step(level, slope, sample, constants)
            forward[j], forward[j + 1] = flushed(level), flushed(slope)

    for start in range(n - 1, -1, -_BLOCK):
        for j in range(0, count, 2):
            level, slope, constants = backward[j], backward[j + 1], _constants(numbers, j)
            for i in range(start, max(start - _BLOCK, -1), -1):
                value = total[i] + level
                level, slope = _step(level, slope, x[i], constants)
                if j + 2 < count:
                    total[i] = value
                else:
                    y[i] = value
            backward[j], backward[j + 1] = flushed(level), flushed(slope)
    return 0.0 * forward[0] + backward[0]


@inlined
def dot_products(
    x: Rows, border: Rows, y: Rows, stash: Rows, work: Rows, table: Array, numbers: Array
) -> Lanes:
    """``y = numbers @ x``: with powers of a pole, what a sweep from rest carries out of ``x``."""
    for j in range(len(y)):
        total = zeros(x)
        for k in range(len(x)):
            total += numbers[j, k] * x[k]
        work[j] = total
    for j in range(len(y)):
        y[j] = work[j]
    return zeros(x)
