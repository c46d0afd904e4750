"""Whittaker fits that choose their own stiffness and weights. Traces are along the last axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from . import reml, whittaker
from .whittaker import Penalty

_BISQUARE = 4.685 * 1.4826  # a residual of this many median residuals has no weight
_ROUNDING = 1e-10  # a smaller share of the data's usual size is no residual


class Reweighting(NamedTuple):
    robust: bool
    envelope: float | None

    @property
    def rounds(self) -> int:
        return 4 if self.robust else 0 if self.envelope is None else 10

    def factors(self, x: Array, fit: Array, valid: Array) -> Array:
        if self.envelope is not None:
            return np.where(x > fit, 2 * self.envelope, 2 * (1 - self.envelope))
        residual = np.abs(x - fit)
        usual = np.maximum(_median(residual, valid), _ROUNDING * _median(np.abs(x), valid) + 1e-300)
        return np.square(np.fmax(1 - np.square(residual / (_BISQUARE * usual)), 0))


def _median(values: Array, valid: Array) -> Array:
    ordered, count = np.sort(np.where(valid, values, np.inf)), valid.sum(-1, keepdims=True)
    middle = np.take_along_axis(ordered, np.c_[np.maximum(count - 1, 0) // 2, count // 2], -1)
    return middle.mean(-1, keepdims=True)


def fit(
    penalty: Penalty, how: Reweighting, x: Array, given: Array, stiffness: Array | None
) -> tuple[Array, Array]:
    """The fit of finite samples, or NaN for a trace that has none, and its stiffness.

    Without a stiffness, REML chooses one. What it chooses under the given weights takes spikes
    and clouds for signal, so it chooses again under the weights that it has led to.
    """
    weight, valid, is_chosen = given, given > 0, stiffness is None
    # Residuals are judged beside the size of the data, which an offset must not add to.
    level = np.nan_to_num(_median(x.real, valid), posinf=0) if how.rounds else 0
    if how.rounds and x.dtype.kind == "c":
        level = level + 1j * np.nan_to_num(_median(x.imag, valid), posinf=0)
    x = np.where(valid, x - level, 0)
    for _ in range(2 if is_chosen and how.rounds else 1):
        own = reml.stiffness(penalty, x, weight)[:, None] if stiffness is None else stiffness
        weight, result = given.copy(), _solved(penalty, x, given, own)
        for _ in range(how.rounds):
            new = given * how.factors(x, result, valid)
            is_due = (new != weight).any(-1) & _has_enough(penalty, new)
            if not is_due.any():
                break
            weight[is_due] = new[is_due]
            result[is_due] = _solved(penalty, x[is_due], new[is_due], own[is_due])
    return result + level, own


def _has_enough(penalty: Penalty, weight: Array) -> Array:
    total = weight if penalty.repeats is None else np.add.reduceat(weight, penalty.repeats, -1)
    return np.count_nonzero(total, -1) >= (1 if penalty.periodic else penalty.order)


def _solved(penalty: Penalty, x: Array, weight: Array, stiffness: Array) -> Array:
    """Where a trace cannot be solved, its valid samples stay, as they do for one stiffness."""
    means, total = whittaker.merged(penalty, x, weight)
    is_stiff = stiffness > 0
    own = penalty._replace(stiffness=np.where(is_stiff, stiffness, 1))
    result = whittaker.repeated(penalty, whittaker.solve(own, means, total), x.shape[-1])
    (kept,) = np.nonzero(~(is_stiff[:, 0] & _has_enough(penalty, weight)))
    result[kept] = np.where(
        weight[kept] > 0, np.where(is_stiff[kept], result[kept], x[kept]), np.nan
    )
    return result
