"""What every rank kernel is given: its task, and rows that its lanes may run past."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._simd.rows import CACHE_LINE, NEIGHBOURS


class Task(NamedTuple):
    kind: int  # what the kernels are to give
    q: float
    spread: float = 0.0  # a spike is further from the median than this many median deviations
    floor: float = 0.0
    blends: bool = True  # whether a rank between two samples mixes them, or takes the lower

    def numbers(self, dtype: np.dtype[np.generic]) -> Array:
        """The floor is rounded as the data is, so that a change equal to it does not pass it."""
        return np.array([*self[:3], np.array(self.floor, dtype), self.blends], np.float64)


def roomy_rows(count: int, length: int, dtype: np.dtype[np.generic]) -> Array:
    """Rows with room for the lanes to run past their ends, at a pitch that suits the cache."""
    line = CACHE_LINE // dtype.itemsize
    pitch = (-(-(length + NEIGHBOURS // dtype.itemsize) // line) | 1) * line
    rows = np.empty((count, pitch), dtype)
    rows[:, length:] = 0
    return rows
