"""A flow: the arrays that a pass reads and writes, and what it does about gaps on the way."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.arrays import Array, along, as_real, folded, span
from .._simd.frame import Ending, OnGap, Slot

Channels: TypeAlias = tuple[Array, ...]  # w x, then w x² and w if a flow has them

INPUTS = (Slot.X, Slot.X_SQUARES, Slot.X_WEIGHTS)
OUTPUTS = (Slot.Y, Slot.Y_SQUARES, Slot.Y_WEIGHTS)


class Statistic(Enum):
    MEAN = "mean"
    STD = "std"
    RMS = "rms"


class Ends(NamedTuple):
    """Numbers along an axis of ``n`` samples that are 1 but for the first few and the last."""

    head: Array
    tail: Array
    n: int

    def within(self, start: int, stop: int) -> Ends:
        first = self.n - len(self.tail)
        tail = self.tail[max(start - first, 0) : max(stop - first, 0)]
        return Ends(self.head[start:stop], tail, stop - start)

    def dense(self) -> Array | None:
        """All the numbers as one array, or None if they are all 1."""
        count = len(self.head) + len(self.tail)
        if count == len(self.head) == self.n:
            return self.head
        return np.concatenate([self.head, np.ones(self.n - count), self.tail]) if count else None


class Flow(NamedTuple):
    """The arrays of one pass, by their slots, and how its kernel is to load and store them.

    All are real. ``Slot.X`` has the full shape, and other inputs may broadcast against it.
    """

    arrays: dict[Slot, Array]
    weights: str = ""  # the character of their dtype, or empty for no weight channel
    statistic: Statistic = Statistic.MEAN
    ending: int = Ending.RESTORE
    min_weight: float = 0.0
    on_gap: OnGap = OnGap.GO_ON
    rescales: bool = False  # whether rows that reach beyond a "shrink" edge still sum to 1
    scale: Ends | Array | None = None  # multiplies each row of the result
    sums: bool = False  # whether the outputs are channels rather than means
    by_matrix: bool = False  # whether to filter a short axis by a matrix

    @property
    def x(self) -> Array:
        return self.arrays[Slot.X]

    @property
    def y(self) -> Array:
        return self.arrays[Slot.Y]

    @property
    def squares(self) -> bool:
        return self.statistic is not Statistic.MEAN

    @property
    def restores(self) -> bool:
        """Whether missing samples are put back as they were."""
        return bool(self.weights) and self.ending == Ending.RESTORE

    @property
    def inputs(self) -> dict[Slot, Array]:
        return {slot: self.arrays[slot] for slot in INPUTS if slot in self.arrays}

    @property
    def outputs(self) -> list[Slot]:
        """The slot of each channel."""
        return list(itertools.compress(OUTPUTS, (True, self.squares, self.weights)))

    @property
    def stops(self) -> bool:
        return self.on_gap is not OnGap.GO_ON

    def viewed(self, view: Callable[[Array], Array]) -> Flow:
        return self._replace(arrays={slot: view(array) for slot, array in self.arrays.items()})

    def span(self, axis: int, start: int, stop: int) -> Flow:
        n = self.x.shape[axis]
        flow = self.viewed(lambda a: span(a, axis, start, stop) if a.shape[axis] == n else a)
        if isinstance(self.scale, Ends):
            return flow._replace(scale=self.scale.within(start, stop))
        return flow

    def bordered(self) -> Flow:
        """This flow for a stretch, which may be all NaN and yet be filled from beyond its ends."""
        return self._replace(on_gap=OnGap.STOP) if self.stops and self.min_weight else self


def plain(x: Array, y: Array | None = None) -> Flow:
    """The flow that does arithmetic alone, with no thought for gaps."""
    return Flow({Slot.X: as_real(x)} if y is None else {Slot.X: as_real(x), Slot.Y: as_real(y)})


def segments(flow: Flow, axis: int, length: int) -> Iterator[tuple[int, int, Flow]]:
    """Cut a long axis into segments, which count along ``axis`` and so can fill the lanes.

    It yields runs of like segments, each with the index of its first segment and one past its last.
    Segments that have a scale, and the short last one, are runs of their own.
    """
    n, scale = flow.x.shape[axis], flow.scale
    count = n // length
    cuts = {0, count, -(-n // length)}
    if isinstance(scale, Ends):
        cuts |= {min(-(-len(scale.head) // length), count), (n - len(scale.tail)) // length}
    for first, stop in itertools.pairwise(sorted(cuts)):
        run = flow.bordered().span(axis, first * length, min(stop * length, n))
        own = run.x.shape[axis] // (stop - first)
        factors = run.scale.dense() if isinstance(run.scale, Ends) else None
        if factors is not None:
            factors = along(factors.reshape(-1, own), axis, run.x.ndim + 1)
        fold = partial(folded, axis=axis, step=own, length=own)
        yield first, stop, run.viewed(fold)._replace(scale=factors)
