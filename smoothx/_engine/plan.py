"""A linear filter along one axis, and the plan that applies several. Neither holds any data."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._core import rulers
from .._core.arrays import Array
from .._core.edges import Reach, Ruler
from .flows import Statistic
from .seam import Seam

TAIL = 1e-17  # the weight that a filter without an end may ignore beyond its reach


class Filter:
    """The weights of a linear filter along one axis. Each family extends this, as a dataclass."""

    # An even filter has the same weights at every sample, and they sum to 1. Any other is equal
    # only to itself, and the engine scales its rows to that sum.
    is_even: ClassVar[bool] = True
    varies: ClassVar[bool] = False  # whether it reads a field, and then scales its own rows

    @property
    def reach(self) -> int:
        """How many samples away a sample can change an output."""
        raise NotImplementedError

    @property
    def peak(self) -> float:
        """The weight of a sample in its own mean, or near the least if that varies."""
        raise NotImplementedError

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        """The code that runs this filter along an axis of ``n`` samples."""
        raise NotImplementedError

    def response(self, freq: Array) -> Array:
        """An even filter's gain at these frequencies, in cycles a sample."""
        raise NotImplementedError

    @property
    def extent(self) -> tuple[int, int]:
        """The samples that an output needs before and after its own; none after if ``trailing``."""
        return self.reach, 0 if getattr(self, "trailing", False) else self.reach

    def taps(self, tail: float) -> tuple[int, Array] | None:
        """How many weights come before an output's own sample, and all the weights in order.

        They may leave out others that sum to ``tail``. None if the filter does not give them.
        """
        return None

    @property
    def cost(self) -> float:
        """The time of its own kernel for a sample, where a box's is 1.5, to compare with taps."""
        return 1.5

    def with_tail(self, tail: float) -> Filter:
        """This filter, reaching just far enough that the weight beyond is below ``tail``."""
        return self

    def for_blocks(self, thickness: int) -> Filter:
        """This filter, in the form that best suits blocks of so many samples."""
        return self

    def readied(self, field: Array, x: Array, weights: Array | None) -> Array:
        """The field of a filter that varies, checked against the data that it goes with."""
        return field

    def mend(self, passes: Sequence[Pass], x: Array, y: Array | None, is_split: bool) -> None:
        """Under ``Gaps.SOLVE``, put right the result ``y`` where gaps in ``x`` have spoilt it.

        Without ``y``, only raise the error that mending would raise.
        """
        raise NotImplementedError


class Uneven(Filter):
    """A filter on uneven samples, whose reach is first of all a distance along its ruler."""

    is_even = False
    ruler: Ruler

    @property
    @abstractmethod
    def farthest(self) -> float:
        """The distance beyond which a sample cannot change an output."""

    @cached_property
    def reach(self) -> int:
        return rulers.most_within(self.ruler, self.farthest)

    def row_sums(self, length: int, start: int, mode: str, is_cut: bool) -> Array | None:
        """What the filter makes of ones on a stretch, if it can tell without running.

        Beyond an end that ``is_cut`` lie zeros.
        """
        return None


class Gaps(Enum):
    """What becomes of missing samples."""

    AVERAGE = "average"  # each output is a weighted mean of the valid samples
    SOLVE = "solve"  # the filter mends the traces that they spoil
    BRIDGE = "bridge"  # the filter's seam fills them for its own use, and they come back
    SPREAD = "spread"  # they spoil every output that they reach
    OWN = "own"  # the filter is no plan, and its function has a rule of its own


@dataclass(frozen=True)
class Pass:
    """One filter along one axis."""

    axis: int
    filter: Filter
    mode: str

    def seam(self, n: int) -> Seam:
        return self.filter.seam(self.axis, self.mode, n)

    @property
    def reach(self) -> Reach:
        return Reach(*self.filter.extent, self.mode)


@dataclass(frozen=True)
class Plan:
    """All that a call of a linear filter does. It runs in memory, in a graph or on a stream."""

    passes: tuple[Pass, ...]
    gaps: Gaps
    cval: complex = 0.0
    min_weight: float | None = None
    graded: bool = False  # whether weights may be other than 0 and 1
    repeat: int = 1
    statistic: Statistic = Statistic.MEAN

    @cached_property
    def shrinks(self) -> bool:
        return any(step.mode == "shrink" for step in self.passes)

    @cached_property
    def varies(self) -> bool:
        """Whether a width varies. Such passes do not commute, and so run in order.

        Each takes the next of the call's fields.
        """
        return any(step.filter.varies for step in self.passes)

    @cached_property
    def suits_taps(self) -> bool:
        """Whether it is a plain sum or mean, with no weight so faint that a cut tail would show."""
        is_plain = self.gaps in (Gaps.AVERAGE, Gaps.SPREAD) and not self.squares
        is_even = self.repeat == 1 and all(step.filter.is_even for step in self.passes)
        return is_plain and is_even and self.min_weight is None and self.peak > 1e-12

    @property
    def farthest(self) -> float:
        """The greatest distance that a filter reaches along uneven samples, or else 0."""
        filters = (step.filter for step in self.passes)
        return max((each.farthest for each in filters if isinstance(each, Uneven)), default=0.0)

    @property
    def squares(self) -> bool:
        return self.statistic is not Statistic.MEAN

    @property
    def fills(self) -> bool:
        """Whether missing samples get new values."""
        return self.min_weight is not None or self.gaps is Gaps.SPREAD or self.squares

    @cached_property
    def peak(self) -> float:
        """The weight of a sample in its own mean: the least that is ever divided by."""
        return abs(math.prod(step.filter.peak for step in self.passes))

    def with_reach_for(self, dtype: np.dtype[Any]) -> Plan:
        """This plan, with filters that reach as far as a result of this dtype can tell."""
        is_single = dtype.char in "fF" and not self.squares
        if self.min_weight is not None:  # the smoothed weights must then be exact too
            tail = min(TAIL if self.squares else 1, 1e-12 * self.min_weight)
        else:
            tail = 1e-8 * self.peak if is_single else min(TAIL, 1e-12 * self.peak)
        if self.graded:  # a far sample of great weight can count
            tail *= TAIL
        tail = max(tail, 1e-200)
        passes = (Pass(each.axis, each.filter.with_tail(tail), each.mode) for each in self.passes)
        return replace(self, passes=tuple(passes))
