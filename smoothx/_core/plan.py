"""A whole smoothing job as a record, which runs in memory, in a graph or on a stream."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from .filters import TAIL, Filter, Poles


class Gaps(Enum):
    """What becomes of missing samples."""

    AVERAGE = "average"  # a weighted mean of the others
    SOLVE = "solve"  # the spline's zero-weight solution, where one exists
    SPREAD = "spread"  # plain arithmetic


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

    @property
    def shrinks(self) -> bool:
        return any(step.mode == "shrink" for step in self.passes)

    @property
    def fills(self) -> bool:
        """Whether missing samples get new values."""
        return self.min_weight is not None or self.gaps is Gaps.SPREAD

    def with_graded_weights(self) -> Plan:
        """A far sample of great weight can count, so poles must reach further."""
        passes = tuple(
            replace(step, filter=replace(step.filter, tail=TAIL**2))
            if isinstance(step.filter, Poles)
            else step
            for step in self.passes
        )
        return replace(self, passes=passes, graded=True)

    def sum_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        """The type for weighted sums: single precision only where they cannot be tiny."""
        faint = math.prod(step.filter.peak for step in self.passes) < 1e-9
        if self.graded or self.min_weight is not None or faint:
            return np.promote_types(dtype, np.float64)
        return dtype
