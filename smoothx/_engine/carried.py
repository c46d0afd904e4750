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
from .._core.arrays import Array, Batch, cut, result_dtype, span
from .._core.inputs import Inputs
from . import gaps, levels, passes, run
from .flows import Channels, Ends, Flow, plain
from .operation import Operation
from .passes import Stretch
from .plan import Plan


class _State(NamedTuple):
    """The borders that stand for the past. They always have a channel for weights."""

    about_zero: Channels
    level: Array | None  # what a spread is taken about
    about_level: Channels
    ones: Array  # the border of data that is 1 throughout, by which uneven rows are scaled
    unit: float  # the ``state_unit`` of the seam that made these

    def about(self, level: Array | None) -> Channels:
        if level is None:
            return self.about_zero
        weight = self.about_zero[-1]
        sums = levels.restated(level, weight, self.about_zero, self.level, self.about_level)
        return *sums, weight

    def cut(self, batch: Batch) -> _State:
        zero, own = (tuple(cut(a, batch) for a in each) for each in self[0:3:2])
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
        ones = self.ones * (unit / self.unit)
        return _State(changed(self.about_zero), level, changed(self.about_level), ones, unit)


def can_carry(operation: Operation) -> bool:
    plan = operation.plan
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
        (step,), level = plan.passes, levels.find(plan, x, weights)
        n = x.shape[step.axis]
        seam, line = step.seam(n), step.filter.seam(0, step.mode, n)
        unit, ones = seam.state_unit or 1, np.ones(n)

        def flow(about: Array | None, stop: int) -> Flow:
            values = span(x, step.axis, 0, stop)
            held = None if weights is None else span(weights, step.axis, 0, stop)
            return gaps.weighted(plan, values if about is None else values - about, held)

        def outside(about: Array | None) -> Channels:
            whole = flow(about, n)
            fill = passes.fill_for(step.mode, gaps.constant(plan, x, about), whole)
            return seam.own_border(whole, fill)

        def stretches(batch: Batch, about: Array | None, is_weighted: bool) -> list[Stretch] | None:
            assert state is not None
            border = state.cut(batch).about(about)
            return [Stretch(step, n, 0, border, None, scale)] if is_weighted else None

        with np.errstate(all="ignore"):
            if state is None:
                (first,) = line.own_border(plain(ones), (np.ones(1) * edges.fills(step.mode),))
                about_level = () if level is None else outside(level)
                state = _State(outside(None), level, about_level, first, unit)
            state = state.suited(unit, x)
            level, scale = levels.first_known([level, state.level]), None
            if not step.filter.is_even:
                sums = np.empty(n)
                line.bordered(plain(ones, sums), (state.ones,), 0, 1)
                scale = Ends(1 / sums, np.zeros(0), n)
            if drop:  # this comes first, since ``out`` may be the data
                own = () if level is None else seam.onward(flow(level, drop), state.about(level))
                (carried,) = line.onward(plain(ones[:drop]), (state.ones,))
                about_zero = seam.onward(flow(None, drop), state.about_zero)
                self.state = _State(about_zero, level, own, carried, unit)
            run.smooth(plan, Inputs(x, weights), out, workers, run.Surround(stretches, 0, level))
