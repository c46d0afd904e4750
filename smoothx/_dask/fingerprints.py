"""Tell whether a block that is read twice came out the same, but for rounding."""

from __future__ import annotations

import numpy as np

from .._core import arrays
from .._core.arrays import Array
from .checksum_kernels import checksums

_RUN = 4096  # samples to a sum; in a longer one, their rounding could hide a change
# Each sample counts in full, and no two alike, so that samples which trade places show too.
_FACTORS = (1 + np.arange(_RUN) * (5**0.5 - 1) / 2 % 1) * (-1) ** np.arange(_RUN)
_TOLERANCES = {"float32": 3e-5, "float64": 1e-9}  # of the samples' magnitude


def of(x: Array) -> Array:
    """Three numbers for each run of samples."""
    plain = np.require(arrays.unmask(x), arrays.result_dtype(x.dtype), ["A", "C"])
    samples = arrays.as_real(plain).reshape(-1)
    sums = np.empty((-(-samples.size // _RUN), 3))
    checksums(samples.dtype.name)(samples, _FACTORS.astype(samples.dtype), sums)
    return sums


def check(x: Array, first: Array) -> None:
    """``first`` is the fingerprint of the block's first reading."""
    with np.errstate(invalid="ignore"):  # sums that overflow agree
        total, _, missing = np.abs(of(x) - first).T
    precision = np.finfo(arrays.result_dtype(x.dtype)).dtype.name
    allowed = _TOLERANCES[precision] * first[:, 1].max(initial=0)
    if (total > allowed).any() or (missing > 1e-2).any():
        raise RuntimeError(
            "the input gave different values when a chunk was read again; persist it, or call "
            "dask.config.set({'smoothx.reread': False}) before smoothing"
        )
