"""The methods of Whittaker's smoother: whittaker and reml."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._calls.definition import Measure
from ..._core import checks
from ..._labels import coords, labels, resampling, roles, sizes, units, variables
from ..._labels.dims import named_dims, only_dim
from ..._labels.methods import (
    Dims,
    Methods,
    Numbers,
    Size,
    Sizes,
    Units,
    Weights,
    requested,
    smoothing,
)
from ..._labels.request import Request
from ..._labels.variables import Labelled, Resampled
from . import REML, WHITTAKER, functions


class Whittaker(Methods[Labelled]):
    @smoothing(functions.whittaker)
    def whittaker(
        self,
        alpha: Numbers | xr.DataArray | xr.Dataset | str | None = None,
        dim: Dims = None,
        *,
        order: int = 2,
        cutoff: Sizes | None = None,
        weights: Weights = None,
        periodic: bool = False,
        robust: bool = False,
        envelope: float | None = None,
        at: Any = None,
        max_gap: Size | None = None,
        extrapolate: bool = True,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Smooth with the spline's penalty and free ends, and fill gaps.

        A trace with fewer valid samples than `order` (or none, if periodic) comes back
        unchanged. Lazy data is rechunked to hold whole traces, and then back.

        Parameters
        ----------
        alpha : float, DataArray or "reml"
            The weight of roughness, from 0 up. A DataArray without the dim gives each trace its
            own. With "reml" each gets what `reml` chooses, along the coordinate if there is one.
        cutoff : float, duration or length, optional
            The period whose amplitude is halved, in place of `alpha`.
        at : label or 1-D array_like of labels, optional
            Give the fit at these labels. It is NaN beyond the coordinate. One label drops the dim.
            A step such as "8D" stands for labels that far apart, from the first.
        max_gap : float, duration or length, optional
            A gap whose valid neighbours are further apart than this is NaN, and is not filled.
        """
        keywords, obj = dict(locals()), self._obj
        alphas: Any
        if isinstance(alpha, Mapping) and not isinstance(alpha, xr.Dataset) and len(alpha) == 1:
            ((name, alphas),) = alpha.items()
        else:
            name, alphas = None, alpha
        if isinstance(alphas, xr.Dataset) or sizes.varies(alphas) or _is_word(alphas):
            keywords["alpha"] = 1.0 if name is None else {name: 1.0}
            if isinstance(alphas, str) and units == "samples":
                keywords["units"] = _true_units(obj, dim or name)
        else:
            alphas = None
        # Ends that join are measured as under "wrap", so that 360° is not counted beside 0°.
        mode = "wrap" if checks.flag("periodic", periodic) else "nearest"
        request = requested(WHITTAKER, **keywords, mode=mode)
        resampled = _measure_places(request, units)

        def own_alphas(key: Hashable, variable: xr.Variable) -> dict[str, Any]:
            own = alphas.get(key) if isinstance(alphas, xr.Dataset) else alphas
            if not isinstance(own, xr.DataArray):
                return {"alphas": own}
            variables.check_labels(obj, own, "alpha")
            return {"alphas": variables.broadcast(own, "alpha", variable.sizes, key)}

        if isinstance(alphas, xr.Dataset) and not (
            isinstance(obj, xr.Dataset)
            and all(
                key in alphas
                for key, each in roles.smoothable(obj).items()
                if request.dims[0] in each.dims
            )
        ):
            raise ValueError("an alpha that is a Dataset must have every variable of the data")
        return request.run(resampled, own_options=own_alphas)

    @smoothing(functions.reml)
    def reml(
        self,
        dim: Dims = None,
        *,
        order: int = 2,
        weights: Weights = None,
        robust: bool = False,
        envelope: float | None = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Returns
        -------
        xarray.DataArray, Dataset or DataTree
            Without the dim, and lazy if the data was. It is the alpha to pass to `whittaker`, with
            the same `order` and `units`, and NaN for a trace with too few valid samples.

        Examples
        --------
        >>> noise = np.random.default_rng(0).normal(0, 0.3, 200)
        >>> da = xr.DataArray(np.sin(np.arange(200) / 8) + noise, dims="t")
        >>> bool(30 < da.smooth.reml() < 300)
        True
        """
        request = requested(REML, **locals(), alpha=1.0)
        (along,) = request.dims
        return request.run(Resampled(along, request.named[along], None))


def _is_word(alpha: Any) -> bool:
    """A duration is left to be refused with the advice to give it as a cutoff."""
    return isinstance(alpha, str) and alpha.isalpha()


def _true_units(obj: xr.DataArray | xr.Dataset, dim: Any) -> str:
    """Units that make a fit follow the coordinate, if that has distances. Any such will do."""
    named = named_dims(obj, dim)
    name = named[only_dim(named, "whittaker")]
    with contextlib.suppress(TypeError, ValueError):
        if (grid := coords.plain_grid(labels.find(obj, name))).has_step:
            return "D" if grid.is_time else "coord"
    return "samples"


def _measure_places(request: Request[Any], plain_units: str) -> Resampled | None:
    """Restate ``at`` and ``max_gap`` as distances from the first sample, along ``places``."""
    obj, options, (dim,) = request.obj, request.options, request.dims
    name, at, gap = request.named[dim], options["at"], options["max_gap"]
    if gap is not None:
        gap = sizes.parse(
            "max_gap", Measure.PERIOD, units.unwrapped(gap), plain_units, sizes.Spellings(obj)
        )
    if at is None and gap is None:
        return None
    if not obj.sizes[dim]:
        raise ValueError(f"at= and max_gap= need samples along {dim!r}, got none")
    places, new = np.arange(obj.sizes[dim], dtype=float), None
    if (name in obj.coords and at is not None) or units.is_amount(at) or (gap and gap.is_measured):
        coordinate = labels.find(obj, name)
        has_unit = (gap and gap.unit) or units.is_amount(at)
        plain = coords.plain_grid(labels.with_unit(obj, coordinate) if has_unit else coordinate)
        if gap and gap.is_measured:
            grid = coords.for_size(plain, gap.kind)
            places, gap = (
                np.abs(grid.distances),
                gap._replace(value=gap.value * sizes.scale(grid, gap)),
            )
        if at is not None:
            distances, new = resampling.distances_of(plain, at)
            sign = -1 if plain.distances[-1] < 0 else 1
            at = _along(sign * distances, np.abs(plain.distances), places)
    elif at is not None:
        new = at
    options |= {"places": places, "at": at, "max_gap": gap and gap.value}
    return None if at is None else Resampled(dim, name, new)


def _along(wanted: Any, distances: Any, places: Any) -> Any:
    """Distances as ``places``, which may count samples or months. What is beyond stays beyond."""
    beyond = (wanted - np.clip(wanted, 0, distances[-1])) * (places[-1] or 1) / (distances[-1] or 1)
    return np.interp(wanted, distances, places) + beyond
