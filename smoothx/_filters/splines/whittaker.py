"""Whittaker's smoother: its penalty, and the solution for traces in memory."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._core import checks, rulers
from ..._core.arrays import Array, Batch, all_finite, as_real, cut, is_kernel_ready, is_valid
from ..._core.edges import Ruler
from ..._core.inputs import Inputs
from ..._engine import threads
from ..._engine.flows import plain
from ..._engine.launch import Job, launch
from ..._engine.limits import LIMITS
from ..._simd.frame import OnGap
from . import kernels
from .penalty import period, stiffness

_MANY_TRACES = 8  # so many traces with the same weights are worth factorising once for all


class Penalty(NamedTuple):
    stiffness: Any  # ``solve`` also takes an array, with a value for each trace
    order: int
    periodic: bool
    axis: int = -1
    ruler: Ruler | None = None  # the distinct positions, in the step that the stiffness is for
    repeats: Array | None = None  # the first sample at each position, if some samples share one


def even(
    alpha: Any = None, cutoff: Any = None, order: Any = 2, spacing: Any = 1.0, periodic: Any = False
) -> Penalty:
    order = checks.order(order)
    return Penalty(
        stiffness(alpha, cutoff, order, spacing), order, checks.flag("periodic", periodic)
    )


def uneven(
    ruler: Ruler, alpha: Any = None, cutoff: Any = None, spacing: Any = 1.0, **others: Any
) -> Penalty:
    """The penalty between the distinct positions, measured in a typical step."""
    if checks.positive("spacing", spacing) != 1:
        raise ValueError(
            f"give positions or spacing, got both, with spacing={checks.shown(spacing)}"
        )
    length = None if cutoff is None else checks.positive("cutoff", cutoff)
    distinct = ruler.distinct
    repeats = distinct if len(distinct) < ruler.n else None
    if rulers.is_one_place(ruler):
        return even(alpha, length and 2, **others)._replace(repeats=repeats)
    if length is None:
        step = float(np.median(ruler.steps[ruler.steps > 0]))
    else:
        # The fit weighs roughness against samples, so what counts is how densely they lie on
        # average. A hole counts only for as far as the fit reaches into it.
        period("cutoff", length, ruler.least)
        step, ruler = float(np.minimum(ruler.steps, length / 2).mean()), ruler.for_size(length)
    first, last = (end / step for end in ruler.ends)
    scaled = Ruler(len(distinct), ruler.distance(0, distinct) / step, beyond=(first, last))
    return even(alpha, cutoff, spacing=step, **others)._replace(ruler=scaled, repeats=repeats)


def smooth(penalty: Penalty, inputs: Inputs, out: Array, workers: int) -> None:
    """Smooth every trace into ``out``, which has the result's dtype and may be the data."""
    x, weights = inputs[:2]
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
        out[batch] = solve(penalty, traces, None if weights is None else weights[batch])

    threads.share(smooth_batch, threads.batches(out, [x.ndim - 1], LIMITS.cached), workers)


def _smooth_repeats(
    penalty: Penalty, x: Array, weights: Array | None, out: Array, workers: int
) -> None:
    """Fit the mean of the samples at each position, with their summed weight."""
    axis = penalty.axis

    def smooth_batch(batch: Batch, _: int) -> None:
        source, held = x[batch], None if weights is None else cut(weights, batch)
        valid = is_valid(source, held)
        weight = np.multiply(valid, 1 if held is None else held, dtype=np.float64)
        fit, total = merged(penalty, np.where(valid, source, 0), weight, axis)
        smooth(penalty._replace(repeats=None), Inputs(fit, total), fit, 1)
        fit = repeated(penalty, fit, x.shape[axis], axis)
        out[batch] = np.where(np.isnan(fit), source, fit)

    threads.share(smooth_batch, threads.batches(out, [axis], LIMITS.cached), workers)


def merged(penalty: Penalty, x: Array, weight: Array, axis: int = -1) -> tuple[Array, Array]:
    """The mean of finite samples at each position, or NaN if they weigh 0, and their weight."""
    if penalty.repeats is None:
        return x, weight
    total = np.add.reduceat(weight, penalty.repeats, axis)
    with np.errstate(all="ignore"):
        shares = weight / repeated(penalty, total, x.shape[axis], axis)
        return np.add.reduceat(x * shares, penalty.repeats, axis), total


def repeated(penalty: Penalty, values: Array, n: int, axis: int = -1) -> Array:
    """From a value for each position, one for each of the ``n`` samples."""
    firsts = penalty.repeats
    return values if firsts is None else values.repeat(np.diff(firsts, append=n), axis)


def job_for(penalty: Penalty, n: int) -> Job:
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
    job, factors = job_for(penalty, n), np.empty(kernels.factor_rows(n, *penalty[1:3]))
    launch(Job(kernels.factorise, job.parameters, job.work), plain(weight, factors), (), 0)
    work = kernels.work_rows(n, penalty.order)
    return Job(kernels.factorised, job.parameters, work, factors)


def solve(penalty: Penalty, x: Array, weights: Array | None) -> Array:
    """Smooth along the last axis. Traces with too few samples come back as they were."""
    n, valid = x.shape[-1], np.isfinite(x)
    weight = np.multiply(valid, 1 if weights is None else weights, dtype=np.float64)
    y = np.where(valid if weights is None else weight > 0, x, 0)
    starved = _relative(penalty, weight)
    if penalty.periodic and n < penalty.order:  # the circle must be as long as the kernel's state
        y, weight = np.tile(y, penalty.order), np.tile(weight, penalty.order)
    border = weight if as_real(y) is y else weight[..., None]
    launch(job_for(penalty, y.shape[-1]), plain(y, y), (border,), x.ndim - 1)
    y = y[..., :n]
    y[starved] = x[starved]
    return y
