"""The methods that measure spread in a window: std, rms and corr.

size : float, duration, length, or mapping from dim to any of these
    The window's own: the width of a box, the radius of a triangle, or else sigma.
"""

from __future__ import annotations

from typing import Any

import xarray as xr

from ..._core import checks
from ..._labels.methods import Dims, Methods, Modes, Sizes, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import CORR, RMS, STD, functions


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

    @smoothing(functions.corr)
    def corr(
        self,
        y: xr.DataArray | str,
        size: Sizes,
        dim: Dims = None,
        *,
        window: str = "box",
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
        """
        Parameters
        ----------
        y : DataArray, or the name of a variable
            The second array. The result has the dims of both.

        Examples
        --------
        >>> soi, rain = xr.DataArray([1.0, 2.0, 3.0], dims="t"), xr.DataArray([5, 7, 2], dims="t")
        >>> soi.smooth.corr(rain, 2, center=False).values.round(6)
        array([nan,  1., -1.])
        """
        keywords = dict(locals())
        if not isinstance(y, xr.DataArray | str):
            raise TypeError(
                f"y must be a DataArray, so that its dims have names, got {checks.shown(y)}"
            )
        if isinstance(y, xr.DataArray) and isinstance(x := self._obj, xr.DataArray):
            more: dict[Any, int] = {name: n for name, n in y.sizes.items() if name not in x.dims}
            labels = dict(
                y.isel({name: 0 for name in y.dims if name not in more}, drop=True).coords
            )
            x = x.expand_dims(more, list(range(x.ndim, x.ndim + len(more)))) if more else x
            keywords["self"] = Spreads(x.assign_coords(labels | dict(x.coords)))
        return requested(CORR, **keywords).run()
