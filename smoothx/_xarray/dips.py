"""The methods for the dip of layers: dip and along_dip."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from .._core import checks
from .._filters.dips import ALONG_DIP, DIP
from .._filters.dips.measuring import WINDOW
from .._functions import dips as functions
from . import storage, variables
from .dims import Named, check_names, dims_by_name, named_dims, vertical_dim
from .methods import Dims, Methods, Numbers, Sizes, Units, Weights, requested, smoothing
from .variables import Labelled


class Dips(Methods[Labelled]):
    @smoothing(ALONG_DIP)
    def along_dip(
        self,
        sigma: Sizes,
        dim: Dims = None,
        *,
        vertical: Hashable = None,
        dip: xr.Dataset | None = None,
        keep_faults: bool = False,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Smooth along dipping layers.

        In a Dataset, variables that lack the vertical dim pass through.

        Parameters
        ----------
        sigma : float, length, or mapping from dim to either
            The standard deviation of the weights along a layer, such as ``4`` traces or ``"100m"``.
        {lateral_dims}
        {vertical_dim}
        dip : xarray.Dataset, optional
            The dips to follow, as the method `dip` gives them. By default, the data's own.
        {keep_faults}
        {weights}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> trace, sample = np.ogrid[:30, :90]
        >>> line = xr.DataArray(np.sin((sample - trace) / 2), dims=["cdp", "time"])
        >>> bool(abs(line.smooth.along_dip(3) - line)[:, 20:-20].max() < 0.01)
        True
        """
        keywords: dict[str, Any] = dict(locals())
        named = list(sigma) if dim is None and isinstance(sigma, Mapping) else dim
        keywords["vertical"], lateral = _roles(self._obj, "along_dip", named, vertical)
        keywords["dim"] = list(lateral.values())
        request = requested(ALONG_DIP, **keywords)

        def given(name: Hashable, variable: xr.Variable) -> dict[str, Any]:
            own = (each for each in lateral if each in variable.dims)
            return {"dip": [_dip_of(dip, each, self._obj, name, variable) for each in own]}

        return request.run(own_options=None if dip is None else given)

    @smoothing(DIP, on_trees=False)
    def dip(
        self,
        dim: Dims = None,
        *,
        vertical: Hashable = None,
        sigma: Numbers = 2.0,
        weights: Weights = None,
        workers: int | None = None,
    ) -> xr.Dataset:
        """Measure the dip of layers, in vertical samples a trace.

        It is positive where a layer's index grows with the lateral index, and 0 without signal.

        Parameters
        ----------
        {lateral_dims}
        {vertical_dim}
        sigma : float or mapping from dim, default 2.0
            The standard deviation of the averaging window, in samples. One number is for each
            lateral dim, and the window is twice that tall.
        {weights}
        {workers}

        Returns
        -------
        xarray.Dataset
            With a variable ``"<dim>_dip"`` for each lateral dim.

        Examples
        --------
        >>> trace, sample = np.ogrid[:30, :60]
        >>> line = xr.DataArray(np.sin((sample - 1.5 * trace) / 2), dims=["cdp", "time"])
        >>> round(float(line.smooth.dip().cdp_dip[15, 30]), 2)
        1.5
        """
        obj = self._array("dip")
        down, lateral = _roles(obj, "dip", dim, vertical)
        variables.check_labels(obj, weights, "weights")
        dips = functions.dip(
            storage.decoded(obj.variable, storage.raw(obj.variable)),
            obj.get_axis_num(list(lateral)),
            vertical=obj.dims.index(down),
            sigma=_window(obj, sigma, lateral, down),
            weights=variables.weights_for(weights, obj.name, obj.variable),
            workers=workers,
        )
        results = {
            f"{each}_dip": (obj.dims, data, {"long_name": f"dip in {down} samples per {each} step"})
            for each, data in zip(lateral, dips, strict=True)
        }
        return xr.Dataset(results, obj.coords)


def _roles(
    obj: xr.DataArray | xr.Dataset, who: str, dim: Any, vertical: Hashable
) -> tuple[Hashable, Named]:
    """The vertical dim, and the lateral ones."""
    every = named_dims(obj, None)
    if len(every) < 2:
        raise ValueError(f"{who} needs a vertical dim and a lateral one, got only {tuple(every)}")
    vertical = vertical_dim(obj, vertical)
    lateral = {each: each for each in every if each != vertical}
    lateral = lateral if dim is None or dim is ... else named_dims(obj, dim)
    if vertical in lateral or not lateral:
        raise ValueError(
            f"dim must name lateral dims, and not the vertical one, {vertical!r}; got "
            f"{tuple(lateral)}. If another dim is the vertical, give vertical="
        )
    return vertical, lateral


def _window(obj: xr.DataArray, sigma: Any, lateral: Named, vertical: Hashable) -> Any:
    if not isinstance(sigma, Mapping):
        return checks.number("sigma", sigma)
    known = {name: dim for name, dim in dims_by_name(obj).items() if dim in (*lateral, vertical)}
    sigma = {dim: sigma[name] for dim, name in check_names(known, sigma, "sigma").items()}
    return [*(sigma.get(each, WINDOW[0]) for each in lateral), sigma.get(vertical, WINDOW[1])]


def _dip_of(
    dips: Any, dim: Hashable, obj: xr.DataArray | xr.Dataset, owner: Hashable, variable: xr.Variable
) -> Any:
    name = f"{dim}_dip"
    if not isinstance(dips, xr.Dataset):
        raise TypeError(
            f"dip must be a Dataset with a variable {name!r}, got a {type(dips).__name__}"
        )
    if name not in dips:
        raise ValueError(f"dip must have a variable {name!r}, got {list(dips.data_vars)}")
    variables.check_labels(obj, dips[name], "dip")
    return variables.broadcast(dips[name], "dip", variable.sizes, owner)
