"""A plan whose axes are split over blocks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, Span, along
from .._engine import gaps
from .._engine.flows import plain
from .._engine.memo import memoised
from .._engine.paths import FAINT
from .._engine.plan import Filter, Gaps, Pass, Plan
from .._engine.seam import Seam, Summary

# With longer blocks or deeper summaries, a seam's matrices would be too large to keep.
_LONGEST, _DEEPEST = 1024, 96


@dataclass(frozen=True)
class Split:
    """A plan, and those of its passes whose axes are split. Bit k of a mask is the k-th of them."""

    plan: Plan
    passes: tuple[Pass, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]  # of the data, once it is floating point
    thickest: int  # the most samples that a block has along a split axis

    def seam(self, k: int) -> Seam:
        return self.passes[k].seam(self.shape[self.passes[k].axis])

    @cached_property
    def has_halos(self) -> bool:
        return all(self.seam(k).is_raw for k in range(len(self.passes)))

    @cached_property
    def by_matrices(self) -> bool:
        """Whether it is a plain mean along several axes, whose seams can run as matrices."""
        plan, rows = self.plan, (self.seam(k).rows for k in range(len(self.passes)))
        is_mean = plan.suits_taps and plan.gaps is Gaps.AVERAGE and not plan.graded
        is_plain = self.dtype.kind == "f" and all(step.mode != "constant" for step in plan.passes)
        is_small = self.thickest <= _LONGEST and max(rows) <= _DEEPEST
        return is_mean and is_plain and is_small and len(plan.passes) > 1 and plan.peak >= FAINT

    @cached_property
    def storage(self) -> type[np.floating]:
        """The type that faces are held in. Rows that cancel need float64 if a weight is faint."""
        is_simple = not any(self.seam(k).cancels for k in range(len(self.passes)))
        is_single = gaps.has_single_sums(self.plan, self.dtype)
        return np.float32 if is_single and (is_simple or self.plan.peak > 1e-5) else np.float64

    def stored(self, rows: Array) -> Array:
        """Rows in the type that faces are held in. Raw float32 samples stay as they are."""
        return rows if rows.itemsize == 4 else rows.astype(self.storage, copy=False)

    def cval(self, level: Array | None = None) -> Array:
        return gaps.constant(self.plan, np.empty((0,) * len(self.shape), self.dtype), level)

    def mask_of(self, axes: frozenset[int]) -> int:
        return sum([1 << k for k, step in enumerate(self.passes) if step.axis in axes])

    def of_ones(self, spans: tuple[Span, ...], exchanged: int, mask: int) -> Array:
        """What a block's faces would hold for a mask if all data were 1."""
        ones = np.ones((1,) * (len(self.shape) + (self.dtype.kind == "c")))
        for k, step in enumerate(self.passes):
            if mask >> k & 1:
                n = self.shape[step.axis]
                rows = _rows_of_ones(step.filter, n, step.mode, spans[k], k < exchanged)
                ones = ones * along(rows, step.axis, ones.ndim)
        return ones


@memoised
def _rows_of_ones(filter: Filter, n: int, mode: str, span: Span, is_border: bool) -> Array:
    seam = filter.seam(0, mode, n)

    def summary(start: int, stop: int) -> Summary:
        ones = plain(np.broadcast_to(1.0, stop - start))
        return Summary(start, stop, seam.summarise(ones, start)[0])

    if not is_border:
        return summary(*span).rows
    near = [summary(a, b) for a, b in ((0, span[0]), span, (span[1], n)) if a < b]
    return seam.border(near, *span, np.full(1, float(mode == "constant")))
