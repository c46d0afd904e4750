"""Smoothing round gaps: split data into weighted values and weights, and divide at the end."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _threads
from ._kernels.gaps import elementwise, mean_where_finite, presence, weighted
from ._plan import Plan

_BATCH = 2**20  # samples that stay in cache between two elementwise steps
_ROUNDING = 1e-10  # the shortfall from min_weight that is put down to rounding


def _in_batches(task: Callable[[_threads.Batch], None], like: NDArray[Any], workers: int) -> None:
    def run(part: _threads.Batch, _: int) -> None:
        with np.errstate(all="ignore"):  # also restores the size of buffers
            # NumPy copies rows that are shorter than its buffers, as a batch's often are.
            np.setbufsize(512)
            task(part)

    _threads.share(run, _threads.batches(like, [], _BATCH), workers)


def _part(weights: NDArray[Any] | None, x: NDArray[Any], part: _threads.Batch) -> Any:
    return None if weights is None else np.broadcast_to(weights, x.shape)[part]


def split(
    x: NDArray[Any], weights: NDArray[Any] | None, total: NDArray[Any], workers: int = 1
) -> NDArray[np.floating[Any]]:
    """Set ``total`` to the weighted values and return the weights. Both are 0 in gaps."""
    weight = np.empty_like(total, total.real.dtype)
    data, summed, real = x.dtype.name, total.dtype.name, weight.dtype.name

    def split_part(part: _threads.Batch) -> None:
        elementwise(presence, real, data)(x[part], out=weight[part])
        if weights is not None:
            weight[part] *= _part(weights, x, part)
        elementwise(weighted, summed, data, real)(x[part], weight[part], out=total[part])

    _in_batches(split_part, total, workers)
    return weight


def join(
    plan: Plan,
    x: NDArray[Any],
    weights: NDArray[Any] | None,
    total: NDArray[Any],
    weight: NDArray[Any],
    out: NDArray[Any],
    workers: int = 1,
) -> None:
    """Divide the smoothed ``total``, which is used up, by the smoothed ``weight``."""

    def join_part(part: _threads.Batch) -> None:
        data, sums, divisor, result = x[part], total[part], weight[part], out[part]
        if plan.min_weight is not None:
            np.divide(sums, divisor, out=result)
            np.copyto(result, np.nan, where=divisor < plan.min_weight * (1 - _ROUNDING))
        elif weights is None and x.dtype.kind != "c":
            names = out.dtype.name, x.dtype.name, total.dtype.name, weight.dtype.name
            elementwise(mean_where_finite, *names)(data, sums, divisor, out=result)
        else:
            sums /= divisor
            np.copyto(sums, data, where=~valid(data, _part(weights, x, part)))
            result[...] = sums

    _in_batches(join_part, total, workers)


def valid(x: NDArray[Any], weights: NDArray[Any] | None) -> NDArray[np.bool_]:
    return np.isfinite(x) if weights is None else np.isfinite(x) & (weights > 0)
