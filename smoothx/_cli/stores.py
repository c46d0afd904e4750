"""Open NetCDF, Zarr or SEG-Y lazily, as a Dataset and the name of the variable to smooth."""

from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
from job_segy import open_segy

POINTERS = ("bounds", "climatology", "grid_mapping", "cell_measures")


def layered_cube() -> tuple[xr.Dataset, str]:
    def ramp(dim: str, n: int) -> xr.DataArray:
        return xr.DataArray(np.arange(n), {dim: np.arange(n)}).astype("f4").chunk(128)

    inline, crossline, time = ramp("inline", 160), ramp("crossline", 256), ramp("time", 384)
    depth = time + 14 * np.sin(crossline / 45 + inline / 70) + 12 * (crossline > 170).astype("f4")
    layers = (np.sin(depth / 4.5) + np.sin(depth / 11)).transpose("inline", "crossline", "time")
    rng = dask.array.random.default_rng(0)
    noise = rng.standard_normal(layers.shape, chunks=layers.chunks, dtype="f4")
    cube = (layers + noise).assign_coords(time=("time", 4 * np.arange(384), {"units": "ms"}))
    return cube.to_dataset(name="amplitude"), "amplitude"


def open_data(
    path: Path, group: str | None, variable: str | None, headers: dict[str, int | None]
) -> tuple[xr.Dataset, str]:
    """``headers`` names the bytes of a SEG-Y file's trace headers that hold each dim."""
    if not path.exists():
        raise ValueError(f"no such file: {path}")
    print(f"opened {path}")
    is_segy = path.suffix.lower() in (".sgy", ".segy", ".seg")
    groups = {"/": open_segy(path, headers)} if is_segy else open_groups(path)
    if group is not None:
        group = "/" + group.strip("/")
        if group not in groups:
            raise ValueError(f"no group {group!r} in {path}; give --group one of {list(groups)}")
        groups = {group: groups[group]}

    found = [(key, name) for key, ds in groups.items() for name in ds if is_data(ds[name])]
    if not found:
        raise ValueError(f"no numeric variable in {path}; give another file or --group")
    named = [(key, name) for key, name in found if variable in (None, name)]
    if not named:
        names = [name for _, name in found]
        raise ValueError(f"no variable {variable!r} in {path}; give --var one of {names}")
    key, name = max(named, key=lambda pair: groups[pair[0]][pair[1]].size)
    if key != "/":
        print(f"group {key}")
    return only(groups[key], name), name


def open_groups(path: Path) -> dict[str, xr.Dataset]:
    options = {"engine": "zarr" if path.is_dir() else None, "chunks": {}, "decode_coords": "all"}
    for decode_times in True, False:  # units such as "months since" cannot be decoded
        try:
            return xr.open_groups(path, decode_times=decode_times, **options)
        except Exception as error:
            cause = error
    raise ValueError(
        f"cannot open {path} as NetCDF or Zarr, and SEG-Y must be named *.sgy or *.segy: {cause}"
    )


def is_data(variable: xr.DataArray) -> bool:
    is_flag = any(key.startswith("flag_") for key in variable.attrs)
    is_bounds = str(variable.name).endswith(("_bnds", "_bounds"))
    return variable.dtype.kind in "iufc" and variable.size > 1 and not is_flag and not is_bounds


def only(ds: xr.Dataset, name: str) -> xr.Dataset:
    """One variable with its coordinates, bounds and projection, free of the file's encoding."""
    ds = ds.drop_vars(set(ds.data_vars) - {name})
    described = set()
    for variable in ds.variables.values():
        pointers = {key: variable.encoding[key] for key in POINTERS if key in variable.encoding}
        described.update(" ".join(pointers.values()).split())
        variable.attrs.update(pointers)
        variable.encoding = {
            k: v for k, v in variable.encoding.items() if k in ("units", "calendar")
        }
    ds = ds.reset_coords((described & set(ds.coords)) - set(ds.dims))
    is_large = np.prod(ds[name].data.chunksize) > 2**25  # as is a file that has no chunks
    return ds.assign({name: ds[name].variable.chunk("auto")}) if is_large else ds
