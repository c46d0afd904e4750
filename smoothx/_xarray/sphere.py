"""Lengths along latitude and longitude, as distances on the Earth."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._core.arrays import Array
from .._core.edges import Ruler
from .._core.uneven import Meridian
from . import coords, metadata, sizes
from .coords import Grid
from .sizes import Measured

RADIUS = 6371e3
_POLE = 1e-12  # stands for cos(90°), since a sample of no weight would be missing


def direction(obj: xr.DataArray | xr.Dataset, dim: Hashable, name: str, size: Any) -> str | None:
    """Whether a size is a length along "latitude" or along "longitude"."""
    given = sizes.amount(name, size)
    if not given or given.kind != "metres":
        return None
    kind = metadata.compass(obj.coords[dim]) if dim in obj.coords else None
    if kind is None and (dim not in obj.coords or coords.units_of(obj.coords[dim]) is None):
        for coordinate in obj.coords.values():
            if coordinate.ndim > 1 and dim in coordinate.dims and metadata.compass(coordinate):
                _refuse_curvilinear(coordinate)
    return kind


def _refuse_curvilinear(coordinate: xr.DataArray) -> None:
    raise ValueError(
        f"a length needs 1-D latitudes and longitudes, but {coordinate.name!r} has dims "
        f"{coordinate.dims}, as on a curvilinear grid; regrid it, or give sizes in samples, "
        "where a sigma may vary from cell to cell"
    )


def _radians(coordinate: xr.DataArray) -> float:
    """Those in one unit of an angle."""
    return 2 * np.pi / (metadata.full_turn(coordinate) or 360)


def _cosines(latitude: xr.DataArray) -> Array:
    angles = _radians(latitude) * latitude.to_numpy().astype(float)
    if not (np.abs(angles) <= np.pi / 2 + 1e-6).all():
        raise ValueError(
            f"coordinate {latitude.name!r} must hold latitudes from -90° to 90°, got "
            f"{latitude.min().item()} to {latitude.max().item()}; correct them or their units"
        )
    return np.maximum(np.cos(angles), _POLE)


def _latitude(obj: xr.DataArray | xr.Dataset, longitude: Hashable) -> xr.DataArray:
    found = [each for each in obj.coords.values() if metadata.compass(each) == "latitude"]
    # A rotated grid also has true latitudes, and a staggered one those of each kind of point.
    found = [each for each in found if each.ndim < 2] or found
    if len(found) > 1 and isinstance(obj, xr.Dataset):
        beside = {dim for v in obj.data_vars.values() if longitude in v.dims for dim in v.dims}
        found = [each for each in found if set(each.dims) <= beside]
    found = [each for each in found if each.name in obj.dims] or found
    if found and found[0].ndim > 1:
        _refuse_curvilinear(found[0])
    if len(found) != 1:
        raise ValueError(
            f"a length along {longitude!r} needs one latitude coordinate, got "
            f"{[each.name for each in found]}; assign one, or give degrees and units='coord'"
        )
    if found[0].chunks is not None:
        raise ValueError(f"coordinate {found[0].name!r} is lazy, so load it first")
    return found[0]


def spans_the_globe(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    ruler = coords.grid(obj, dim).ruler()
    gap = 2 * np.pi / _radians(obj.coords[dim]) - ruler.distance(0, ruler.n - 1)
    step = sum(ruler.ends) / 2
    return bool(-0.01 * step < gap < 1.5 * step)


def _in_metres(grid: Grid, coordinate: xr.DataArray) -> Ruler:
    n = len(grid.labels)
    angles = abs(grid.step) * np.arange(n) if grid.is_even else np.abs(grid.distances)
    return Ruler(n, RADIUS * _radians(coordinate) * angles)


def measure(
    obj: xr.DataArray | xr.Dataset, dim: Hashable, filter: str, name: str, size: Any
) -> Measured:
    if filter not in ("expo", "gaussian"):
        raise ValueError(
            f"a length along {dim!r} is a distance on the sphere, which {filter} cannot follow; "
            "use gaussian or expo, or give degrees and units='coord'"
        )
    given, grid, coordinate = sizes.amount(name, size), coords.grid(obj, dim), obj.coords[dim]
    assert given is not None
    sigma, ruler = sizes.split(size)[0] * given.value, _in_metres(grid, coordinate)
    if metadata.compass(coordinate) == "latitude":
        if sizes.varies(size):
            raise ValueError(
                "on the sphere sigma must be one length; give sizes in samples instead"
            )
        areas = _cosines(coordinate)
        # An end reaches the pole if one more step would.
        first, last = (
            bool(np.arcsin(areas[i]) * RADIUS < 1.01 * step)
            for i, step in zip((0, -1), ruler.ends, strict=True)
        )
        return Measured(sigma, Meridian(ruler, areas, (first, last)))
    latitude = _latitude(obj, dim)
    sigma = sigma / xr.DataArray(_cosines(latitude), dims=latitude.dims)
    sigma = sigma if sigma.ndim else sigma.item()
    return Measured(sigma / ruler.least) if grid.is_even else Measured(sigma, ruler)
