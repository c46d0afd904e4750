"""How a variable's numbers are stored: signedness, packing, fill values and flags."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from .._core import arrays, quantities
from .._core.arrays import Array

Notes: TypeAlias = Mapping[Any, Any]

FILLS = ("_FillValue", "missing_value", "nodata")
SCALING = ("scale_factor", "add_offset")
LIMITS = ("valid_range", "valid_min", "valid_max")
_UNREACHED = 1e15  # no mean of data comes near a fill value beyond this


def notes(variable: xr.Variable | xr.DataArray) -> Notes:
    """A variable's attributes, with those that xarray has applied and moved to the encoding."""
    return {**variable.encoding, **variable.attrs}


def raw(variable: xr.Variable) -> Any:
    """The array, with NaN for the missing values of pandas' nullable types."""
    data = quantities.magnitude(variable.data)
    is_nullable = not isinstance(data.dtype, np.dtype) and data.dtype.kind in "biuf"
    return data.to_numpy(np.float64, na_value=np.nan) if is_nullable else data


def signed(data: Any, attrs: Notes) -> Any:
    """Integers with their true sign. NetCDF 3 and OPeNDAP mark those that they cannot store."""
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned")).lower())
    is_marked = kind and data.dtype.kind in "iu" and data.dtype.kind != kind
    return data.astype(f"{kind}{data.dtype.itemsize}") if is_marked else data


def _scaling(attrs: Notes) -> tuple[Any, Any]:
    return attrs.get("scale_factor", 1), attrs.get("add_offset", 0)


def unpacked(data: Any, attrs: Notes) -> Any:
    """The values that still-packed data stands for."""
    scale, offset = _scaling(attrs)
    return data if (scale, offset) == (1, 0) else data * np.float64(scale) + offset


def packed(values: Any, attrs: Notes) -> Any:
    """The inverse of ``unpacked``, without rounding to whole numbers."""
    scale, offset = _scaling(attrs)
    return values if (scale, offset) == (1, 0) else (values - offset) / np.float64(scale)


def fill_values(attrs: Notes, dtype: np.dtype[Any]) -> dict[str, Any]:
    """The declared fill values, rounded as data of this dtype holds them."""
    fills = {}
    for key in (key for key in FILLS if key in attrs):
        value = np.asarray(attrs[key])
        if value.dtype.kind in "iuf" and value.size and dtype.kind in "iufc":
            with np.errstate(all="ignore"):
                held = value.astype(dtype)
            fits = dtype.kind in "fc" or (held == value).all()
            fills[key] = signed(held, attrs) if fits else value
    return fills


def declared_fills(attrs: Notes, dtype: np.dtype[Any]) -> list[Any]:
    fills = fill_values(attrs, dtype).values()
    return [each for value in fills for each in value.flat if each == each]


def _as_held(variable: xr.Variable, key: str) -> Array:
    """An attribute that is in the stored numbers, in those that the variable now holds."""
    value, encoding = np.ravel(variable.attrs.get(key, [])), variable.encoding
    if value.dtype.kind not in "iuf":
        return np.zeros(0)
    is_stored = value.dtype.kind != "f" or np.dtype(encoding.get("dtype", float)).kind == "f"
    value = signed(value, notes(variable)).astype(np.float64)
    return unpacked(value, encoding) if is_stored else value


def _beyond_range(variable: xr.Variable) -> tuple[Array, Array]:
    """The flags, and how far each lies outside the valid range."""
    flags = _as_held(variable, "flag_values")
    both, low, high = (_as_held(variable, key) for key in LIMITS)
    low, high = (np.sort(both)[:1], np.sort(both)[1:]) if len(both) == 2 else (low, high)
    below, above = low.max(initial=-np.inf) - flags, flags - high.min(initial=np.inf)
    return flags, np.maximum(below, above)


def flags_mark_gaps(variable: xr.Variable) -> bool:
    """Whether a variable is data with flags for what is missing, such as land, and not codes."""
    if "flag_values" not in variable.attrs or "flag_masks" in variable.attrs:
        return False
    flags, beyond = _beyond_range(variable)
    return bool(len(flags) and (beyond > 0).all())


def flag_attributes(variable: xr.Variable, dtype: np.dtype[Any]) -> dict[str, Any]:
    """The attributes by which the flags in a result can be known again.

    Readers mask what leaves the valid range, so it grows half way to the nearest flag.
    """
    if not flags_mark_gaps(variable):
        return {}
    (flags, beyond), real = _beyond_range(variable), np.finfo(dtype).dtype
    attrs = {"flag_values": flags.astype(real)}
    attrs |= {key: variable.attrs[key] for key in ("flag_meanings",) if key in variable.attrs}
    for key, signs in zip(LIMITS, ([-1, 1], [-1], [1]), strict=True):
        if len(limits := np.sort(_as_held(variable, key))) == len(signs):
            attrs[key] = (limits + np.multiply(signs, beyond.min() / 2)).astype(real).squeeze()[()]
    return attrs


def _is_flag(data: Any, variable: xr.Variable) -> Any:
    """Where data holds a flag from outside the valid range. None if it has no such flags."""
    if "flag_values" not in variable.attrs:
        return None
    flags, beyond = _beyond_range(variable)
    rounding = 0 if data.dtype.kind in "iu" else 1e-6  # readers unpack in single precision
    spans = [sorted([each * (1 - rounding), each * (1 + rounding)]) for each in flags[beyond > 0]]
    tests = [(data.real >= low) & (data.real <= high) for low, high in spans]
    return functools.reduce(operator.or_, tests) if tests else None


def _is_missing(variable: xr.Variable, source: Any) -> Any:
    """Where the raw data holds a fill value or a flag. None if it declares none."""
    declared, data = declared_fills(variable.attrs, source.dtype), signed(source, variable.attrs)
    is_flag = _is_flag(data, variable)
    if not declared:
        return is_flag
    return np.isin(data, declared) if is_flag is None else np.isin(data, declared) | is_flag


def _marked(data: Any, where: Any, mark: float) -> Any:
    return (
        data if where is None else np.where(where, arrays.result_dtype(data.dtype).type(mark), data)
    )


def decoded(variable: xr.Variable, source: Any) -> Any:
    """The variable's raw data, still packed, with NaN in place of its fill values and flags."""
    return _marked(signed(source, variable.attrs), _is_missing(variable, source), np.nan)


def values(variable: xr.Variable, missing: float = np.nan) -> Any:
    """The plain numbers that a variable stands for."""
    source = raw(variable)
    data = unpacked(signed(source, variable.attrs), variable.attrs)
    return _marked(data, _is_missing(variable, source), missing)


def _nudged(result: Array, fills: list[Any]) -> Array:
    for fill in fills:
        if (is_equal := result == fill).any():
            result = np.where(is_equal, np.nextafter(fill, type(fill)(0 if fill else 1)), result)
    return result


def apart_from_fills(result: Any, attrs: Notes, dtype: np.dtype[Any]) -> Any:
    """Move by one bit each result that would be read back as missing."""
    fills = [
        np.real(fill) for fill in declared_fills(attrs, dtype) if abs(complex(fill)) < _UNREACHED
    ]
    if result.dtype.kind != "f" or not fills:
        return result
    fills = [result.dtype.type(fill) for fill in fills]
    if arrays.is_lazy(result):
        return result.map_blocks(_nudged, fills, meta=result._meta)
    return _nudged(result, fills)


def refilled(result: Any, variable: xr.Variable, source: Any, with_flags: bool) -> Any:
    """``result`` with its gaps marked as those of the variable's raw data were."""
    declared, data = declared_fills(variable.attrs, source.dtype), signed(source, variable.attrs)
    is_like = result.shape == source.shape and result.dtype.kind == "f" and source.dtype.kind != "c"
    if is_like and with_flags and (is_flag := _is_flag(data, variable)) is not None:
        result = np.where(is_flag & np.isnan(result), data.astype(result.dtype), result)
    if not declared:
        return result
    marks = result.dtype.type(np.real(declared[0]))
    if is_like:
        marks = np.where(np.isin(data, declared) | np.isnan(data), data.astype(result.dtype), marks)
    return np.where(np.isnan(result), marks, result)


def has_like_flags(variable: xr.Variable, other: xr.Variable) -> bool:
    if "flag_values" not in variable.attrs or "flag_values" not in other.attrs:
        return True
    own, theirs = (flags[beyond > 0] for flags, beyond in map(_beyond_range, (variable, other)))
    return own.shape == theirs.shape and np.allclose(own, theirs, rtol=1e-6)


def is_stored_alike(variable: xr.Variable, other: xr.Variable) -> bool:
    keys = (*FILLS, *SCALING, "_Unsigned")
    return all(repr(variable.attrs.get(key)) == repr(other.attrs.get(key)) for key in keys)


def stored_like(variable: xr.Variable, like: xr.Variable) -> xr.Variable:
    """The variable in floating point, with the packing and fill values of another."""
    source, dtype = raw(variable), arrays.result_dtype(np.promote_types(variable.dtype, like.dtype))
    attrs = {key: value for key, value in like.attrs.items() if key != "_Unsigned"}
    attrs |= {
        key: fill.astype(dtype)[()] for key, fill in fill_values(like.attrs, like.dtype).items()
    }
    data = apart_from_fills(packed(values(variable), like.attrs).astype(dtype), attrs, dtype)
    if (is_flag := _is_flag(source := signed(source, variable.attrs), variable)) is not None:
        data = np.where(is_flag, source.astype(dtype), data)
    for fill in declared_fills(attrs, dtype)[:1]:
        data = np.where(np.isnan(data), fill, data)
    return xr.Variable(variable.dims, quantities.attach(data, variable.data), attrs, like.encoding)
