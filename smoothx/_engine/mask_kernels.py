"""The steps before and after smoothing maps that all have the same gaps."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numba
import numpy as np

from .._simd.build import build
from .._simd.lanes import Array


def weigh(x: Array, weight: Array, y: Array, ballast: Array, is_like: Array) -> None:
    """``y = weight * x``. A negative weight stands for a sample that should not be finite."""
    unlike, zero = 0, y.dtype.type(0)
    for i in range(len(x)):
        sample, own = x[i], weight[i]
        unlike |= (sample - sample == 0) == (own < 0)
        y[i] = sample * own if own > 0 else zero
    is_like[0] = not unlike


def divide(x: Array, inverse: Array, y: Array, ballast: Array, is_like: Array) -> None:
    """``y *= inverse``. Where that is 0, the sample is missing and comes back as it was."""
    for i in range(len(x)):
        sample, own, total = x[i], inverse[i], y[i]
        y[i] = sample if own == 0 else total * own
    is_like[0] = True


@cache
def on_rows(step: Callable[..., None], dtype: str) -> np.ufunc:
    """One of the above, for contiguous rows. NumPy does not check that they are."""
    signature = f"void({dtype}[::1], {dtype}[::1], {dtype}[::1], boolean[:], boolean[:])"
    variant = f"{step.__name__}_{dtype}"
    return build(step, variant, numba.guvectorize, [signature], "(n),(n),(n),(r)->(r)").ufunc
