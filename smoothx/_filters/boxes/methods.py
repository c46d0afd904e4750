"""The methods that take weighted means: expo, gaussian, box, triangle, boxconv."""

from __future__ import annotations

from ..._core import checks
from ..._labels import coords, labels, resampling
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
from ..._labels.request import Request
from ..._labels.variables import Labelled, Resampled
from ..poles import EXPO, GAUSSIAN
from . import BOX, BOXCONV, TRIANGLE


class Averages(Methods[Labelled]):
    @smoothing(EXPO)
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
        """Smooth with Hale's two-sided exponential.

        Parameters
        ----------
        sigma : float, duration, length, DataArray, or mapping from dim to any of these
            The standard deviation of the weights, such as ``4``, ``"20ms"`` or ``"300km"``.
            A DataArray gives each sample its own.
        {dims}
        a : float in [0, 1) or mapping from dim, optional
            The decay factor from one sample to the next, in place of `sigma`.
        halflife : float, duration, length, or mapping from dim, optional
            The distance over which the weights halve, in place of `sigma`.
        {center}
        {mode}
        {cval}
        {weights}
        {min_weight}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> da = xr.DataArray([0.0, 0.0, 12.0, 0.0, 0.0], dims="time")
        >>> da.smooth.expo(2, "time").values.round(6)
        array([1., 2., 4., 2., 1.])
        """
        return requested(EXPO, **locals()).run()

    @smoothing(GAUSSIAN)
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
        """Smooth with a recursive Gaussian.

        Parameters
        ----------
        sigma : float, duration, length, DataArray, or mapping from dim to any of these
            The standard deviation of the Gaussian, such as ``4``, ``"20ms"`` or ``"300km"``.
            A DataArray gives each sample its own.
        {dims}
        {mode}
        {cval}
        {weights}
        {min_weight}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> da = xr.DataArray([0.0, 1.0, 0.0], coords={"depth": [0, 25, 50]})
        >>> da.smooth.gaussian(25, units="coord").values.round(3)
        array([0.242, 0.399, 0.242])
        """
        return requested(GAUSSIAN, **locals()).run()

    @smoothing(BOX)
    def box(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        center: bool = True,
        exact: bool = False,
        mode: Modes = "nearest",
        cval: complex = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        min_count: int | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Smooth with a boxcar: the moving mean.

        Parameters
        ----------
        width : int, duration, length, or mapping from dim to any of these
            The length of a window. An even count of samples covers ``i - width/2`` to
            ``i + width/2 - 1``. In any other unit it holds the samples within half of it, or
            if trailing those less than all of it behind.
        {dims}
        {center}
        {exact}
        {mode}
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

        Examples
        --------
        >>> da = xr.DataArray([0.0, 3.0, 6.0, 0.0], coords={"t": xr.date_range("2000", periods=4)})
        >>> da.smooth.box("3D").values
        array([1., 3., 3., 2.])
        """
        return requested(BOX, **locals()).run()

    @smoothing(TRIANGLE)
    def triangle(
        self,
        radius: Sizes,
        dim: Dims = None,
        *,
        repeat: int = 1,
        mode: Modes = "nearest",
        cval: complex = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Smooth with a triangle: two boxcars.

        Parameters
        ----------
        radius : float, duration, length, or mapping from dim to any of these
            The distance at which the weights reach 0. One sample changes nothing.
        {dims}
        {repeat}
        {mode}
        {cval}
        {weights}
        {min_weight}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> xr.DataArray([0.0, 0.0, 4.0, 0.0, 0.0], dims="x").smooth.triangle(2).values
        array([0., 1., 2., 1., 0.])
        """
        return requested(TRIANGLE, **locals()).run()

    @smoothing(BOXCONV)
    def boxconv(
        self,
        width: Sizes,
        dim: Dims = None,
        *,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Convolve in full with a boxcar, which lengthens the dim.

        An even coordinate grows by ``(width - 1) / 2`` steps at each end. Whatever else lies
        along the dim and is not smoothed fits the result no longer, and is dropped.

        Parameters
        ----------
        width : int, duration or length
            The length of a window, from one sample to all. Any unit but samples becomes the
            nearest odd count.
        {dim}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> da = xr.DataArray([3.0, 3.0, 3.0], coords={"x": [10, 20, 30]})
        >>> da.smooth.boxconv(3).to_series().to_dict()
        {0: 1.0, 10: 2.0, 20: 3.0, 30: 2.0, 40: 1.0}
        """
        request = requested(BOXCONV, **locals())
        return request.run(resampled=_lengthened(request))


def _lengthened(request: Request[Labelled]) -> Resampled | None:
    """The labels of a full convolution. None if it leaves the dim as it is."""
    obj, ((dim, name),) = request.obj, request.named.items()
    width = checks.whole("width", request.measured[dim].size, 1, obj.sizes[dim])
    if width == 1 or name not in obj.coords:
        return Resampled(dim, name, None) if width > 1 else None
    remedy = f"boxconv must extend it, so drop it first with drop_vars({name!r})"
    grid = coords.even_grid(labels.find(obj, name, remedy), remedy)
    return Resampled(dim, name, resampling.extended(grid, width - 1))
