"""The Butterworth filter that is run forward only, as ``scipy.signal.sosfilt`` runs it.

A gap holds the last valid value, however long ago that was. So a trace is never cut, but a stream
can carry all its past in a few numbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..._core import arrays, edges
from ..._core.arrays import Array, Batch
from ..._core.edges import Reach
from ..._core.inputs import Inputs
from ..._engine import run, threads
from ..._engine.limits import LIMITS
from ..._engine.operation import Operation

_TAIL = 1e-13  # the share of a sample's effect that is left beyond the reach
_LONGEST_START = 10**9  # samples before the first that a mode may need to be run through


@dataclass(frozen=True)
class Causal:
    periods: tuple[float, ...]  # longest first
    order: int
    is_inverse: bool

    @cached_property
    def sections(self) -> Array:
        from scipy.signal import butter

        kinds = ("lowpass", "highpass") if len(self.periods) == 1 else ("bandpass", "bandstop")
        cutoffs = np.squeeze([2 / period for period in self.periods])
        return butter(self.order, cutoffs, kinds[self.is_inverse], output="sos")

    @cached_property
    def steady(self) -> Array:
        """The state after endless ones."""
        from scipy.signal import sosfilt_zi

        return sosfilt_zi(self.sections)

    @cached_property
    def reach(self) -> int:
        slowest = max(np.abs(np.roots(each[3:])).max() for each in self.sections)
        decay = -math.log(min(max(slowest, 1e-3), 1 - 1e-15))
        return math.ceil(-math.log(_TAIL) / decay) + 2 * len(self.sections)

    def response(self, freq: Array) -> Array:
        delays = np.exp(-2j * np.pi * np.multiply.outer(freq, np.arange(3)))
        return np.prod((delays @ self.sections[:, :3].T) / (delays @ self.sections[:, 3:].T), -1)

    def impulse(self, n: int) -> Array:
        return self.run(np.eye(1, n, n // 2), np.zeros((len(self.sections), 1, 2)))[0][0]

    def run(self, x: Array, state: Array) -> tuple[Array, Array]:
        """The result for traces along the last axis, and the state after them."""
        from scipy.signal import sosfilt

        return sosfilt(self.sections, x, zi=state) if x.size else (x, state)

    def settled(self, values: Array) -> Array:
        """The state of traces that have always had these values, which have one sample each."""
        return np.moveaxis(values[..., None] * self.steady, -2, 0)


class _Past(NamedTuple):
    state: Array
    last: Array  # the last valid value of each trace, or NaN while it has had none


class _Recipe(NamedTuple):
    filter: Causal
    axis: int
    mode: str
    cval: complex


def operation(name: str, filter: Causal, axis: int, mode: str, cval: complex) -> Operation:
    recipe = _Recipe(filter, axis, mode, cval)
    halos = ((axis, Reach(filter.reach, 0, mode)),)
    carrier = partial(_Carried, recipe)
    return Operation(name, partial(_fill, recipe), None, (axis,), halos, False, carrier=carrier)


def _fill(recipe: _Recipe, inputs: Inputs, out: Array, workers: int) -> None:
    def fill_batch(batch: Batch, _: int) -> None:
        _filtered(recipe, None, 0, inputs.cut(batch), out[batch])

    threads.share(fill_batch, threads.batches(out, [recipe.axis], LIMITS.cached, 1), workers)


class _Carried:
    """The past of one array in a stream."""

    def __init__(self, recipe: _Recipe) -> None:
        self.recipe = recipe
        self.past: _Past | None = None

    def resumed(self, operation: Operation, shape: tuple[int, ...], drop: int) -> Operation:
        def fill(inputs: Inputs, out: Array, workers: int) -> None:
            self.past = _filtered(self.recipe, self.past, drop, inputs, out)

        return operation._replace(function=fill)


def _filtered(recipe: _Recipe, past: Any, drop: int, inputs: Inputs, out: Array) -> _Past | None:
    """Fill ``out``, and give the past once the first ``drop`` samples belong to it."""
    if not out.size:
        return past
    run.check_bridged(inputs.weights)
    filter, axis = recipe[:2]
    given, y = inputs.x.swapaxes(axis, -1), out.swapaxes(axis, -1)
    valid = arrays.is_valid(*inputs[:2]).swapaxes(axis, -1)
    x, is_clean = given.astype(np.result_type(out.dtype, np.float64), order="C"), valid.all()
    last = (
        past.last
        if past
        else np.full_like(x[..., :1], recipe.cval if recipe.mode == "constant" else np.nan)
    )
    if not is_clean:
        x = _held(x, valid, last)
    with np.errstate(all="ignore"):
        state = past.state if past else _first_state(recipe, x)
        if past and np.isnan(last).any():  # a dead channel starts from its first valid value
            state = np.where(np.isnan(last), filter.settled(x[..., :1]), state)
        if drop:
            y[..., :drop], state = filter.run(x[..., :drop], state)
            past = _Past(state, x[..., drop - 1 : drop].copy())
        y[..., drop:] = filter.run(x[..., drop:], state)[0]
    if not is_clean:
        np.copyto(y, given, where=~valid)
    return past


def _held(x: Array, valid: Array, last: Array) -> Array:
    """Each gap takes the value before it. Where there is none, it takes the one after it."""
    index = np.maximum.accumulate(np.where(valid, np.arange(x.shape[-1]), -1), -1)
    first = np.take_along_axis(np.where(valid, x, np.nan), valid.argmax(-1, keepdims=True), -1)
    return np.where(
        index < 0, np.where(np.isnan(last), first, last), np.take_along_axis(x, index, -1)
    )


def _first_state(recipe: _Recipe, x: Array) -> Array:
    filter, _, mode, cval = recipe
    if edges.is_flat(mode, n := x.shape[-1]):
        return filter.settled(np.full_like(x[..., :1], cval) if mode == "constant" else x[..., :1])
    if filter.reach > _LONGEST_START:
        raise ValueError(f"so long a period is too long for mode={mode!r}; give mode='nearest'")
    state, step = None, max(LIMITS.cached * n // x.size, 256)
    for start in range(-filter.reach, 0, step):
        before = x[..., edges.source(np.arange(start, min(start + step, 0)), mode, n)]
        _, state = filter.run(before, filter.settled(before[..., :1]) if state is None else state)
    assert state is not None
    return state
