"""Whittaker's smoother on in-memory traces, and the gaps of the spline, which it solves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Array, Batch, all_finite, as_real, cut, is_kernel_ready, is_valid
from ..._core.edges import Ruler
from ..._engine import threads
from ..._engine.flows import plain
from ..._engine.launch import Job, launch
from ..._engine.plan import Pass
from ..._simd.frame import OnGap
from ..poles.filters import Spline
from . import kernels

_MANY_TRACES = 8  # that are worth factors of their own


class Penalty(NamedTuple):
    stiffness: float
    order: int
    periodic: bool
    axis: int = -1
    ruler: Ruler | None = None  # in the step that the stiffness is for
    repeats: Array | None = None  # the first sample at each of the ruler's positions, if some share


def smooth(penalty: Penalty, x: Array, weights: Array | None, out: Array, workers: int) -> None:
    """``out`` has the result's dtype, and may be ``x``."""
    axis, in_place = penalty.axis, x is out
    if not penalty.stiffness or not x.size:
        out[...] = x
        return
    if penalty.repeats is not None:
        _smooth_repeats(penalty, x, weights, out, workers)
        return
    shared = _shared_job(penalty, x, weights) if is_kernel_ready(x, out.dtype) else None
    if weights is not None:
        weights = np.moveaxis(np.broadcast_to(weights, x.shape), axis, -1)
    x, out = np.moveaxis(x, axis, -1), np.moveaxis(out, axis, -1)
    on_gap = OnGap.STOP if x.dtype.kind == "c" else OnGap.SPARE_DEAD

    def smooth_batch(batch: Batch, _: int) -> None:
        if shared is not None and (not in_place or all_finite(x[batch])):
            flow = plain(x[batch], out[batch])._replace(on_gap=on_gap)
            if launch(shared, flow, (), x.ndim - 1):
                return
        traces = x[batch].astype(out.dtype, copy=False)
        out[batch] = _solve(penalty, traces, None if weights is None else weights[batch])

    threads.share(smooth_batch, threads.batches(out, [x.ndim - 1], threads.CACHED), workers)


def _smooth_repeats(
    penalty: Penalty, x: Array, weights: Array | None, out: Array, workers: int
) -> None:
    """Fit the mean of the samples at each position, with their summed weight."""
    axis, firsts = penalty.axis, penalty.repeats
    assert firsts is not None
    counts = np.diff(firsts, append=x.shape[axis])

    def smooth_batch(batch: Batch, _: int) -> None:
        source, held = x[batch], None if weights is None else cut(weights, batch)
        valid = is_valid(source, held)
        weight = np.multiply(valid, 1 if held is None else held, dtype=np.float64)
        total = np.add.reduceat(weight, firsts, axis)
        with np.errstate(all="ignore"):
            shares = weight / total.repeat(counts, axis)
            fit = np.add.reduceat(np.where(valid, source, 0) * shares, firsts, axis)
        smooth(penalty._replace(repeats=None), fit, total, fit, 1)
        fit = fit.repeat(counts, axis)
        out[batch] = np.where(np.isnan(fit), source, fit)

    threads.share(smooth_batch, threads.batches(out, [axis], threads.CACHED), workers)


def _job(penalty: Penalty, n: int) -> Job:
    """The job for traces of ``n`` samples, each of which has weights of its own."""
    order, ruler, steps = penalty.order, penalty.ruler, np.broadcast_to(1.0, (n, penalty.order))
    if ruler is not None:  # past a free end no sample holds the curve, so any positions will do
        u = ruler.extended("wrap" if penalty.periodic else "reflect", np.arange(n + order))
        steps = np.stack([(u[k : k + n] - u[:n]) / k for k in range(1, order + 1)], 1)
        steps[:, -1] **= -1
    differences = kernels.Differences(order, penalty.periodic, steps[:, :-1], steps[:, -1])
    work = kernels.work_rows(n, order) + kernels.factor_rows(n, order, penalty.periodic)
    return Job(kernels.whittaker, differences, work)


def _relative(penalty: Penalty, weight: Array) -> Array:
    """Scale weights for the kernel's penalty of 1, and say which traces have too few samples."""
    starved = np.count_nonzero(weight, -1) < (1 if penalty.periodic else penalty.order)
    largest = np.where(starved, 1, weight.max(-1))[..., None]
    with np.errstate(over="ignore"):
        weight /= largest
        # Beyond these ratios the solution no longer changes.
        weight *= np.clip(largest / penalty.stiffness, 1e-100, 1e100)
    return starved


def _shared_job(penalty: Penalty, x: Array, weights: Array | None) -> Job | None:
    """The job for traces without gaps, if many have the same weights."""
    n, weight = x.shape[penalty.axis], np.ones(x.shape[penalty.axis])
    if weights is not None:
        if weights.size > weights.shape[penalty.axis]:
            return None
        weight *= weights.ravel()
    if x.size < _MANY_TRACES * n or n < penalty.order or _relative(penalty, weight):
        return None
    job, factors = _job(penalty, n), np.empty(kernels.factor_rows(n, *penalty[1:3]))
    launch(Job(kernels.factorise, job.parameters, job.work), plain(weight, factors), (), 0)
    work = kernels.work_rows(n, penalty.order)
    return Job(kernels.factorised, job.parameters, work, factors)


def _solve(penalty: Penalty, x: Array, weights: Array | None) -> Array:
    """Smooth along the last axis. Traces with too few samples come back as they were."""
    n, valid = x.shape[-1], np.isfinite(x)
    weight = np.multiply(valid, 1 if weights is None else weights, dtype=np.float64)
    y = np.where(valid if weights is None else weight > 0, x, 0)
    starved = _relative(penalty, weight)
    if penalty.periodic and n < penalty.order:  # the circle must be as long as the kernel's state
        y, weight = np.tile(y, penalty.order), np.tile(weight, penalty.order)
    border = weight if as_real(y) is y else weight[..., None]
    launch(_job(penalty, y.shape[-1]), plain(y, y), (border,), x.ndim - 1)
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
