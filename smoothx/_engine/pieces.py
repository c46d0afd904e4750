"""Smooth a few long traces of uneven samples a piece at a time.

An uneven filter's job holds several numbers for each sample, and so would dwarf such data.
"""

from __future__ import annotations

import copy

import numpy as np

from .._core import edges
from .._core.arrays import Span
from .flows import Channels, Ends, Flow, plain
from .limits import LIMITS
from .seam import Seam, Summary

_MOST = 12  # pieces; each may need the summaries of all the others
_FEW_TRACES = 16


def spans(seam: Seam, flow: Flow) -> list[Span]:
    """The pieces to cut the axis into. Empty if it should stay whole."""
    n = seam.n
    if n < 3 * LIMITS.piece or flow.x.size > _FEW_TRACES * n or seam.needs_whole:
        return []
    count = min(n // max(LIMITS.piece, 2 * seam.rows + 3), _MOST)
    return [(k * n // count, (k + 1) * n // count) for k in range(count)] if count > 1 else []


def smooth(
    seam: Seam, pieces: list[Span], flow: Flow, fill: Channels, is_cut: bool, workers: int
) -> bool:
    """Each piece is scaled by what the filter makes of ones there. True if no gap was met."""
    axis, mode, n, reach = seam.axis, seam.mode, seam.n, seam.filter.reach
    beyond = np.ones(1) * (edges.fills(mode) and not is_cut)

    def seams() -> tuple[Seam, Seam]:
        """The seams of the data and of the ones. Their jobs last only as long as their filter."""
        filter = copy.copy(seam.filter)
        return filter.seam(axis, mode, n), filter.seam(0, mode, n)

    def summarise(start: int, stop: int) -> list[Summary]:
        (data, line), ones = seams(), plain(np.broadcast_to(1.0, stop - start))
        channels = (
            *data.summarise(flow.span(axis, start, stop), start),
            *line.summarise(ones, start),
        )
        return [Summary(start, stop, rows) for rows in channels]

    # Every summary is made before any output is written, so y may be x.
    summaries, finite = [summarise(*piece) for piece in pieces], True
    for start, stop in pieces:
        goes_round = mode == "wrap" and min(start, n - stop) < reach
        near = [
            s for s in summaries if goes_round or max(s[0].start - stop, start - s[0].stop) <= reach
        ]
        (data, line), (*channels, ones) = seams(), zip(*near, strict=True)
        sums = line.filter.row_sums(stop - start, start, mode, is_cut)
        if sums is None:
            sums = np.ones(stop - start)
            line.bordered(plain(sums, sums), (line.border(ones, start, stop, beyond),), start, 1)
        border = tuple(data.border(c, start, stop, f) for c, f in zip(channels, fill, strict=True))
        scale = Ends(np.reciprocal(sums, out=sums), sums[:0], stop - start)
        finite &= data.bordered(
            flow.span(axis, start, stop)._replace(scale=scale), border, start, workers
        )
        if flow.stops and not finite:
            break
    return finite
