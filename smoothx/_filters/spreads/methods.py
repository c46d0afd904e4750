"""The methods that measure spread in a window: std and rms.

size : float, duration, length, or mapping from dim to any of these
    The window's own: the width of a box, the radius of a triangle, or else sigma.
"""

from __future__ import annotations

from ..._labels.methods import Dims, Methods, Modes, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import RMS, STD, functions


class Spreads(Methods[Labelled]):
    @smoothing(functions.std)
    def std(
        self,
        size: Sizes,
        dim: Dims = None,
        *,
        window: str = "box",
        center: bool = True,
        mode: Modes = "shrink",
        cval: complex = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        min_count: int | None = None,
        ddof: float = 0,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(STD, **locals()).run()

    @smoothing(functions.rms)
    def rms(
        self,
        size: Sizes,
        dim: Dims = None,
        *,
        window: str = "box",
        center: bool = True,
        mode: Modes = "shrink",
        cval: complex = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(RMS, **locals()).run()
