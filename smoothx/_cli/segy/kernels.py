"""IBM floats to IEEE and back. One is a sign, a power of 16 in 7 bits, and a fraction in 24."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from ..._simd.build import build
from ..._simd.lanes import Array

U4, U8 = np.uint32, np.uint64


@numba.njit(inline="always")
def _swapped(word: Any) -> Any:
    return U4(word << 24 | (word & 0xFF00) << 8 | (word >> 8) & 0xFF00 | word >> 24)


def _from_ibm(records: Array, is_swapped: bool, traces: Array, places: Array) -> None:
    """Fill ``traces[places]`` from the last words of each record.

    The fraction is multiplied out, so it need not be normalised.
    """
    for i in range(len(records)):
        words, trace = records[i, records.shape[1] - traces.shape[1] :], traces[places[i]]
        for k in range(len(trace)):
            word = _swapped(words[k]) if is_swapped else words[k]
            exponent = 4 * (word >> 24 & 127) - 4 * 64 - 24 + 1023  # of 2, as a double holds it
            factor: Any = U8(U8(word >> 31) << U8(63) | U8(exponent) << U8(52))
            trace[k] = np.int32(word & 0xFFFFFF) * factor.view(np.float64)


def _to_ibm(records: Array, is_swapped: bool, traces: Array, places: Array) -> None:
    """The inverse, to the nearest IBM float. What is too small for a normal float32 becomes 0."""
    for i in range(len(records)):
        words, trace = records[i, records.shape[1] - traces.shape[1] :], traces[places[i]]
        for k in range(len(trace)):
            bits: Any = np.float32(trace[k]).view(U4)
            exponent = U4(bits >> 23 & 255)
            # The fraction moves right until its power of 2 is a power of 16.
            power, shift = U4(exponent + 133) >> 2, U4(3 - (exponent + 133 & 3))
            fraction = U4(U4(bits & 0x7FFFFF | 0x800000) + (U4(U4(1) << shift) >> 1))
            word = U4(bits & 0x80000000 | power << 24 | U4(fraction >> shift)) * (exponent > 0)
            words[k] = _swapped(U4(word)) if is_swapped else word


@cache
def ibm(is_writing: bool) -> Callable[[Array, bool, Array, Array], None]:
    types = "void(u4[:, ::1], b1, f4[:, ::1], intp[::1])"
    return build(_to_ibm if is_writing else _from_ibm, "f4", numba.njit, types, nogil=True)
