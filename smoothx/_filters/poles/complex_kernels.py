"""Sweeps for complex poles: weights ``sum(Re(gain * pole**distance))`` over the poles.

The result is the sum of a forward and a backward sweep for each pole, at two states a pole. A
state holds only the samples before the current one. The central weight stays out of it, or its
rounding would swamp the faint weights of a narrow filter, which fill gaps.

Samples are loaded a run at a time. Each pole then adds its share to the run's ``total``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from ..._simd.arguments import Strip, fetch, for_one_channel, portion, portions
from ..._simd.entry import weighted_sum
from ..._simd.lanes import Lanes, flushed, inlined
from ..._simd.parameters import Numbers
from ..._simd.rows import RUN, Rows, section
from .real_kernels import Outside

Constants: TypeAlias = tuple[float, float, float, float]


class EvenPoles(NamedTuple):
    """Poles that are the same at every step, each as the four constants of ``_step``."""

    outside: Outside
    peak: float
    gain: Numbers
    pull: Numbers
    push: Numbers
    damping: Numbers


class Gains(NamedTuple):
    """The gains of poles that change from step to step, and so are read from ``strip.steps``.

    Each step has a real and an imaginary row there for each pole.
    """

    peak: float
    real: Numbers
    imag: Numbers
    masses: Numbers  # how much each sample counts
    stride: int  # the rows from one step to the next, or 0 if all steps are alike


class SteppedPoles(NamedTuple):
    outside: Outside
    gains: Gains


class _Run(NamedTuple):
    """Some samples in the order in which a sweep meets them, with the sweep's states."""

    samples: Rows
    total: Rows
    states: Rows
    done: int  # how many samples the sweep has met before these
    first: int  # the index of the first of them in the trace
    is_back: int


@inlined
def _fetch(strip: Strip, run: _Run, turn: int, i: int) -> None:
    """Ask for memory while the arithmetic runs, or the loops that touch it would wait."""
    if turn == 0:
        fetch(strip.x, run.done + RUN + i)
    elif turn == 1:
        fetch(strip.y, run.done + i)


@inlined
def _constants(poles: EvenPoles, k: int) -> Constants:
    return poles.gain[k], poles.pull[k], poles.push[k], poles.damping[k]


@inlined
def _step(level: Lanes, slope: Lanes, sample: Lanes, constants: Constants) -> tuple[Lanes, Lanes]:
    """``s = pole * s + gain * sample``, on ``level = Re(s)`` and ``slope = Re(s * (pole - 1))``.

    This takes four real products where complex arithmetic takes six, and unlike the direct
    form of a second-order filter it keeps its precision as the pole nears 1.
    """
    gain, pull, push, damping = constants
    return gain * sample + level + slope, push * sample + pull * level + damping * slope


@inlined
def _even_run(strip: Strip, run: _Run, poles: EvenPoles) -> None:
    """Poles go three at a time on a quarter of the lanes, which fills the registers best.

    Any that are left over go one at a time.
    """
    x, count = strip.x, len(poles.gain)
    for p in range(portions(x, 4)):
        samples, total = portion(x, run.samples, p, 4), portion(x, run.total, p, 4)
        states = portion(x, run.states, p, 4)
        for k in range(0, count - 2, 3):
            j = 2 * k
            a, b, c = states[j], states[j + 2], states[j + 4]
            da, db, dc = states[j + 1], states[j + 3], states[j + 5]
            ka, kb, kc = _constants(poles, k), _constants(poles, k + 1), _constants(poles, k + 2)
            for i in range(len(samples)):
                sample = samples[i]
                total[i] += a + b + c
                a, da = _step(a, da, sample, ka)
                b, db = _step(b, db, sample, kb)
                c, dc = _step(c, dc, sample, kc)
                _fetch(strip, run, p, i)
            states[j], states[j + 2], states[j + 4] = flushed(a), flushed(b), flushed(c)
            states[j + 1], states[j + 3], states[j + 5] = flushed(da), flushed(db), flushed(dc)
    for p in range(portions(x, 1)):
        inputs, sums = portion(x, run.samples, p, 1), portion(x, run.total, p, 1)
        held = portion(x, run.states, p, 1)
        for k in range(count - count % 3, count):
            level, slope, constants = held[2 * k], held[2 * k + 1], _constants(poles, k)
            for i in range(len(inputs)):
                sums[i] += level
                level, slope = _step(level, slope, inputs[i], constants)
                _fetch(strip, run, 0, i)
            held[2 * k], held[2 * k + 1] = flushed(level), flushed(slope)


@inlined
def times(real: Lanes, imag: Lanes, steps: Rows, row: int) -> tuple[Lanes, Lanes]:
    """A complex state times the pole in two rows of ``steps``."""
    a, b = steps[row], steps[row + 1]
    return a * real - b * imag, a * imag + b * real


@inlined
def _stepped_run(strip: Strip, run: _Run, gains: Gains) -> None:
    """``s = pole[i] * (s + gain * sample)``"""
    x, steps = strip.x, for_one_channel(strip.steps)
    row, move = (run.first - run.is_back) * gains.stride, (1 - 2 * run.is_back) * gains.stride
    for p in range(portions(x, 1)):
        samples, total = portion(x, run.samples, p, 1), portion(x, run.total, p, 1)
        states = portion(x, run.states, p, 1)
        for k in range(len(gains.real)):
            real, imag, g, h = states[2 * k], states[2 * k + 1], gains.real[k], gains.imag[k]
            for i in range(len(samples)):
                sample, at = samples[i], max(row + i * move, 0) + 2 * k
                total[i] += real
                real, imag = times(real + g * sample, imag + h * sample, steps, at)
                _fetch(strip, run, k, i)
            states[2 * k], states[2 * k + 1] = flushed(real), flushed(imag)


def _both_sweeps(add_poles: Callable[..., None], has_masses: bool) -> Callable[..., Lanes]:
    """Make the loop over runs for one kind of poles, so that no other kind is compiled with it."""

    @inlined
    def sweep(strip: Strip, states: Rows, poles: Any) -> Lanes:
        x, work, n, count = strip.x, strip.work, len(strip.x), len(states) // 2
        for is_back in range(2):
            step, own = 1 - 2 * is_back, section(states, is_back * count, count, 1)
            for done in range(0, n, RUN):
                first, length = n - 1 - done if is_back else done, min(RUN, n - done)
                total = section(work, first, length, step)
                samples = section(work, n + 2 * count, length, 1)
                for k in range(length):
                    i = first + k * step
                    samples[k] = sample = poles.masses[i] * x[i] if has_masses else x[i]
                    if not is_back:
                        total[k] = poles.peak * sample
                add_poles(strip, _Run(samples, total, own, done, first, is_back), poles)
                for k in range(length * is_back):
                    strip.y[first - k] = total[k]
        return 0.0 * states[0] + states[count]

    return sweep


_even = _both_sweeps(_even_run, has_masses=False)
stepped = _both_sweeps(_stepped_run, has_masses=True)


@inlined
def _first_states(strip: Strip, outside: Outside) -> Rows:
    """The states of the forward sweep and then of the backward one, held in ``strip.work``."""
    count = len(outside.weights)
    states = section(strip.work, len(strip.x), count, 1)
    for j in range(count):
        states[j] = weighted_sum(strip, outside.samples[2 * j // count], outside.weights[j])
    return states


@inlined
def even_sweeps(strip: Strip, poles: EvenPoles) -> Lanes:
    return _even(strip, _first_states(strip, poles.outside), poles)


@inlined
def stepped_sweeps(strip: Strip, poles: SteppedPoles) -> Lanes:
    return stepped(strip, _first_states(strip, poles.outside), poles.gains)
