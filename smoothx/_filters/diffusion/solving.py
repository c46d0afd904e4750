"""Let heat flow for unit time, by implicit steps along one axis after another."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.arrays import Array, as_real, resized, span
from ..._engine.flows import plain
from ..._engine.launch import Job, launch
from . import kernels
from .cells import Cells, Link
from .folds import Fold


class Solver:
    """The factors of every step. The first axis takes half a step at each end.

    The other axes change their order from step to step, so that an even count of steps reads the
    same backward. The whole is then its own adjoint.
    """

    def __init__(self, cells: Cells, steps: int, dtype: np.dtype[Any], workers: int) -> None:
        self.repeats: dict[int, int] = {}
        self.fold: Fold | None = None
        self.valid, whole, halves = cells.valid, [], []
        for k, link in enumerate(cells.links):
            self.repeats[link.axis], self.fold = link.repeats, link.fold or self.fold
            whole.append(_factors(cells.mass, link, 1 / steps, dtype, workers))
            halves += [] if k else [_factors(cells.mass, link, 0.5 / steps, dtype, workers)]
        first, *others = whole
        turns = [each for k in range(steps) for each in (first, *others[:: (-1) ** k])]
        self.turns = [*halves, *turns[1:], *halves]

    def run(self, heat: Array, workers: int) -> None:
        """In place. Missing samples must be 0."""
        fold = self.fold
        self._join_top(heat)
        for axis, factors in self.turns:
            traces = fold.unfolded(heat) if fold and fold.axis == axis else heat
            own = as_real(span(traces, axis, 0, traces.shape[axis] - self.repeats[axis]))
            rows = factors if own.ndim == factors.ndim else factors[..., None]
            closes = factors.shape[axis] > 2 * own.shape[axis]
            job = Job(kernels.step, kernels.Step(closes), steps=rows, stashes=True)
            launch(job, plain(own, own), (), axis, workers)
            if traces is not heat:
                heat[...] = span(traces, axis, 0, heat.shape[axis])
        for axis, count in self.repeats.items():
            span(heat, axis, heat.shape[axis] - count, None)[...] = span(heat, axis, 0, count)
        self._join_top(heat)

    def _join_top(self, heat: Array) -> None:
        """A cell that a fold stores twice has one value."""
        if (fold := self.fold) and fold.is_shared:
            top, valid = (span(each, fold.axis, -1, None) for each in (heat, self.valid))
            np.copyto(top, (top + fold.of_partners(top)) / 2, where=valid & fold.of_partners(valid))


def _factors(
    mass: Array, link: Link, time: float, dtype: np.dtype[Any], workers: int
) -> tuple[int, Array]:
    mass = link.fold.unfolded(mass) if link.fold else mass
    axis, n = link.axis, mass.shape[link.axis] - link.repeats
    mass, conductance = (span(each, axis, 0, n) for each in (mass, link.conductance))
    closes = bool(span(conductance, axis, -1, None).any())
    # Traces lie side by side, so that their factors are never transposed. Shared ones are float64.
    shape = (n * (4 if closes else 2), *np.delete(resized(mass.shape, axis, 1), axis))
    factors = np.moveaxis(np.empty(shape, dtype if mass.size > n else np.float64), 0, axis)
    job = Job(kernels.factorise, kernels.Span(time, closes), n)
    launch(job, plain(mass, factors), (conductance,), axis, workers)
    return axis, factors
