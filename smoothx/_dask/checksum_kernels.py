"""Sums by which a block is known again, though its samples may differ by rounding."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
import numpy as np

from .._simd.build import build
from .._simd.lanes import Array


def _checksums(x: Array, factors: Array, sums: Array) -> None:
    """Fill a row of ``sums`` for each run of ``len(factors)`` samples.

    It gets the run's finite samples times their factors, their mean magnitude, and the factors of
    the other samples.
    """
    zero, endless = x.dtype.type(0), x.dtype.type(np.inf)
    for run in range(len(sums)):
        samples = x[run * len(factors) : (run + 1) * len(factors)]
        total, share = 0.0, x.dtype.type(1 / len(samples))
        magnitude = missing = zero  # in the samples' own precision, which is faster
        for k in range(len(samples)):
            is_finite = abs(samples[k]) < endless
            sample = samples[k] if is_finite else zero
            total += np.float64(factors[k]) * sample
            magnitude += share * abs(sample)
            missing += zero if is_finite else factors[k]
        sums[run, 0], sums[run, 1], sums[run, 2] = total, magnitude, missing


@cache
def checksums(dtype: str) -> Any:
    samples = numba.types.Array(getattr(numba.types, dtype), 1, "C", readonly=True)
    signature = numba.void(samples, samples, numba.float64[:, ::1])
    options = {"nogil": True, "fastmath": {"reassoc", "contract"}}
    return build(_checksums, f"checksums_{dtype}", numba.njit, signature, **options)
