"""From stored numbers to the labelled values that a method takes, and from its result back."""

from __future__ import annotations

import posixpath
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core import arrays
from .._core.arrays import Array, Lazy
from .._labels import metadata, storage, times, units
from .._labels.storage import FILLS, LIMITS, SCALING
from .stored import BLOCK, Source, Stored

PACKING = ("_Unsigned", *SCALING, *FILLS)


class _Rule(NamedTuple):
    """How to read one variable. All but ``dtype`` is in its stored numbers."""

    packing: dict[str, Any]
    fills: list[Any]
    limits: tuple[Any, Any] | None
    flags: Any  # the library knows those that lie outside the limits, and gives them back
    dtype: np.dtype[Any]

    def missing(self, block: Array) -> Array:
        block, found = storage.signed(block, self.packing), np.zeros(block.shape, bool)
        for fill in self.fills:
            found |= block == fill
        if self.limits:
            is_beyond = (block < self.limits[0]) | (block > self.limits[1])
            found |= is_beyond & ~np.isin(block, self.flags)
        return found

    def values(self, block: Array) -> Array:
        block = np.asarray(block)
        values = storage.unpacked(storage.signed(block, self.packing), self.packing)
        missing = self.missing(block)
        values = np.where(missing, np.nan, values) if missing.any() else values
        return np.asarray(values, self.dtype)


def _rule(stored: Stored) -> _Rule:
    attrs, dtype = stored.attrs, stored.data.dtype
    packing = {key: attrs[key] for key in PACKING if key in attrs}
    fills = storage.declared_fills(attrs, dtype)
    fills += [storage.signed(np.array(each, dtype), attrs) for each in stored.implied_fills]
    result = arrays.result_dtype(dtype)
    if any(key in attrs for key in SCALING):
        scale, offset = attrs.get("scale_factor", np.float32(1)), attrs.get("add_offset", 0)
        would_round = dtype.kind in "iu" and abs(offset) > 2**20 * abs(scale)
        result = np.promote_types(result, "f8" if would_round else np.asarray(scale).dtype)
    limits = _limits(stored) if stored.has_range else None
    flags = storage.signed(np.asarray(attrs.get("flag_values", [])), attrs)
    return _Rule(packing, fills, limits, flags, result)


def _limits(stored: Stored) -> tuple[Any, Any] | None:
    """The valid range. As in netCDF4, an end counts only if the stored type holds it exactly."""
    attrs, dtype, ends = stored.attrs, stored.data.dtype, {}
    for key in LIMITS:
        value = np.ravel(attrs.get(key, []))
        with np.errstate(all="ignore"):
            if value.dtype.kind in "iuf" and value.size and (value.astype(dtype) == value).all():
                ends[key] = storage.signed(value.astype(dtype), attrs)
    if not ends or dtype.kind == "c":
        return None
    low, high = ends.get("valid_min", [-np.inf])[0], ends.get("valid_max", [np.inf])[0]
    low, high = ends["valid_range"] if len(ends.get("valid_range", ())) == 2 else (low, high)
    if dtype.kind != "f" and any(np.asarray(attrs[key]).dtype.kind == "f" for key in ends):
        # Some packed files give the range in real units. Taken as stored, it leaves nothing.
        first = stored.lazy.blocks[(0,) * len(stored.dims)].compute(scheduler="sync")
        if not ((first >= low) & (first <= high)).any():
            low, high = sorted(storage.packed(np.array([low, high], float), attrs))
    return low, high


def numbers(stored: Stored, loads: bool = False) -> xr.Variable:
    """The values that a variable stands for, with NaN where its format's reader sees a gap."""
    data: Any = stored.values() if loads else stored.lazy
    rule = _rule(stored)
    if not loads:
        if rule.packing or rule.fills or rule.limits:
            meta = np.empty((0,) * data.ndim, rule.dtype)
            data = data.map_blocks(rule.values, meta=meta)
    elif any(key in rule.packing for key in SCALING) or rule.missing(data).any():
        data = rule.values(data)
    else:
        data = storage.signed(data, stored.attrs)  # floats would round long integers
    attrs = {key: value for key, value in stored.attrs.items() if key not in PACKING}
    data = data.astype(data.dtype.newbyteorder("="), copy=False)
    return xr.Variable(stored.dims, data, attrs, rule.packing | {"dtype": stored.data.dtype})


def labels(stored: Stored) -> xr.Variable:
    """A coordinate in memory, as dates if it can be read as those."""
    if stored.data.dtype.kind in "mM":
        return xr.Variable(stored.dims, stored.values(), stored.attrs)
    if stored.dims and stored.data.dtype.kind in "iuf":  # a label of 0 is never a gap
        kept = {k: v for k, v in stored.attrs.items() if k not in FILLS or np.any(v)}
        stored = replace(stored, attrs=kept)
    line = numbers(stored, loads=True)
    attrs, in_mdio = line.attrs, line.attrs.get("unitsV1")
    if isinstance(in_mdio, dict) and len(in_mdio) == 1:
        attrs.setdefault("units", *in_mdio.values())
    if line.ndim == 1 and is_date(stored) and np.isfinite(line.values).all():
        dates = times.decoded(line.values, attrs["units"], attrs.get("calendar"))
        if dates is not None:
            moved = {key: attrs.pop(key) for key in ("units", "calendar") if key in attrs}
            return xr.Variable(line.dims, dates, attrs, moved | {"dtype": stored.data.dtype})
    return line


def is_date(stored: Stored) -> bool:
    return " since " in str(stored.attrs.get("units"))


def dataset(source: Source, group: str, wanted: Collection[str] = ()) -> xr.Dataset:
    """The numeric variables that a group sees. A long coordinate is loaded only if ``wanted``."""
    visible = source.visible(group)
    owners = source.groups[group].attrs, *(each.attrs for each in visible.values())
    named = " ".join(str(attrs.get("coordinates", "")) for attrs in owners).split()
    named = [*map(posixpath.basename, named), *wanted]
    data, coords = {}, {}
    for name, stored in visible.items():
        kind, ndim = stored.data.dtype.kind, len(stored.dims)
        if kind not in "biufcmM" or len(set(stored.dims)) < ndim:
            continue
        is_short = ndim < 2 and (stored.size <= BLOCK or name in wanted)
        if stored.dims == (name,) or (name in named and is_short):
            coords[name] = labels(stored)
        elif stored.attrs.get("dtype") == "bool":  # as xarray stores booleans in NetCDF
            data[name] = xr.Variable(stored.dims, stored.lazy.astype(bool))
        elif kind not in "mM":
            (coords if name in named else data)[name] = numbers(stored, loads=not ndim)
    return xr.Dataset(data, coords)


def with_nodata(stored: Stored, nodata: float | str) -> Stored:
    """A variable in which only this stored number is missing, or with "none" only NaN."""
    attrs = {key: value for key, value in stored.attrs.items() if key not in (*FILLS, *LIMITS)}
    attrs |= {} if nodata == "none" else {"_FillValue": nodata}
    return replace(stored, attrs=attrs, implied_fills=())


def result(new: xr.Variable, old: Stored) -> Stored:
    """A method's result, to be stored in place of its input."""
    fills = {k: np.array(new.encoding[k], new.dtype)[()] for k in FILLS if k in new.encoding}
    attrs = {k: v for k, v in (fills | new.attrs).items() if k != "statsV1"}  # MDIO's statistics
    attrs = {key: attrs[key] for key in (*old.attrs, *attrs) if key in attrs}
    return Stored(old.dims, new.data, attrs, old.chunks, origin=old.origin, is_new=True)


def new_labels(new: xr.Variable, old: Stored | None) -> Stored:
    """The labels of a dim whose samples have moved, in the units of the old ones."""
    values = new.values
    if old is None:
        return Stored(tuple(map(str, new.dims)), values, dict(new.attrs), is_new=True)
    attrs: Any = {key: old.attrs[key] for key in ("units", "calendar") if key in old.attrs}
    if values.dtype.kind in "MO" and old.data.dtype.kind in "iuf":
        dates, unit = labels(old).values, units.unit(attrs["units"])
        assert unit is not None
        seconds = unit.value * (times.month(dates, attrs) if unit.kind == "months" else 1)
        steps = times.distances(values, dates[0]) / seconds
        if np.allclose(steps, np.rint(steps), 1e-14, 0):  # whole, but for the division
            steps = narrowed(np.rint(steps), np.dtype(np.int64))
        values = numbers(old, loads=True).values[0] + steps
    attrs = {key: value for key, value in (new.attrs | attrs).items() if key not in PACKING}
    attrs = metadata.of_new_labels(attrs)
    values = narrowed(values, old.data.dtype)
    return Stored(old.dims, values, attrs, old.chunks, origin=old.origin, is_new=True)


def narrowed(values: Array, dtype: np.dtype[Any]) -> Array:
    """The values in this type, if it holds them all exactly."""
    with np.errstate(all="ignore"):
        return held if ((held := values.astype(dtype)) == values).all() else values


def for_writing(stored: Stored) -> Lazy:
    """The numbers to store. A new variable's gaps become its fill value."""
    fills = [np.ravel(stored.attrs[key])[0] for key in FILLS if key in stored.attrs]
    if not stored.is_new or not fills or np.isnan(fills[0]):
        return stored.lazy
    return stored.lazy.map_blocks(_refilled, fills[0], meta=stored.lazy._meta)


def _refilled(block: Array, fill: Any) -> Array:
    missing = np.isnan(block)
    return np.where(missing, fill, block) if missing.any() else block
