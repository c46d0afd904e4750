"""What a filter must do to run on a stretch of its axis: a Dask block, or a segment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .._core.arrays import Array
from .flows import Channels, Flow


class Summary(NamedTuple):
    """All that the rest of an axis needs of the samples ``start:stop``, as rows along it."""

    start: int
    stop: int
    rows: Array


class Seam(Protocol):
    """One filter, with its mode, along one axis of known length.

    Summaries and borders are linear in the data, trace by trace. So each channel has its own,
    and they can be summarised or smoothed along other axes as if they were data.
    """

    def whole(self, flow: Flow, fill: Channels, workers: int) -> bool:
        """Smooth whole traces, with ``fill`` beyond a flat end. True if no gap was met."""

    def summarise(self, flow: Flow, start: int) -> Channels:
        """The rows of the summary of the stretch that begins at ``start``."""

    def merge(self, left: Summary, right: Summary) -> Array:
        """The rows of the summary of two neighbouring stretches together."""

    def border(self, near: Sequence[Summary], start: int, stop: int, fill: Array) -> Array:
        """What enters a stretch from outside, given disjoint summaries of all within reach."""

    def bordered(self, flow: Flow, border: Channels, start: int, workers: int) -> bool:
        """Smooth the stretch that begins at ``start``. True if no gap was met."""


def own_border(seam: Seam, n: int, summary: Channels, fill: Channels) -> Channels:
    """The border of a whole axis of ``n`` samples, which comes from its own summary."""
    pairs = zip(summary, fill, strict=True)
    return tuple(seam.border([Summary(0, n, rows)], 0, n, level) for rows, level in pairs)
