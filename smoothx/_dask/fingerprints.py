"""Tell whether a block that is read twice came out the same, but for rounding."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from .._core import arrays
from .._core.arrays import Array
from .._simd.build import build

_RUN = 4096  # samples to a sum; in a longer one, their rounding could hide a change
# Each sample counts in full, and no two alike, so that samples which trade places show too.
_FACTORS = (1 + np.arange(_RUN) * (5**0.5 - 1) / 2 % 1) * (-1) ** np.arange(_RUN)
_TOLERANCES = {"float32": 3e-5, "float64": 1e-9}  # of the samples' magnitude
_SAMPLED = 512  # samples from which a block's usual magnitude is judged
_MARKER = 1e19  # a sample this large is no measurement, but stands for a missing one


class Fingerprint(NamedTuple):
    limit: float  # the magnitude beyond which a sample counts only by its logarithm
    sums: Array


def _checksums(x: Array, bits: Array, limit: Array, factors: Array, sums: Array) -> None:
    """Fill a row of ``sums`` for each run of ``len(factors)`` samples.

    It gets the run's finite samples times their factors, their mean magnitude, and the factors of
    the other samples. ``bits`` is ``x`` as integers, which grow as its logarithm does. ``limit``
    holds the limit, its bits, and what one step of the bits counts for beyond it.
    """
    zero, endless, unsigned = x.dtype.type(0), x.dtype.type(np.inf), np.iinfo(bits.dtype).max
    largest, first, step = x.dtype.type(limit[0]), bits.dtype.type(limit[1]), limit[2]
    for run in range(len(sums)):
        samples, words = x[run * len(factors) :][: len(factors)], bits[run * len(factors) :]
        total = magnitude = missing = 0.0
        for k in range(len(samples)):
            size = abs(samples[k])
            beyond = max(bits.dtype.type((words[k] & unsigned) - first), bits.dtype.type(0))
            counted = np.float64(min(size, largest)) + step * beyond if size < endless else 0.0
            total += factors[k] * (counted if samples[k] > zero else -counted)
            magnitude += counted / len(factors)
            missing += 0.0 if size < endless else factors[k]
        sums[run, 0], sums[run, 2] = total, missing
        sums[run, 1] = magnitude * (len(factors) / len(samples))


@cache
def checksums(item: int) -> Any:
    kinds = numba.types.Float(f"float{8 * item}"), numba.types.Integer(f"int{8 * item}")
    samples = (numba.types.Array(kind, 1, "C", readonly=True) for kind in kinds)
    signature = numba.void(*samples, numba.f8[::1], numba.f8[::1], numba.f8[:, ::1])
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract", "arcp"}}
    return build(_checksums, f"checksums_{item}", numba.njit, signature, **options)


def of(x: Array, limit: float | None = None) -> Fingerprint:
    """Three sums for each run of a block's samples. No huge one can hide a change in the rest."""
    plain = np.require(arrays.unmask(x), arrays.result_dtype(x.dtype), ["A", "C"])
    samples = arrays.as_real(plain).reshape(-1)
    if limit is None:
        some = np.abs(samples[:: samples.size // _SAMPLED | 1])
        some = np.sort(some[(some > 0) & (some < _MARKER)])
        limit = 16 * float(some[len(some) // 2]) if len(some) else 1.0
    whole, sums = f"i{samples.itemsize}", np.empty((-(-samples.size // _RUN), 3))
    bound = samples.dtype.type(limit)
    numbers = np.array(
        [bound, bound.view(whole), limit * float(np.finfo(samples.dtype).eps)], float
    )
    checksums(samples.itemsize)(samples, samples.view(whole), numbers, _FACTORS, sums)
    return Fingerprint(limit, sums)


def check(x: Array, first: Fingerprint) -> None:
    """Raise an error unless a block agrees with the fingerprint of its ``first`` reading."""
    total, _, missing = np.abs(of(x, first.limit).sums - first.sums).T
    precision = np.finfo(arrays.result_dtype(x.dtype)).dtype.name
    allowed = _TOLERANCES[precision] * min(first.sums[:, 1].max(initial=0), first.limit)
    if (total > allowed).any() or (missing > 1e-2).any():
        raise RuntimeError(
            "the input gave different values when a chunk was read again; persist it, or call "
            "dask.config.set({'smoothx.reread': False}) before smoothing"
        )
