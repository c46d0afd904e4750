"""Read a trace where the layers of its neighbour cross it, vectorised along the trace."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np

from ..._simd import helpers
from ..._simd.lanes import Array
from ..._simd.rows import Rows, pointer_like, rows_at

TAPS = 8
PAD = TAPS // 2
_LAGRANGE = tuple(
    (-1) ** (TAPS - 1 - k) / (math.factorial(k) * math.factorial(TAPS - 1 - k)) for k in range(TAPS)
)
_RUN = 16  # samples that are interpolated together
ROOM = _RUN + 2 * PAD  # what the arrays here need beyond a trace's length
SCRATCH = TAPS * _RUN

helper = helpers.helper(nrt=True, fastmath={"contract"}, forceinline=True)


@helper
def trace(section: Array, i: int) -> Array:
    """Trace ``i``, as an array that Numba knows to be contiguous, so that loops are vectorised."""
    address = np.intp(section.ctypes.data) + i * section.strides[0]
    return numba.carray(pointer_like(section, address), section.shape[1])


@helper
def _runs(array: Array, pitch: int) -> Rows:
    """The array as rows of lanes, of which row i is the run of samples from ``i * pitch``."""
    count = (len(array) - _RUN) // pitch + 1
    return rows_at(np.intp(array.ctypes.data), pitch * array.itemsize, count, array, _RUN)


@helper
def interpolated(taps: Rows | Array, first: int, past: Any) -> Any:
    """Lagrange's polynomial through some taps, at ``past`` samples after the first."""
    total, product = _LAGRANGE[0] * taps[first], past
    for k in range(1, TAPS):
        apart = past - k
        total, product = total * apart + product * (_LAGRANGE[k] * taps[first + k]), product * apart
    return total


@helper
def _repeat_ends(padded: Array, n: int) -> None:
    for k in range(PAD):
        padded[k], padded[PAD + n + k] = padded[PAD], padded[PAD + n - 1]


@helper
def least_taps(padded: Array, least: Array) -> None:
    """For each sample of a trace, the least of the taps that read a place just below it."""
    _repeat_ends(padded, len(least))
    for t in range(len(least)):
        own = padded[t + 1]
        for k in range(2, TAPS + 1):
            own = min(own, padded[t + k])
        least[t] = own


@helper
def shifted(padded: Array, n: int, lows: Array, past: Array, taps: Array, out: Array) -> None:
    """Read a trace at the places that ``follow`` found. Linear interpolation would lose 9 dB.

    The trace starts at ``padded[PAD]``. All arrays have room for whole runs.
    """
    _repeat_ends(padded, n)
    for start in range(0, n, _RUN):
        first, unlike, at = lows[start], 0, _runs(past, 1)[start]
        for t in range(_RUN):
            unlike |= lows[np.uint64(start + t)] - first - t
        if not unlike:  # as in most runs, since dips change slowly
            _runs(out, 1)[start] = interpolated(_runs(padded, 1), first + 1, at)
            continue
        for t in range(_RUN):
            low = lows[np.uint64(start + t)] + 1
            for k in range(TAPS):
                taps[np.uint64(k * _RUN + t)] = padded[np.uint64(low + k)]
        _runs(out, 1)[start] = interpolated(_runs(taps, _RUN), 0, at)


@helper
def follow(dip: Array, traces: int, lows: Array, past: Array, inside: Array, margin: int) -> None:
    """Find where the layer through each sample lies, so many traces on.

    ``lows`` gets the sample just above that place, and ``past`` its distance from the first tap.
    ``inside`` fades to 0 over one sample, ``margin`` from the ends, so that a small change in a dip
    makes only a small change in the result.
    """
    last = len(dip) - 1.0
    for t in range(len(dip)):
        place = np.float64(np.int32(t)) + np.float64(traces) * dip[t]
        within = min(place, last) if place > 0 else 0.0  # even NaN must give an index in the trace
        lows[t] = low = np.int32(within)
        past[t] = within - np.float64(low) + (PAD - 1)
        inside[t] = min(max(1 - margin + min(place, last - place), 0.0), 1.0)
