"""Take a spread about the level of the data, so that an offset costs it no precision.

A variance is the difference of two means, of squares and of samples. Both are huge for data such
as 101325 ± 0.4, and their difference is then only rounding. So each trace's level is subtracted
first. That would do the same harm to samples far from the level, such as those after a run of
9999s, and they keep the spread that is taken about 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array, as_real, is_valid
from .._core.plan import Plan

_PROBES = 7  # a prime, so that each axis can visit its parts in an order of its own
_FEW = 3  # fewer valid probes could all be spikes
# Shares of a level. Most samples of a trace must be this near it for it to have one, ...
_NEAR = 2.0**-4
_VERY_NEAR = 2.0**-10  # ... and this near for that to be no accident among traces that have none.
_FAR = 0.4  # up to here the subtraction is exact, also for a sample's neighbours


def find(plan: Plan, x: Array, weights: Array | None) -> Array | None:
    """The level of the samples along the smoothed axes, or 0. None if it is not worth using."""
    axes = sorted(step.axis for step in plan.passes)
    shape = [1 if axis in axes else n for axis, n in enumerate(x.shape)]
    x = np.moveaxis(x, axes, range(len(axes)))
    if weights is not None:
        weights = np.broadcast_to(np.moveaxis(weights, axes, range(len(axes))), x.shape)

    def samples(index: Any) -> Array:
        own = x[index]
        own = np.where(is_valid(own, None if weights is None else weights[index]), own, np.nan)
        return own + 0 * own if own.dtype.kind == "c" else own  # both parts are then NaN

    inner = x.shape[: len(axes)]
    probes = samples(_probes(inner))
    probes = probes.reshape(len(probes), -1)
    level, is_near, is_very_near = _median(probes)
    is_sparse = np.isfinite(probes).sum(0) < _FEW
    if is_sparse.any() and math.prod(inner) > _PROBES:
        is_sparse &= is_valid(x, weights).any(tuple(range(len(axes)))).ravel()
        traces = np.nonzero(is_sparse.reshape(x.shape[len(axes) :] or 1))[: x.ndim - len(axes)]
        if is_sparse.any():
            every = samples((..., *traces)).reshape(math.prod(inner), -1)
            level[is_sparse], is_near[is_sparse], is_very_near[is_sparse] = _median(every)
    if not is_very_near.any() and 2 * is_near.sum() <= np.isfinite(level).sum():
        return None
    return np.where(is_near, level, 0).view(x.dtype).reshape(shape)


def _probes(shape: Sequence[int]) -> tuple[Array, ...]:
    """The indices of a few samples that are spread along every axis, or of all if they are few."""
    if math.prod(shape) <= _PROBES:
        return np.unravel_index(np.arange(math.prod(shape)), shape)
    parts = (
        np.arange(_PROBES) * (axis % (_PROBES - 1) + 1) % _PROBES for axis in range(len(shape))
    )
    return tuple((2 * own + 1) * n // (2 * _PROBES) for own, n in zip(parts, shape, strict=True))


def _median(samples: Array) -> tuple[Array, Array, Array]:
    """Each column's median, and whether most of the column is near it, and very near it."""
    ordered = np.sort(as_real(samples), 0)  # NaN goes last
    count = np.isfinite(ordered).sum(0, keepdims=True)
    median = np.take_along_axis(ordered, (count - 1) // 2, 0)
    limits = np.finfo(median.dtype)
    with np.errstate(all="ignore"):
        shares = np.abs(ordered / median - 1)
    is_safe = np.abs(median[0]) < limits.max * limits.eps / 4  # to subtract from any number
    near, very = (
        is_safe & (2 * (shares <= each).sum(0) > count[0]) for each in (_NEAR, _VERY_NEAR)
    )
    return median[0], near, very


def spread(
    plan: Plan,
    smooth: Callable[[Array, Array, Array | None], None],
    level: Array,
    x: Array,
    weights: Array | None,
    y: Array,
) -> None:
    """``smooth(x, y, level)`` takes the spread of data from which that level has been subtracted.

    ``y`` may be ``x``.
    """
    samples, own = as_real(x), as_real(level)
    axes = tuple(step.axis for step in plan.passes)
    allowed = np.where(own == 0, np.inf, _FAR * np.abs(own))
    low, high = (extreme.reduce(samples, axes, keepdims=True) for extreme in (np.fmin, np.fmax))
    has_far = np.maximum(own - low, high - own) > allowed
    if not has_far.any():
        smooth(np.subtract(x, level, out=y), y, level)
        return
    is_far, is_missing = np.abs(samples - own) > allowed, ~is_valid(x, weights)
    is_missing = is_missing if samples is x else is_missing[..., None]
    about_zero = np.empty_like(y)
    smooth(x, about_zero, None)
    smooth(np.subtract(x, level, out=y), y, level)
    result, other = as_real(y), as_real(about_zero)
    np.copyto(result, other, where=is_far & ~is_missing)
    # A gap that is filled has no sample to choose by. A spread that is lost comes out as 0.
    np.maximum(result, other, out=result, where=has_far & is_missing)
