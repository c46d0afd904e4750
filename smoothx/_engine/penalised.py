"""Whittaker's smoother on in-memory traces, and the gaps of the spline, which it solves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import all_finite
from .._core.filters import Spline
from .._core.plan import Pass
from .._kernels import whittaker as kernel
from . import gaps, threads
from .launch import NO_NUMBERS, Job, as_real, launch


class Penalty(NamedTuple):
    stiffness: float
    order: int
    periodic: bool
    axis: int = -1


def smooth(
    penalty: Penalty,
    x: NDArray[Any],
    weights: NDArray[Any] | None,
    out: NDArray[Any],
    workers: int,
) -> None:
    """``out`` has the result's dtype, and may be ``x``."""
    axis = penalty.axis
    if not penalty.stiffness or not x.size:
        out[...] = x
        return
    if weights is not None:
        weights = np.moveaxis(np.broadcast_to(weights, x.shape), axis, -1)
    x, out = np.moveaxis(x, axis, -1), np.moveaxis(out, axis, -1)

    def smooth_batch(part: threads.Batch, _: int) -> None:
        traces = x[part].astype(out.dtype, copy=False)
        out[part] = _solve(penalty, traces, None if weights is None else weights[part])

    threads.share(smooth_batch, threads.batches(out, [x.ndim - 1], threads.CACHED), workers)


def _solve(penalty: Penalty, x: NDArray[Any], weights: NDArray[Any] | None) -> NDArray[Any]:
    """Smooth along the last axis. Traces with too few samples come back as they were."""
    stiffness, order, periodic, _ = penalty
    n, axis = x.shape[-1], x.ndim - 1
    valid = gaps.valid(x, weights)
    y = np.where(valid, x, 0)
    weight = np.multiply(valid, 1 if weights is None else weights, dtype=np.float64)
    starved = np.count_nonzero(valid, axis) < (1 if periodic else order)

    # The kernel's penalty is 1. Beyond these ratios the solution no longer changes.
    largest = np.where(starved, 1, weight.max(axis))[..., None]
    with np.errstate(over="ignore"):
        weight /= largest
        weight *= np.clip(largest / stiffness, 1e-100, 1e100)

    if periodic and n < order:  # the kernel's circle must be as long as its state
        y, weight = np.tile(y, order), np.tile(weight, order)
    table = np.array([[order, periodic]], np.intp)
    work = kernel.work_rows(y.shape[-1], order, periodic)
    pairs = as_real(y)
    border = np.broadcast_to(weight[..., None], pairs.shape) if pairs is not y else weight
    launch(Job(kernel.whittaker, table, NO_NUMBERS, work), pairs, border, pairs, axis, 1)
    y = y[..., :n]
    y[starved] = x[starved]
    return y


def mend_spline(
    passes: Sequence[Pass], x: NDArray[Any], y: NDArray[Any], split: bool = False
) -> None:
    """Put right ``y``, a spline that has spread the gaps of ``x`` along their traces."""
    missing = ~np.isfinite(x)
    spoilt = ~(missing | np.isfinite(y))
    if spoilt.any():
        step = passes[0]
        _check_solvable(passes, split)
        gappy = spoilt.any(step.axis)
        traces = np.moveaxis(x, step.axis, -1)[gappy]
        assert isinstance(step.filter, Spline)
        penalty = Penalty(step.filter.stiffness, step.filter.order, True)
        np.moveaxis(y, step.axis, -1)[gappy] = _solve(penalty, traces, None)
    np.copyto(y, x, where=missing)


def check_gaps(passes: Sequence[Pass], x: NDArray[Any]) -> None:
    """Raise now what ``mend_spline`` would raise later."""
    if not all_finite(x):
        axes, finite = tuple(step.axis for step in passes), np.isfinite(x)
        if (finite.any(axes) & ~finite.all(axes)).any():
            _check_solvable(passes, split=False)


def _check_solvable(passes: Sequence[Pass], split: bool) -> None:
    if len(passes) > 1:
        where, remedy = "along several dims at once", "use whittaker, one dim at a time"
    elif passes[0].mode != "wrap":
        where, remedy = f"with mode={passes[0].mode!r}", "use whittaker, which has free ends"
    elif split:
        where, remedy = "along a dim split over chunks", "rechunk it whole, or use whittaker"
    else:
        return
    raise ValueError(f"spline cannot smooth data with gaps (NaN, inf or masked) {where}; {remedy}")
