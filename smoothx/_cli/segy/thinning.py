"""A copy of a SEG-Y file with only some of its traces and samples, whose headers say so."""

from __future__ import annotations

import shutil
import struct
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._core.arrays import Array
from . import records
from .layout import (
    COUNT,
    HEADER,
    INTERVAL,
    LONG_COUNT,
    LONG_INTERVAL,
    OWN_COUNT,
    OWN_INTERVAL,
    OWN_LONG_COUNT,
    TRACES,
    Layout,
    field,
)

# Fields by their bytes: the type of each, and the revision that it came with.
_INTERVALS = {INTERVAL: ("H", 0), LONG_INTERVAL: ("d", 2)}
_COUNTS = {COUNT: ("H", 0), LONG_COUNT: ("I", 2)}
_TRACES, _ENSEMBLE = {TRACES: ("Q", 2)}, {3213: ("H", 0), 3261: ("I", 2)}
_OWN_LONG_INTERVAL = HEADER + 145


def copy(old: Layout, path: Path, numbers: Array, step: int, ensemble: tuple[int, int]) -> Layout:
    """Keep these traces, and every ``step``-th sample. A gather's size was and is ``ensemble``."""
    length, binary = -(-old.length // step), bytearray(old.binary)
    for fields, change in (
        (_INTERVALS, lambda value: value * step),
        (_COUNTS, lambda _: length),
        (_TRACES, lambda _: len(numbers)),
        (_ENSEMBLE, lambda value: ensemble[1] if value == ensemble[0] else value),
    ):
        for byte, (kind, since) in fields.items():
            if value := old.number(byte, kind, since):
                new = _fitting(change(value)) if kind == "H" else change(value)
                struct.pack_into(old.order + kind, binary, byte - 1, new)
    with old.path.open("rb") as source, path.open("wb") as file:
        file.write(binary + source.read(old.start)[len(binary) :])
        for _, own in records.batches(old, numbers):
            _restate(own, old, length, step)
            samples = own[:, old.headers :].reshape(len(own), old.length, -1)[:, ::step]
            file.write(np.hstack([own[:, : old.headers], samples.reshape(len(own), -1)]).data)
        source.seek(old.stop)
        shutil.copyfileobj(source, file)
    return replace(old, path=path, binary=bytes(binary), length=length, count=len(numbers))


def _fitting(value: int) -> int:
    if value >= 2**16:
        raise ValueError(f"a SEG-Y header cannot hold {value}; keep more samples, or write Zarr")
    if value >= 2**15:
        warnings.warn(f"a header holds {value}, which segyio may read as negative", stacklevel=1)
    return value


def _restate(own: Array, layout: Layout, length: int, step: int) -> None:
    """A field of 0 says nothing, and stays so."""
    counts, intervals = field(own, layout, OWN_COUNT, "u2"), field(own, layout, OWN_INTERVAL, "u2")
    _fitting(int(intervals.max()) * step)
    counts[counts > 0], intervals[:] = length % 2**16, intervals * step
    if layout.headers > HEADER:
        counts = field(own, layout, OWN_LONG_COUNT, "u4")
        counts[counts == layout.length] = length
        field(own, layout, _OWN_LONG_INTERVAL, "f8")[:] *= step
