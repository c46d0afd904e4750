"""The decays of poles over many distances. NumPy's complex exponential is far slower."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numba
import numpy as np

from ..._core.arrays import Array
from ..._core.cache import remembered
from ..._simd.build import build
from ..._simd.lanes import WIDE, below, if_below, zeros
from ..._simd.rows import NEIGHBOURS, neighbours_at, put_at

_TERMS = 19  # of the series of exp(z), which are enough for abs(z) up to 1
_HALVINGS = 6  # a larger z is halved so often, and the result squared as often


def _powers(distances: Array, size: float, real: Array, imag: Array, out: Array, row: int) -> None:
    """Put ``exp(-rate * distances[i])`` in two rows of ``out[i]``, from ``row`` on.

    ``size`` is ``abs(rate)``, and ``real`` and ``imag`` the series in ``size * distance``. A decay
    is 0 where that passes ``2**_HALVINGS``, which for the Gaussian's poles is below 1e-20.
    """
    width, first = distances.shape[1] * 8, np.intp(distances.ctypes.data)
    for i in range(len(distances)):
        target = np.intp(out.ctypes.data) + i * out.strides[0] + row * width
        for start in range(0, width, NEIGHBOURS):
            at = min(start, width - NEIGHBOURS)
            z = size * neighbours_at(distances, first + i * width + at)
            zero = zeros(z)
            t = if_below(z, 1.0, z, if_below(z, 2.0**_HALVINGS, 0.5**_HALVINGS * z, zero))
            a, b = zero + real[_TERMS - 1], zero + imag[_TERMS - 1]
            for k in range(_TERMS - 2, -1, -1):
                a, b = a * t + real[k], b * t + imag[k]
            if not below(z, 1.0):
                c, d = if_below(z, 2.0**_HALVINGS, a, zero), b
                for _ in range(_HALVINGS):
                    c, d = c * c - d * d, (c + c) * d
                a, b = if_below(z, 1.0, a, c), if_below(z, 1.0, b, d)
            put_at(target + at, a)
            put_at(target + width + at, b)


@cache
def _compiled() -> Any:
    signature = "void(f8[:, ::1], f8, f8[::1], f8[::1], f8[:, :, ::1], intp)"
    return build(_powers, "decays", numba.njit, signature, nogil=True)


@remembered
def _series(direction: complex) -> tuple[Array, Array]:
    terms = np.array([(-direction) ** k / math.factorial(k) for k in range(_TERMS)])
    return terms.real.copy(), terms.imag.copy()


def fill(rates: Array, distances: Array, out: Array) -> None:
    """Fill ``out[step, row, trace]`` with the decays over ``distances[step, trace]``.

    A real pole has one row, and a complex pole a real and an imaginary one.
    """
    if not np.iscomplexobj(rates):
        np.exp(np.multiply(distances, -rates[0], out=out[:, 0]), out=out[:, 0])
        return
    given, planes = np.ascontiguousarray(distances), out
    if distances.shape[1] < WIDE:  # too few traces to fill the lanes, so all steps go in one row
        given = np.concatenate([given.reshape(1, -1), np.zeros((1, WIDE))], 1)
        planes = np.empty((1, out.shape[1], given.size))
    for k, rate in enumerate(rates.tolist()):
        _compiled()(given, abs(rate), *_series(rate / abs(rate)), planes, 2 * k)
    if planes is not out:
        out[...] = planes[0, :, :-WIDE].reshape(out.shape[1], *distances.shape).swapaxes(0, 1)
