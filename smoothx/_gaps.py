"""Smoothing round gaps: split data into weighted values and weights, and divide at the end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._kernels.gaps import elementwise, mean_where_finite, presence, weighted
from ._plan import Plan

_ROUNDING = 1e-10  # the shortfall from min_weight that is put down to rounding


@contextmanager
def _unbuffered() -> Iterator[None]:
    """NumPy copies rows that are shorter than its buffers, which a batch's rows often are."""
    with np.errstate(all="ignore"):  # also restores the size
        np.setbufsize(512)
        yield


def split(
    x: NDArray[Any], weights: NDArray[Any] | None, total: NDArray[Any]
) -> NDArray[np.floating[Any]]:
    """Set ``total`` to the weighted values and return the weights. Both are 0 in gaps."""
    weight = np.empty_like(total, total.real.dtype)
    data, summed, real = x.dtype.name, total.dtype.name, weight.dtype.name
    with _unbuffered():
        elementwise(presence, real, data)(x, out=weight)
        if weights is not None:
            weight *= weights
        elementwise(weighted, summed, data, real)(x, weight, out=total)
    return weight


def join(
    plan: Plan,
    x: NDArray[Any],
    weights: NDArray[Any] | None,
    total: NDArray[Any],
    weight: NDArray[Any],
    out: NDArray[Any],
) -> None:
    """Divide the smoothed ``total``, which is used up, by the smoothed ``weight``."""
    with _unbuffered():
        if plan.min_weight is not None:
            np.divide(total, weight, out=out)
            np.copyto(out, np.nan, where=weight < plan.min_weight * (1 - _ROUNDING))
        elif weights is None and x.dtype.kind != "c":
            names = out.dtype.name, x.dtype.name, total.dtype.name, weight.dtype.name
            elementwise(mean_where_finite, *names)(x, total, weight, out=out)
        else:
            total /= weight
            np.copyto(total, x, where=~valid(x, weights))
            out[...] = total


def valid(x: NDArray[Any], weights: NDArray[Any] | None) -> NDArray[np.bool_]:
    return np.isfinite(x) if weights is None else np.isfinite(x) & (weights > 0)
