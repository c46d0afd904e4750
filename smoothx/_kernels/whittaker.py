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

from .lanes import Array, Lanes, Rows, equal, flushed, section, zeros
from .strips import jitted

_EXACT = 1e200  # the weight of a row that is a constraint
_TINY = 1e-300  # turns a rotation between two weightless rows into no rotation


def work_rows(n: int, order: int, periodic: bool) -> int:
    columns = order * (1 + periodic)
    return (n + order) * (1 + 4 * columns + 3 * order) + n + columns * (columns + 7)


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


@jitted
def _absorb_value(values: Rows, value: Lanes, first: int, rotations: Rows) -> None:
    """Do to the right-hand side what ``_absorb`` did to the system."""
    for k in range(first, len(values)):
        held = values[k]
        values[k] = rotations[3 * k + 1] * held + rotations[3 * k + 2] * value
        value -= rotations[3 * k] * held


@jitted
def _advance(system: Rows, weights: Rows, order: int, rotations: Rows, kick: Rows) -> None:
    """Restate the system for the next state, and rotate the kick out of it."""
    columns = len(weights)
    for j in range(columns):
        kick[j] = zeros(kick)
    weight = zeros(kick) + 1.0
    for k in range(order - 1, -1, -1):
        row = section(system, k * columns, columns, 1)
        for j in range(k + 1, order):
            row[j] -= row[j - 1]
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
def _factor(w: Rows, order: int, system: Rows, weights: Rows, row: Rows, records: Rows) -> None:
    n, columns, zero = len(w), len(weights), zeros(w)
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
        _advance(system, weights, order, step, kick)
    for k in range(columns - order):  # close the circle: the last state is the first
        for j in range(order, columns):
            row[j] = system[k * columns + j]
        for j in range(1, order):
            row[order + j - 1] += system[k * columns + j]
        _absorb(system, weights, row, weights[k], order, _record(records, n + k, order, columns)[0])


@jitted
def _solve(
    x: Rows, y: Rows, order: int, system: Rows, state: Rows, records: Rows, kicks: Rows
) -> None:
    n, columns, zero = len(x), len(state), zeros(x)
    periodic = columns > order
    for k in range(columns):
        state[k] = zero
    for i in range(n):
        sample, step, _ = _record(records, i, order, columns)
        _absorb_value(state, x[i], 0, sample)
        value = zero
        for k in range(order - 1, -1, -1):
            held = state[k]
            state[k] = flushed(held - step[3 * k] * value)
            value = step[3 * k + 1] * value + step[3 * k + 2] * held
        kicks[i] = value
    for k in range(columns - order):
        _absorb_value(state, state[k], order, _record(records, n + k, order, columns)[0])

    for k in range(columns - 1, columns - order - 1, -1):
        for j in range(k + 1, columns):
            state[k] -= system[k * columns + j] * state[j]
    for k in range(columns - order):
        state[k] = state[order + k - 1] if k else zero
    level = state[columns - 1] if periodic else zero
    for i in range(n - 1, -1, -1):
        kick, value = _record(records, i, order, columns)[2], kicks[i]
        for j in range(columns):
            value -= kick[j] * state[j]
        for k in range(order - 1, -1, -1):
            state[k] = value = flushed(state[k] - value)
        y[i] = value + level


@jitted
def whittaker(
    x: Rows, w: Rows, y: Rows, stash: Rows, work: Rows, table: Array, numbers: Array
) -> Lanes:
    """Minimise ``sum(w * (y - x)**2) + sum(diff(y, order)**2)``.

    ``table`` holds the order and whether the ends join. The factors stay in ``work``, and
    serve every following strip that has the same weights.
    """
    n, order = len(x), table[0, 0]
    columns = order * (1 + table[0, 1])
    factored, kicks = section(work, 0, n, 1), section(work, n, n, 1)
    weights, row = section(work, 2 * n, columns, 1), section(work, 2 * n + columns, columns, 1)
    system = section(work, 2 * n + 2 * columns, columns * columns, 1)
    used = 2 * n + 2 * columns + len(system)
    records = section(work, used, len(work) - used, 1)

    same = True
    for i in range(n):
        same &= equal(factored[i], w[i])
        factored[i] = w[i]
    if not same:
        _factor(factored, order, system, weights, row, records)
    _solve(x, y, order, system, row, records, kicks)
    return zeros(x)
