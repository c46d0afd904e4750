"""Read SEG-Y lazily, on the grid that its trace headers describe. Dead traces are NaN."""

from pathlib import Path

import dask.array
import numpy as np
import segyio
import xarray as xr

STANDARD_BYTES = {"iline": 189, "xline": 193, "offset": 37}
TRACE_KIND, DEAD = 29, 2  # a header byte, and its code for a dead trace
CHUNK = 2**23  # samples


def open_file(path: Path) -> segyio.SegyFile:
    with path.open("rb") as file:
        sample_format = file.read(3226)[3224:]  # a small number, so its zero byte shows the order
    endian = "little" if sample_format[1:] == b"\0" and sample_format[0] else "big"
    try:
        return segyio.open(path, ignore_geometry=True, endian=endian)
    except (OSError, RuntimeError, IndexError) as error:
        raise ValueError(f"cannot read {path} as SEG-Y of equal traces: {error}") from error


def read_traces(numbers: np.ndarray, path: Path) -> np.ndarray:
    """The traces with these numbers, where -1 stands for an absent one."""
    flat = numbers.ravel()
    slots = np.flatnonzero(flat >= 0)
    slots = slots[np.argsort(flat[slots])]
    with open_file(path) as file:
        traces = np.zeros((flat.size, len(file.samples)), "f4")
        for run in np.split(slots, np.flatnonzero(np.diff(flat[slots]) > 1) + 1):
            if run.size:
                traces[run] = file.trace.raw[int(flat[run[0]]) : int(flat[run[-1]]) + 1]
    traces[~traces.any(1)] = np.nan
    return traces.reshape(*numbers.shape, -1)


def labels_of(dim: str, values: np.ndarray) -> np.ndarray:
    """Line numbers step evenly, even where whole lines are absent."""
    labels = np.unique(values).astype(np.int64)
    step = np.gcd.reduce(np.diff(labels)) or 1
    is_even = dim != "offset" and labels[-1] - labels[0] < 3 * step * len(labels)
    return np.arange(labels[0], labels[-1] + 1, step) if is_even else labels


def on_grid(headers: dict[str, np.ndarray], is_named: bool) -> xr.DataArray | None:
    """The number of the trace in each cell, or None if the headers make no grid."""
    labels = {dim: labels_of(dim, values) for dim, values in headers.items()}
    cells = np.array([np.searchsorted(labels[dim], values) for dim, values in headers.items()])
    shape, count = [len(each) for each in labels.values()], cells.shape[1]
    # A line that crosses the grid has about one trace for each inline or crossline.
    is_line = sorted(shape)[-2] > 1 and count < 1.5 * max(shape)
    is_sparse = is_line or count < 0.05 * np.prod(shape, dtype=float)
    if (is_sparse and not is_named) or np.unique(cells, axis=1).shape[1] < count:
        return None
    numbers = np.full(shape, -1)
    numbers[tuple(cells)] = np.arange(count)
    return xr.DataArray(numbers, labels)


def trace_numbers(file: segyio.SegyFile, named: dict[str, int | None]) -> xr.DataArray:
    headers = {}
    for dim, standard in STANDARD_BYTES.items():
        byte = standard if named[dim] is None else named[dim]
        if byte not in segyio.tracefield.keys.values():
            raise ValueError(f"no header starts at byte {byte}; try --{dim}-byte {standard}")
        headers[dim] = file.attributes(byte)[:]
    is_named = any(named.values())
    if is_named or headers["iline"].any() or headers["xline"].any():
        for dims in ["iline", "xline"], ["iline", "xline", "offset"]:
            numbers = on_grid({dim: headers[dim] for dim in dims}, is_named)
            if numbers is not None:
                return numbers
    if is_named:
        raise ValueError("those header bytes put two traces in one place; name others, or none")
    print("the trace headers give no grid; to name others, give --iline-byte and --xline-byte")
    return xr.DataArray(np.arange(file.tracecount), {"trace": np.arange(file.tracecount)})


def open_segy(path: Path, header_bytes: dict[str, int | None]) -> xr.Dataset:
    with open_file(path) as file:
        numbers, samples = trace_numbers(file, header_bytes), np.array(file.samples, float)
        is_dead = file.attributes(TRACE_KIND)[:] == DEAD
    if not samples.size:
        raise ValueError(f"the traces of {path} have no samples; give another file")
    cells = np.where(is_dead[numbers.values], -1, numbers.values)
    lines = max(1, CHUNK // (cells[0].size * samples.size))
    cells = dask.array.from_array(cells, (lines, *cells.shape[1:]))
    layout = {"chunks": (*cells.chunks, samples.size), "new_axis": cells.ndim, "dtype": "f4"}
    meta = np.empty((0,) * (cells.ndim + 1), "f4")
    traces = cells.map_blocks(read_traces, path.resolve(), meta=meta, **layout)
    coords = {**numbers.coords, "samples": ("samples", samples, {"units": "ms"})}
    data = xr.DataArray(traces, coords, (*numbers.dims, "samples"))
    dead = int(data.isnull().all("samples").sum())
    print(f"{dead} of {numbers.size} traces are dead, absent or all zero; they stay so, as NaN")
    return data.to_dataset(name="data")
