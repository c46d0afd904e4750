"""The seam of boxes and rFFTs: what the rest of an axis adds is a halo of samples.

The same halos join the segments of a long trace and the blocks of a Dask array.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import edges
from .._core.arrays import Array, planes_like, span, stacked
from .._filters.boxes import jobs as windows
from .._filters.poles.carries import Carries
from .._filters.poles.filters import Box, Spectral, Triangle
from .._filters.poles.uneven import UnevenBox
from .._filters.splines import fourier
from .flows import Channels, Flow, segments
from .identity import COPY
from .launch import launch, sums
from .plan import extent
from .seam import Summary, own_border

Haloed: TypeAlias = Box | Triangle | Spectral | UnevenBox

_SEGMENT = 16  # a segment is about twice this many halos long


class Halos(NamedTuple):
    filter: Haloed
    axis: int
    mode: str
    n: int

    @property
    def depth(self) -> int:
        """A summary has this many samples from each end, or else all of them."""
        return self.filter.reach + 1  # "mirror" skips a sample

    def whole(self, flow: Flow, fill: Channels, workers: int) -> bool:
        filter, axis, mode, n = self
        if self._segment_length(n) is None:
            if not isinstance(filter, Spectral):
                border = fill if edges.fills(mode) else ()
                return launch(windows.whole_job(filter, n, mode), flow, border, axis, workers)
            if mode == "wrap":
                return fourier.apply(filter, flow.x, flow.y, axis, None, workers)
            if 2 * filter.reach > n:  # the padding would outweigh the data
                return Carries(filter, axis, mode, n).whole(flow, fill, workers)
        border = own_border(self, n, self.summarise(flow, 0), fill)
        return self.bordered(flow, border, 0, workers)

    def summarise(self, flow: Flow, start: int) -> Channels:
        axis, length = self.axis, flow.x.shape[self.axis]
        if length <= 2 * self.depth:
            return _channels(flow, axis, 0, length)
        ends = (_channels(flow, axis, a, a + self.depth) for a in (0, length - self.depth))
        return tuple(np.concatenate(pair, axis) for pair in zip(*ends, strict=True))

    def merge(self, left: Summary, right: Summary) -> Array:
        rows = np.concatenate([left.rows, right.rows], self.axis)
        return np.delete(rows, slice(self.depth, -self.depth), self.axis)

    def border(self, near: Sequence[Summary], start: int, stop: int, fill: Array) -> Array:
        (lead, trail), axis = extent(self.filter), self.axis
        wanted = edges.source(np.r_[start - lead : start, stop : stop + trail], self.mode, self.n)
        halo = planes_like(near[0].rows, axis, lead + trail)
        upto = (slice(None),) * axis
        halo[(*upto, wanted == edges.FILL)] = fill
        for first, last, rows in near:
            (slots,) = np.nonzero((first <= wanted) & (wanted < last))
            if len(slots):
                index = wanted[slots] - first
                index -= (index >= self.depth) * (last - first - rows.shape[axis])
                halo[(*upto, _as_slice(slots))] = rows[(*upto, _as_slice(index))]
        return halo

    def bordered(self, flow: Flow, border: Channels, start: int, workers: int) -> bool:
        axis, length = self.axis, self._segment_length(flow.x.shape[self.axis])
        if length is None:
            return self._apply(flow.bordered(), border, axis, start, workers)

        # Every halo is copied before any output is written, so y may be x.
        runs, (lead, trail), inner = (
            list(segments(flow, axis, length)),
            extent(self.filter),
            axis + 1,
        )
        openings = [_channels(run, inner, 0, trail) for _, _, run in runs]
        endings = [_channels(run, inner, length - lead, length) for _, _, run in runs]
        halos = [
            _segment_halos([o[c] for o in openings], [e[c] for e in endings], sides, axis, lead)
            for c, sides in enumerate(border)
        ]
        finite = True
        for first, stop, run in runs:
            if finite or not flow.stops:
                own = tuple(span(each, axis, first, stop) for each in halos)
                finite &= self._apply(run, own, inner, 0, workers)
        return finite

    def _apply(self, flow: Flow, halo: Channels, axis: int, start: int, workers: int) -> bool:
        if isinstance(self.filter, Spectral):
            return fourier.apply(self.filter, flow.x, flow.y, axis, halo[0], workers)
        job = windows.bordered_job(self.filter, flow.x.shape[axis], start, self.mode)
        return launch(job, flow, halo, axis, workers)

    def _segment_length(self, n: int) -> int | None:
        """Segments stay in cache, yet dwarf their halos. None if the axis is short enough."""
        if isinstance(self.filter, UnevenBox):
            return None
        halo = sum(extent(self.filter))
        if isinstance(self.filter, Spectral):
            length = fourier.fast_length(max(2**14, 32 * halo)) - halo if halo < n else n
        else:
            length = _SEGMENT * max(2 * _SEGMENT - 1, 2 * halo + 1)
        return length if n > 4 * length else None


def _channels(flow: Flow, axis: int, start: int, stop: int) -> Channels:
    """Those of some samples, as far as the flow has them."""
    length = flow.x.shape[axis]
    flow = flow._replace(scale=None).span(axis, min(start, length), min(stop, length))
    if len(flow.outputs) == 1:
        return (flow.x,)
    return sums(COPY, flow, axis, flow.x.shape[axis])


def _segment_halos(
    openings: list[Array], endings: list[Array], sides: Array, axis: int, lead: int
) -> Array:
    """Each segment's halo: the ending of the one before, and the opening of the one after."""
    inner, sides = axis + 1, np.expand_dims(sides, axis)
    before, after = span(sides, inner, 0, lead), span(sides, inner, lead, None)
    # The last segment may be shorter than a halo.
    trail, last = after.shape[inner], openings[-1]
    if last.shape[inner] < trail:
        openings = [*openings[:-1], span(stacked([last, after], inner), inner, 0, trail)]
    count = sum(each.shape[axis] for each in openings)
    leads = stacked([before, *(each for each in endings if each.shape[inner] == lead)], axis)
    trails = stacked([*openings, after], axis)
    return stacked([span(leads, axis, 0, count), span(trails, axis, 1, None)], inner)


def _as_slice(index: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Most halos are one run of samples, which a slice copies fastest."""
    return slice(index[0], index[-1] + 1) if (np.diff(index) == 1).all() else index
