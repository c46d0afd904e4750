"""The methods for the dip of layers: dip, along_dip and semblance.

dim : str or sequence of str, optional
    The lateral dims. By default, all but the vertical. Any others are a batch.
vertical : str, optional
    The dim of time or depth. By default the only one that is known as such, or else the last.
dip : xarray.Dataset, optional
    The dips to follow, as the method `dip` gives them. By default, the data's own.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from ..._calls.definition import Definition, Measure
from ..._core import checks
from ..._labels import coords, labels, metadata, storage, variables
from ..._labels.dims import Named, check_names, dims_by_name, named_dims, vertical_dim
from ..._labels.methods import Dims, Methods, Size, Sizes, Units, Weights, requested, smoothing
from ..._labels.request import Request
from ..._labels.units import has_unit, unwrapped
from ..._labels.variables import Labelled
from . import ALONG_DIP, DIP, SEMBLANCE
from . import functions as functions
from .calls import WIDEST_WINDOW
from .measuring import WINDOW

_LABELS = "dip_per_label_of"  # marks dips in the coordinates' units, and names the lateral one
_IN_SAMPLES = "dips in samples a trace still work"


class Dips(Methods[Labelled]):
    @smoothing(functions.along_dip)
    def along_dip(
        self,
        sigma: Sizes,
        dim: Dims = None,
        *,
        vertical: Hashable = None,
        dip: xr.Dataset | None = None,
        keep_faults: bool = False,
        mute: bool | None = None,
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

        Examples
        --------
        >>> trace, sample = np.ogrid[:30, :90]
        >>> line = xr.DataArray(np.sin((sample - trace) / 2), dims=["cdp", "time"])
        >>> bool(abs(line.smooth.along_dip(3) - line)[:, 20:-20].max() < 0.01)
        True
        """
        return _along_layers(ALONG_DIP, **locals())

    @smoothing(functions.semblance)
    def semblance(
        self,
        sigma: Sizes = 2,
        dim: Dims = None,
        *,
        vertical: Hashable = None,
        window: Size = 4,
        dip: xr.Dataset | None = None,
        mute: bool = True,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Parameters
        ----------
        sigma : float, length, or mapping from dim to either, default 2
            The standard deviation of the weights along a layer.
        window : float, duration or length, default 4
            The standard deviation of the weights down a trace. A plain number is in samples.

        Examples
        --------
        >>> trace, sample = np.ogrid[:30, :90]
        >>> line = xr.DataArray(np.sin((sample - trace) / 2), dims=["cdp", "time"])
        >>> round(float(line.smooth.semblance()[15, 45]), 2)
        1.0
        """
        return _along_layers(SEMBLANCE, **locals())

    @smoothing(functions.dip, on_trees=False)
    def dip(
        self,
        dim: Dims = None,
        *,
        vertical: Hashable = None,
        sigma: Sizes = 2.0,
        mute: bool = True,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
    ) -> xr.Dataset:
        """Measure the dip of layers, in vertical samples a trace.

        It is positive where a layer's index grows with the lateral index, and 0 without signal.

        Parameters
        ----------
        sigma : float, length, or mapping from dim to either or a duration, default 2.0
            The standard deviation of the averaging window. A number is in traces, and the window
            is twice that many samples tall. With a length it is 4 samples tall.
        units : {"samples", "coord"}, default "samples"
            With "coord", dips are in the coordinates' units, such as ms/m, and are positive where
            a layer's label grows with the lateral label.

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
        is_number = isinstance(dim, int | float) and dim not in obj.dims
        if is_number or (
            isinstance(dim, str) and dim[:1].isdigit() and dim not in dims_by_name(obj)
        ):
            raise TypeError(
                f"dip takes the dims first, got {dim!r}; for a size, give sigma={dim!r}"
            )
        by_labels = checks.choice("units", units, ("samples", "coord")) == "coord"
        down, lateral = _roles(obj, "dip", dim, vertical)
        variables.check_labels(obj, weights, "weights")
        dips = functions.dip(
            storage.decoded(obj.variable, storage.raw(obj.variable)),
            obj.get_axis_num(list(lateral)),
            vertical=obj.dims.index(down),
            sigma=_window(obj, sigma, lateral, down),
            mute=mute,
            weights=variables.weights_for(weights, obj.name, obj.variable),
            workers=workers,
        )
        results = {}
        for (each, name), data in zip(lateral.items(), dips, strict=True):
            attrs = {"long_name": f"dip in {down} samples per {each} step"}
            if by_labels:
                factor, unit = _step_ratio(obj, down, name)
                data = data * factor
                attrs = {"long_name": f"dip in {down} per {name}", _LABELS: f"{name}"}
                attrs |= {"units": unit} if unit else {}
            results[f"{each}_dip"] = obj.dims, data, attrs
        return xr.Dataset(results, obj.coords)


def _along_layers(
    definition: Definition, /, self: Dips[Labelled], dim: Any, dip: Any, **keywords: Any
) -> Labelled:
    obj, sigma = self._obj, keywords["sigma"]
    named = list(sigma) if dim is None and isinstance(sigma, Mapping) else dim
    down, lateral = _roles(obj, definition.name, named, keywords["vertical"])
    keywords |= {"vertical": down, "dim": list(lateral.values())}
    if "window" in keywords:
        keywords["window"] = _in_samples(obj, down, keywords["window"], "window")

    def given(name: Hashable, variable: xr.Variable) -> dict[str, Any]:
        own = (each for each in lateral if each in variable.dims)
        return {"dip": [_dip_of(dip, each, down, obj, name, variable) for each in own]}

    return requested(definition, self, **keywords).run(own_options=None if dip is None else given)


def _roles(
    obj: xr.DataArray | xr.Dataset, who: str, dim: Any, vertical: Hashable
) -> tuple[Hashable, Named]:
    """The vertical dim, and the lateral ones."""
    every = named_dims(obj, None)
    if len(every) < 2:
        raise ValueError(f"{who} needs a vertical dim and a lateral one, got only {tuple(every)}")
    is_named = dim is not None and dim is not ...
    lateral = named_dims(obj, dim) if is_named else {}
    vertical = vertical_dim(obj, vertical, lateral)
    lateral = lateral if is_named else {each: each for each in every if each != vertical}
    if vertical in lateral or not lateral:
        raise ValueError(
            f"dim must name lateral dims, and not the vertical one, {vertical!r}; got "
            f"{tuple(lateral)}. If another dim is the vertical, give vertical="
        )
    return vertical, lateral


def _in_samples(obj: Labelled, name: Hashable, size: Any, keyword: str) -> Any:
    """A window's sigma along a dim. Only one that names its unit is measured."""
    if not has_unit(unwrapped(size)):
        return checks.number(keyword, size)
    definition = replace(DIP, dim_keyword=None, sizes={keyword: Measure.SIGMA})
    (measured,) = Request(obj, definition, [name], "samples", {keyword: size}).measured.values()
    return min(measured.size, WIDEST_WINDOW)


def _window(obj: xr.DataArray, sigma: Any, lateral: Named, vertical: Hashable) -> Any:
    if not isinstance(sigma, Mapping):
        if not has_unit(unwrapped(sigma)):
            return checks.number("sigma", sigma)
        sigma = dict.fromkeys(lateral.values(), sigma)
    known = {name: dim for name, dim in dims_by_name(obj).items() if dim in (*lateral, vertical)}
    named = check_names(known, sigma, "sigma")
    sigma = {dim: _in_samples(obj, name, sigma[name], "sigma") for dim, name in named.items()}
    return [*(sigma.get(each, WINDOW[0]) for each in lateral), sigma.get(vertical, WINDOW[1])]


def _step_ratio(
    obj: xr.DataArray | xr.Dataset, vertical: Hashable, lateral: Hashable
) -> tuple[float, str | None]:
    """A dip of one sample a trace in the coordinates' units, and their ratio if both are known."""
    steps = []
    for name in vertical, lateral:
        line = labels.with_unit(obj, labels.find(obj, name, _IN_SAMPLES))
        grid = coords.even_grid(line, _IN_SAMPLES)
        steps.append((grid.step, "s" if grid.is_time else grid.units))
    (down, top), (across, bottom) = steps
    return down / across, metadata.divided(top, bottom, 1) if top and bottom else None


def _dip_of(
    dips: Any,
    dim: Hashable,
    vertical: Hashable,
    obj: xr.DataArray | xr.Dataset,
    owner: Hashable,
    variable: xr.Variable,
) -> Any:
    """One of a caller's dips, in samples a trace."""
    name = f"{dim}_dip"
    if not isinstance(dips, xr.Dataset):
        raise TypeError(
            f"dip must be a Dataset with a variable {name!r}, got a {type(dips).__name__}"
        )
    if name not in dips:
        raise ValueError(f"dip must have a variable {name!r}, got {list(dips.data_vars)}")
    variables.check_labels(obj, dips[name], "dip")
    dip = variables.broadcast(dips[name], "dip", variable.sizes, owner)
    along = dips[name].attrs.get(_LABELS)
    return dip if along is None else dip / _step_ratio(dips, vertical, along)[0]
