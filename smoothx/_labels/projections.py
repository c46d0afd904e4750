"""The unit of a map's x and y, which a raster holds only in its coordinate reference system."""

from __future__ import annotations

import math

import xarray as xr

from . import storage

_AXES = {
    "longitude": ("x", "easting", "projection_x_coordinate"),
    "latitude": ("y", "northing", "projection_y_coordinate"),
}


def attributes(obj: xr.DataArray | xr.Dataset, coordinate: xr.DataArray) -> dict[str, str]:
    """The attributes that a grid mapping gives x or y. Empty for any other coordinate."""
    said = coordinate.name, coordinate.attrs.get("axis"), coordinate.attrs.get("standard_name")
    names = {str(each).lower() for each in said}
    kind = next((kind for kind, own in _AXES.items() if names.intersection(own)), None)
    mappings = _grid_mappings(obj, coordinate) if kind else []
    if kind is None or not mappings:
        return {}
    found = [_read(mapping, kind, coordinate) for mapping in mappings]
    if any(each != found[0] for each in found):
        raise ValueError(
            f"the grid mappings {[each.name for each in mappings]} give {coordinate.name!r} "
            "different units; smooth their variables one at a time"
        )
    return found[0]


def is_mapping(variable: xr.Variable) -> bool:
    return bool({"crs_wkt", "spatial_ref", "grid_mapping_name"} & variable.attrs.keys())


def _grid_mappings(obj: xr.DataArray | xr.Dataset, coordinate: xr.DataArray) -> list[xr.DataArray]:
    """The grid mappings that the data names, or else all, since arithmetic drops the name."""
    every = obj.coords if isinstance(obj, xr.DataArray) else obj
    data = [obj] if isinstance(obj, xr.DataArray) else obj.data_vars.values()
    along = (each for each in data if set(coordinate.dims) <= set(each.dims))
    named = {storage.notes(each).get("grid_mapping") for each in along}
    mappings = [name for name, variable in every.variables.items() if is_mapping(variable)]
    return [every[name] for name in [each for each in mappings if each in named] or mappings]


def _read(mapping: xr.DataArray, kind: str, coordinate: xr.DataArray) -> dict[str, str]:
    problem = f"the unit of {coordinate.name!r} is only in the CRS {mapping.name!r}"
    remedy = f"set da[{coordinate.name!r}].attrs['units'] to the unit that its labels are in"
    try:
        import pyproj
    except ImportError:
        raise ValueError(f"{problem}, which needs pyproj; install that, or {remedy}") from None
    try:
        crs = pyproj.CRS.from_cf(mapping.attrs)
        factor = crs.axis_info[0].unit_conversion_factor  # to metres, or to radians
    except (pyproj.exceptions.CRSError, LookupError) as error:
        raise ValueError(f"{problem}, which pyproj cannot read; {remedy}") from error
    if not crs.is_geographic:
        return {"units": "m" if factor == 1 else f"{factor!r} m"}
    is_rotated = crs.to_cf().get("grid_mapping_name") == "rotated_latitude_longitude"
    is_degrees = math.isclose(factor, math.pi / 180)
    return {
        "units": "degrees" if is_degrees else f"{math.degrees(factor)!r} degrees",
        "standard_name": f"grid_{kind}" if is_rotated else kind,
    }
