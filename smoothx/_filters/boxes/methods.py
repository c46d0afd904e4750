"""The methods that take weighted means: box, triangle, boxconv."""

from __future__ import annotations

from ..._core import checks
from ..._labels import coords, labels, resampling
from ..._labels.methods import (
    Dims,
    Methods,
    Modes,
    Sizes,
    Units,
    Weights,
    requested,
    smoothing,
)
from ..._labels.request import Request
from ..._labels.variables import Labelled, Resampled
from . import BOX, BOXCONV, TRIANGLE, functions


class Boxes(Methods[Labelled]):
    @smoothing(functions.box)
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
        """
        Parameters
        ----------
        width : int, duration, length, or mapping from dim to any of these
            The length of a window. An even count of samples covers ``i - width/2`` to
            ``i + width/2 - 1``. In any other unit it holds the samples within half of it, or
            if trailing those less than all of it behind.

        Examples
        --------
        >>> da = xr.DataArray([0.0, 3.0, 6.0, 0.0], coords={"t": xr.date_range("2000", periods=4)})
        >>> da.smooth.box("3D").values
        array([1., 3., 3., 2.])
        """
        return requested(BOX, **locals()).run()

    @smoothing(functions.triangle)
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
        """
        Parameters
        ----------
        radius : float, duration, length, or mapping from dim to any of these
            The distance at which the weights reach 0. One sample changes nothing.
        """
        return requested(TRIANGLE, **locals()).run()

    @smoothing(functions.boxconv)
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
