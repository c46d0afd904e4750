"""The methods that sort a window: median, quantile and despike.

width : int, duration, length, or mapping from dim to any of these
    The length of a window, which is that of `box`.
"""

from __future__ import annotations

from ..._labels.methods import Dims, Methods, Modes, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import DESPIKE, MEDIAN, QUANTILE, functions


class Ranks(Methods[Labelled]):
    @smoothing(functions.median)
    def median(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        center: bool = True,
        mode: Modes = "shrink",
        cval: float = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(MEDIAN, **locals()).run()

    @smoothing(functions.quantile)
    def quantile(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        q: float,
        center: bool = True,
        mode: Modes = "shrink",
        cval: float = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(QUANTILE, **locals()).run()

    @smoothing(functions.despike)
    def despike(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        threshold: float = 3.0,
        floor: float = 0.0,
        replace: str = "median",
        center: bool = True,
        mode: Modes = "shrink",
        cval: float = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(DESPIKE, **locals()).run()
