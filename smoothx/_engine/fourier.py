"""The spline by rFFT, in the input's precision and in batches that stay in cache."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import all_finite, resized, span
from .._core.filters import Spectral
from . import carries, threads


def fast_length(n: int) -> int:
    from scipy import fft  # slow to import, and most calls never need it

    return int(fft.next_fast_len(n, real=True))


def apply(
    spline: Spectral,
    x: NDArray[Any],
    y: NDArray[Any],
    axis: int,
    halo: NDArray[Any] | None,
    workers: int,
) -> bool:
    """Smooth periodic traces, or by overlap-save those with a halo. True if all was finite."""
    from scipy import fft

    n, reach = x.shape[axis], spline.reach
    length = n if halo is None else fast_length(n + 2 * reach)
    gain = spline.response(np.fft.rfftfreq(length)).astype(np.result_type(x.dtype, 1j))
    gain = gain.reshape((-1,) + (1,) * (x.ndim - 1 - axis))

    def smooth(part: threads.Batch, _: int) -> bool:
        traces = x[part]
        if halo is not None:
            # On a circle, the samples that come before the trace go at the very end.
            traces = np.zeros_like(traces, shape=resized(traces.shape, axis, length))
            span(traces, axis, 0, n)[...] = x[part]
            span(traces, axis, n, n + reach)[...] = span(halo[part], axis, reach, None)
            span(traces, axis, -reach, None)[...] = span(halo[part], axis, 0, reach)
        with np.errstate(all="ignore"):
            spectrum = fft.rfft(traces, axis=axis, workers=1)
            spectrum *= gain
            result = fft.irfft(spectrum, length, axis, overwrite_x=True, workers=1)
        finite = all_finite(result)
        if not finite:
            # Huge values overflow a spectrum. The recursion tells those from gaps.
            no_fill = np.zeros((1,) * x.ndim)
            finite = carries.apply_whole(spline, traces, result, axis, "wrap", no_fill, 1, False)
        y[part] = span(result, axis, 0, n)
        return finite

    return all(threads.share(smooth, threads.batches(x, [axis], threads.CACHED), workers))
