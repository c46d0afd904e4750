"""The methods sum, min and max.

width : int, duration, length, or mapping from dim to any of these
    The length of a window, which is that of `box`.
"""

from __future__ import annotations

from ..._labels.methods import Dims, Methods, Modes, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import MAX, MIN, SUM, functions


class Totals(Methods[Labelled]):
    @smoothing(functions.sum)
    def sum(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        center: bool = True,
        mode: Modes = "shrink",
        cval: float = 0.0,
        weights: Weights = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(SUM, **locals()).run()

    @smoothing(functions.min)
    def min(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        center: bool = True,
        mode: Modes = "shrink",
        cval: float = 0.0,
        weights: Weights = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(MIN, **locals()).run()

    @smoothing(functions.max)
    def max(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        center: bool = True,
        mode: Modes = "shrink",
        cval: float = 0.0,
        weights: Weights = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(MAX, **locals()).run()
