"""The methods that measure spread in a window: std and rms."""

from __future__ import annotations

from typing import Any

from .._functions import spreads
from .metadata import Meaning
from .methods import Dims, Methods, Modes, Sizes, Units, Weights, smoothing
from .request import Request
from .variables import Labelled

MEANINGS = {"std": Meaning("moving standard deviation"), "rms": Meaning("moving root mean square")}


class Spreads(Methods[Labelled]):
    @smoothing()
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
        request = self._request("std", window, size, dim, units, mode, center)
        options: dict[str, Any] = {"cval": cval, "min_weight": min_weight, "workers": workers}
        options |= {"window": window, "center": center, "meaning": MEANINGS["std"]}
        return request.run(spreads.std, keep_attrs, weights, **options)

    @smoothing()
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
        request = self._request("rms", window, size, dim, units, mode, center)
        options: dict[str, Any] = {"cval": cval, "min_weight": min_weight, "workers": workers}
        options |= {"window": window, "center": center, "meaning": MEANINGS["rms"]}
        return request.run(spreads.rms, keep_attrs, weights, **options)

    def _request(
        self, statistic: str, window: str, size: Any, dim: Any, units: Any, mode: Any, center: Any
    ) -> Request[Labelled]:
        name, *_ = spreads.keywords(window, size, center)
        return Request(self._obj, window, dim, units, {name: size}, mode, center, statistic)
