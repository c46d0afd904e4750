"""The seam of filters with a finite reach: what the rest of an axis adds is a halo of samples.

The same halos join the segments of a long trace and the blocks of a Dask array.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import edges
from .._core.arrays import Array, planes_like, span, stacked
from .._simd.arguments import Strip
from .._simd.lanes import Lanes, inlined, zeros
from .flows import Channels, Flow, segments
from .launch import Job, launch, sums
from .limits import LIMITS
from .memo import memoised
from .plan import Filter
from .seam import Seam, Summary


class Haloed(Filter):
    """A filter that needs only the samples within its extent. Most define just ``job``."""

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        return Halos(self, axis, mode, n)

    def job(self, length: int, start: int, mode: str) -> Job:
        """The job for the stretch from ``start``, which is always 0 for an even filter.

        The kernel's border holds the samples before the stretch, and then those after it.
        """
        raise NotImplementedError

    def run(self, seam: Seam, flow: Flow, halo: Channels, start: int, workers: int) -> bool:
        """Smooth a stretch that has these halos. True if no gap was met."""
        job = seam.bordered_job(flow.x.shape[seam.axis], start)
        return launch(job, flow, halo, seam.axis, workers)

    def whole_job(self, n: int, mode: str) -> Job | None:
        """A job that reads what lies beyond the ends from the trace itself, if there is one."""
        return None

    def segment(self, n: int) -> int:
        """The length of a segment that stays in cache, yet dwarfs its halos."""
        size = LIMITS.halo_segment
        return size * max(2 * size - 1, 2 * sum(self.extent) + 1)


@memoised
def remembered_job(filter: Haloed, length: int, start: int, mode: str) -> Job:
    return filter.job(length, start, mode)


@memoised
def _whole_job(filter: Haloed, n: int, mode: str) -> Job | None:
    return filter.whole_job(n, mode)


class _Nothing(NamedTuple):
    pass


@inlined
def copy(strip: Strip, _: _Nothing) -> Lanes:
    check = zeros(strip.x)
    for i in range(len(strip.x)):
        strip.y[i] = sample = strip.x[i]
        check += 0.0 * sample
    return check


COPY = Job(copy, _Nothing())


@dataclass(frozen=True)
class Identity(Haloed):
    """The filter that changes nothing, which still turns samples into channels and back."""

    reach, peak = 0, 1.0

    def job(self, length: int, start: int, mode: str) -> Job:
        return COPY


class Halos(Seam):
    filter: Haloed
    is_raw = True

    @property
    def depth(self) -> int:
        """A summary has this many samples from each end, or else all of them."""
        return self.filter.reach + 1  # "mirror" skips a sample

    @property
    def rows(self) -> int:
        return 2 * self.filter.reach

    @property
    def needs_whole(self) -> bool:
        return sum(self.filter.extent) >= self.n

    def whole_job(self, x: Array) -> Job | None:
        return None if self.segment_length(x) else _whole_job(self.filter, self.n, self.mode)

    def summarise(self, flow: Flow, start: int, workers: int = 1) -> Channels:
        axis, length = self.axis, flow.x.shape[self.axis]
        if length <= 2 * self.depth:
            return _channels(flow, axis, 0, length)
        ends = (_channels(flow, axis, a, a + self.depth) for a in (0, length - self.depth))
        return tuple(np.concatenate(pair, axis) for pair in zip(*ends, strict=True))

    def merge(self, left: Summary, right: Summary) -> Array:
        rows = np.concatenate([left.rows, right.rows], self.axis)
        return np.delete(rows, slice(self.depth, -self.depth), self.axis)

    def border(self, near: Sequence[Summary], start: int, stop: int, fill: Array) -> Array:
        (lead, trail), axis = self.filter.extent, self.axis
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

    def bordered_job(self, length: int, start: int) -> Job:
        return remembered_job(self.filter, length, 0 if self.filter.is_even else start, self.mode)

    def bordered(self, flow: Flow, border: Channels, start: int, workers: int) -> bool:
        axis, length = self.axis, self.segment_length(flow.x)
        if length is None:
            return self.filter.run(self, flow.bordered(), border, start, workers)

        # Every halo is copied before any output is written, so y may be x.
        runs, inner = list(segments(flow, axis, length)), axis + 1
        (lead, trail), within = self.filter.extent, Halos(self.filter, inner, self.mode, self.n)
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
                finite &= self.filter.run(within, run, own, 0, workers)
        return finite

    def segment_length(self, x: Array) -> int | None:
        """The length to cut an axis into. None if it is short, or the filter differs along it."""
        n, is_cut = x.shape[self.axis], self.filter.is_even and x.size > LIMITS.segmented
        length = self.filter.segment(n) if is_cut else n
        return length if n > 4 * length else None


def _channels(flow: Flow, axis: int, start: int, stop: int) -> Channels:
    """The channels of the samples ``start:stop``, as far as the flow has those samples."""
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
