"""The methods that measure spread in a window: std and rms."""

from __future__ import annotations

from ..._calls.catalogue import RMS, STD
from ..._labels.methods import Dims, Methods, Modes, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled


class Spreads(Methods[Labelled]):
    @smoothing(STD)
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
        """Take the moving standard deviation.

        Parameters
        ----------
        size : float, duration, length, or mapping from dim to any of these
            The window's own: the width of a box, the radius of a triangle, or else sigma.
        {dims}
        {window}
        {center}
        {shrinking}
        {cval}
        {weights}
        {min_weight}
        {min_count}
        ddof : float, default 0
            With a box, divide by the count of samples less this. In pandas it is 1.
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}
            Real, and NaN where a sample is missing.

        Examples
        --------
        >>> xr.DataArray([1.0, 3.0, 3.0, 9.0], dims="t").smooth.std(2, center=False).values
        array([0., 1., 0., 3.])
        """
        return requested(STD, **locals()).run()

    @smoothing(RMS)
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
        """Take the moving root mean square.

        Parameters
        ----------
        size : float, duration, length, or mapping from dim to any of these
            The window's own: the width of a box, the radius of a triangle, or else sigma.
        {dims}
        {window}
        {center}
        {shrinking}
        {cval}
        {weights}
        {min_weight}
        {min_count}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}
            Real, and NaN where a sample is missing.

        Examples
        --------
        >>> xr.DataArray([1.0, -7.0, 1.0, 1.0], dims="t").smooth.rms(2, center=False).values
        array([1., 5., 5., 1.])
        """
        return requested(RMS, **locals()).run()
