"""SEG-Y, read on its headers' grid with NaN for dead traces, and written over a copy of itself.

The copy keeps every header, the order of the traces, and all traces that are not live.
"""

from __future__ import annotations

import argparse
import shutil
import struct
from collections.abc import Hashable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from .._core.arrays import Array
from . import segy_headers as headers
from .running import Runner
from .stored import Group, Region, Results, Source, Stored

_CHUNK = 2**23  # samples
_IEEE, _TRACE_HEADER = 5, 240


class Layout(NamedTuple):
    cells: Array  # the number of the live trace at each place of the grid, or -1
    length: int  # the samples in a trace


def _runs(cells: Array) -> Iterator[tuple[Array, slice]]:
    """Each run of traces in the file, as its places in the flattened cells and as a slice."""
    flat = cells.ravel()
    places = np.flatnonzero(flat >= 0)
    places = places[np.argsort(flat[places])]
    for run in np.split(places, np.flatnonzero(np.diff(flat[places]) > 1) + 1):
        if run.size:
            yield run, slice(int(flat[run[0]]), int(flat[run[-1]]) + 1)


def _values(file: Any, traces: slice) -> Array:
    """Integers count in a unit that each trace's weighting factor gives."""
    values = file.trace.raw[traces]
    if values.dtype.kind == "f":
        return values
    return np.ldexp(values.astype("f4"), -file.attributes(headers.WEIGHTING)[traces][:, None])


def _read(cells: Array, path: Path, count: int, kind: str) -> Array:
    traces = np.zeros((cells.size, count), kind)
    with headers.opened(path) as file:
        for places, own in _runs(cells):
            traces[places] = _values(file, own)
    traces[~traces.any(1)] = np.nan
    return traces.reshape(*cells.shape, count)


def read(path: Path, args: argparse.Namespace) -> Source:
    notes = []
    with headers.opened(path) as file:
        numbers, count = headers.line_numbers(file, args), len(file.samples)
        is_live, kind = headers.live_traces(file, numbers), "f8" if file.dtype == "f8" else "f4"
        samples = headers.sample_labels(file, headers.header_of(path), is_live, args)
        grid = headers.grid(file, numbers, is_live, args)
    if not count:
        raise ValueError(f"the traces of {path} have no samples; give another file")
    if grid is None:
        notes.append(
            "the headers give no grid, so traces are in file order; "
            "--iline-byte and --xline-byte name others"
        )
        grid = xr.DataArray(np.arange(len(is_live)), {"trace": np.arange(len(is_live))})
    coords: dict[Hashable, Any] = dict(grid.coords)
    if samples is None:
        notes.append("the headers give no sample interval; for a size with a unit, give --interval")
    else:
        coords["samples"] = "samples", samples, {"units": args.sample_unit or "ms"}
        notes += ["samples are taken to be times in ms; for depths, give --sample-unit m"] * (
            not args.sample_unit
        )

    cells, sides = np.where(is_live[grid.values], grid.values, -1), list(grid.shape)
    for axis in range(cells.ndim):  # whole lines if they fit, and else parts of one
        sides[axis] = max(_CHUNK // (count * int(np.prod(sides[axis + 1 :]))), 1)
    places = da.from_array(cells, tuple(sides))
    form: dict[str, Any] = {"chunks": (*places.chunks, count), "new_axis": cells.ndim}
    traces = places.map_blocks(
        _read, path, count, kind, meta=np.empty((0,) * (cells.ndim + 1), kind), **form
    )
    data = xr.DataArray(traces, coords, (*grid.dims, "samples"))
    ds = data.to_dataset(name="data")
    variables = {
        str(k): Stored(tuple(map(str, v.dims)), v.data, v.attrs) for k, v in ds.variables.items()
    }
    group = Group(variables, {str(dim): n for dim, n in ds.sizes.items()})
    return Source("segy", [path], {"/": group}, (), notes, Layout(cells, count))


def _copy_as_floats(source: Path, path: Path, count: int) -> None:
    """The format's code changes, and weighting factors become 0, since the floats include them."""
    order = headers.header_of(source).order
    with headers.opened(source) as file, source.open("rb") as old, path.open("wb") as new:
        start = bytearray(old.read(3600 + 3200 * file.ext_headers))
        struct.pack_into(f"{order}H", start, headers.FORMAT - 1, _IEEE)
        new.write(start)
        length, step = _TRACE_HEADER + count * file.dtype.itemsize, max(_CHUNK // count, 1)
        for first in range(0, file.tracecount, step):
            values = _values(file, slice(first, first + step)).astype(f"{order}f4")
            stored = np.frombuffer(old.read(len(values) * length), np.uint8).reshape(-1, length)
            records = np.hstack([stored[:, :_TRACE_HEADER], values.view(np.uint8)])
            records[:, headers.WEIGHTING - 1 : headers.WEIGHTING + 1] = 0
            new.write(records.data)


def _write(path: Path, cells: Array, region: Region, traces: Array) -> None:
    cells = cells[region[:-1]]
    with headers.opened(path, "r+") as file:
        for places, own in _runs(cells):
            old, new = file.trace.raw[own], traces.reshape(cells.size, -1)[places]
            new = np.where(np.isfinite(new) | ~np.isfinite(old), new, 0).astype(old.dtype)
            for i in np.flatnonzero(old.any(1)):  # a trace of zeros is dead
                file.trace[own.start + int(i)] = new[i]
        file.flush()


def write(source: Source, results: Results, path: Path, runner: Runner) -> None:
    layout, data = source.layout, source.groups[results.group].variables[results.names[0]].lazy
    if not isinstance(layout, Layout):
        raise ValueError("SEG-Y can be written only from SEG-Y, whose headers it keeps")
    if data.shape != (*layout.cells.shape, layout.length):
        raise ValueError(
            "SEG-Y keeps its traces and samples, and this changes them; write NetCDF or Zarr"
        )
    (original,) = source.paths
    if headers.header_of(original).number(headers.FORMAT, "H") in headers.FLOATS:
        shutil.copyfile(original, path)
    else:
        _copy_as_floats(original, path, layout.length)
    runner.store([(data.rechunk({-1: -1}), partial(_write, path, layout.cells))])
