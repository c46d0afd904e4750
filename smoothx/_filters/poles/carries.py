"""The seam of pole filters: all that the rest of an axis adds is one state a pole, each way.

The same carries join the segments of a long trace and the blocks of a Dask array.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, along, span, stacked
from ..._engine.flows import Channels, Flow, plain, segments
from ..._engine.launch import Job, launch, sums
from ..._engine.limits import LIMITS
from ..._engine.seam import Seam, Summary
from ..._simd.rows import CACHE_LINE
from . import jobs
from .jobs import PoleSum, as_rows


class Carries(Seam):
    """A stretch's head is what it adds to the state at its first sample; its tail, at its last."""

    filter: PoleSum

    @property
    def rows(self) -> int:
        return 2 * jobs.state_rows(self.filter)

    @property
    def needs_whole(self) -> bool:
        return jobs.ruler_of(self.filter, self.n).masses is not None

    @property
    def cancels(self) -> bool:
        return bool(np.iscomplexobj(self.filter.rates))

    @property
    def state_unit(self) -> float | None:
        return self.filter.gains[0].real if self.filter.trailing else None

    def onward(self, flow: Flow, border: Channels) -> Channels:
        length, ruler = flow.x.shape[self.axis], jobs.ruler_of(self.filter, self.n)
        rate, tails = self.filter.rates[0], _carry(self.filter, flow, self.axis, 0, True, 1)
        over_all, over_last = (np.exp(-rate * ruler.distance(i, length)) for i in (0, length - 1))
        return tuple(over_all * a + over_last * b for a, b in zip(border, tails, strict=True))

    def whole_job(self, x: Array) -> Job | None:
        is_long = _is_long(self.filter, x, self.axis)
        return None if is_long else jobs.whole_job(self.filter, self.n, self.mode)

    def summarise(self, flow: Flow, start: int, workers: int = 1) -> Channels:
        poles, axis, length = self.filter, self.axis, flow.x.shape[self.axis]
        is_first, is_last = start == 0, start + length == self.n > 1
        is_short = length < LIMITS.piece and not _is_long(poles, flow.x, axis)
        if length <= 2 or (is_short and length <= poles.reach + 2):
            job = jobs.summary_job(poles, length, _origin(poles, start), is_first, is_last)
            return sums(job, flow, axis, len(job.parameters[0]), workers)
        inside, copy = flow.span(axis, is_first, length - is_last), jobs.product(np.ones((1, 1)))
        rows = [
            _carry(poles, inside, axis, start + is_first, tail, workers) for tail in (False, True)
        ]
        if is_first:
            rows.insert(0, sums(copy, flow.span(axis, 0, 1), axis, 1))
        if is_last:
            rows.append(sums(copy, flow.span(axis, length - 1, length), axis, 1))
        return tuple(stacked(list(channel), axis) for channel in zip(*rows, strict=True))

    def merge(self, left: Summary, right: Summary) -> Array:
        matrix = jobs.merge_matrix(self.filter, self.n, left[:2], right[:2])
        return self._product(matrix, [left.rows, right.rows])

    def border(self, near: Sequence[Summary], start: int, stop: int, fill: Array) -> Array:
        spans = tuple(summary[:2] for summary in near)
        matrix = jobs.border_matrix(self.filter, self.n, self.mode, (start, stop), spans)
        return self._product(matrix, [*(summary.rows for summary in near), fill])

    def _product(self, matrix: Array, arrays: list[Array]) -> Array:
        """``matrix`` times the rows of all the arrays. Rows that count for nothing are not read."""
        axis, is_used = self.axis, np.asarray(matrix.any(0))
        is_used[0] = True  # gives the result its shape
        rows, offset = [], 0
        columns: list[int] = []
        for array in arrays:
            (used,) = np.nonzero(is_used[offset : offset + array.shape[axis]])
            if len(used):
                rows.append(span(array, axis, used[0], used[-1] + 1))
                columns += range(offset + used[0], offset + used[-1] + 1)
            offset += array.shape[axis]
        job = jobs.product(matrix.take(columns, 1))
        return sums(job, plain(stacked(rows, axis)), axis, len(matrix))[0]

    def bordered_job(self, length: int, start: int) -> Job:
        return jobs.bordered_job(self.filter, length, _origin(self.filter, start))

    def bordered(self, flow: Flow, border: Channels, start: int, workers: int) -> bool:
        poles, axis, length = self.filter, self.axis, flow.x.shape[self.axis]
        if not _is_long(poles, flow.x, axis):
            return launch(self.bordered_job(length, start), flow.bordered(), border, axis, workers)

        heads, tails = (_by_segment(poles, flow, axis, tail, workers) for tail in (False, True))
        borders = [
            _scan(poles, *each, axis, length) for each in zip(heads, tails, border, strict=True)
        ]
        finite = True
        for first, stop, run in segments(flow, axis, LIMITS.segment):
            if finite or not flow.stops:
                job = jobs.bordered_job(poles, run.x.shape[axis + 1], 0)
                own = tuple(span(each, axis, first, stop) for each in borders)
                finite &= launch(job, run, own, axis + 1, workers)
        return finite


def _is_long(poles: PoleSum, x: Array, axis: int) -> bool:
    """Whether to cut traces into segments. Only an even filter can run those side by side."""
    limit = LIMITS.long_across if abs(x.strides[axis]) > CACHE_LINE else LIMITS.long
    return x.shape[axis] > limit and x.size > LIMITS.segmented and poles.is_even


def _origin(poles: PoleSum, start: int) -> int:
    """The start to make a job for. An even filter is the same anywhere, so its jobs are shared."""
    return 0 if poles.is_even else start


def _as_states(poles: PoleSum, rows: Array, axis: int) -> Array:
    if not np.iscomplexobj(poles.rates):
        return rows
    upto = (slice(None),) * axis
    return rows[(*upto, slice(0, None, 2))] + 1j * rows[(*upto, slice(1, None, 2))]


def _carry(
    poles: PoleSum, flow: Flow, axis: int, start: int, is_tail: bool, workers: int
) -> Channels:
    """The head or the tail of a stretch, read no further in than the poles reach."""
    length = flow.x.shape[axis]
    depth = min(length, poles.reach)
    skipped = length - depth if is_tail else 0
    flow = flow.span(axis, skipped, skipped + depth)
    if not _is_long(poles, flow.x, axis):
        job = jobs.carry_job(poles, depth, _origin(poles, start + skipped), is_tail)
        return sums(job, flow, axis, len(job.parameters[0]), workers)
    starts = np.arange(0, depth, LIMITS.segment)
    distances = np.maximum(depth - starts - LIMITS.segment, 0) if is_tail else starts
    decays = along(np.exp(-np.outer(distances, poles.rates)), axis, flow.x.ndim + 1)
    carried = _by_segment(poles, flow, axis, is_tail, workers)
    return tuple(as_rows((decays * each).sum(axis), axis) for each in carried)


def _by_segment(poles: PoleSum, flow: Flow, axis: int, is_tail: bool, workers: int) -> Channels:
    """Each segment's head or tail, with segments along ``axis`` and poles along the next."""
    runs = segments(flow._replace(scale=None), axis, LIMITS.segment)
    carried = [_carry(poles, run, axis + 1, 0, is_tail, workers) for _, _, run in runs]
    joined = (np.concatenate(channel, axis) for channel in zip(*carried, strict=True))
    return tuple(_as_states(poles, rows, axis + 1) for rows in joined)


def _scan(poles: PoleSum, heads: Array, tails: Array, border: Array, axis: int, n: int) -> Array:
    """The border of each segment. With a the pole and L a segment's length, going forward:

    E[0] = the stretch's own,  E[k + 1] = a * tail[k] + a**L * E[k]
    """
    rates = along(np.array(poles.rates), axis + 1, heads.ndim)
    before, after = np.split(_as_states(poles, np.expand_dims(border, axis), axis + 1), 2, axis + 1)
    forward = np.exp(-rates) * np.roll(tails, 1, axis)
    backward = np.exp(-rates) * np.roll(heads, -1, axis)
    span(forward, axis, 0, 1)[...], span(backward, axis, -1, None)[...] = before, after
    span(backward, axis, -2, -1)[...] += (
        np.exp(-rates * (n % LIMITS.segment or LIMITS.segment)) * after
    )
    for states in forward, np.flip(span(backward, axis, 0, -1), axis):
        distance = 1  # doubles, so that the sum over all earlier segments takes a logarithm
        while distance < states.shape[axis] and distance * LIMITS.segment < poles.reach:
            earlier = span(states, axis, 0, -distance) * np.exp(-rates * distance * LIMITS.segment)
            span(states, axis, distance, None)[...] += earlier
            distance *= 2
    return as_rows(np.concatenate([forward, backward], axis + 1), axis + 1)
