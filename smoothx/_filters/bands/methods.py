"""The methods that pass some frequencies: lowpass, highpass, bandpass, bandstop, decimate.

cutoff : float, duration, length or frequency
    The period whose amplitude is halved, such as ``"11Y"``, or its frequency, such as ``"50Hz"``.
band : pair of floats, durations, lengths or frequencies
    The two cutoffs, in either order, such as ``("2D", "8D")`` or ``("1Hz", "50Hz")``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..._labels import thinning
from ..._labels.dims import check_dims, named_dims
from ..._labels.methods import (
    Dims,
    Methods,
    Modes,
    Size,
    Sizes,
    Units,
    Weights,
    requested,
    smoothing,
)
from ..._labels.variables import Labelled
from . import BANDPASS, BANDSTOP, DECIMATE, HIGHPASS, LOWPASS, functions
from .butterworth import whole_step


class Bands(Methods[Labelled]):
    @smoothing(functions.lowpass)
    def lowpass(
        self,
        cutoff: Size,
        dim: Dims = None,
        *,
        order: int = 4,
        center: bool = True,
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
        center: bool = True,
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
        center: bool = True,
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
        center: bool = True,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        return requested(BANDSTOP, **locals()).run()

    @smoothing(functions.decimate)
    def decimate(
        self,
        step: Sizes,
        dim: Dims = None,
        *,
        order: int = 8,
        mode: Modes = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Parameters
        ----------
        step : int, duration, length, rate, or mapping from dim to any of these
            The new step, such as ``10``, ``"30m"`` or ``"100Hz"``. It must come to whole samples.
        dim : str or sequence of str, optional
            The dims to decimate along. By default, those that the step names, or else all.
        """
        keywords, obj = dict(locals()), self._obj
        named = named_dims(obj, list(step) if dim is None and isinstance(step, Mapping) else dim)
        for each, name in named.items():
            own: dict[str, Any] = {"self": Bands(obj), "dim": name, "weights": weights}
            if isinstance(step, Mapping):
                keys = check_dims(obj, step, "step")
                if keys.keys() != named.keys():
                    raise ValueError(
                        f"dim must be left out or match the dims that step names, got {dim!r}"
                    )
                own["step"] = step[keys[each]]
            request = requested(DECIMATE, **keywords | own)
            kept = thinning.kept(
                whole_step(request.measured[each].size), request.measured[each].slots
            )
            weights = thinning.of_weights(weights, obj, each, kept)
            obj = thinning.thinned(request.run(), each, kept)
        return obj
