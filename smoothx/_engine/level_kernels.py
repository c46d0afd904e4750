"""The median of a few samples of each trace, and how closely the others agree with it."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
import numpy as np

from .._simd.build import build
from .._simd.lanes import Array

PROBES = 7  # a prime, so that each axis can visit its parts in an order of its own
# Shares of a median that most samples are within.
_NEAR, _VERY_NEAR = 2.0**-4, 2.0**-10


def _medians(probes: Array, median: Array, agreement: Array, valid: Array) -> None:
    """Judge each column of ``PROBES`` samples, in which NaN stands for a missing one.

    ``agreement`` is 1 if most are near their median, 2 if very near, and otherwise 0. Ranks are
    counted rather than sorted, so that the loop over columns has no branch and is vectorised.
    """
    for column in range(len(median)):
        count, middle, near, very_near = 0, -np.inf, 0, 0
        for k in range(PROBES):
            count += probes[k, column] == probes[k, column]
        for k in range(PROBES):
            own, below = probes[k, column], 0
            for other in range(PROBES):
                below += probes[other, column] < own
            middle = own if (2 * below < count) & (own > middle) else middle
        for k in range(PROBES):
            near += abs(probes[k, column] - middle) < _NEAR * abs(middle)
            very_near += abs(probes[k, column] - middle) < _VERY_NEAR * abs(middle)
        median[column], valid[column] = middle, count
        agreement[column] = np.intp(2 * near > count) + np.intp(2 * very_near > count)


@cache
def medians() -> Any:
    signature = "void(float64[:, ::1], float64[::1], intp[::1], intp[::1])"
    return build(_medians, "medians", numba.njit, signature, nogil=True)
