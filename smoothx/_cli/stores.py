"""NetCDF and Zarr, which keep every group and every other variable."""

from __future__ import annotations

import argparse
import importlib
import math
import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._xarray.storage import FILLS, SCALING
from .files import Source
from .running import Run

_LARGE = 2**25  # samples; a larger chunk is cut, as is a variable that is stored in one piece
_MEANING = {"units", "calendar", "coordinates", "char_dim_name"}  # encodings that any format has
_PACKING = {"dtype", "_Unsigned", *SCALING, *FILLS}
_COMPRESSION = {
    "netcdf4": {"zlib", "complevel", "shuffle", "fletcher32"},
    "zarr": set(),  # its codecs depend on the version of its format, and its default is good
}


def _engine(path: Path) -> str:
    is_zarr = path.is_dir() or path.suffix.lower() in (".zarr", ".mdio")
    importlib.import_module("zarr" if is_zarr else "netCDF4")  # so that its absence is named
    return "zarr" if is_zarr else "netcdf4"


def _check_whole(path: Path) -> None:
    """The NetCDF library reads zeros beyond the end of a classic file, where SciPy raises."""
    from scipy.io import netcdf_file

    with path.open("rb") as file:
        if file.read(4) in (b"CDF\x01", b"CDF\x02"):
            try:
                with warnings.catch_warnings(action="ignore"):
                    netcdf_file(path, mmap=True).close()
            except (ValueError, IndexError, TypeError) as error:
                raise ValueError(f"{path} is cut short, or damaged; copy it again") from error


def _opened(paths: Sequence[Path], group: str | None, **options: Any) -> dict[str, xr.Dataset]:
    if len(paths) == 1:
        return xr.open_groups(paths[0], **options)
    joining: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    ds = xr.open_mfdataset(paths, group=group, join="exact", **joining, **options)
    for variable in ds.variables.values():  # each file may have a packing of its own
        variable.encoding = {k: v for k, v in variable.encoding.items() if k in _MEANING}
    return {"/": xr.Dataset()} | {"/" + (group or "").strip("/"): ds}


def read(paths: Sequence[Path], args: argparse.Namespace) -> Source:
    options = {"engine": _engine(paths[0]), "chunks": {}, "decode_timedelta": False}
    for path in filter(Path.is_file, paths):
        _check_whole(path)
    paths = [path.resolve() for path in paths]  # a cluster's workers are in other folders
    # Units such as "months since" cannot be decoded. Many files need it, to be put in order.
    for decode_times in (True, False)[: 1 + (len(paths) == 1)]:
        try:
            groups = _opened(paths, args.group, decode_times=decode_times, **options)
            break
        except Exception as error:
            cause = error
    else:
        what = paths[0] if len(paths) == 1 else f"these {len(paths)} files"
        raise ValueError(f"cannot open {what} as NetCDF or Zarr: {cause}")
    for ds in groups.values():
        for variable in ds.variables.values():
            if variable.chunks and math.prod(map(max, variable.chunks)) > _LARGE:
                variable.data = variable.data.rechunk("auto")
    return Source(paths, groups)


def _for_writing(variable: xr.Variable, engine: str) -> xr.Variable:
    if variable.chunks and (variable.dtype.kind not in "iufc" or not variable.size):
        variable = variable.compute()  # text and dates are encoded by their values
    elif variable.chunks and engine == "zarr":  # its chunks must be regular
        variable = variable.chunk(dict(zip(variable.dims, variable.data.chunksize, strict=True)))
    kept = _MEANING | _PACKING | _COMPRESSION[engine]
    variable, stored = variable.copy(deep=False), variable.encoding.get("original_shape", ())
    variable.encoding = encoding = {k: v for k, v in variable.encoding.items() if k in kept}
    if "_FillValue" in encoding:  # xarray refuses two different fill values
        encoding.pop("missing_value", None)
    elif "_FillValue" not in variable.attrs and "dtype" in encoding and engine != "zarr":
        encoding["_FillValue"] = None
    if variable.dtype.kind in "OS" and encoding.get("dtype") == "S1":
        variable = _as_text(variable, stored[-1] if len(stored) > variable.ndim else 0, engine)
    return variable


def _as_text(variable: xr.Variable, width: int, engine: str) -> xr.Variable:
    """Characters, with their fill value where xarray has put NaN."""
    fill = variable.encoding.pop("_FillValue", None) or b" "
    values = [each if isinstance(each, bytes | str) else fill for each in variable.values.flat]
    text = variable.copy(
        data=np.array(values, None if values else f"S{width or 1}").reshape(variable.shape)
    )
    return text.drop_encoding() if engine == "zarr" else text


def write(source: Source, group: str, names: Sequence[Hashable], path: Path, run: Run) -> None:
    engine = _engine(path)
    for k, (key, ds) in enumerate(sorted(source.groups.items())):
        own = {name: _for_writing(each, engine) for name, each in ds.variables.items()}
        ready = xr.Dataset(
            {n: own[n] for n in ds.data_vars}, {n: own[n] for n in ds.coords}, ds.attrs
        )
        options: dict[str, Any] = {
            "mode": "a" if k else "w",
            "group": key.strip("/") or None,
            "compute": False,
        }
        if engine == "zarr":
            job = ready.to_zarr(path, **options)
        else:
            unlimited = set(ds.encoding.get("unlimited_dims", ())) & set(ds.dims)
            job = ready.to_netcdf(path, engine="netcdf4", unlimited_dims=unlimited, **options)
        run(job) if key == group else job.compute()
