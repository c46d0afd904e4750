"""Smoothing round gaps: split data into weighted values and weights, and divide at the end."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.plan import Plan
from .._kernels.gaps import elementwise, mean_where_finite, presence, weighted
from . import threads

_ROUNDING = 1e-10  # the shortfall from min_weight that is put down to rounding


def _in_slabs(
    task: Callable[..., None], workers: int, weights: NDArray[Any] | None, *arrays: NDArray[Any]
) -> None:
    """Run ``task(weights, *arrays)`` on matching slabs. The arrays have one shape."""
    if weights is not None:
        weights = np.broadcast_to(weights, arrays[0].shape)

    def run(slab: threads.Batch, _: int) -> None:
        with np.errstate(all="ignore"):  # also restores the size of buffers
            # NumPy copies rows that are shorter than its buffers, as a batch's often are.
            np.setbufsize(512)
            task(None if weights is None else weights[slab], *(array[slab] for array in arrays))

    threads.share(run, threads.batches(arrays[-1], [], threads.SLAB), workers)


def _into(out: NDArray[Any], ufunc: np.ufunc, *inputs: NDArray[Any]) -> None:
    """Numba's loop for contiguous inputs takes the output to be contiguous too."""
    steps = {tuple(stride / a.itemsize for stride in a.strides) for a in (out, *inputs)}
    if len(steps) == 1:
        ufunc(*inputs, out=out)
    else:
        out[...] = ufunc(*inputs)


def split(
    x: NDArray[Any], weights: NDArray[Any] | None, total: NDArray[Any], workers: int = 1
) -> NDArray[np.floating[Any]]:
    """Set ``total`` to the weighted values and return the weights. Both are 0 in gaps."""
    weight = np.empty_like(total, total.real.dtype)
    _in_slabs(_split_slab, workers, weights, x, total, weight)
    return weight


def _split_slab(
    weights: NDArray[Any] | None, x: NDArray[Any], total: NDArray[Any], weight: NDArray[Any]
) -> None:
    data, summed, real = x.dtype.name, total.dtype.name, weight.dtype.name
    _into(weight, elementwise(presence, real, data), x)
    if weights is not None:
        weight *= weights
    _into(total, elementwise(weighted, summed, data, real), x, weight)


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
    _in_slabs(partial(_join_slab, plan), workers, weights, x, total, weight, out)


def _join_slab(
    plan: Plan,
    weights: NDArray[Any] | None,
    x: NDArray[Any],
    total: NDArray[Any],
    weight: NDArray[Any],
    out: NDArray[Any],
) -> None:
    if plan.min_weight is not None:
        np.divide(total, weight, out=out)
        np.copyto(out, np.nan, where=weight < plan.min_weight * (1 - _ROUNDING))
    elif weights is None and x.dtype.kind != "c":
        names = out.dtype.name, x.dtype.name, total.dtype.name, weight.dtype.name
        _into(out, elementwise(mean_where_finite, *names), x, total, weight)
    else:
        total /= weight
        np.copyto(total, x, where=~valid(x, weights))
        out[...] = total


def valid(x: NDArray[Any], weights: NDArray[Any] | None) -> NDArray[np.bool_]:
    return np.isfinite(x) if weights is None else np.isfinite(x) & (weights > 0)
