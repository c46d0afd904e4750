"""A whole call as a record, which runs in memory, in a graph or on a stream."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._core.arrays import Array, Lazy
from .._filters.poles.filters import TAIL, Box, Even, Poles
from .._filters.poles.uneven import Uneven, UnevenPoles, Varying

Filter: TypeAlias = Even | Uneven


class Gaps(Enum):
    """What becomes of missing samples."""

    AVERAGE = "average"  # a weighted mean of the others
    SOLVE = "solve"  # the spline's zero-weight solution, where one exists
    SPREAD = "spread"  # plain arithmetic


class Statistic(Enum):
    MEAN = "mean"
    STD = "std"
    RMS = "rms"


def extent(filter: Filter) -> tuple[int, int]:
    """How many samples before and after its own an output depends on, away from the ends."""
    if isinstance(filter, Box):
        return filter.lead, filter.trail
    assert not isinstance(filter, Varying)
    return filter.reach, 0 if getattr(filter, "trailing", False) else filter.reach


@dataclass(frozen=True)
class Pass:
    """One filter along one axis."""

    axis: int
    filter: Filter
    mode: str


@dataclass(frozen=True)
class Plan:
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
        """Whether a width varies. Such passes do not commute, and so run in order."""
        return any(isinstance(step.filter, Varying) for step in self.passes)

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
        return math.prod(step.filter.peak for step in self.passes)

    @property
    def sigmas(self) -> list[Array | Lazy]:
        """Those that vary."""
        return [step.filter.sigma for step in self.passes if isinstance(step.filter, Varying)]

    def with_sigmas(self, sigmas: Iterable[Array]) -> Plan:
        remaining = iter(sigmas)
        passes = tuple(
            replace(step, filter=replace(step.filter, sigma=next(remaining)))
            if isinstance(step.filter, Varying)
            else step
            for step in self.passes
        )
        return replace(self, passes=passes)

    def with_reach_for(self, dtype: np.dtype[Any]) -> Plan:
        """Poles that reach as far as a result of this dtype can tell."""
        is_single = dtype.char in "fF" and not self.squares
        if self.min_weight is not None:  # the smoothed weights must then be exact too
            tail = min(TAIL if self.squares else 1, 1e-12 * self.min_weight)
        else:
            tail = 1e-8 * self.peak if is_single else min(TAIL, 1e-12 * self.peak)
        if self.graded:  # a far sample of great weight can count
            tail *= TAIL
        passes = tuple(
            replace(step, filter=replace(step.filter, tail=max(tail, 1e-200)))
            if isinstance(step.filter, Poles | UnevenPoles)
            else step
            for step in self.passes
        )
        return replace(self, passes=passes)
