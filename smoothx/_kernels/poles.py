"""Sums of two-sided exponentials: weights ``sum(Re(gain * pole**abs(k)))`` over the poles."""

from __future__ import annotations

from .lanes import Array, Lanes, Rows, flushed, fma, imag, real, zeros
from .strips import inlined, weighted_sum

# A decaying state would otherwise stick at the least subnormal, which is slow to multiply.
_FLUSH_EVERY = 64


@inlined
def two_sweeps(x: Rows, border: Rows, y: Rows, total: Rows, table: Array, numbers: Array) -> Lanes:
    """Hale's forward and backward recursions, once for each pole.

    A row of ``numbers`` is a pole, its gain, and the weights that make a starting state
    from the samples named in ``table``: its first row forward, its second backward.
    """
    n, last = len(x), len(numbers) - 1
    check = zeros(x)
    for j in range(last + 1):
        pole, gain = numbers[j, 0], numbers[j, 1]
        zero = pole * zeros(x)

        state = weighted_sum(x, border, table[0], numbers[j, 2:], zero)
        for start in range(0, n, _FLUSH_EVERY):
            for i in range(start, min(start + _FLUSH_EVERY, n)):
                state = fma(pole, state, gain * x[i])
                total[i] = total[i] + real(state) if j else real(state)
            state = flushed(state)

        # The forward sweep has counted sample i, so this state covers only those after it.
        gain = gain * pole
        state = pole * weighted_sum(x, border, table[1], numbers[j, 2:], zero)
        for start in range(n - 1, -1, -_FLUSH_EVERY):
            for i in range(start, max(start - _FLUSH_EVERY, -1), -1):
                value = total[i] + real(state)
                state = fma(pole, state, gain * x[i])
                if j == last:
                    y[i] = value
                else:
                    total[i] = value
            state = flushed(state)
        check += real(state)
    return check


@inlined
def end_states(x: Rows, border: Rows, y: Rows, work: Rows, table: Array, numbers: Array) -> Lanes:
    """What sweeps from rest would carry out of the start and the end of ``x``.

    ``numbers[j, k]`` is ``gain * pole**k``. Each pole fills four rows of ``y``: the real
    and imaginary parts at the start, then at the end.
    """
    n = len(x)
    for j in range(len(numbers)):
        head = tail = numbers[j, 0] * zeros(x)
        for k in range(n):
            head = fma(numbers[j, k], x[k], head)
            tail = fma(numbers[j, k], x[n - 1 - k], tail)
        y[4 * j], y[4 * j + 1] = real(head), imag(head)
        y[4 * j + 2], y[4 * j + 3] = real(tail), imag(tail)
    return zeros(x)
