"""Choose each trace's stiffness by restricted maximum likelihood. Traces are along the last axis.

With m valid samples of n, order ν, and Q the least value of the objective, it minimises

    (m - ν) ln Q + ln det(W + α DᵀD) - (n - ν) ln α
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._core.arrays import Array, as_real
from ..._engine.flows import plain
from ..._engine.launch import Job, launch
from . import kernels, whittaker
from .whittaker import Penalty

_GRID = 1.5  # the step of a first search, in the log of the stiffness for each unit of the order
_BRACKET = 0.3  # the width in that log at which a parabola is exact enough
_GOLDEN = (3 - math.sqrt(5)) / 2
_ROUNDING = 1e-28  # a smaller share of the data's power is no noise


def stiffness(penalty: Penalty, x: Array, weight: Array) -> Array:
    """The best for each trace of finite samples. NaN for one that has too few of any weight."""
    n, order = x.shape[-1] if penalty.repeats is None else len(penalty.repeats), penalty.order
    count = np.count_nonzero(weight, -1)
    usual = weight.sum(-1) / count
    scale = np.abs(x).max(-1, keepdims=True, where=weight > 0, initial=1e-300)
    x, weight = np.where(weight > 0, x, 0) / scale, np.nan_to_num(weight / usual[:, None])
    # From a fit that keeps 99 % of the shortest wave, to one that is nearly a polynomial.
    low, high = -math.log(100 * 4**order), min(2 * order * math.log(max(n, 2)), 200)
    best = _minimum(_criterion(penalty, x, weight, count), low, high, _GRID * order)
    known = np.count_nonzero(whittaker.merged(penalty, x, weight)[1], -1)
    return np.where(known < order, np.nan, usual * np.exp(np.where(count > order, best, high)))


def _criterion(penalty: Penalty, x: Array, weight: Array, count: Array) -> Callable[[Array], Array]:
    """The criterion, less a constant, as a function of the log of each trace's stiffness."""
    means, total = whittaker.merged(penalty, x, weight)
    means, order = np.nan_to_num(means), penalty.order
    within = np.sum(weight * np.abs(x - whittaker.repeated(penalty, means, x.shape[-1])) ** 2, -1)
    differences = whittaker.job_for(penalty._replace(periodic=False), means.shape[-1]).parameters
    job = Job(kernels.likelihood, differences, order * (order + 10))
    # With the traces side by side, none has to be transposed again for each try.
    means, total = (np.ascontiguousarray(each.T) for each in (means, total))
    rows, relative = np.empty((3 + order, len(x)), x.dtype), np.empty_like(total)
    border = relative if as_real(means) is means else relative[..., None]

    def criterion(log: Array) -> Array:
        np.multiply(total, np.exp(-log), out=relative)
        launch(job, plain(means, rows), (border,), 0)
        least = (rows[0].real + rows[0].imag) * np.exp(log) + within + _ROUNDING * count
        _, product, lifts, *last = rows.real
        determinant = lifts * math.log(kernels.LIFT) - np.log(product) + np.log(last).sum(0)
        return np.nan_to_num(
            (count - order) * np.log(least) + determinant + order * log, nan=np.inf
        )

    return criterion


def _minimum(function: Callable[[Array], Array], low: float, high: float, step: float) -> Array:
    """A grid, since there may be several minima, then golden sections, and last a parabola."""
    grid = np.linspace(low, high, max(math.ceil((high - low) / step), 2) + 1)
    values = np.array([function(each) for each in grid])
    near = np.clip(values.argmin(0) + np.c_[[-1, 0, 1]], 0, len(grid) - 1)
    (a, b, c), (fa, fb, fc) = grid[near], np.take_along_axis(values, near, 0)
    for _ in range(
        math.ceil(math.log(2 * (grid[1] - grid[0]) / _BRACKET) / -math.log(1 - _GOLDEN))
    ):
        is_up = c - b > b - a
        probe = b + _GOLDEN * np.where(is_up, c - b, a - b)
        value = function(probe)
        is_better = value < fb
        end, at_end = np.where(is_better, [b, fb], [probe, value])
        b, fb = np.where(is_better, [probe, value], [b, fb])
        a, fa, c, fc = np.where(is_up == is_better, [end, at_end, c, fc], [a, fa, end, at_end])
    left, right = (b - a) * (fc - fb), (c - b) * (fa - fb)
    shift = np.nan_to_num(
        ((c - b) * right - (b - a) * left) / (2 * (left + right)), posinf=0, neginf=0
    )
    return np.clip(b + shift, a, c)
