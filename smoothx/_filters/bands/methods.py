"""The methods that pass some frequencies: lowpass, highpass, bandpass and bandstop.

cutoff : float, duration, length or frequency
    The period whose amplitude is halved, such as ``"11Y"``, or its frequency, such as ``"50Hz"``.
band : pair of floats, durations, lengths or frequencies
    The two cutoffs, in either order, such as ``("2D", "8D")`` or ``("1Hz", "50Hz")``.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..._labels.methods import Dims, Methods, Size, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import BANDPASS, BANDSTOP, HIGHPASS, LOWPASS, functions


class Bands(Methods[Labelled]):
    @smoothing(functions.lowpass)
    def lowpass(
        self,
        cutoff: Size,
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(LOWPASS, **locals()).run()

    @smoothing(functions.highpass)
    def highpass(
        self,
        cutoff: Size,
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(HIGHPASS, **locals()).run()

    @smoothing(functions.bandpass)
    def bandpass(
        self,
        band: Sequence[Size],
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(BANDPASS, **locals()).run()

    @smoothing(functions.bandstop)
    def bandstop(
        self,
        band: Sequence[Size],
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(BANDSTOP, **locals()).run()
