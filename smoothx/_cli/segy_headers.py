"""What the headers of a SEG-Y file say: its samples, its live traces, and the grid they lie on."""

from __future__ import annotations

import argparse
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import segyio
import xarray as xr

from .._core import checks
from .._core.arrays import Array
from .options import SEGY_BYTES

# Bytes count from 1, as the standard does. These are in the binary header, and then in a trace's.
FORMAT, _INTERVAL, _LONG_INTERVAL, _REVISION, _MORE_HEADERS = 3225, 3217, 3273, 3501, 3507
_KIND, _DELAY, _TRACE_INTERVAL, WEIGHTING, _TIME_SCALAR = 29, 109, 117, 169, 215
FLOATS, _INTEGERS = (1, 5, 6), (2, 3, 8, 9, 10, 11, 12, 16)  # the formats of samples
_DEAD = 2
_NOT_SEISMIC = [*range(2, 11), *range(18, 23)]  # dead, dummy, sweep, timing and such kinds of trace


class Header(NamedTuple):
    """The textual and the binary header."""

    raw: bytes

    @property
    def order(self) -> str:
        """The format's code is a small number, so its zero byte shows the byte order."""
        return "<" if self.raw[FORMAT - 1] and not self.raw[FORMAT] else ">"

    def number(self, byte: int, kind: str) -> Any:
        return struct.unpack_from(self.order + kind, self.raw, byte - 1)[0]

    def since_revision_2(self, byte: int, kind: str) -> Any:
        return self.number(byte, kind) if self.raw[_REVISION - 1] == 2 else 0


def header_of(path: Path) -> Header:
    with path.open("rb") as file:
        header = Header(file.read(3600))
    if len(header.raw) < 3600:
        raise ValueError(f"{path} is too short to be SEG-Y")
    if (code := header.number(FORMAT, "H")) not in FLOATS + _INTEGERS:
        raise ValueError(f"{path} is no SEG-Y that can be read, as its sample format is {code}")
    if header.since_revision_2(_MORE_HEADERS, "I"):
        raise ValueError(f"{path} has extra trace headers, which cannot be read; export it without")
    return header


def opened(path: Path, mode: str = "r") -> Any:
    endian = "little" if header_of(path).order == "<" else "big"
    try:
        return segyio.open(path, mode, ignore_geometry=True, endian=endian)
    except (OSError, RuntimeError, IndexError) as error:
        raise ValueError(
            f"cannot read {path} as SEG-Y; it is cut short, or its traces differ in length"
        ) from error


def live_traces(file: Any, numbers: dict[str, Array]) -> Array:
    """A trace of zeros with no line numbers is dead, even if its header does not say so."""
    is_live = ~np.isin(file.attributes(_KIND)[:], _NOT_SEISMIC)
    is_blank = (numbers["iline"] == 0) & (numbers["xline"] == 0)
    if (
        not is_blank.all()
        and not (numbers["iline"][~is_blank] * numbers["xline"][~is_blank] == 0).any()
    ):
        for i in np.flatnonzero(is_blank & is_live):
            is_live[i] = file.trace[int(i)].any()
    return is_live


def sample_labels(
    file: Any, header: Header, is_live: Array, args: argparse.Namespace
) -> Array | None:
    """The times or depths of the samples. None if nothing gives their interval."""
    scalar, delays = (file.attributes(byte)[:][is_live] * 1.0 for byte in (_TIME_SCALAR, _DELAY))
    has_scalar = any(header.raw[_REVISION - 1 : _REVISION + 1]) & (scalar != 0)
    delays = np.unique(delays * np.where(has_scalar, np.abs(scalar) ** np.sign(scalar), 1))
    if len(delays) > 1:
        raise ValueError(
            f"the traces have delays from {delays[0]:g} to {delays[-1]:g}, so their samples do not "
            "line up; shift them to one start first"
        )
    own = set((file.attributes(_TRACE_INTERVAL)[:][is_live] % 2**16).tolist())
    stated = {header.since_revision_2(_LONG_INTERVAL, "d")} - {0} or {
        header.number(_INTERVAL, "H"),
        *own,
    } - {0}
    if args.interval is not None:
        stated = {1000 * checks.positive("--interval", args.interval)}
    if len(stated) > 1:
        shown = " and ".join(f"{each / 1000:g}" for each in sorted(stated)[:3])
        raise ValueError(
            f"the headers give sample intervals of {shown}; give the true one as --interval"
        )
    return delays.sum() + stated.pop() / 1000 * np.arange(len(file.samples)) if stated else None


def line_numbers(file: Any, args: argparse.Namespace) -> dict[str, Array]:
    numbers = {}
    for dim, standard in SEGY_BYTES.items():
        byte = standard if (given := getattr(args, f"{dim}_byte")) is None else given
        if byte not in segyio.tracefield.keys.values():
            raise ValueError(f"no header starts at byte {byte}; try --{dim}-byte {standard}")
        numbers[dim] = file.attributes(byte)[:].astype(np.int64)
    return numbers


def grid(
    file: Any, numbers: dict[str, Array], is_live: Array, args: argparse.Namespace
) -> xr.DataArray | None:
    """The number of the trace in each cell, or -1. None if the headers make no grid."""
    is_named = any(getattr(args, f"{dim}_byte") for dim in SEGY_BYTES)
    is_numbered = (numbers["iline"] != 0) | (numbers["xline"] != 0)
    with_dead = is_live | (is_numbered & (file.attributes(_KIND)[:] == _DEAD))
    for dims in (["iline", "xline"], list(SEGY_BYTES)) if is_named or is_numbered.any() else ():
        for traces in map(np.flatnonzero, (with_dead, is_live)):
            found = _on_grid({dim: numbers[dim][traces] for dim in dims}, traces, is_named)
            if found is not None:
                return found
    if is_named:
        raise ValueError("those header bytes put two traces in one place; name others, or none")
    return None


def _labels(dim: str, values: Array) -> Array:
    """Line numbers step evenly, even where whole lines are absent."""
    labels = np.unique(values)
    step = np.gcd.reduce(np.diff(labels)) or 1
    is_even = dim != "offset" and labels[-1] - labels[0] < 3 * step * len(labels)
    return np.arange(labels[0], labels[-1] + 1, step) if is_even else labels


def _on_grid(numbers: dict[str, Array], traces: Array, is_named: bool) -> xr.DataArray | None:
    if not len(traces):
        return None
    labels = {dim: _labels(dim, values) for dim, values in numbers.items()}
    shape = [len(each) for each in labels.values()]
    # A line that crosses the grid has about one trace for each inline or crossline.
    is_line = sorted(shape)[-2] > 1 and len(traces) < 1.5 * max(shape)
    if (is_line or len(traces) < 0.05 * np.prod(shape, dtype=float)) and not is_named:
        return None
    cells = np.full(shape, -1)
    cells[tuple(np.searchsorted(labels[dim], values) for dim, values in numbers.items())] = traces
    return xr.DataArray(cells, labels) if np.count_nonzero(cells >= 0) == len(traces) else None
