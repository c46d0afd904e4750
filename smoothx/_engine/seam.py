"""What a filter must do to run on a stretch of its axis: a segment, a Dask block or a record."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from .._core import edges
from .._core.arrays import Array
from .flows import Channels, Flow
from .launch import Job, launch


class Summary(NamedTuple):
    """All that the rest of an axis needs of the samples ``start:stop``, as rows along it."""

    start: int
    stop: int
    rows: Array


class Seam:
    """One filter, with its mode, along one axis of ``n`` samples.

    Summaries and borders are linear in the data, trace by trace. So each channel has its own,
    and they can be summarised or smoothed along other axes as if they were data.
    """

    is_raw: ClassVar[bool] = False  # whether the rows of a summary are samples, and not sums
    field: Array  # the engine sets this for a filter that varies

    def __init__(self, filter: Any, axis: int, mode: str, n: int) -> None:
        self.filter, self.axis, self.mode, self.n = filter, axis, mode, n

    def whole(self, flow: Flow, fill: Channels, workers: int) -> bool:
        """Smooth whole traces, with ``fill`` beyond a flat end. True if no gap was met."""
        if job := self.whole_job(flow.x):
            return launch(job, flow, fill if edges.fills(self.mode) else (), self.axis, workers)
        return self.bordered(flow, self.own_border(flow, fill, workers), 0, workers)

    def whole_job(self, x: Array) -> Job | None:
        """The job that smooths such traces in one piece, if any. Its border is the constant."""
        return None

    def own_border(self, flow: Flow, fill: Channels, workers: int = 1) -> Channels:
        """The border of the whole axis, which comes from its own summary."""
        pairs = zip(self.summarise(flow, 0, workers), fill, strict=True)
        return tuple(self.border([Summary(0, self.n, a)], 0, self.n, b) for a, b in pairs)

    def summarise(self, flow: Flow, start: int, workers: int = 1) -> Channels:
        """The rows of the summary of the stretch that begins at ``start``."""
        raise NotImplementedError

    def merge(self, left: Summary, right: Summary) -> Array:
        """The rows of the summary of two neighbouring stretches together."""
        raise NotImplementedError

    def border(self, near: Sequence[Summary], start: int, stop: int, fill: Array) -> Array:
        """What enters a stretch from outside, given disjoint summaries of all within reach."""
        raise NotImplementedError

    def bordered(self, flow: Flow, border: Channels, start: int, workers: int) -> bool:
        """Smooth the stretch that begins at ``start``. True if no gap was met."""
        raise NotImplementedError

    def bordered_job(self, length: int, start: int) -> Job:
        """The job that smooths a short stretch in one piece, given its border."""
        raise NotImplementedError

    def bridge(self, x: Array, border: Channels, start: int) -> None:
        """Under ``Gaps.BRIDGE``, fill the gaps of a stretch, or of whole traces, in place."""
        raise NotImplementedError

    @property
    def rows(self) -> int:
        """About how many rows a summary has."""
        raise NotImplementedError

    @property
    def needs_whole(self) -> bool:
        """Whether this axis cannot be split into blocks."""
        return False

    @property
    def cancels(self) -> bool:
        """Whether a summary's rows cancel far away, so that faint weights need them in float64."""
        return False

    @property
    def state_unit(self) -> float | None:
        """What borders are proportional to, if ``onward`` can carry them. Otherwise None."""
        return None

    def onward(self, flow: Flow, border: Channels) -> Channels:
        """From the border of the axis's first samples, that of the samples which follow them."""
        raise NotImplementedError
