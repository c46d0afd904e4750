"""The method that fits polynomials: savgol."""

from __future__ import annotations

from ..._labels.methods import Dims, Methods, Size, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import SAVGOL


class Fits(Methods[Labelled]):
    @smoothing(SAVGOL)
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
        """Fit a polynomial around each sample, as Savitzky and Golay do, for its value or slope.

        It keeps peaks better than a mean, and has no bias on a trend, even at the ends. Where a
        window has too few valid samples, the degree falls.

        Parameters
        ----------
        {measured_width}
        {dim}
        {polynomial}
        per : duration, length or unit, optional
            What a derivative is per, such as ``"10Y"``. By default that is one sample if `width`
            is in samples, the unit of `width` along dates, and else the coordinate's unit.
        {center}
        {sliding}
        {weights}
        {min_count}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> da = xr.DataArray([0.0, 2.0, 4.0], {"time": xr.date_range("2020", periods=3)})
        >>> da.smooth.savgol("3D", order=1, deriv=1, per="W").values.round(6)
        array([14., 14., 14.])
        """
        return requested(SAVGOL, **locals()).run()
