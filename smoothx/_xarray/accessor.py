"""The ``.smooth`` accessor of DataArray, Dataset and DataTree."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import timedelta
from typing import Any, Generic, Literal, TypeAlias, TypeVar, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._core import checks
from .._functions import alpha, averages, splines
from .._functions.docstrings import with_shared_text
from . import coords, variables
from .request import Request, named_dims, only_dim
from .trees import map_nodes
from .variables import Labelled

Size: TypeAlias = float | str | timedelta | np.timedelta64
Sizes: TypeAlias = Size | Mapping[Any, Size]
Numbers: TypeAlias = float | Mapping[Any, float]
Dims: TypeAlias = str | Iterable[Hashable] | None
Modes: TypeAlias = str | Mapping[Any, str]
Weights: TypeAlias = xr.DataArray | ArrayLike | None
Units: TypeAlias = Literal["samples", "coord"]

_ADVICE = {
    "axis": "name the dim, as in dim='time'",
    "dims": "give dim=, which may be a list",
    "out": "methods return a new object; for out=, call the function on da.data",
    "spacing": "give units='coord' to use the coordinate's step",
}
_F = TypeVar("_F", bound=Callable[..., Any])


def _method(advice: Mapping[str, str] | None = None) -> Callable[[_F], _F]:
    """Complete a method: its docstring, advice on wrong keywords, and trees."""

    def decorate(method: _F) -> _F:
        @functools.wraps(with_shared_text(method))
        def on_any(self: Any, *args: Any, **kwargs: Any) -> Any:
            if not isinstance(self._obj, xr.DataTree) or method.__name__ == "gcv":
                return method(self, *args, **kwargs)
            _, *arguments = inspect.signature(method).bind(self, *args, **kwargs).arguments.items()
            return map_nodes(
                self._obj, lambda ds, **own: method(Smooth(ds), **own), dict(arguments)
            )

        return cast(_F, checks.redirect(_ADVICE | dict(advice or {}))(on_any))

    return decorate


class Smooth(Generic[Labelled]):
    """Smoothing filters, by dim name. Importing smoothx adds this as ``.smooth``.

    A Dataset smooths each numeric data variable along the named dims that it has. Masks,
    times, text, flags and what describes the grid pass through. A DataTree does so in each node.
    """

    def __init__(self, obj: Labelled) -> None:
        self._obj: Labelled = obj

    def __repr__(self) -> str:
        lines = [f"<smoothx filters along dims {tuple(self._obj.dims)}>"]
        for name, method in vars(Smooth).items():
            if not name.startswith("_"):
                first = list(inspect.signature(method).parameters)[1]
                call = f"{name}({first}{'' if first == 'dim' else ', dim'})"
                lines.append(f"  .{call:<22} {(method.__doc__ or '').partition(chr(10))[0]}")
        return "\n".join(lines)

    @_method()
    def expo(
        self,
        sigma: Sizes | None = None,
        dim: Dims = None,
        *,
        a: Numbers | None = None,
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
        sigma : float, duration, or mapping from dim to either
            The standard deviation of the weights, such as ``4`` or ``"20ms"``.
        {dims}
        a : float in [0, 1) or mapping from dim, optional
            The decay factor from one sample to the next, in place of `sigma`.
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
        request = Request(self._obj, dim, units, sigma=sigma, a=a).with_mode(mode, "nearest")
        options: dict[str, Any] = {"cval": cval, "min_weight": min_weight, "workers": workers}
        return request.run(averages.expo, keep_attrs, weights, **options)

    @_method()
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
        sigma : float, duration, or mapping from dim to either
            The standard deviation of the Gaussian, such as ``4`` or ``"20ms"``.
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
        request = Request(self._obj, dim, units, sigma=sigma).with_mode(mode, "nearest")
        options: dict[str, Any] = {"cval": cval, "min_weight": min_weight, "workers": workers}
        return request.run(averages.gaussian, keep_attrs, weights, **options)

    @_method()
    def box(
        self,
        width: Sizes,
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
        """Smooth with a boxcar: the moving mean.

        Parameters
        ----------
        width : int, duration, or mapping from dim to either
            The length of a window. An even count of samples covers ``i - width/2`` to
            ``i + width/2 - 1``. Any other unit becomes the nearest odd count.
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
        >>> da = xr.DataArray([0.0, 3.0, 6.0, 0.0], coords={"t": xr.date_range("2000", periods=4)})
        >>> da.smooth.box("3D").values
        array([1., 3., 3., 2.])
        """
        request = Request(self._obj, dim, units, width=width).with_mode(mode, "nearest")
        options: dict[str, Any] = {"cval": cval, "min_weight": min_weight, "workers": workers}
        return request.run(averages.box, keep_attrs, weights, **options)

    @_method()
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
        radius : float, duration, or mapping from dim to either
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
        request = Request(self._obj, dim, units, radius=radius).with_mode(mode, "nearest")
        options: dict[str, Any] = {"cval": cval, "min_weight": min_weight, "workers": workers}
        return request.run(averages.triangle, keep_attrs, weights, repeat=repeat, **options)

    @_method()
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
        width : int or duration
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
        request = Request(self._obj, dim, units, width=width)
        return request.convolve(averages.boxconv, keep_attrs, workers)

    @_method(splines.SPLINE_ADVICE)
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
        With ``units="coord"``, alpha and derivatives use the coordinate's step.

        Parameters
        ----------
        alpha : float or mapping from dim
            The weight of roughness, from 0 up.
        {dims}
        {order}
        cutoff : float, duration, or mapping from dim to either, optional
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
        request = Request(self._obj, dim, units, alpha=alpha, cutoff=cutoff)
        request.with_mode(mode, "wrap").with_spacing()
        options: dict[str, Any] = {"order": order, "cval": cval, "method": method}
        if at is None and not deriv:
            return request.run(splines.spline, keep_attrs, workers=workers, **options)
        return request.evaluate(splines.spline, keep_attrs, at, deriv, workers=workers, **options)

    @_method(splines.WHITTAKER_ADVICE)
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
        cutoff : float or duration, optional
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
        request = Request(self._obj, dim, units, alpha=alpha, cutoff=cutoff).with_spacing()
        only_dim(request.dims, "whittaker")
        options: dict[str, Any] = {"order": order, "periodic": periodic, "workers": workers}
        return request.run(splines.whittaker, keep_attrs, weights, **options)

    @_method()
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
        obj = self._obj
        if not isinstance(obj, xr.DataArray):
            raise TypeError(
                f"gcv needs a DataArray, got a {type(obj).__name__}; use ds[name].smooth.gcv(dim)"
            )
        along = only_dim(named_dims(obj, dim), "gcv")
        spacing = 1.0
        if checks.choice("units", units, coords.UNITS) == "coord":
            spacing = coords.grid(obj, along).numeric_step("gcv")
        once = obj.isel({along: slice(-1)}) if coords.repeats_its_start(obj, along) else obj
        return alpha.gcv(variables.values(once.variable), obj.dims.index(along), order, spacing)


class _Uncached:
    """xarray would keep the accessor on its object, in a cycle that outlives the last use."""

    def __get__(self, obj: Any, _: type) -> Any:
        return Smooth if obj is None else Smooth(obj)


for _kind in xr.DataArray, xr.Dataset, xr.DataTree:
    setattr(_kind, "smooth", _Uncached())  # noqa: B010
