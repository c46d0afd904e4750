"""The methods expo and gaussian."""

from __future__ import annotations

from ..._labels.methods import (
    Dims,
    Methods,
    Modes,
    Numbers,
    Sizes,
    Units,
    Weights,
    requested,
    smoothing,
)
from ..._labels.variables import Labelled
from . import EXPO, GAUSSIAN, functions


class Poles(Methods[Labelled]):
    @smoothing(functions.expo)
    def expo(
        self,
        sigma: Sizes | None = None,
        dim: Dims = None,
        *,
        a: Numbers | None = None,
        halflife: Sizes | None = None,
        center: bool = True,
        mode: Modes = "nearest",
        cval: complex = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Parameters
        ----------
        sigma : float, duration, length, DataArray, or mapping from dim to any of these
            The standard deviation of the weights, such as ``4``, ``"20ms"`` or ``"300km"``.
            A DataArray gives each sample its own.
        a : float in [0, 1) or mapping from dim, optional
            The decay factor from one sample to the next, in place of `sigma`.
        halflife : float, duration, length, or mapping from dim, optional
            The distance over which the weights halve, in place of `sigma`.
        """
        return requested(EXPO, **locals()).run()

    @smoothing(functions.gaussian)
    def gaussian(
        self,
        sigma: Sizes,
        dim: Dims = None,
        *,
        mode: Modes = "nearest",
        cval: complex = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Parameters
        ----------
        sigma : float, duration, length, DataArray, or mapping from dim to any of these
            The standard deviation of the Gaussian, such as ``4``, ``"20ms"`` or ``"300km"``.
            A DataArray gives each sample its own.

        Examples
        --------
        >>> da = xr.DataArray([0.0, 1.0, 0.0], coords={"depth": [0, 25, 50]})
        >>> da.smooth.gaussian(25, units="coord").values.round(3)
        array([0.242, 0.399, 0.242])
        """
        return requested(GAUSSIAN, **locals()).run()
