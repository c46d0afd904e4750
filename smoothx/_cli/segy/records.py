"""Read and write the records of a SEG-Y file as arrays of bytes, a few at a time."""

from __future__ import annotations

import itertools
import shutil
import struct
from collections.abc import Iterator, Set
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._core import arrays
from ..._core.arrays import Array
from . import kernels
from .layout import FORMAT, IBM, IEEE, TYPES, Layout, field

_BATCH = 2**20  # bytes; so many stay in cache between the file and their samples
_WEIGHTING = 169


def _runs(layout: Layout, numbers: Array, records: Array, file: BinaryIO) -> Iterator[Array]:
    """The records of each run of consecutive traces, with the file at their place."""
    is_one_run = numbers[-1] - numbers[0] == len(numbers) - 1
    cuts = [] if is_one_run else (np.flatnonzero(np.diff(numbers) != 1) + 1).tolist()
    for first, stop in itertools.pairwise([0, *cuts, len(numbers)]):
        file.seek(layout.start + int(numbers[first]) * layout.record_size)
        yield records[first:stop]


def batches(layout: Layout, numbers: Array) -> Iterator[tuple[slice, Array]]:
    """The records of ascending ``numbers``, and which of those they are. The array is reused."""
    step = max(_BATCH // layout.record_size, 1)
    room = np.empty((min(step, len(numbers)), layout.record_size), np.uint8)
    with layout.path.open("rb") as file:
        for first in range(0, len(numbers), step):
            own = numbers[(part := slice(first, first + step))]
            for run in _runs(layout, own, room, file):
                if file.readinto(run.data) < run.nbytes:
                    raise ValueError(f"{layout.path} was cut short while it was read")
            yield part, room[: len(own)]


def scan(
    layout: Layout, fields: Set[tuple[int, str]]
) -> tuple[dict[tuple[int, str], Array], Array]:
    """Some fields of every trace, by their bytes and types, and which traces are all zero."""
    found = {(byte, kind): np.empty(layout.count, kind) for byte, kind in fields}
    is_zero, size = np.zeros(layout.count, bool), layout.sample_size
    # A float is 0 whatever its sign, and an IBM float whatever its exponent.
    top = 0 if layout.code == IBM else 127 if layout.is_float else 255
    bits = np.array([top] + [255] * (size - 1), np.uint8)[:: 1 if layout.order == ">" else -1]
    last = max(byte - 1 + np.dtype(kind).itemsize for byte, kind in fields)
    middle = layout.headers + layout.length // 2 * size
    per_part = 16 * max(_BATCH // layout.record_size, 1)
    heads = np.empty((min(per_part, layout.count), last + size), np.uint8)
    for first in range(0, layout.count, per_part):
        numbers = np.arange(first, min(first + per_part, layout.count))
        own = heads[: len(numbers)]
        for part, records in batches(layout, numbers):
            own[part, :last], own[part, last:] = records[:, :last], records[:, middle:][:, :size]
        for key, values in found.items():
            values[first : first + per_part] = field(own, layout, *key)
        # Few traces are 0 in the middle, and only those are read again.
        maybe = numbers[~(own[:, last:] & bits).any(1)]
        for part, records in batches(layout, maybe):
            samples = records[:, layout.headers :] & np.tile(bits, layout.length)
            is_zero[maybe[part]] = ~samples.any(1)
    return found, is_zero


def _decode(layout: Layout, records: Array, traces: Array, places: Array) -> None:
    """Integers count in a unit that each trace's weighting factor gives."""
    kind, samples = TYPES[layout.code], records[:, layout.headers :]
    if layout.code == IBM:
        is_swapped = not np.dtype(layout.order + kind).isnative
        return kernels.ibm(False)(records.view(np.uint32), is_swapped, traces, places)
    if layout.sample_size == 3:  # as the high bytes of four
        wide = np.zeros((len(records), layout.length, 4), np.uint8)
        wide[..., slice(3) if layout.order == ">" else slice(1, 4)] = samples.reshape(
            len(records), -1, 3
        )
        values = wide.view(f"{layout.order}{kind[0]}4")[..., 0] >> 8
    else:
        values = samples.view(layout.order + kind)
    with np.errstate(all="ignore"):
        if not layout.is_float and (powers := field(records, layout, _WEIGHTING, "i2")).any():
            values = np.ldexp(values.astype("f4"), -powers[:, None].astype("i4"))
        traces[places] = values


def dtype_of(layout: Layout) -> np.dtype[np.floating]:
    return np.dtype("f8" if TYPES[layout.code] == "f8" else "f4")


def _in_file_order(cells: Array) -> tuple[Array, Array]:
    """The numbers of the traces in some cells, and where each is once those are flattened."""
    places = np.flatnonzero(cells >= 0)
    places = places[np.argsort(cells.ravel()[places], kind="stable")]
    return cells.ravel()[places], places


def read(layout: Layout, cells: Array) -> Array:
    """The samples of the traces that have these numbers, with NaN for a number of -1."""
    traces = np.empty((cells.size, layout.length), dtype_of(layout))
    traces[cells.ravel() < 0] = np.nan
    numbers, places = _in_file_order(cells)
    for part, records in batches(layout, numbers):
        _decode(layout, records, traces, places[part])
    return traces.reshape(*cells.shape, layout.length)


def started(old: Layout, path: Path) -> Layout:
    """Make a file of floats with all that comes before and after the traces of another."""
    new = replace(old, path=path, code=old.code if old.is_float else IEEE)
    with old.path.open("rb") as source, path.open("wb") as file:
        for first in range(0, old.start, _BATCH):
            file.write(source.read(min(_BATCH, old.start - first)))
        source.seek(old.stop)
        file.seek(new.stop)
        shutil.copyfileobj(source, file)
        file.seek(FORMAT - 1)
        file.write(struct.pack(f"{new.order}H", new.code))
    return new


def _encode(layout: Layout, records: Array, traces: Array, places: Array) -> None:
    dtype = np.dtype(layout.order + TYPES[layout.code])
    if layout.code == IBM:
        kernels.ibm(True)(records.view(np.uint32), not dtype.isnative, traces, places)
    else:
        records[:, layout.headers :].view(dtype)[...] = traces[places]


def _as_floats(old: Layout, new: Layout, records: Array) -> Array:
    """The records of integers, with weighting factors of 0, since the floats include them."""
    values, every = np.empty((len(records), old.length), "f4"), np.arange(len(records))
    _decode(old, records, values, every)
    result = np.empty((len(records), new.record_size), np.uint8)
    result[:, : old.headers] = records[:, : old.headers]
    field(result, new, _WEIGHTING, "i2")[:] = 0
    _encode(new, result, values, every)
    return result


def write(old: Layout, new: Layout, cells: Array, traces: Array | None, gap: float = 0) -> None:
    """Copy the records that have these numbers, with ``traces`` for their samples if it is given.

    A missing result becomes ``gap``, unless the sample was not finite before: then it stays.
    """
    numbers, places = _in_file_order(cells)
    if traces is not None:
        traces = np.asarray(traces, dtype_of(new)).reshape(cells.size, -1)
    with new.path.open("r+b") as file:
        for part, records in batches(old, numbers):
            records = records if old.is_float else _as_floats(old, new, records)
            if traces is not None:
                _put(new, records, traces[places[part]], gap)
            for run in _runs(new, numbers[part], records, file):
                file.write(run.data)


def _put(layout: Layout, records: Array, own: Array, gap: float) -> None:
    every = np.arange(len(own))
    if arrays.all_finite(own):
        return _encode(layout, records, own, every)
    before, missing = np.empty_like(own), ~np.isfinite(own)
    _decode(layout, records, before, every)
    samples = records[:, layout.headers :].reshape(*own.shape, -1)
    kept = samples[(stays := missing & ~np.isfinite(before))]
    own[missing] = gap
    _encode(layout, records, own, every)
    samples[stays] = kept
