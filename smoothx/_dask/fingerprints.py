"""Tell whether a block that is read twice came out the same, but for rounding."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
import numpy as np

from .._core import arrays
from .._core.arrays import Array
from .._simd.build import build

_RUN = 4096  # samples to a sum; in a longer one, their rounding could hide a change
# Each sample counts in full, and no two alike, so that samples which trade places show too.
_FACTORS = (1 + np.arange(_RUN) * (5**0.5 - 1) / 2 % 1) * (-1) ** np.arange(_RUN)
_TOLERANCES = {"float32": 3e-5, "float64": 1e-9}  # of the samples' magnitude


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
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}}
    return build(_checksums, f"checksums_{dtype}", numba.njit, signature, **options)


def of(x: Array) -> Array:
    """The fingerprint of a block: three sums for each run of its samples."""
    plain = np.require(arrays.unmask(x), arrays.result_dtype(x.dtype), ["A", "C"])
    samples = arrays.as_real(plain).reshape(-1)
    sums = np.empty((-(-samples.size // _RUN), 3))
    checksums(samples.dtype.name)(samples, _FACTORS.astype(samples.dtype), sums)
    return sums


def check(x: Array, first: Array) -> None:
    """Raise an error unless a block agrees with the fingerprint of its ``first`` reading."""
    with np.errstate(invalid="ignore"):  # sums that overflow agree
        total, _, missing = np.abs(of(x) - first).T
    precision = np.finfo(arrays.result_dtype(x.dtype)).dtype.name
    allowed = _TOLERANCES[precision] * first[:, 1].max(initial=0)
    if (total > allowed).any() or (missing > 1e-2).any():
        raise RuntimeError(
            "the input gave different values when a chunk was read again; persist it, or call "
            "dask.config.set({'smoothx.reread': False}) before smoothing"
        )
