"""A raster's place on the Earth: from GDAL's transform and CRS to labels by CF, and back."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pyproj
import xarray as xr
from rasterio import Affine

from .._labels import coords, projections, units
from .._labels.labels import compass, units_of
from . import decoding
from .stored import Source, Stored

_KINDS = {"y": "latitude", "x": "longitude"}


def _as_text(transform: Affine, separator: str = ", ") -> str:
    return separator.join(repr(float(each)) for each in transform.to_gdal())


def _from_text(text: str) -> Affine:
    return Affine.from_gdal(*map(float, text.replace(",", " ").split()))


def labels(file: Any) -> dict[str, Stored]:
    """The centres of the pixels, and a grid mapping. Rotated rows and columns have only sizes."""
    transform, found = file.transform, {}
    is_placed = not transform.is_identity
    crs = pyproj.CRS(file.crs.to_wkt(version="WKT2_2019")) if file.crs and is_placed else None
    attrs = (crs.to_cf() | {"spatial_ref": file.crs.to_wkt()}) if crs else {}
    is_rotated = bool(transform.b or transform.d)
    attrs |= {"GeoTransform": _as_text(transform, " ")} if is_placed else {}
    a, b, c, d, e, f = transform[:6]
    lines = (
        {"y": (0, math.hypot(b, e)), "x": (0, math.hypot(a, d))}
        if is_rotated
        else {"y": (f, e), "x": (c, a)}
    )
    for (dim, (start, step)), n in zip(lines.items(), file.shape, strict=True):
        line = xr.DataArray(0, {dim: 0, "spatial_ref": ((), 0, attrs)})
        own = projections.attributes(line, line[dim]) if crs else {}
        if own.get("standard_name") == _KINDS[dim] and own["units"] == "degrees":
            own["units"] = "degrees_north" if dim == "y" else "degrees_east"
        own = {"axis": dim.upper(), "standard_name": f"projection_{dim}_coordinate"} | own
        if is_rotated and crs and crs.is_geographic:
            continue  # its rows follow no parallel, so they have no one length
        found[dim] = Stored((dim,), start + step * (np.arange(n) + 0.5), own)
    return found | ({"spatial_ref": Stored((), np.array(0), attrs)} if attrs else {})


def _even(line: xr.DataArray) -> tuple[float, float]:
    """The edge of the first pixel, and the step."""
    grid = coords.plain_grid(line, remedy := "a GeoTIFF needs even pixels; write NetCDF or Zarr")
    step = grid.even(remedy).step
    return float(grid.labels[0]) - step / 2, step


def moved(transform: str | None, old: Mapping[str, Stored], new: Mapping[str, Stored]) -> str:
    """The transform of pixels that have these new labels."""
    scales, shifts = [], []
    for dim in "xy":
        if dim not in old or dim not in new:
            raise ValueError("this moves the pixels to no known place; write NetCDF or Zarr")
        lines = (xr.DataArray(each[dim].values(), dims=dim, name=dim) for each in (old, new))
        (start, step), (new_start, new_step) = (
            map(_even, lines) if new[dim].is_new else [(0, 1)] * 2
        )
        scales.append(new_step / step)
        shifts.append((new_start - start) / step)
    before = _from_text(transform) if transform else Affine.identity()
    return _as_text(before * Affine.translation(*shifts) * Affine.scale(*scales))


def _find(data: xr.DataArray, axis: str) -> Hashable:
    for dim in data.dims:
        said = dim, *map(data[dim].attrs.get, ("axis", "standard_name"))
        is_named = {axis, f"projection_{axis}_coordinate"} & {str(each).lower() for each in said}
        if is_named or compass(data[dim]) == _KINDS[axis]:
            return dim
    raise ValueError("a GeoTIFF needs dims that are known as y and x; write NetCDF or Zarr")


def as_raster(source: Source, group: str, name: str) -> xr.DataArray:
    """A variable of another format, with its grid mapping, and dims for bands, y and x."""
    ds = decoding.dataset(source, group)
    mappings = [key for key, each in ds.variables.items() if projections.is_mapping(each)]
    named = str(ds[name].attrs.get("grid_mapping")).replace(":", " ").split()
    data = ds.set_coords([key for key in mappings if key in named] or mappings)[name]
    data = data.transpose(..., _find(data, "y"), _find(data, "x"))
    return data if data.ndim == 3 else data.expand_dims("band")


def of_raster(raster: xr.DataArray) -> dict[str, str]:
    """Its CRS and its transform, as far as they are known, by the names that GDAL gives them."""
    attrs: Any = next(
        (a.attrs for a in raster.coords.values() if projections.is_mapping(a.variable)), {}
    )
    crs = pyproj.CRS.from_cf(attrs) if attrs else None
    crs = crs or (pyproj.CRS(raster.attrs["crs"]) if "crs" in raster.attrs else None)
    found = {"SRS": crs.to_wkt()} if crs else {}
    if not all(dim in raster.coords for dim in raster.dims[1:]):
        given = attrs.get("GeoTransform")
        return found | ({"GeoTransform": _as_text(_from_text(given))} if given else {})
    ends = []
    for dim in raster.dims[1:]:
        unit, scale = units.unit(units_of(raster[dim])), 1.0
        if crs and crs.is_projected and unit and unit.kind == "metres":  # labels may be in km
            scale = unit.value / crs.axis_info[0].unit_conversion_factor
        ends.append(scale * np.array(_even(raster[dim])))
    (top, height), (left, width) = ends
    return found | {"GeoTransform": _as_text(Affine(width, 0, left, 0, height, top))}
