"""Whittaker's smoother by Givens QR, in a form that stays accurate at any stiffness.

The unknown at each sample is the state (y, Δy, ..., Δ^(order-1) y). Stepping it takes only
additions, so polynomials pass through exactly, and the penalty falls on one new unknown a
step: the kick Δ^order y. What the samples so far say of the state is a triangular system.
Each sample is rotated into that system, and each kick is rotated out and solved for on the
way back. The rotations are Gentleman's, without square roots: a row is a weight and
coefficients that lead with 1.

A periodic trace adds ``order`` columns for its first state, which its last must equal. The
last of these is y[0], and the states hold y - y[0], so that constants stay exact.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._simd.arguments import Strip
from ..._simd.lanes import Lanes, equal, flushed, if_below, inlined, jitted, zeros
from ..._simd.parameters import Matrix, Numbers
from ..._simd.rows import Rows, section

LIFT = 1e100  # keeps a long product from underflowing
_EXACT = 1e200  # the weight of a row that is a constraint
_TINY = 1e-300  # turns a rotation between two weightless rows into no rotation


class Differences(NamedTuple):
    """How the state steps from each sample to the next. On even samples every number is 1."""

    order: int
    periodic: int  # 1 if the ends join
    shares: Matrix  # how much of each divided difference a step adds to the one before it
    kick_weights: Numbers


def factor_rows(n: int, order: int, periodic: bool) -> int:
    """The rows that the factors take: the last system, and then a record for each step."""
    columns = order * (1 + periodic)
    return columns * columns + (n + order) * (4 * columns + 3 * order)


def work_rows(n: int, order: int) -> int:
    """The rows of scratch that the kernels need, beside any for the factors."""
    return 2 * n + 4 * order


@jitted
def _absorb(
    system: Rows, weights: Rows, row: Rows, weight: Lanes, first: int, rotations: Rows
) -> None:
    """Rotate ``row`` into the system, from column ``first`` on, and record how."""
    columns = len(row)
    for k in range(first, columns):
        lead = row[k]
        total = weights[k] + weight * lead * lead
        inverse = 1.0 / (total + _TINY)
        cos, sin = (weights[k] + _TINY) * inverse, weight * lead * inverse
        weights[k], weight = total, weight * cos
        rotations[3 * k], rotations[3 * k + 1], rotations[3 * k + 2] = lead, cos, sin
        for j in range(k + 1, columns):
            entry = system[k * columns + j]
            system[k * columns + j] = flushed(cos * entry + sin * row[j])
            row[j] -= lead * entry


@inlined
def _absorb_value(values: Rows, value: Lanes, first: int, factors: Rows, at: int) -> Lanes:
    """Do to the right-hand side what ``_absorb`` recorded from ``at``. Return the residual."""
    for k in range(first, len(values)):
        held = values[k]
        values[k] = factors[at + 3 * k + 1] * held + factors[at + 3 * k + 2] * value
        value -= factors[at + 3 * k] * held
    return value


@inlined
def _advance_values(values: Rows, order: int, factors: Rows, at: int) -> Lanes:
    """The same for ``_advance``. It returns the right-hand side of the kick."""
    value = zeros(values)
    for k in range(order - 1, -1, -1):
        held = values[k]
        values[k] = held - factors[at + 3 * k] * value
        value = factors[at + 3 * k + 1] * value + factors[at + 3 * k + 2] * held
    return value


@jitted
def _advance(
    system: Rows, weights: Rows, differences: Differences, i: int, rotations: Rows, kick: Rows
) -> None:
    """Restate the system for the next state, and rotate the kick out of it."""
    columns, order, shares = len(weights), differences.order, differences.shares[i]
    for j in range(columns):
        kick[j] = zeros(kick)
    weight = zeros(kick) + differences.kick_weights[i]
    for k in range(order - 1, -1, -1):
        row = section(system, k * columns, columns, 1)
        for j in range(k + 1, order):
            row[j] -= shares[j - 1] * row[j - 1]
        lead = 0.0 - row[order - 1]
        total = weight + weights[k] * lead * lead
        inverse = 1.0 / total
        cos, sin = weight * inverse, weights[k] * lead * inverse
        weights[k], weight = weights[k] * cos, total
        rotations[3 * k], rotations[3 * k + 1], rotations[3 * k + 2] = lead, cos, sin
        for j in range(k, columns):
            entry = row[j]
            row[j] = entry - lead * kick[j]
            kick[j] = cos * kick[j] + sin * entry


@jitted
def _record(records: Rows, i: int, order: int, columns: int) -> tuple[Rows, Rows, Rows]:
    """Step ``i``'s rotations for its sample, those for its kick, and the kick's row."""
    start = i * (4 * columns + 3 * order)
    return (
        section(records, start, 3 * columns, 1),
        section(records, start + 3 * columns, 3 * order, 1),
        section(records, start + 3 * columns + 3 * order, columns, 1),
    )


@jitted
def _factor(
    w: Rows, differences: Differences, system: Rows, weights: Rows, row: Rows, records: Rows
) -> None:
    """Rotate every sample of weight ``w`` into the system, and record how."""
    n, order, columns, zero = len(w), differences.order, len(weights), zeros(w)
    periodic = columns > order
    for k in range(columns):
        weights[k] = zero + (_EXACT if periodic and k < order else 0.0)
        for j in range(columns):
            system[k * columns + j] = zero + (1.0 if j == k else 0.0)
        if periodic and 0 < k < order:
            system[k * columns + order + k - 1] = zero - 1.0
    for i in range(n):
        for j in range(columns):
            row[j] = zero + (1.0 if j == 0 or (periodic and j == columns - 1) else 0.0)
        sample, step, kick = _record(records, i, order, columns)
        _absorb(system, weights, row, w[i], 0, sample)
        _advance(system, weights, differences, i, step, kick)
    for k in range(columns - order):  # close the circle: the last state is the first
        for j in range(order, columns):
            row[j] = system[k * columns + j]
        for j in range(1, order):
            row[order + j - 1] += system[k * columns + j]
        _absorb(system, weights, row, weights[k], order, _record(records, n + k, order, columns)[0])


@inlined
def _solve(strip: Strip, factors: Rows, differences: Differences) -> Lanes:
    """Put the samples through the recorded rotations, and then solve on the way back."""
    x, y, work = strip.x, strip.y, strip.work
    order, periodic = differences.order, differences.periodic
    n, columns, zero = len(x), order * (1 + periodic), zeros(x)
    kicks, state = section(work, 0, n, 1), section(work, 2 * n, columns, 1)
    first, size = columns * columns, 4 * columns + 3 * order  # where records start, and their size
    for k in range(columns):
        state[k] = zero
    check = zero
    for i in range(n):
        value = x[i]
        check += 0.0 * value
        _absorb_value(state, value, 0, factors, first + i * size)
        kicks[i] = _advance_values(state, order, factors, first + i * size + 3 * columns)
        _flush(state, i)
    for k in range(columns - order):
        _absorb_value(state, state[k], order, factors, first + (n + k) * size)

    for k in range(columns - 1, columns - order - 1, -1):
        for j in range(k + 1, columns):
            state[k] -= factors[k * columns + j] * state[j]
    for k in range(columns - order):
        state[k] = state[order + k - 1] if k else zero
    level = state[columns - 1] if periodic else zero
    for i in range(n - 1, -1, -1):
        value, at = kicks[i], first + (i + 1) * size - columns
        for j in range(columns):
            value -= factors[at + j] * state[j]
        state[order - 1] = value = state[order - 1] - value
        for k in range(order - 2, -1, -1):
            state[k] = value = state[k] - differences.shares[i][k] * value
        y[i] = value + level
        _flush(state, i)
    return check


@inlined
def _flush(state: Rows, i: int) -> None:
    """Clear the state of subnormal numbers now and then, since they are slow."""
    if i % 16 == 0:
        for k in range(len(state)):
            state[k] = flushed(state[k])


@inlined
def _factors_for(w: Rows, work: Rows, differences: Differences) -> Rows:
    """The factors for these weights. They stay in ``work``, for following strips with the same."""
    n, columns = len(w), differences.order * (1 + differences.periodic)
    factored, used = section(work, n, n, 1), 2 * n + 2 * columns
    same = True
    for i in range(n):
        same &= equal(factored[i], w[i])
        factored[i] = w[i]
    if not same:
        row, weights = section(work, 2 * n, columns, 1), section(work, used - columns, columns, 1)
        system = section(work, used, columns * columns, 1)
        records = section(work, used + len(system), len(work) - used - len(system), 1)
        _factor(factored, differences, system, weights, row, records)
    return section(work, used, len(work) - used, 1)


@inlined
def whittaker(strip: Strip, differences: Differences) -> Lanes:
    """Minimise ``sum(w * (y - x)**2) + sum(diff(y, order)**2)``, with w in ``strip.border``."""
    return _solve(strip, _factors_for(strip.border, strip.work, differences), differences)


@inlined
def likelihood(strip: Strip, differences: Differences) -> Lanes:
    """Give the least value of ``whittaker``'s sum, with free ends, and its matrix's determinant.

    The first row of ``y`` is that sum. The determinant is a constant times the product of the last
    ``order`` rows, over the second row, and times ``LIFT`` to the power of the third.
    """
    x, work, order, zero = strip.x, strip.work, differences.order, zeros(strip.x)
    state, weights = section(work, 0, order, 1), section(work, order, order, 1)
    row, system = section(work, 2 * order, order, 1), section(work, 3 * order, order * order, 1)
    record = section(work, order * (3 + order), 7 * order, 1)
    sample, step, kick = _record(record, 0, order, order)
    for k in range(order):
        state[k] = weights[k] = zero
        for j in range(order):
            system[k * order + j] = zero + (1.0 if j == k else 0.0)
    least, product, lifts = zero, zero + 1.0, zero
    for i in range(len(x)):
        weight = strip.border[i]
        for j in range(order):
            row[j] = zero + (1.0 if j == 0 else 0.0)
        _absorb(system, weights, row, weight, 0, sample)
        left = _absorb_value(state, x[i], 0, sample, 0)
        _advance(system, weights, differences, i, step, kick)
        _advance_values(state, order, step, 0)
        for k in range(order):
            weight, product = weight * sample[3 * k + 1], product * step[3 * k + 1]
        least += weight * left * left
        lifts += if_below(product, 1 / LIFT, 1.0, 0.0)
        product = if_below(product, 1 / LIFT, LIFT * product, product)
        _flush(state, i)
    strip.y[0], strip.y[1], strip.y[2] = least, product, lifts
    for k in range(order):
        strip.y[3 + k] = weights[k]
    return zero


@inlined
def factorise(strip: Strip, differences: Differences) -> Lanes:
    """Give the factors for the weights in ``strip.x``, which many traces share."""
    factors = _factors_for(strip.x, strip.work, differences)
    for i in range(len(strip.y)):
        strip.y[i] = factors[i]
    return zeros(strip.x)


@inlined
def factorised(strip: Strip, differences: Differences) -> Lanes:
    """``whittaker``, with the result of ``factorise`` in ``strip.steps``."""
    return _solve(strip, strip.steps, differences)
