"""The method that fits polynomials: savgol."""

from __future__ import annotations

from ..._labels.methods import Dims, Methods, Size, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import SAVGOL, functions


class Fits(Methods[Labelled]):
    @smoothing(functions.savgol)
    def savgol(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        order: int = 2,
        deriv: int = 0,
        per: Size | None = None,
        center: bool = True,
        mode: str = "interp",
        weights: Weights = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Parameters
        ----------
        width : int, duration, length, or mapping from dim to any of these
            The length of a window, which is that of `box`.
        per : duration, length or unit, optional
            What a derivative is per, such as ``"10Y"``. By default that is one sample if `width`
            is in samples, the unit of `width` along dates, and else the coordinate's unit.

        Examples
        --------
        >>> da = xr.DataArray([0.0, 2.0, 4.0], {"time": xr.date_range("2020", periods=3)})
        >>> da.smooth.savgol("3D", order=1, deriv=1, per="W").values.round(6)
        array([14., 14., 14.])
        """
        return requested(SAVGOL, **locals()).run()
