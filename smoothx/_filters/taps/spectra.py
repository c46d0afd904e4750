"""The seam of long taps, which are cheaper as a product of spectra, a stretch at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.arrays import Array, Batch, along, cut, span, stacked
from ..._engine import threads
from ..._engine.flows import Channels, Ends, Flow
from ..._engine.halos import Halos
from ..._engine.limits import LIMITS
from ..._simd.frame import OnGap

LONG = 250  # so many taps cost as much as a sample of a spectrum
_EXACT = 2.0**40  # whole sums up to this size are safely rounded back from a product of spectra


class LongTaps(Halos):
    filter: Any

    def segment_length(self, x: Array) -> int | None:
        """Beside so many products a halo costs little, so any long trace is cut to fill lanes."""
        length = len(self.filter.weights)
        return length if x.shape[self.axis] > 4 * length else None

    def bordered(self, flow: Flow, border: Channels, start: int, workers: int) -> bool:
        n, count = flow.x.shape[self.axis], len(self.filter.weights)
        # A faint sum of weights would be lost in the spectra's rounding, and a short trace is
        # nearly all halo.
        if len(flow.outputs) > 1 or count * n < LONG * (n + count):
            return super().bordered(flow, border, start, workers)
        axis, lead, weights = self.axis, self.filter.extent[0], np.array(self.filter.weights)
        scale = flow.scale.dense() if isinstance(flow.scale, Ends) else None

        def smooth_batch(batch: Batch, _: int) -> bool:
            halo, y = cut(border[0], batch), flow.y[batch]
            before, after = span(halo, axis, 0, lead), span(halo, axis, lead, None)
            padded = stacked([before, flow.x[batch], after], axis)
            missing = ~np.isfinite(padded)
            is_clean = not missing.any()
            if flow.bordered().on_gap is OnGap.SPARE_DEAD and not is_clean:
                is_clean = np.array_equal(np.isnan(padded).all(axis), missing.any(axis))
            if flow.stops and not is_clean:
                return False
            _convolve(np.moveaxis(padded, axis, -1), weights, np.moveaxis(y, axis, -1))
            if scale is not None:
                y *= along(scale, axis, y.ndim)
            return is_clean

        work = threads.batches(flow.y, [axis], LIMITS.cached, least=1)
        return all(threads.share(smooth_batch, work, workers))


def _convolve(padded: Array, weights: Array, y: Array) -> None:
    """Along the last axis. A window with a gap gives NaN, and whole numbers give whole sums."""
    from scipy import fft

    n, extra = y.shape[-1], len(weights) - 1
    size = fft.next_fast_len(min(n, 7 * extra) + extra, real=True)
    spectrum, gain = fft.rfft(weights[::-1], size), np.abs(weights).sum()
    are_whole = np.array_equal(weights, np.rint(weights))
    for first in range(0, n, size - extra):
        samples, own = padded[..., first : first + size], y[..., first : first + size - extra]
        valid = np.isfinite(samples)
        samples = np.where(valid, samples, 0)
        # The spectrum of huge samples would overflow. A power of two rounds nothing.
        unit = np.ldexp(1.0, np.frexp(np.abs(samples).max(-1, keepdims=True))[1] - 1)
        sums = fft.irfft(fft.rfft(samples / unit, size) * spectrum, size)
        sums = unit * sums[..., extra : extra + own.shape[-1]]
        if are_whole:
            is_whole = (samples == np.rint(samples)).all(-1, keepdims=True) & (unit * gain < _EXACT)
            np.rint(sums, out=sums, where=is_whole)
        if not valid.all():
            gaps = np.cumsum(np.insert(~valid, 0, False, -1), -1)
            sums[gaps[..., extra + 1 :] > gaps[..., : -extra - 1]] = np.nan
        own[...] = sums
