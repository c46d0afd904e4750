"""The attributes and encoding that stay true of a result."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core import quantities
from . import storage
from .storage import FILLS, SCALING
from .units import unit as unit_of

_PACKING = {"dtype", "rasterio_dtype", "_Unsigned", *SCALING, *FILLS}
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


class Meaning(NamedTuple):
    """What a result is, if it is no longer the quantity that went in."""

    prefix: str  # of its long name
    power: int = 0  # how often it is divided by a step along a coordinate
    per: Any = None  # the unit of that step, if it is known
    per_sample: bool = False  # whether the step is one sample instead
    is_ratio: bool = False  # whether it is a plain number
    is_anomaly: bool = False  # whether it has lost the mean, so that a temperature has no zero


def divided(units: Any, by: Any, power: int) -> str:
    by = quantities.without_epoch(str(by))
    top, by = (f"({u})" if re.search(r"[\s/*.^]", u) else u for u in (str(units), by))
    return f"{top}/{by}" + (f"^{power}" if power > 1 else "")


def attributes(
    variable: xr.Variable, source: np.dtype[Any], dtype: np.dtype[Any], meaning: Meaning | None
) -> dict[Any, Any]:
    """The attributes that are still true of a result of this dtype."""
    attrs = {k: v for k, v in variable.attrs.items() if not _ABOUT_VALUES.fullmatch(str(k))}
    for key, value in storage.fill_values(variable.attrs, source).items():
        attrs[key] = (value if dtype.kind == "c" else value.real).astype(dtype)[()]
    if meaning is None:
        return attrs | storage.flag_attributes(variable, dtype)
    name = attrs.get("long_name", attrs.get("standard_name"))
    for key in ("standard_name", "cell_methods", "units_metadata", *SCALING):
        attrs.pop(key, None)
    if name is not None:
        attrs["long_name"] = f"{meaning.prefix} of {name}"
    if meaning.is_ratio:
        attrs["units"] = "1"
    if meaning.is_anomaly and unit_of(attrs.get("units")) == (1, "kelvins"):
        attrs |= {"units": "K", "units_metadata": "temperature: difference"}
    if meaning.power and attrs.pop("units", None) is not None and meaning.per is not None:
        attrs["units"] = divided(variable.attrs["units"], meaning.per, meaning.power)
    return attrs


def encoding(
    variable: xr.Variable, dtype: np.dtype[Any], attrs: Mapping[Any, Any], meaning: Meaning | None
) -> dict[Any, Any]:
    """The encoding to keep. Packing could wrap an overshoot, and stored chunks may not fit.

    ``attrs`` are those of the result.
    """
    notes = variable.encoding
    is_packed = any(key in notes for key in SCALING)
    is_packed |= notes.get("dtype", variable.dtype) not in (dtype, dtype.newbyteorder())
    dropped = _ABOUT_STORAGE | _PACKING if is_packed else _ABOUT_STORAGE
    fills = storage.fill_values(notes, dtype).values()
    if meaning is not None or any((fill == 0).any() for fill in fills):
        dropped = dropped | set(FILLS) if fills else dropped  # the result may well equal them
    kept = {
        key: value
        for key, value in notes.items()
        if key not in dropped and not _ABOUT_VALUES.fullmatch(str(key))
    }
    had_fill = storage.fill_values(storage.notes(variable), dtype)
    if had_fill and dtype.kind == "f" and not any(key in kept or key in attrs for key in FILLS):
        kept["_FillValue"] = dtype.type(np.nan)  # a GeoTIFF has no nodata unless one is declared
    return kept


def of_new_labels(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes of a coordinate that still hold once its samples have moved."""
    return {
        key: value
        for key, value in attrs.items()
        if key not in ("bounds", "climatology", *SCALING) and not _ABOUT_VALUES.fullmatch(str(key))
    }
