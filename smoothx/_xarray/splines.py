"""The methods that penalise roughness: spline, whittaker, gcv."""

from __future__ import annotations

from typing import Any

from .._core import checks
from .._functions import alpha as alphas
from .._functions import splines
from . import rings, sizes, storage
from .dims import named_dims, only_dim
from .methods import Dims, Methods, Modes, Numbers, Sizes, Units, Weights, smoothing
from .request import Request
from .variables import Labelled


class Splines(Methods[Labelled]):
    @smoothing(splines.SPLINE_ADVICE)
    def spline(
        self,
        alpha: Numbers | None = None,
        dim: Dims = None,
        *,
        order: int = 2,
        cutoff: Sizes | None = None,
        at: Any = None,
        mode: Modes = "wrap",
        cval: complex = 0.0,
        method: str | None = None,
        deriv: int = 0,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Smooth with the discrete periodic spline.

        Gaps stay as they were, and need "wrap" and one dim that is not split over chunks.
        Unless `units` is "samples", alpha and derivatives use the coordinate's step in that unit.

        Parameters
        ----------
        alpha : float or mapping from dim
            The weight of roughness, from 0 up.
        {dims}
        {order}
        cutoff : float, duration, length, or mapping from dim to any of these, optional
            The period whose amplitude is halved, in place of `alpha`.
        at : label or 1-D array_like of labels, optional
            Where to evaluate the periodic spline of degree ``2 * order - 1`` through the
            smoothed samples. One label drops the dim. Needs one dim and "wrap".
        {spline}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> da = xr.DataArray([1.0, 1.0, -1.0, -1.0], coords={"lon": [0, 90, 180, 270]})
        >>> da.smooth.spline(cutoff=360, units="coord").values.round(6)
        array([ 0.5,  0.5, -0.5, -0.5])
        """
        request = Request(self._obj, "spline", dim, units, {"alpha": alpha, "cutoff": cutoff}, mode)
        options: dict[str, Any] = {"order": order, "cval": cval, "method": method}
        deriv = checks.whole("deriv", 0 if deriv is None else deriv, 0, 2 * checks.order(order) - 1)
        if at is None and not deriv:
            return request.run(splines.spline, keep_attrs, workers=workers, **options)
        return request.evaluate(splines.spline, keep_attrs, at, deriv, workers=workers, **options)

    @smoothing(splines.WHITTAKER_ADVICE)
    def whittaker(
        self,
        alpha: Numbers | None = None,
        dim: Dims = None,
        *,
        order: int = 2,
        cutoff: Sizes | None = None,
        weights: Weights = None,
        periodic: bool = False,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Smooth with the spline's penalty and free ends, and fill gaps.

        A trace with fewer valid samples than `order` (or none, if periodic) comes back
        unchanged. Lazy data is rechunked to hold whole traces, and then back.

        Parameters
        ----------
        alpha : float
            The weight of roughness, from 0 up.
        {dim}
        {order}
        cutoff : float, duration or length, optional
            The period whose amplitude is halved, in place of `alpha`.
        {weights}
        {periodic}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> da = xr.DataArray([1.0, 2.0, np.nan, 4.0], dims="time")
        >>> da.smooth.whittaker(100).values.round(6)
        array([1., 2., 3., 4.])
        """
        size = {"alpha": alpha, "cutoff": cutoff}
        mode = "wrap" if checks.flag("periodic", periodic) else "nearest"
        request = Request(self._obj, "whittaker", dim, units, size, mode)
        only_dim(request.dims, "whittaker")
        options: dict[str, Any] = {"order": order, "periodic": periodic, "workers": workers}
        return request.run(splines.whittaker, keep_attrs, weights, **options)

    @smoothing(on_trees=False)
    def gcv(self, dim: Dims = None, *, order: int = 2, units: Units = "samples") -> float:
        """Choose the spline's alpha by generalised cross-validation.

        This computes lazy data. Traces are pooled, and those with gaps are left out.

        Parameters
        ----------
        {dim}
        {order}
        {units}

        Returns
        -------
        float
            The alpha to pass to `spline`, with the same `order` and `units`.

        Examples
        --------
        >>> noise = np.random.default_rng(0).normal(0, 0.3, 200)
        >>> da = xr.DataArray(np.sin(2 * np.pi * np.arange(200) / 50) + noise, dims="t")
        >>> 30 < da.smooth.gcv("t") < 300
        True
        """
        obj = self._array("gcv", "dim")
        named = named_dims(obj, dim)
        along = only_dim(named, "gcv")
        name, spacing = named[along], 1.0
        if sizes.check_units(units, sizes.Spellings(obj)) != "samples":
            spacing = abs(sizes.step_in(obj, name, units, "gcv")[0])
        if name in obj.coords:
            obj = obj.isel({along: slice(rings.distinct(obj, obj.coords[name]))})
        data = storage.decoded(obj.variable, storage.raw(obj.variable))
        return alphas.gcv(data, obj.dims.index(along), order, spacing)
