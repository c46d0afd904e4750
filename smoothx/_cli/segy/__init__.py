"""SEG-Y, read on its headers' grid with NaN for dead traces, and written under the same headers."""

from __future__ import annotations

import argparse
import contextlib
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core import checks
from ..._core.arrays import Array
from ..._labels import units
from .. import decoding
from ..options import SEGY_BYTES
from ..running import Runner
from ..stored import BLOCK, Group, Reader, Region, Results, Source, Stored, name_losses
from . import grid, layout, records, thinning
from .layout import INTERVAL, LONG_INTERVAL, OWN_INTERVAL, Layout

_KIND, _DELAY, _TIME_SCALAR = 29, 109, 215  # in a trace's header
_FIELDS = {_KIND: "i2", _DELAY: "i2", layout.OWN_COUNT: "u2", OWN_INTERVAL: "u2"}
_SHORT = {*range(29, 37, 2), 69, 71, *range(89, 181, 2)}  # the standard's fields of two bytes
_SHORT_SINCE_1 = {201, 203, 209, 211, 213, 215, 217, 223, 229, 231}  # older files use these freely


class Survey(NamedTuple):
    layout: Layout
    cells: Array  # the number of the trace at each place of the grid, if its code says it is live
    kinds: Array  # the code of each trace
    is_dead: Array  # whether a trace is all zero, and so missing
    nodata: Any
    labels: dict[str, Stored]
    places: Array  # the cells, with the traces that are coded as dead too
    is_lent: bool = False  # whether its headers are for another file's data

    @property
    def with_data(self) -> Array:
        """The cells, less the traces of zeros. Those stay as they are."""
        return self.cells if self.is_lent else np.where(self.is_dead[self.cells], -1, self.cells)


def _scanned(
    file: Layout, args: argparse.Namespace
) -> tuple[dict[int, Array], dict[str, Array], Array]:
    """The fields that are needed, the numbers that place each trace, and the traces of zeros."""
    named = {dim: getattr(args, f"{dim}_byte") or byte for dim, byte in SEGY_BYTES.items()}
    named = {"gather": args.gather} if args.gather else named
    wanted = _FIELDS | {_TIME_SCALAR: "i2"}
    wanted |= {layout.OWN_EXTRA_HEADERS: "u2"} if file.headers > layout.HEADER else {}
    short = {byte for byte in named.values() if byte in _SHORT | _SHORT_SINCE_1}
    keys = {*wanted.items(), *((byte, "i2") for byte in short)}
    keys |= {(byte, "i4") for byte in named.values() if byte not in _SHORT}
    found, is_zero = records.scan(file, keys)

    def numbers(byte: int) -> Array:
        if byte in _SHORT_SINCE_1 and byte + 2 not in named.values():
            # Four bytes of a field that varies in its first two would step by 65,536.
            two, span = found[byte, "i2"], np.ptp(found[byte, "i4"].astype(np.int64))
            return found[byte, "i4"] if span < 2**16 and (span or not two.any()) else two
        return found[byte, "i2" if byte in short else "i4"]

    fields = {byte: found[byte, kind] for byte, kind in wanted.items()}
    if (fields[layout.OWN_COUNT] != file.length % 2**16).any():
        layout.check_equal_lengths(file, file.stop)
    if np.ptp(fields.get(layout.OWN_EXTRA_HEADERS, 0)):
        raise ValueError(f"the traces of {file.path} differ in their count of extra headers")
    return fields, {dim: numbers(byte) for dim, byte in named.items()}, is_zero


def _interval(file: Layout, own: Array, args: argparse.Namespace, scale: float) -> float | None:
    """The step between samples. ``scale`` is the size of the headers' ms in the samples' unit."""
    if args.interval is not None:
        return checks.positive("--interval", args.interval)
    long = file.number(LONG_INTERVAL, "d", since=2)
    stated = {long} if 0 < long < 1e12 else {file.number(INTERVAL, "H"), *np.unique(own).tolist()}
    steps = sorted(each / 1000 * scale for each in stated - {0})
    if len(steps) > 1:
        shown = " and ".join(f"{each:g}" for each in steps[:3])
        raise ValueError(
            f"the headers give sample intervals of {shown}; give the true one as --interval"
        )
    return next(iter(steps), None)


def _delays(file: Layout, fields: dict[int, Array], cells: Array) -> Array:
    """When the trace in each cell starts, in ms, or NaN."""
    scalar = fields[_TIME_SCALAR][cells] * np.float32(file.revision > 0)
    factor = np.abs(scalar, dtype=float) ** np.sign(scalar)
    return np.where(cells < 0, np.nan, fields[_DELAY][cells] * factor)


def read(path: Path, args: argparse.Namespace) -> Source:
    file, notes = layout.of(path, args.format), []
    fields, numbers, is_zero = _scanned(file, args)
    kinds, nodata = fields[_KIND], getattr(args, "nodata", None)
    if not (is_live := grid.is_live(kinds)).any():
        raise ValueError(f"every trace of {path} is coded as dead or auxiliary, in byte {_KIND}")
    cells, lines, refusals = grid.of(numbers, kinds, is_zero, args)
    places, cells = cells, np.where(is_live[cells], cells, -1)
    if "trace" in lines and "gather" not in lines:
        notes.append(
            "the headers give no grid, so traces are in file order; "
            "--iline-byte and --xline-byte name others, and --gather groups them"
        )
    labels = {dim: Stored((dim,), line, {}) for dim, line in lines.items()}
    survey = Survey(file, cells, kinds, is_zero & (nodata != "none"), nodata, labels, places)

    unit, sample_unit = units.unit(args.sample_unit), args.sample_unit or "ms"
    scale = 1e-3 / unit.value if unit and unit.kind == "seconds" else 1
    live = survey.with_data
    used = live if live.max() >= 0 else cells
    step = _interval(file, fields[OWN_INTERVAL][used[used >= 0]], args, scale)
    delays = scale * _delays(file, fields, used)
    first, last = np.nanmin(delays), np.nanmax(delays)
    if first < last:
        problem = f"the traces have delays from {first:g} to {last:g}"
        notes.append(f"{problem}, so samples count from each one's start")
        labels["delay"], first = Stored(tuple(lines), delays, {"units": sample_unit}), 0
        for axis, dim in enumerate(lines):
            if (np.fmax.reduce(delays, axis) > np.fmin.reduce(delays, axis)).any():
                refusals[dim] = f"{problem}; shift them to one start first, or give --dim samples"
    if step is None:
        notes.append("the headers give no sample interval; for a size with a unit, give --interval")
    else:
        times = first + step * np.arange(file.length)
        labels["samples"] = Stored(("samples",), times, {"units": sample_unit})
        if not args.sample_unit:
            notes.append("samples are taken to be times in ms; for depths, give --sample-unit m")
    if args.command == "info":
        notes.append(
            f"{np.count_nonzero(live < 0)} of {live.size} traces are dead, absent or all zero"
        )

    dims = {dim: len(line) for dim, line in lines.items()} | {"samples": file.length}
    reader = Reader(
        tuple(dims.values()), records.dtype_of(file), partial(_read, survey._replace(cells=live))
    )
    data = Stored(
        tuple(dims), reader, {"coordinates": "delay"} if "delay" in labels else {}, _tile(dims)
    )
    group = Group(labels | {"data": data}, dims)
    return Source("segy", [path], {"/": group}, ("component",), notes, survey, refusals=refusals)


def _tile(dims: dict[str, int]) -> tuple[int, ...]:
    """Whole traces, and whole gathers if they fit. A square of lines has the shortest seams."""
    sides, room = dict(dims), BLOCK // dims["samples"]
    for dim in reversed(list(dims)[:-1]):
        most = max(math.isqrt(room), room // dims["iline"]) if dim == "xline" else room
        sides[dim] = -(-dims[dim] // -(-dims[dim] // max(most, 1)))
        room //= sides[dim]
    return tuple(sides.values())


def _read(survey: Survey, region: Region) -> Array:
    traces = records.read(survey.layout, survey.cells[region[:-1]])[..., region[-1]]
    if survey.nodata not in (None, "none"):
        traces[traces == traces.dtype.type(survey.nodata)] = np.nan
    return traces


def lent(source: Source, group: str, name: str, like: Source) -> Survey:
    """The headers of ``like``, which must be on the grid of a variable."""
    stored, visible = source.groups[group].variables[name], source.visible(group)
    theirs, survey = like.groups["/"].variables["data"], like.layout
    problem = f"--like needs the grid of {name}, but {like.paths[0].name} has"
    if stored.data.shape != theirs.data.shape:
        raise ValueError(f"{problem} a shape of {theirs.data.shape}, not {stored.data.shape}")
    for dim, other in zip(stored.dims, theirs.dims, strict=True):
        if dim != other and dim in theirs.dims:
            raise ValueError(f"{problem} dims {theirs.dims}, not {stored.dims}")
        if dim in visible and other in survey.labels:
            own, line = decoding.labels(visible[dim]), survey.labels[other]
            is_comparable = own.attrs.get("units", "ms") == line.attrs.get("units", "ms")
            if is_comparable and own.dtype.kind in "iuf" and not np.allclose(own, line.data):
                raise ValueError(f"{problem} other labels along {other}")
    return survey._replace(is_lent=True)


def write(source: Source, results: Results, path: Path, runner: Runner) -> None:
    survey, variables = source.layout, source.groups[results.group].variables
    if not isinstance(survey, Survey):
        raise ValueError("SEG-Y can be written only from SEG-Y, or with the headers of --like")
    stored = variables[results.names[0]]
    steps = [results.strides.get(dim, 1) for dim in stored.dims]
    shape = *survey.cells.shape, survey.layout.length
    has_moved = any(
        dim in variables and variables[dim].is_new and n == 1
        for dim, n in zip(stored.dims, steps, strict=True)
    )
    if has_moved or stored.data.shape != tuple(
        -(-n // k) for n, k in zip(shape, steps, strict=True)
    ):
        raise ValueError(
            "SEG-Y keeps its traces and samples, and this changes them; write NetCDF or Zarr"
        )
    if len(results.names) > 1 or stored.data.dtype.kind != "f":
        raise ValueError("SEG-Y holds one real variable; write NetCDF or Zarr")
    with contextlib.ExitStack() as stack:
        if max(steps) > 1:
            stack.callback((thinned := path.with_suffix(".thinned")).unlink, missing_ok=True)
            survey = _thinned(survey, steps, thinned)
        _write_all(survey, stored, results, path, runner)


def _thinned(survey: Survey, steps: Sequence[int], path: Path) -> Survey:
    """The survey of a copy that has only the traces and the samples that are kept."""
    old, kept = survey.layout, tuple(slice(None, None, n) for n in steps[:-1])
    places, cells, numbers = survey.places[kept], survey.cells[kept], np.arange(old.count)
    if places.shape != survey.places.shape:
        numbers = np.sort(places[places >= 0])
        off_the_grid = old.count > int(np.count_nonzero(survey.places >= 0))
        name_losses(["auxiliary traces"] * off_the_grid, "left out, as they are not on the grid")
    new = thinning.copy(old, path, numbers, steps[-1], (survey.places.shape[-1], places.shape[-1]))
    cells = np.where(cells < 0, -1, np.searchsorted(numbers, cells))
    return survey._replace(
        layout=new, cells=cells, kinds=survey.kinds[numbers], is_dead=survey.is_dead[numbers]
    )


def _write_all(
    survey: Survey, stored: Stored, results: Results, path: Path, runner: Runner
) -> None:
    old = survey.layout
    new, cells = records.started(old, path), survey.with_data
    is_left = np.ones(old.count, bool)
    is_left[cells[cells >= 0]] = False
    # The old amplitudes of a dead trace would pass for a spread, or a semblance.
    is_cleared = np.isin(survey.kinds, [grid.DEAD, grid.DUMMY]) & (not results.is_like_amplitude)
    records.write(old, new, np.flatnonzero(is_left & ~is_cleared), None)
    for numbers in np.array_split(
        np.flatnonzero(is_cleared), 1 + is_cleared.sum() * old.length // BLOCK
    ):
        if len(numbers):
            records.write(old, new, numbers, np.zeros((len(numbers), old.length), "f4"))
    gap = 0 if survey.nodata in (None, "none") else survey.nodata
    runner.store([(stored.lazy.rechunk({-1: -1}), partial(_write, old, new, cells, gap))])


def _write(
    old: Layout, new: Layout, cells: Array, gap: float, region: Region, traces: Array
) -> None:
    records.write(old, new, cells[region[:-1]], traces, gap)
