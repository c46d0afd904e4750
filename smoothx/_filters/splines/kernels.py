"""Whittaker's smoother by Givens QR, in a form that stays accurate at any stiffness.

The unknown at each sample is the state (y, Δy, ..., Δ^(order-1) y). Stepping it takes only
additions, so polynomials pass through exactly, and the penalty falls on one new unknown a
step: the kick Δ^order y. What the samples so far say of the state is a triangular system.
Each sample is rotated into that system, and each kick is rotated out and solved for on the
way back. The rotations are Gentleman's, without square roots: a row is a weight and
coefficients that lead with 1.

On uneven samples the differences are divided ones. Row i of ``numbers`` then holds how much of
each is added to the one before in stepping from sample i, and last the weight of that kick. Even
samples have one row, of ones.

A periodic trace adds ``order`` columns for its first state, which its last must equal. The
last of these is y[0], and the states hold y - y[0], so that constants stay exact.
"""

from __future__ import annotations

from ..._simd.lanes import Array, Lanes, equal, flushed, inlined, jitted, zeros
from ..._simd.rows import Rows, section

_EXACT = 1e200  # the weight of a row that is a constraint
_TINY = 1e-300  # turns a rotation between two weightless rows into no rotation


def factor_rows(n: int, order: int, periodic: bool) -> int:
    """The factors are the last system, and then a record for each step."""
    columns = order * (1 + periodic)
    return columns * columns + (n + order) * (4 * columns + 3 * order)


def work_rows(n: int, order: int) -> int:
    """Those that the kernels need, beside any for the factors."""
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
def _absorb_value(values: Rows, value: Lanes, first: int, factors: Rows, at: int) -> None:
    """Do to the right-hand side what ``_absorb`` did to the system, and recorded from ``at``."""
    for k in range(first, len(values)):
        held = values[k]
        values[k] = factors[at + 3 * k + 1] * held + factors[at + 3 * k + 2] * value
        value -= factors[at + 3 * k] * held


@jitted
def _advance(
    system: Rows, weights: Rows, numbers: Array, i: int, rotations: Rows, kick: Rows
) -> None:
    """Restate the system for the next state, and rotate the kick out of it."""
    columns, order = len(weights), numbers.shape[1]
    for j in range(columns):
        kick[j] = zeros(kick)
    weight = zeros(kick) + numbers[i, order - 1]
    for k in range(order - 1, -1, -1):
        row = section(system, k * columns, columns, 1)
        for j in range(k + 1, order):
            row[j] -= numbers[i, j - 1] * row[j - 1]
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
def _factor(w: Rows, numbers: Array, system: Rows, weights: Rows, row: Rows, records: Rows) -> None:
    n, order, columns, zero = len(w), numbers.shape[1], len(weights), zeros(w)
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
        _advance(system, weights, numbers, min(i, len(numbers) - 1), step, kick)
    for k in range(columns - order):  # close the circle: the last state is the first
        for j in range(order, columns):
            row[j] = system[k * columns + j]
        for j in range(1, order):
            row[order + j - 1] += system[k * columns + j]
        _absorb(system, weights, row, weights[k], order, _record(records, n + k, order, columns)[0])


@inlined
def _solve(x: Rows, y: Rows, factors: Rows, work: Rows, table: Array, numbers: Array) -> Lanes:
    n, order, zero = len(x), numbers.shape[1], zeros(x)
    periodic, columns = table[0, 0], order * (1 + table[0, 0])
    kicks, state = section(work, 0, n, 1), section(work, 2 * n, columns, 1)
    first, size = columns * columns, 4 * columns + 3 * order  # of the records
    for k in range(columns):
        state[k] = zero
    check = zero
    for i in range(n):
        value = x[i]
        check += 0.0 * value
        _absorb_value(state, value, 0, factors, first + i * size)
        value, at = zero, first + i * size + 3 * columns
        for k in range(order - 1, -1, -1):
            held = state[k]
            state[k] = held - factors[at + 3 * k] * value
            value = factors[at + 3 * k + 1] * value + factors[at + 3 * k + 2] * held
        kicks[i] = value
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
            state[k] = value = state[k] - numbers[min(i, len(numbers) - 1), k] * value
        y[i] = value + level
        _flush(state, i)
    return check


@inlined
def _flush(state: Rows, i: int) -> None:
    """Now and then, since a decaying state would stick at a subnormal, which is slow."""
    if i % 16 == 0:
        for k in range(len(state)):
            state[k] = flushed(state[k])


@inlined
def _factors_for(w: Rows, work: Rows, table: Array, numbers: Array) -> Rows:
    """They stay in ``work``, and serve every following strip that has the same weights."""
    n, columns = len(w), numbers.shape[1] * (1 + table[0, 0])
    factored, used = section(work, n, n, 1), 2 * n + 2 * columns
    same = True
    for i in range(n):
        same &= equal(factored[i], w[i])
        factored[i] = w[i]
    if not same:
        row, weights = section(work, 2 * n, columns, 1), section(work, used - columns, columns, 1)
        system = section(work, used, columns * columns, 1)
        records = section(work, used + len(system), len(work) - used - len(system), 1)
        _factor(factored, numbers, system, weights, row, records)
    return section(work, used, len(work) - used, 1)


@inlined
def whittaker(
    x: Rows, w: Rows, y: Rows, steps: Rows, stash: Rows, work: Rows, table: Array, numbers: Array
) -> Lanes:
    """Minimise ``sum(w * (y - x)**2) + sum(diff(y, order)**2)``.

    ``table`` says whether the ends join.
    """
    return _solve(x, y, _factors_for(w, work, table, numbers), work, table, numbers)


@inlined
def factorise(
    w: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """The factors for weights that many traces share."""
    factors = _factors_for(w, work, table, numbers)
    for i in range(len(y)):
        y[i] = factors[i]
    return zeros(w)


@inlined
def factorised(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """``whittaker``, with the result of ``factorise`` in ``steps``."""
    return _solve(x, y, steps, work, table, numbers)
