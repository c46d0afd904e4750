"""Lengths along latitude and longitude, as distances on the Earth."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from .._calls import catalogue
from .._calls.definition import Definition
from .._core import rulers
from .._core.arrays import Array
from .._core.edges import Ruler
from .._core.rulers import RADIUS
from . import coords, labels, rings, roles, sizes, storage
from .coords import Grid
from .sizes import Measured, Size

_POLE = 1e-12  # stands for cos(90°), since a sample of no weight would be missing


def refuse_curvilinear(obj: xr.DataArray | xr.Dataset, name: Hashable) -> None:
    """Refuse a length along a dim whose only distances are in 2-D latitudes and longitudes."""
    for coordinate in obj.coords.values():
        if coordinate.ndim > 1 and name in coordinate.dims and labels.compass(coordinate):
            _refuse(coordinate)


def refuse_scattered(obj: xr.DataArray | xr.Dataset, coordinate: xr.DataArray) -> None:
    (dim,) = coordinate.dims
    if pair := labels.scattered(obj, dim, labels.is_rotated(coordinate)):
        raise ValueError(
            f"a length needs a grid, but both {pair[0]!r} and {pair[1]!r} vary along {dim!r}; "
            "regrid scattered cells first, and for a track assign the distance along it as a "
            "coordinate, with its units, and name that"
        )


def _refuse(coordinate: xr.DataArray) -> None:
    raise ValueError(
        f"a length needs 1-D latitudes and longitudes, but {coordinate.name!r} has dims "
        f"{coordinate.dims}, as on a curvilinear grid; give the size in samples, or regrid it, or "
        "for a mean use diffuse, which measures such a grid"
    )


def _in_angles(coordinate: xr.DataArray) -> str:
    advice = "give an angle along it, such as '2deg'"
    if labels.compass(coordinate) == "longitude":
        return f"{advice}, with mode={{{coordinate.name!r}: 'wrap'}} if it goes round the globe"
    return advice


def radians(coordinate: xr.DataArray) -> float:
    """The radians in one unit of an angle."""
    return 2 * np.pi / (labels.full_turn(coordinate) or 360)


def _cosines(latitude: xr.DataArray) -> Array:
    values = labels.read(latitude).astype(float)
    angles = radians(latitude) * values
    if not (np.abs(angles) <= np.pi / 2 + 1e-6).all():
        raise ValueError(
            f"coordinate {latitude.name!r} must hold latitudes from -90° to 90°, got "
            f"{values.min()} to {values.max()}; correct them or their units"
        )
    return np.maximum(np.cos(angles), _POLE)


def _latitude(
    obj: xr.DataArray | xr.Dataset, longitude: xr.DataArray, named: Collection[Hashable]
) -> xr.DataArray:
    """The latitude that goes with a longitude."""
    # A rotated grid also has true latitudes, and a staggered one those of each kind of point.
    is_rotated, (dim,) = labels.is_rotated(longitude), longitude.dims
    every = (each if each.ndim > 1 else labels.with_unit(obj, each) for each in obj.coords.values())
    found = [each for each in every if labels.compass(each) == "latitude"]
    found = [each for each in found if labels.is_rotated(each) == is_rotated]
    found = [each for each in found if each.ndim < 2] or found
    if len(found) > 1 and isinstance(obj, xr.Dataset):
        beside = {own for v in obj.data_vars.values() if dim in v.dims for own in v.dims}
        found = [each for each in found if set(each.dims) <= beside]
    for preferred in named, obj.dims:
        found = [each for each in found if each.name in preferred] or found
    if found and found[0].ndim > 1:
        _refuse(found[0])
    if len(found) != 1:
        raise ValueError(
            f"a length along {longitude.name!r} needs one {'grid_' * is_rotated}latitude "
            f"coordinate, got {[each.name for each in found]}; assign one, or "
            + _in_angles(longitude)
        )
    if found[0].chunks is not None:
        raise ValueError(f"coordinate {found[0].name!r} is lazy, so load it first")
    for name, variable in roles.smoothable(obj).items():
        if dim in variable.dims and not set(found[0].dims) <= set(variable.dims):
            raise ValueError(
                f"variable {name!r} lies along {longitude.name!r} but has no latitude, so a length "
                f"has no size there; leave it out, as in ds.drop_vars({name!r})"
            )
    return found[0]


def cosines_beside(
    obj: xr.DataArray | xr.Dataset, longitude: xr.DataArray, named: Collection[Hashable]
) -> xr.DataArray:
    """Those of the latitude that goes with a longitude."""
    latitude = _latitude(obj, longitude, named)
    return xr.DataArray(_cosines(latitude), dims=latitude.dims)


def _gap(grid: Grid) -> float | None:
    """The angle from the last longitude on round to the first, if it is about a step."""
    if not grid.has_step:
        return None
    gap = 2 * np.pi / radians(grid.coordinate) - abs(grid.distances[-1])
    step = sum(grid.ruler().ends) / 2
    return max(gap, 0) if -0.01 * step < gap < 1.5 * step else None


def spans_the_globe(obj: xr.DataArray | xr.Dataset, longitude: xr.DataArray) -> bool:
    is_ring = rings.distinct(obj, longitude) < longitude.size
    return is_ring or _gap(coords.plain_grid(longitude)) is not None


def _cells(grid: Grid, gap: float | None) -> Ruler:
    """The places of the samples in metres along a great circle, and the widths of uneven cells."""
    n, metres = len(grid.labels), RADIUS * radians(grid.coordinate)
    ruler = Ruler(
        n, metres * (abs(grid.step) * np.arange(n) if grid.is_even else abs(grid.distances))
    )
    ruler = replace(ruler, beyond=(metres * gap,) * 2 if gap and not grid.is_even else ruler.ends)
    return ruler if grid.is_even else replace(ruler, masses=rulers.cell_widths(ruler))


def cell_sizes(obj: xr.DataArray | xr.Dataset, name: Hashable) -> xr.DataArray:
    """The size of each cell along a coordinate, over the mean. On a latitude it is an area."""
    line = labels.with_unit(obj, labels.find(obj, name, "or give the cells' sizes as weights"))
    grid, edges = coords.plain_grid(line), storage.notes(line).get("bounds")
    if isinstance(obj, xr.Dataset) and edges in obj.variables and obj[edges].dtype.kind in "iuf":
        widths = np.ptp(obj[edges].transpose(*line.dims, ...).to_numpy(), axis=-1).astype(float)
    else:
        widths = rulers.cell_widths(grid.ruler())
    widths = widths * (_cosines(line) if labels.compass(line) == "latitude" else 1)
    return xr.DataArray(widths / widths.mean(), dims=line.dims)


def measure(
    obj: xr.DataArray | xr.Dataset,
    coordinate: xr.DataArray,
    definition: Definition,
    size: Size,
    named: Collection[Hashable],
) -> Measured:
    """A length along a latitude or a longitude. ``named`` are all the call's coordinates."""
    if not catalogue.has(definition, "sphere"):
        raise ValueError(
            f"a length along {coordinate.name!r} is a distance on the sphere, and "
            f"{catalogue.refusal(definition, 'sphere')}; or {_in_angles(coordinate)}"
        )
    assert size.unit is not None
    sigma, grid = size.value * size.unit.value, coords.plain_grid(coordinate)
    if not grid.has_step:
        return Measured(sigma, rulers.of_sorted(grid.distances, 0))
    if labels.compass(coordinate) == "latitude":
        ruler, cosines = _cells(grid, None), _cosines(coordinate)
        # An end reaches the pole if one more step would.
        first, last = (
            bool(np.arcsin(cosines[i]) * RADIUS < 1.01 * step)
            for i, step in zip((0, -1), ruler.ends, strict=True)
        )
        areas = cosines if ruler.masses is None else cosines * ruler.masses
        ruler = replace(ruler, masses=areas, closed=(first, last))
        return Measured(sigma, ruler, mode="nearest" if first and last else None)
    sigma, ruler = sigma / cosines_beside(obj, coordinate, named), _cells(grid, _gap(grid))
    sigma = sigma if sizes.varies(sigma) else sigma.item()
    return Measured(sigma / ruler.least) if grid.is_even else Measured(sigma, ruler)
