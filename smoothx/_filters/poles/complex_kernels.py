"""Sweeps for complex poles, with the parameters that ``poles`` describes.

The result is the sum of a forward and a backward sweep for each pole, at two states a pole. A
state holds only the samples before the current one. The central weight stays out of it, or its
rounding would swamp the faint weights of a narrow filter, which fill gaps.

Samples are loaded a run at a time. Each pole then adds its share to the run's ``total``.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from ..._simd.arguments import fetch, for_one_channel, portion, portions
from ..._simd.entry import weighted_sum
from ..._simd.lanes import Array, Lanes, flushed, inlined
from ..._simd.rows import Rows, section
from .real_kernels import RUN

Constants: TypeAlias = tuple[float, float, float, float]


@inlined
def _start(x: Rows, border: Rows, work: Rows, table: Array, numbers: Array) -> Rows:
    """The states of the forward sweep and then of the backward one, held after ``len(x)`` rows."""
    count = len(numbers) - 2
    states = section(work, len(x), count, 1)
    for j in range(count):
        states[j] = weighted_sum(x, border, table, 2 * j // count, numbers, j)
    return states


@inlined
def _fetch(later: Any, turn: int, i: int) -> None:
    """Ask for memory while the arithmetic runs, or the loops that touch it would wait."""
    x, y, done = later
    if turn == 0:
        fetch(x, done + RUN + i)
    elif turn == 1:
        fetch(y, done + i)


@inlined
def _constants(numbers: Array, j: int) -> Constants:
    line, k = len(numbers) - 2, 2 * j
    return numbers[line, k + 1], numbers[line, k + 2], numbers[line, k + 3], numbers[line, k + 4]


@inlined
def _step(level: Lanes, slope: Lanes, sample: Lanes, constants: Constants) -> tuple[Lanes, Lanes]:
    """``s = pole * s + gain * sample``, on ``level = Re(s)`` and ``slope = Re(s * (pole - 1))``.

    This takes four real products where complex arithmetic takes six, and unlike the direct
    form of a second-order filter it keeps its precision as the pole nears 1.
    """
    gain, pull, push, damping = constants
    return gain * sample + level + slope, push * sample + pull * level + damping * slope


@inlined
def _lone_run(
    samples: Rows, total: Rows, states: Rows, constants: Constants, j: int, later: Any
) -> None:
    level, slope = states[j], states[j + 1]
    for i in range(len(samples)):
        total[i] += level
        level, slope = _step(level, slope, samples[i], constants)
        _fetch(later, 0, i)
    states[j], states[j + 1] = flushed(level), flushed(slope)


@inlined
def _even_run(x: Rows, run: Any, numbers: Array, later: Any) -> None:
    """Poles go three at a time on a quarter of the lanes, which fills the registers best."""
    count = len(run[2])
    for p in range(portions(x, 4)):
        samples, total = portion(x, run[0], p, 4), portion(x, run[1], p, 4)
        states = portion(x, run[2], p, 4)
        for j in range(0, count - 5, 6):
            a, b, c = states[j], states[j + 2], states[j + 4]
            da, db, dc = states[j + 1], states[j + 3], states[j + 5]
            ka, kb, kc = (
                _constants(numbers, j),
                _constants(numbers, j + 2),
                _constants(numbers, j + 4),
            )
            for i in range(len(samples)):
                sample = samples[i]
                total[i] += a + b + c
                a, da = _step(a, da, sample, ka)
                b, db = _step(b, db, sample, kb)
                c, dc = _step(c, dc, sample, kc)
                _fetch(later, p, i)
            states[j], states[j + 2], states[j + 4] = flushed(a), flushed(b), flushed(c)
            states[j + 1], states[j + 3], states[j + 5] = flushed(da), flushed(db), flushed(dc)
    for p in range(portions(x, 1)):
        for j in range(count - count % 6, count, 2):
            own = portion(x, run[0], p, 1), portion(x, run[1], p, 1), portion(x, run[2], p, 1)
            _lone_run(own[0], own[1], own[2], _constants(numbers, j), j, later)


@inlined
def times(real: Lanes, imag: Lanes, steps: Rows, row: int) -> tuple[Lanes, Lanes]:
    """A complex state times the pole in two rows of ``steps``."""
    a, b = steps[row], steps[row + 1]
    return a * real - b * imag, a * imag + b * real


@inlined
def _stepped_run(
    x: Rows, run: Any, numbers: Array, later: Any, steps: Rows, row: int, move: int
) -> None:
    """``s = pole[i] * (s + gain * sample)``"""
    line = len(numbers) - 2
    for p in range(portions(x, 1)):
        samples, total = portion(x, run[0], p, 1), portion(x, run[1], p, 1)
        states = portion(x, run[2], p, 1)
        for j in range(0, len(states), 2):
            real, imag, g, h = states[j], states[j + 1], numbers[line, j + 1], numbers[line, j + 2]
            for i in range(len(samples)):
                sample, at = samples[i], max(row + i * move, 0) + j
                total[i] += real
                real, imag = times(real + g * sample, imag + h * sample, steps, at)
                _fetch(later, j // 2, i)
            states[j], states[j + 1] = flushed(real), flushed(imag)


@inlined
def sweep(
    x: Rows,
    y: Rows,
    steps: Rows,
    work: Rows,
    states: Rows,
    table: Array,
    numbers: Array,
    is_even: bool,
) -> Lanes:
    n, count, line = len(x), len(states) // 2, len(numbers) - 2
    moves, weighs, peak = table[2, 0], table[2, 1], numbers[line, 0]
    for back in range(2):
        step, own = 1 - 2 * back, section(states, back * count, count, 1)
        for done in range(0, n, RUN):
            first, length = n - 1 - done if back else done, min(RUN, n - done)
            total, samples = (
                section(work, first, length, step),
                section(work, n + 2 * count, length, 1),
            )
            for k in range(length):
                i = first + k * step
                samples[k] = sample = x[i] if is_even else numbers[line + 1, i * weighs] * x[i]
                if not back:
                    total[k] = peak * sample
            run, later = (samples, total, own), (x, y, done)
            if is_even:
                _even_run(x, run, numbers, later)
            else:
                row = (first - back) * moves
                _stepped_run(x, run, numbers, later, for_one_channel(steps), row, step * moves)
            for k in range(length * back):
                y[first - k] = total[k]
    return 0.0 * states[0] + states[count]


@inlined
def even_sweeps(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    return sweep(x, y, steps, work, _start(x, border, work, table, numbers), table, numbers, True)


@inlined
def stepped_sweeps(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    return sweep(x, y, steps, work, _start(x, border, work, table, numbers), table, numbers, False)
