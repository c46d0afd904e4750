"""Take a spread about the level of the data, so that an offset costs it no precision.

A variance is the difference of two means, of squares and of samples. Both are huge for data such
as 101325 ± 0.4, and their difference is then only rounding. So each trace's level is subtracted
first. That would do the same harm to samples far from the level, such as those after a run of
9999s, and they keep the spread that is taken about 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numba
import numpy as np

from .._core.arrays import Array, as_real, is_valid, result_dtype
from .._core.cache import remembered
from .._simd.build import build
from .flows import Channels, Statistic
from .limits import LIMITS
from .plan import Plan

PROBES = 7  # a prime, so that each axis can visit its parts in an order of its own
# Shares of a median that most samples are within.
_NEAR, _VERY_NEAR = 2.0**-4, 2.0**-10
_FEW = 3  # fewer valid probes could all be spikes
_FAR = 0.4  # a sample within this share of a level, and its neighbours, subtract it exactly


def _medians(probes: Array, median: Array, agreement: Array, valid: Array) -> None:
    """Judge each column of ``PROBES`` samples, in which NaN stands for a missing one.

    ``agreement`` is 1 if most are near their median, 2 if very near, and otherwise 0. Ranks are
    counted rather than sorted, so that the loop over columns has no branch and is vectorised.
    """
    for column in range(len(median)):
        count, middle, near, very_near = 0, -np.inf, 0, 0
        for k in range(PROBES):
            count += probes[k, column] == probes[k, column]
        for k in range(PROBES):
            own, below = probes[k, column], 0
            for other in range(PROBES):
                below += probes[other, column] < own
            middle = own if (2 * below < count) & (own > middle) else middle
        for k in range(PROBES):
            near += abs(probes[k, column] - middle) < _NEAR * abs(middle)
            very_near += abs(probes[k, column] - middle) < _VERY_NEAR * abs(middle)
        median[column], valid[column] = middle, count
        agreement[column] = np.intp(2 * near > count) + np.intp(2 * very_near > count)


@cache
def medians() -> Any:
    signature = "void(float64[:, ::1], float64[::1], intp[::1], intp[::1])"
    return build(_medians, "medians", numba.njit, signature, nogil=True)


def find(plan: Plan, x: Array, weights: Array | None) -> Array | None:
    """The level of the samples along the smoothed axes, or 0. None if it is not worth using.

    A trace has a level if most of its samples lie near their median. A few traces of any noise do
    so by chance, so either most traces must, or the samples of one must lie very near.
    """
    if plan.statistic is not Statistic.STD or not x.size:
        return None
    axes, dtype = sorted(step.axis for step in plan.passes), result_dtype(x.dtype)
    shape = [1 if axis in axes else n for axis, n in enumerate(x.shape)]
    order = [*axes, *(axis for axis in range(x.ndim) if axis not in axes)]
    x, missing = x.transpose(order), complex(np.nan, np.nan) if dtype.kind == "c" else np.nan
    if weights is not None:
        weights = np.broadcast_to(weights.transpose(order), x.shape)

    def samples(index: Any) -> Array:
        own = x[index].astype(dtype, copy=False)
        is_there = is_valid(own, None if weights is None else weights[index])
        return own if is_there.all() else np.where(is_there, own, missing)

    inner, outer = x.shape[: len(axes)], x.shape[len(axes) :]
    count = math.prod(inner)
    level, agreement, valid = _judged(samples(_probes(inner)).reshape(min(count, PROBES), -1))
    if count > PROBES and (is_sparse := valid < _FEW).any():
        is_sparse &= is_valid(x, weights).any(tuple(range(len(axes)))).ravel()
        if is_sparse.any():
            traces = np.nonzero(is_sparse.reshape(outer)) if outer else ()
            probes = _among_the_valid(samples((..., *traces)).reshape(count, -1))
            level[is_sparse], agreement[is_sparse], _ = _judged(probes)
    agreeing = np.count_nonzero(agreement.max(1))  # in either part, if the data is complex
    if agreement.max() < 2 and 2 * agreeing <= np.isfinite(level[:, 0]).sum():
        return None
    limits = np.finfo(dtype)
    is_safe = np.abs(level) < float(limits.max * limits.eps / 4)  # to subtract from any number
    level = np.where((agreement > 0) & is_safe, level, 0).astype(limits.dtype)
    return level.view(dtype).reshape(shape)


def _judged(probes: Array) -> tuple[Array, Array, Array]:
    """The median and the agreement of each column's parts, and its count of valid samples."""
    count, parts = probes.shape[1], 2 if probes.dtype.kind == "c" else 1
    columns = np.full((PROBES, count * parts), np.nan)
    columns[: len(probes)] = as_real(probes).reshape(len(probes), -1)
    median, (agreement, valid) = np.empty((count, parts)), np.empty((2, count, parts), np.intp)
    medians()(columns, median.ravel(), agreement.ravel(), valid.ravel())
    return median, agreement, valid[:, 0]


def _among_the_valid(samples: Array) -> Array:
    """Probes at even ranks among the valid samples of each column."""
    ordered, valid = np.sort(samples, 0), np.isfinite(samples).sum(0)  # NaN goes last
    probe = np.arange(PROBES)[:, None]
    ranks = np.where(valid > PROBES, (2 * probe + 1) * valid // (2 * PROBES), probe)
    return np.take_along_axis(ordered, ranks, 0)


@remembered
def _probes(shape: tuple[int, ...]) -> tuple[Array, ...]:
    """The indices of a few samples that are spread along every axis, or of all if they are few."""
    if math.prod(shape) <= PROBES:
        return np.unravel_index(np.arange(math.prod(shape)), shape)
    parts = (np.arange(PROBES) * (axis % (PROBES - 1) + 1) % PROBES for axis in range(len(shape)))
    return tuple((2 * own + 1) * n // (2 * PROBES) for own, n in zip(parts, shape, strict=True))


def first_known(levels: Iterable[Array | None]) -> Array | None:
    """For each trace, the first of these levels that is not 0."""
    found = None
    for level in (level for level in levels if level is not None):
        if found is not None:
            parts = np.where(as_real(found) == 0, as_real(level), as_real(found))
            level = parts.view(np.result_type(found, level)).reshape(level.shape)
        found = level
    return found


def restated(
    level: Array, count: Array, about_zero: Channels, own_level: Array | None, about_own: Channels
) -> Channels:
    """Sums of samples and of their squares, as they would be had ``level`` been subtracted first.

    They are known about 0, and perhaps about a level of their own. The nearer loses less.
    """
    shift, (total, squares) = -as_real(level).astype(np.float64), about_zero[:2]
    if own_level is not None:
        from_own = as_real(own_level) + shift
        is_nearer = np.abs(from_own) < np.abs(shift)
        pairs = zip((from_own, *about_own[:2]), (shift, total, squares), strict=True)
        shift, total, squares = (np.where(is_nearer, *pair) for pair in pairs)
    moved = total + shift * count
    return moved, squares + shift * (total + moved)


def spread(
    plan: Plan,
    smooth: Callable[[Array, Array, Array | None], None],
    level: Array,
    x: Array,
    weights: Array | None,
    y: Array,
) -> None:
    """Put in ``y``, which may be ``x``, the spread about ``level``, or about 0 far from it.

    ``smooth(x, y, level)`` takes the spread of data from which that level has been subtracted.
    """
    # In a copy that stays in cache the data can be tried as clean, which costs no scan for gaps.
    shifted = np.empty_like(x) if x.size <= 2 * LIMITS.warm or x is y else y
    np.subtract(x, level, out=shifted)
    apart, own = as_real(shifted), as_real(level)
    allowed = np.where(own == 0, np.inf, _FAR * np.abs(own))
    low, high = (extreme.reduce(apart, None) for extreme in (np.fmin, np.fmax))
    may_be_far = max(-low, high) > allowed.min()
    if not (may_be_far and (is_far := np.abs(apart) > allowed).any()):
        smooth(shifted, y, level)
        return
    is_missing = ~is_valid(x, weights)
    is_missing = is_missing if apart is shifted else is_missing[..., None]
    has_far = is_far.any(tuple(step.axis for step in plan.passes), keepdims=True)
    about_zero = np.empty_like(y)
    smooth(x, about_zero, None)
    smooth(shifted, y, level)
    result, other = as_real(y), as_real(about_zero)
    np.copyto(result, other, where=is_far & ~is_missing)
    # A gap that is filled has no sample to choose by. A spread that is lost comes out as 0.
    np.maximum(result, other, out=result, where=has_far & is_missing)
