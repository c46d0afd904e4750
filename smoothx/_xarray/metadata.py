"""The CF and UGRID conventions: what is data, what is missing, and what stays true of a result."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core import arrays, quantities

Notes = dict[Any, Any]

_FILLS = ("_FillValue", "missing_value", "nodata")
_SCALING = ("scale_factor", "add_offset")
_PACKING = {"dtype", "rasterio_dtype", "_Unsigned", *_SCALING, *_FILLS}
# An overshoot, or mere rounding, can leave a range, and readers mask what lies outside it.
_ABOUT_VALUES = re.compile(
    r"(unpacked_)?(valid|actual|data)_(range|min|max)|STATISTICS_\w+|flag_(values|masks|meanings)"
    r"|(least_)?significant_digits?|quantiz\w+|_Quantize\w+|precision|_Unsigned|rasterio_dtype"
    r"|_ChunkSizes"
)
_ABOUT_STORAGE = {
    *("chunks", "chunksizes", "preferred_chunks", "shards", "contiguous", "original_shape"),
    *("filters", "serializer"),  # may quantise, or assume a dtype
}
# A variable with one of these attributes holds codes or indices, or only attributes.
_MARKS = {
    *("flag_values", "flag_masks", "flag_meanings", "cf_role", "grid_mapping_name", "compress"),
    *("sample_dimension", "instance_dimension", "geometry_type", "start_index"),
}
_CODES = re.compile(r"(.*[ _])?(status|quality)_flag|area_type|region|cell_area")
# These attributes name variables that describe the grid.
_POINTERS = re.compile(
    r"bounds|climatology|grid_mapping|cell_measures|(part_)?node_count|interior_ring"
    r"|location_index_set|\w+_connectivity|(\w+_)?coordinates|volume_shape_type"
)
_COMPASS = {"latitude": "north|_?n", "longitude": "east|_?e"}


class Meaning(NamedTuple):
    """What a result is, if it is no longer the quantity that went in."""

    prefix: str  # of its long name
    per: Any = None  # the unit of the coordinate that it is divided by ...
    power: int = 0  # ... this often


def _notes(variable: xr.Variable) -> Notes:
    return {**variable.encoding, **variable.attrs}


def not_data(ds: xr.Dataset) -> set[Hashable]:
    """The variables that hold codes, indices, cell bounds and measures, or a projection."""
    names: set[Hashable] = set()
    for name, variable in ds.variables.items():
        notes = _notes(variable)
        for key, value in notes.items():
            if _POINTERS.fullmatch(str(key)):
                # In "area: a" only the second word is a variable.
                names.update(word for word in str(value).split() if not word.endswith(":"))
        if _MARKS & notes.keys() or _CODES.fullmatch(str(notes.get("standard_name"))):
            names.add(name)
    return names


def compass(coordinate: xr.DataArray) -> str | None:
    """Whether a coordinate is "latitude" or "longitude", by its units or else by its names."""
    units = str(coordinate.attrs.get("units", "degrees")).lower()
    for kind, direction in _COMPASS.items():
        if re.fullmatch(f"degrees?[_ ]?({direction})", units):
            return kind
        named = str(coordinate.name).lower() in (kind, kind[:3])
        is_angle = units.startswith(("deg", "rad", "°"))
        if is_angle and (named or coordinate.attrs.get("standard_name") in (kind, f"grid_{kind}")):
            return kind
    return None


def full_turn(coordinate: xr.DataArray) -> float | None:
    """The length of a circle in the units of an angle. None for any other coordinate."""
    units = str(coordinate.attrs.get("units", "")).lower()
    if units in ("rad", "radian", "radians"):
        return 2 * np.pi
    is_degrees = re.fullmatch(r"deg|°|degrees?(_true)?", units) or compass(coordinate)
    return 360.0 if is_degrees else None


def _stored(data: Any, attrs: Mapping[Any, Any]) -> Any:
    """NetCDF 3 has no unsigned integers, and marks those that stand for them."""
    if data.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
        return data.astype(f"u{data.dtype.itemsize}")
    return data


def _fill_values(attrs: Mapping[Any, Any], dtype: np.dtype[Any]) -> dict[str, Any]:
    """The declared fill values, rounded as data of this dtype holds them."""
    fills = {}
    for key in _FILLS:
        value = np.asarray(attrs.get(key))
        if value.dtype.kind in "iuf" and value.size and dtype.kind in "iufc":
            with np.errstate(all="ignore"):
                held = value.astype(dtype)
            fills[key] = (
                _stored(held, attrs) if dtype.kind in "fc" or (held == value).all() else value
            )
    return fills


def _declared(fills: Mapping[str, Any]) -> list[Any]:
    return [each for value in fills.values() for each in value.flat if each == each]


def decoded(data: Any, attrs: Mapping[Any, Any], missing: float = np.nan) -> Any:
    """The data with ``missing`` in place of its declared fill values."""
    declared = _declared(_fill_values(attrs, data.dtype))
    data = _stored(data, attrs)
    if not declared:
        return data
    return np.where(np.isin(data, declared), arrays.result_dtype(data.dtype).type(missing), data)


def unpacked(data: Any, attrs: Mapping[Any, Any]) -> Any:
    """The values that still-packed data stands for."""
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    return data if (scale, offset) == (1, 0) else data * np.float64(scale) + offset


def refilled(result: Any, source: Any, attrs: Mapping[Any, Any]) -> Any:
    """``result`` with its gaps marked as those of ``source`` were, and nothing else so marked."""
    declared = _declared(_fill_values(attrs, source.dtype))
    if not declared:
        return result
    fills = [result.dtype.type(np.real(fill)) for fill in declared]
    if result.dtype.kind == "f":
        for fill in filter(np.isfinite, fills):
            beside = np.nextafter(fill, type(fill)(0 if fill else 1))
            result = np.where(result == fill, beside, result)
    marks = fills[0]
    if result.shape == source.shape and result.dtype.kind == "f" and source.dtype.kind != "c":
        source = _stored(source, attrs)
        was_missing = np.isin(source, declared) | np.isnan(source)
        marks = np.where(was_missing, source.astype(result.dtype), marks)
    return np.where(np.isnan(result), marks, result)


def _divided(units: Any, by: Any, power: int) -> str:
    by = quantities.without_epoch(str(by))
    top, by = (f"({u})" if re.search(r"[\s/*.^]", u) else u for u in (str(units), by))
    return f"{top}/{by}" + (f"^{power}" if power > 1 else "")


def attributes(
    variable: xr.Variable, source: np.dtype[Any], dtype: np.dtype[Any], meaning: Meaning | None
) -> Notes:
    """Those attributes that are true of a result of this dtype."""
    attrs = {k: v for k, v in variable.attrs.items() if not _ABOUT_VALUES.fullmatch(str(k))}
    for key, value in _fill_values(variable.attrs, source).items():
        attrs[key] = (value if dtype.kind == "c" else value.real).astype(dtype)[()]
    if meaning is None:
        return attrs
    name = attrs.get("long_name", attrs.get("standard_name"))
    for key in ("standard_name", "cell_methods", "units_metadata", *_SCALING):
        attrs.pop(key, None)
    if name is not None:
        attrs["long_name"] = f"{meaning.prefix} of {name}"
    if meaning.power and attrs.pop("units", None) is not None and meaning.per is not None:
        attrs["units"] = _divided(variable.attrs["units"], meaning.per, meaning.power)
    return attrs


def encoding(variable: xr.Variable, dtype: np.dtype[Any]) -> Notes:
    """Packing could wrap round an overshoot, and the file's chunks may not be the array's."""
    notes = variable.encoding
    is_packed = any(key in notes for key in _SCALING)
    is_packed |= notes.get("dtype", variable.dtype) not in (dtype, dtype.newbyteorder())
    dropped = _ABOUT_STORAGE | _PACKING if is_packed else _ABOUT_STORAGE
    return {
        key: value
        for key, value in notes.items()
        if key not in dropped and not _ABOUT_VALUES.fullmatch(str(key))
    }


def of_new_labels(attrs: Mapping[Any, Any]) -> Notes:
    """Those attributes of a coordinate that still hold once its samples have moved."""
    return {
        key: value
        for key, value in attrs.items()
        if key not in ("bounds", "climatology") and not _ABOUT_VALUES.fullmatch(str(key))
    }
