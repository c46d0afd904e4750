"""The method gradient, and the steps that its slopes are per."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.inputs import checked
from ..._core.rulers import RADIUS
from ..._labels import coords, labels, rings, sizes, sphere, variables
from ..._labels.dims import check_dims
from ..._labels.metadata import Meaning
from ..._labels.methods import Dims, Methods, Sizes, Units, Weights, smoothing
from ..._labels.request import Request
from ..._labels.sizes import Measured
from ..._labels.variables import Labelled, Treatment
from ..fits import rates
from . import GRADIENT, functions, planes
from .planes import Direction


class Slopes(Methods[Labelled]):
    @smoothing(functions.gradient, on_trees=False)
    def gradient(
        self,
        sigma: Sizes,
        dim: Dims = None,
        *,
        per: Sizes | None = None,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> xr.Dataset:
        """
        Parameters
        ----------
        sigma : float, duration, length, or mapping from dim to any of these
            The standard deviation of the Gaussian, such as ``2`` or ``"100km"``.
        per : duration, length, unit, or mapping from dim to any of these, optional
            What a slope is per. By default that is the coordinate's unit, a metre along latitude
            and longitude, and one sample if there is no coordinate.

        Returns
        -------
        xarray.Dataset
            With a variable ``"<dim>_gradient"`` for each dim.

        Examples
        --------
        >>> dem = xr.DataArray([0.0, 3.0, 6.0], {"x": [0, 30, 60]})
        >>> dem.smooth.gradient(1).x_gradient.values.round(6)
        array([0.1, 0.1, 0.1])
        """
        obj = self._array("gradient", "sigma")
        request = _OnSteps(obj, GRADIENT, dim, units, {"sigma": sigma})
        pers = (
            {d: per[n] for d, n in check_dims(obj, per, "per").items()}
            if isinstance(per, Mapping)
            else dict.fromkeys(obj.dims, per)
        )
        dims = list(request.sizes)
        found = [request.direction(each, pers.get(each)) for each in dims]
        fields = tuple(each for _, _, each in found if each is not None)
        slopes: list[Any] = []  # all are made when the first is asked for

        def slope(
            k: int, name: Hashable, variable: xr.Variable, data: Any, weights: Any = None
        ) -> Any:
            if not slopes:
                inputs = checked(data, weights)._replace(fields=fields)
                slopes.extend(planes.slopes(inputs, [each for each, _, _ in found], workers))
            return slopes[k]

        results = {}
        for k, (each, (_, meaning, _)) in enumerate(zip(dims, found, strict=True)):
            treatment = Treatment(GRADIENT, partial(slope, k), keep_attrs, weights, meaning=meaning)
            results[f"{each}_gradient"] = variables.apply(obj, dims, treatment)
        return xr.Dataset(results)


class _OnSteps(Request[xr.DataArray]):
    """A request whose lengths along latitude and longitude are counts of even steps."""

    def _line(self, dim: Hashable) -> xr.DataArray | None:
        name = self.named[dim]
        if name not in self.obj.coords or self.obj[name].dtype.kind in "SU":
            return None
        return labels.with_unit(self.obj, labels.find(self.obj, name))

    def _measure(self, dim: Hashable, center: bool) -> Measured:
        size, line = self.sizes[dim], self._line(dim)
        if line is None or not (size.unit and size.kind == "metres" and labels.compass(line)):
            return super()._measure(dim, center)
        sphere.refuse_scattered(self.obj, line)
        return Measured(size.value * size.unit.value / abs(_metres(line)))

    def direction(self, dim: Hashable, per: Any) -> tuple[Direction, Meaning, Any]:
        """Also what the slope is, and along a longitude the cosines that shorten its steps."""
        obj, size, line = self.obj, self.sizes[dim], self._line(dim)
        own = Direction(obj.dims.index(dim), planes.checked_sigma(self.measured[dim].size), 1.0)
        prefix = f"gradient along {self.named[dim]}"
        if line is None and per is None:
            return own, Meaning(prefix), None
        line = labels.find(obj, self.named[dim]) if line is None else line
        grid, compass = coords.even_grid(line, _NEEDS_STEPS, size.kind), labels.compass(line)
        if compass == "longitude" and rings.distinct(obj, line) < line.size:
            raise ValueError(f"{line.name!r} goes more than once round; drop its repeated columns")
        own = own._replace(wraps=compass == "longitude" and sphere.spans_the_globe(obj, line))
        if per is None:
            per = "m" if compass else rates.unit_of(size) if grid.is_time else 1
        one = rates.one_unit(obj, per)
        if not (compass and one.unit and one.kind == "metres"):
            if compass == "longitude" and size.kind == "metres":
                raise ValueError(f"{size} is a length, so per must be one too, got {per!r}")
            length = checks.positive("per", one.value * sizes.scale(grid, one))
            return (
                own._replace(step=grid.step / length),
                Meaning(prefix, 1, rates.name_of(grid, one)),
                None,
            )
        own = own._replace(step=_metres(line) / (one.value * one.unit.value))
        meaning = Meaning(prefix, 1, rates.name_of(grid, one))
        if compass == "latitude":
            return own, meaning, None
        cosines = sphere.cosines_beside(obj, line, self.named.values())
        own = own._replace(shrinks=True, widens=size.kind == "metres")
        return own, meaning, np.asarray(variables.broadcast(cosines, "latitude", obj.sizes, None))


_NEEDS_STEPS = "gradient needs even steps, with none absent; interpolate or reindex to those"


def _metres(line: xr.DataArray) -> float:
    """One step of an angle along a great circle."""
    return RADIUS * sphere.radians(line) * coords.even_grid(line, _NEEDS_STEPS).step
