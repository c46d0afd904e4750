"""The method that smooths round obstacles, and how it finds the sizes of a grid's cells."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from ..._calls.definition import Along, Measure
from ..._core import checks
from ..._labels import labels, sizes, sphere, storage, units, variables
from ..._labels.dims import check_dims
from ..._labels.methods import Dims, Methods, Sizes, Units, Weights, smoothing
from ..._labels.request import Request
from ..._labels.sizes import Measured, Size
from ..._labels.variables import Labelled
from . import DIFFUSE, functions


class Diffusion(Methods[Labelled]):
    @smoothing(functions.diffuse)
    def diffuse(
        self,
        sigma: Sizes,
        dim: Dims = None,
        *,
        spacing: Sizes | None = None,
        periodic: bool | Mapping[Any, bool] = False,
        weights: Weights = None,
        obstacles: xr.DataArray | str | None = None,
        min_weight: float | None = None,
        steps: int = 16,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Parameters
        ----------
        sigma : float, duration, length, DataArray, or mapping from dim to any of these
            The standard deviation in open water, such as ``"100km"``.
        spacing : float, length, DataArray, or mapping from dim to any of these, optional
            The size of each cell along a dim. By default it comes from the dim's coordinate, or
            from 2-D latitudes and longitudes. A plain `sigma` is in the same unit.
        periodic : bool or mapping from dim, default False
            Whether the ends join. Those of a grid that closes round the globe always do.
        """
        keywords = dict(locals())
        request: Request[Labelled] = _OnCells(keywords.pop("self")._obj, **keywords)
        return request.run()


class _OnCells(Request[Labelled]):
    """A request that also takes a model's own cell sizes, and curvilinear grids."""

    def __init__(
        self, obj: Any, dim: Any, units: Any, spacing: Any, periodic: Any, **keywords: Any
    ) -> None:
        self.spacing, self.periodic = (
            _by_dim(obj, "spacing", spacing),
            _by_dim(obj, "periodic", periodic),
        )
        self.cells: dict[Hashable, dict[str, Any]] = {}  # the further keywords along each dim
        super().__init__(obj, DIFFUSE, dim, units, keywords)
        # The first dim also takes the last step, and ending along a parallel suits the poles.
        self.dims.sort(key=lambda dim: self.compass.get(dim) != "longitude")

    def _measure(self, dim: Hashable, center: bool) -> Measured:
        obj, name, size = self.obj, self.named[dim], self.sizes[dim]
        line = None
        with contextlib.suppress(TypeError, ValueError):  # a size in samples needs no coordinate
            line = labels.with_unit(obj, labels.find(obj, name))
            if labels.compass(line) == "longitude" and sphere.spans_the_globe(obj, line):
                self.modes[dim] = "wrap"
        if checks.flag("periodic", self.periodic.get(dim, False)):
            self.modes[dim] = "wrap"
        spacing = self.spacing.get(dim)
        is_placed = line is not None and (labels.compass(line) or labels.units_of(line) is not None)
        is_needed = size.kind == "metres" and spacing is None
        self.cells[dim] = {} if is_placed else _curvilinear(obj, dim, is_needed)
        if spacing is None and not (is_needed and self.cells[dim]):
            return super()._measure(dim, center)
        if line is not None and self.modes[dim] == "wrap":
            self._once_round(dim, line)
        if spacing is not None:
            return self._in_cells(dim, size, spacing)
        assert size.unit is not None
        self.cells[dim]["on_the_globe"] = True
        return Measured(size.value * size.unit.value)

    def _in_cells(self, dim: Hashable, size: Size, spacing: Any) -> Measured:
        """Sigma in the unit of the given cell sizes."""
        if checks.is_sequence(spacing) and not sizes.varies(spacing):
            raise TypeError(
                f"spacing must be a DataArray or a mapping by dim, got {checks.shown(spacing)}"
            )
        variables.check_labels(self.obj, spacing, "spacing")
        declared = getattr(spacing, "attrs", {}).get("units")
        plain = str(declared) if units.unit(declared) else self.units
        cell = sizes.parse(
            "spacing", Measure.SIGMA, units.unwrapped(spacing), plain, sizes.Spellings(self.obj)
        )
        self.cells[dim]["spacing"] = cell.value
        if size.unit is None:
            is_one = cell.unit is not None and not sizes.varies(spacing) and units.has_unit(spacing)
            if is_one:
                raise TypeError(f"{size} needs a unit, since {cell} has one")
            return Measured(size.value)
        if cell.unit is None or cell.kind != size.kind:
            raise ValueError(
                f"{size} needs spacing in a like unit along {dim!r}; if that is a DataArray, set "
                "its attrs['units']"
            )
        return Measured(size.value * (size.unit.value / cell.unit.value))

    def _along(self, dim: Hashable, name: Hashable, variable: xr.Variable) -> Along:
        along = super()._along(dim, name, variable)
        given: dict[str, Any] = self.cells[dim]
        if "latitude" in given and not {*given["latitude"].dims} <= {*variable.dims}:
            if "on_the_globe" in given:
                warnings.warn(
                    f"{name} is left as it is along {dim!r}, since it lacks a dim of the "
                    "latitudes, and so its cells have no size",
                    stacklevel=checks.caller_level(),
                )
                return along._replace(axis=None)
            given = {key: own for key, own in given.items() if key == "spacing"}
        cells = {key: self._plain(own, key, name, variable) for key, own in given.items()}
        return along._replace(
            keywords={**along.keywords, **cells, "periodic": along.mode == "wrap"}
        )


def _by_dim(obj: xr.DataArray | xr.Dataset, role: str, given: Any) -> dict[Hashable, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(obj.dims, given)
    return {dim: given[name] for dim, name in check_dims(obj, given, role).items()}


def _curvilinear(obj: xr.DataArray | xr.Dataset, dim: Hashable, is_needed: bool) -> dict[str, Any]:
    """The 2-D latitudes and longitudes that lie along a dim, in radians, if there is one pair."""
    planes = [each for each in obj.coords.values() if each.ndim == 2 and dim in each.dims]
    found = {k: [a for a in planes if labels.compass(a) == k] for k in ("latitude", "longitude")}
    if all(len(own) == 1 for own in found.values()):
        return {
            kind: xr.DataArray(
                storage.values(own.variable).astype(float) * sphere.radians(own), dims=own.dims
            )
            for kind, (own,) in found.items()
        }
    if is_needed and any(found.values()):
        names = [each.name for own in found.values() for each in own]
        raise ValueError(
            f"a length along {dim!r} needs one pair of latitude and longitude, got {names}; keep "
            "the data's own pair and drop the rest with drop_vars, or give spacing="
        )
    return {}
