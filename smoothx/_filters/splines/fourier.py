"""The spline by rFFT, in the input's precision and in batches that stay in cache.

It uses ducc0 if that is installed, and SciPy otherwise.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ..._core.arrays import Array, Batch, all_finite, along, resized, span
from ..._engine import threads
from ..._engine.flows import plain
from ..._engine.limits import LIMITS
from ..poles.carries import Carries
from ..poles.filters import Poles


def fast_length(n: int) -> int:
    from scipy import fft  # slow to import, and most calls never need it

    return int(fft.next_fast_len(n, real=True))


@cache
def _ducc() -> Any:
    """ducc0's convolution, which makes no array of spectra. None if it is not installed."""
    try:
        from ducc0.fft import convolve_axis
    except ImportError:
        return None
    return convolve_axis


def apply(spline: Poles, x: Array, y: Array, axis: int, halo: Array | None, workers: int) -> bool:
    """Smooth periodic traces, or by overlap-save those with a halo. True if all was finite."""
    from scipy import fft

    n, reach, convolve = x.shape[axis], spline.reach, LIMITS.optional_libraries and _ducc()
    length = n if halo is None else fast_length(n + 2 * reach)
    response = spline.response(np.fft.rfftfreq(length))
    if convolve:
        kernel = fft.irfft(response, length).astype(x.dtype)
    else:
        gain = along(response.astype(np.result_type(x.dtype, 1j)), axis, x.ndim)
    # The input must outlast the transform, in case that overflows.
    is_direct = halo is None and not np.may_share_memory(x, y)

    def smooth(batch: Batch, _: int) -> bool:
        traces = x[batch]
        if halo is not None:
            # On a circle, the samples that come before the trace go at the very end.
            traces = np.zeros_like(traces, shape=resized(traces.shape, axis, length))
            span(traces, axis, 0, n)[...] = x[batch]
            span(traces, axis, n, n + reach)[...] = span(halo[batch], axis, reach, None)
            span(traces, axis, -reach, None)[...] = span(halo[batch], axis, 0, reach)
        if convolve:
            result = y[batch] if is_direct else np.empty_like(traces)
            convolve(traces, result, axis, kernel, nthreads=1)
        else:
            with np.errstate(all="ignore"):
                spectrum = fft.rfft(traces, axis=axis, workers=1)
                spectrum *= gain
                result = fft.irfft(spectrum, length, axis, overwrite_x=True, workers=1)
        finite = all_finite(result)
        if not finite:
            # Huge values overflow a spectrum. The recursion tells those from gaps.
            recursion, no_fill = Carries(spline, axis, "wrap", length), np.zeros((1,) * x.ndim)
            with np.errstate(all="ignore"):
                finite = recursion.whole(plain(traces, result), (no_fill,), 1)
        if not (convolve and is_direct):
            y[batch] = span(result, axis, 0, n)
        return finite

    return all(threads.share(smooth, threads.batches(x, [axis], LIMITS.cached), workers))
