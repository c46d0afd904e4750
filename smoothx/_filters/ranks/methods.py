"""The methods that sort a window: median, quantile and despike."""

from __future__ import annotations

from ..._labels.methods import Dims, Methods, Modes, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import DESPIKE, MEDIAN, QUANTILE


class Ranks(Methods[Labelled]):
    @smoothing(MEDIAN)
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
        """Take the moving median, which ignores spikes and keeps steps sharp.

        Parameters
        ----------
        {measured_width}
        {dims}
        {center}
        {shrinking}
        {cval}
        {marks}
        {min_share}
        {min_count}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> xr.DataArray([1.0, 2.0, 90.0, np.nan, 5.0, 6.0], dims="t").smooth.median(3).values
        array([ 1.5,  2. , 46. ,  nan,  5.5,  5.5])
        """
        return requested(MEDIAN, **locals()).run()

    @smoothing(QUANTILE)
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
        """Take a moving quantile, as `numpy.quantile` does of each window's valid samples.

        Parameters
        ----------
        {measured_width}
        {dims}
        {q}
        {center}
        {shrinking}
        {cval}
        {marks}
        {min_share}
        {min_count}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> xr.DataArray([1.0, 2.0, 9.0, 4.0, 5.0], dims="t").smooth.quantile(3, q=1).values
        array([2., 9., 9., 9., 5.])
        """
        return requested(QUANTILE, **locals()).run()

    @smoothing(DESPIKE)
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
        """Replace spikes, by Hampel's rule, and leave all other samples exactly as they are.

        Parameters
        ----------
        {measured_width}
        {dims}
        {spikes}
        {center}
        {shrinking}
        {cval}
        {marks}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> xr.DataArray([1.0, 2.0, 90.0, 4.0, 5.0], dims="t").smooth.despike(5).values
        array([1., 2., 4., 4., 5.])
        """
        return requested(DESPIKE, **locals()).run()
