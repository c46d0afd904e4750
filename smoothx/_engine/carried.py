"""Run a trailing recursion on one record after another, and carry its state between them.

The state is the border of the next record. It stands for all earlier samples in a few numbers a
trace, so a record costs the same however far the filter reaches.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import edges
from .._core.arrays import Array, Batch, all_finite, along, cut, result_dtype, span
from .._core.inputs import Inputs
from . import gaps, levels, passes, run
from .flows import Channels, Ends, plain
from .operation import Operation
from .passes import Stretch
from .plan import Plan
from .seam import Seam


class _State(NamedTuple):
    """The borders that stand for the past. They always have a channel for weights."""

    about_zero: Channels
    level: Array | None  # what a spread is taken about
    about_level: Channels
    ones: Array  # the border of data that is 1 throughout, by which uneven rows are scaled
    unit: float  # the ``state_unit`` of the seam that made these
    is_clean: bool  # whether the weights are those of data with no gaps

    def about(self, level: Array | None) -> Channels:
        if level is None:
            return self.about_zero
        weight = self.about_zero[-1]
        sums = levels.restated(level, weight, self.about_zero, self.level, self.about_level)
        return *sums, weight

    def cut(self, batch: Batch) -> _State:
        if not batch:
            return self
        zero, own = (
            tuple(cut(a, batch) for a in each) for each in (self.about_zero, self.about_level)
        )
        level = None if self.level is None else cut(self.level, batch)
        return self._replace(about_zero=zero, level=level, about_level=own)

    def suited(self, unit: float, x: Array) -> _State:
        """This state for a seam of another unit, and for data that may have turned complex."""
        is_widened = x.dtype.kind == "c" and self.about_zero[0].ndim == x.ndim
        if unit == self.unit and not is_widened:
            return self

        def changed(channels: Channels) -> Channels:
            # The imaginary parts were 0, with the weights of the real ones.
            parts = [*[[1, 0]] * (len(channels) - 1), [1, 1]]
            if is_widened:
                channels = tuple(a[..., None] * b for a, b in zip(channels, parts, strict=False))
            return tuple(each * (unit / self.unit) for each in channels)

        level = self.level if self.level is None else self.level.astype(result_dtype(x.dtype))
        zero, own = changed(self.about_zero), changed(self.about_level)
        return _State(zero, level, own, self.ones * (unit / self.unit), unit, self.is_clean)


def can_carry(operation: Operation) -> bool:
    plan = operation.plan
    if operation.carrier:
        return True
    if plan is None or len(plan.passes) != 1 or plan.repeat > 1:
        return False
    return plan.passes[0].seam(1).state_unit is not None


@dataclass
class Carried:
    """The past of one array in a stream."""

    state: _State | None = None

    def resumed(self, operation: Operation, shape: tuple[int, ...], drop: int) -> Operation:
        """An operation that starts from the past, and adds the first ``drop`` samples to it."""
        assert operation.plan is not None
        if self.state is None and not drop:
            return operation
        function = partial(self._smooth, operation.plan, self.state, drop)
        return operation._replace(function=function, plan=None, whole=tuple(range(len(shape))))

    def _smooth(
        self, plan: Plan, state: _State | None, drop: int, inputs: Inputs, out: Array, workers: int
    ) -> None:
        x, weights = np.require(inputs.x, result_dtype(inputs.x.dtype), "A"), inputs.weights
        (step,), level, scale = plan.passes, levels.find(plan, x, weights), None
        n = x.shape[step.axis]
        with np.errstate(all="ignore"):
            state = state or _first_state(plan, Inputs(x, weights), level)
            state = state.suited(step.seam(n).state_unit or 1, x)
            level, ones = levels.first_known([level, state.level]), state.ones
            if not step.filter.is_even:
                line, sums = step.filter.seam(0, step.mode, n), np.ones(n)
                if drop:
                    (ones,) = line.onward(plain(sums[:drop]), (state.ones,))
                line.bordered(plain(sums, sums), (state.ones,), 0, 1)
                scale = Ends(1 / sums, np.zeros(0), n)
            if drop:  # this comes first, since ``out`` may be the data
                dropped = Inputs(x, weights).map(lambda a: span(a, step.axis, 0, drop))
                self.state = _onward(plan, step.seam(n), state, dropped, level, ones)

            def stretches(
                batch: Batch, about: Array | None, is_weighted: bool
            ) -> list[Stretch] | None:
                border = state.cut(batch).about(about)[: None if is_weighted else -1]
                return (
                    [Stretch(step, n, 0, border, None, scale)]
                    if is_weighted or state.is_clean
                    else None
                )

            run.smooth(plan, Inputs(x, weights), out, workers, run.Surround(stretches, 0, level))


def _first_state(plan: Plan, inputs: Inputs, level: Array | None) -> _State:
    """The state that the edge mode puts before the stream's first record."""
    (step,), x = plan.passes, inputs.x
    n = x.shape[step.axis]
    seam, line = step.seam(n), step.filter.seam(0, step.mode, n)

    def outside(about: Array | None) -> Channels:
        flow = gaps.weighted(plan, x if about is None else x - about, inputs.weights)
        return seam.own_border(
            flow, passes.fill_for(step.mode, gaps.constant(plan, x, about), flow)
        )

    (ones,) = line.own_border(plain(np.ones(n)), (np.ones(1) * edges.fills(step.mode),))
    about_level = () if level is None else outside(level)
    return _State(outside(None), level, about_level, ones, seam.state_unit or 1, False)


def _onward(
    plan: Plan, seam: Seam, state: _State, dropped: Inputs, level: Array | None, ones: Array
) -> _State:
    """The state after some more samples, given what that of ones has become."""
    x, weights = dropped[:2]
    full = along(ones, seam.axis, state.about_zero[0].ndim)

    def onward(about: Array | None) -> Channels:
        values, border = x if about is None else x - about, state.about(about)
        if state.is_clean and weights is None:
            sums = seam.onward(gaps.clean(plan, values), border[:-1])
            if all(map(all_finite, sums)):
                return *sums, full
        return seam.onward(gaps.weighted(plan, values, weights), border)

    zero, own = onward(None), () if level is None else onward(level)
    # Clean data under "shrink" would be rescaled as if each record began the stream.
    is_clean = not plan.shrinks and (zero[-1] is full or _is_alike(zero[-1], full, seam.axis))
    return _State(zero, level, own, ones, state.unit, is_clean)


def _is_alike(weight: Array, full: Array, axis: int) -> bool:
    """Whether every gap has faded beyond rounding. Only a border's first row looks back."""
    weight, full = (span(each, axis, 0, 1) for each in (weight, full))
    return bool((np.abs(weight - full) <= 1e-13 * full).all())
