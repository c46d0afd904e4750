"""Smooth a cube in chunks, and write it as Zarr with a before / after / removed picture.

With no path this makes a noisy layered cube. Copy the file as the start of your own job.
"""

import argparse
import shutil
import sys
import tempfile
import warnings
from contextlib import nullcontext
from pathlib import Path

import dask
import dask.array
import numpy as np
import xarray as xr
from dask.delayed import Delayed
from dask.diagnostics import ProgressBar
from matplotlib.figure import Figure

import smoothx  # noqa: F401  (adds .smooth)


def layered_cube() -> xr.DataArray:
    def ramp(dim: str, n: int) -> xr.DataArray:
        return xr.DataArray(np.arange(n), {dim: np.arange(n)}).astype("f4").chunk(128)

    inline, crossline, time = ramp("inline", 160), ramp("crossline", 256), ramp("time", 384)
    depth = time + 14 * np.sin(crossline / 45 + inline / 70) + 12 * (crossline > 170).astype("f4")
    layers = (np.sin(depth / 4.5) + np.sin(depth / 11)).transpose("inline", "crossline", "time")
    rng = dask.array.random.default_rng(0)
    noise = rng.standard_normal(layers.shape, chunks=layers.chunks, dtype="f4")
    cube = (layers + noise).rename("amplitude")
    return cube.assign_coords(time=("time", 4 * np.arange(384), {"units": "ms"}))


def open_cube(path: Path, group: str | None, variable: str | None) -> xr.DataArray:
    if not path.exists():
        raise ValueError(f"no such file: {path}")
    if path.suffix.lower() in (".sgy", ".segy"):
        from segysak.progress import Progress

        Progress.set_defaults(disable=True)
        fields = {"iline": 189, "xline": 193}  # the header bytes that the standard gives them
        ds = xr.open_dataset(path, engine="sgy_engine", dim_byte_fields=fields, chunks={})
    else:
        engine = "zarr" if path.is_dir() else None
        ds = xr.open_dataset(path, engine=engine, group=group, chunks="auto")
    numeric = [name for name in ds.data_vars if ds[name].dtype.kind in "iuf" and ds[name].ndim]
    if not numeric:
        raise ValueError(f"no numeric variable in {path}; if it has groups, name one with --group")
    variable = variable or max(numeric, key=lambda name: ds[name].size)
    if variable not in numeric:
        raise ValueError(f"no variable {variable!r} in {path}; its numeric ones are {numeric}")
    return ds[variable]


def run(job: Delayed, scheduler: str | None) -> None:
    if scheduler:
        from distributed import progress

        future = job.persist()
        progress(future)
        print()
        future.compute()  # raises if a task failed
    else:
        with ProgressBar():
            job.compute()


def write(result: xr.DataArray, store: Path, scheduler: str | None) -> None:
    """Write under another name, so that only a finished store ever has this one."""
    store.parent.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix="unfinished-", dir=store.parent))
    try:
        ds = result.to_dataset().drop_encoding()
        # Zarr needs regular chunks, and coordinates are small enough to write whole.
        ds = ds.chunk(dict(zip(result.dims, result.data.chunksize, strict=True)))
        ds = ds.assign_coords({name: ds[name].variable.compute() for name in ds.coords})
        run(ds.to_zarr(staging / "new", compute=False), scheduler)
        if store.exists():
            store.rename(staging / "old")
        (staging / "new").rename(store)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def draw(before: xr.DataArray, after: xr.DataArray, path: Path) -> None:
    """The middle section, with its last dim running down the page as a trace does."""
    middle = {dim: before.sizes[dim] // 2 for dim in before.dims[:-2]}
    before, after = (each.isel(middle).compute() for each in (before, after))
    panels = {"before": before, "after": after, "removed": before - after.variable}
    low, high = np.nanpercentile(before, [1, 99])
    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, (title, section) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        if section.ndim == 1:
            section.plot.line(ax=axes)
        else:
            if low < 0 < high:  # amplitudes: one scale for all three
                style = {"vmax": max(-low, high), "cmap": "RdBu_r", "center": 0}
            else:
                style = {"robust": True} if title == "removed" else {"vmin": low, "vmax": high}
            section.T.plot.pcolormesh(ax=axes, yincrease=False, **style)
        axes.set_title(title)
    figure.savefig(path, dpi=80)


def size(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def smooth_cube(args: argparse.Namespace) -> None:
    cube = open_cube(args.path, args.group, args.var) if args.path else layered_cube()
    result = cube.smooth.expo(args.sigma, args.dim)

    name = args.path.resolve().stem if args.path else "layers"
    store = args.output.resolve() / f"{name}_smooth.zarr"
    picture = store.with_suffix(".png")
    if args.path:
        source = args.path.resolve()
        if store.is_relative_to(source) or source.is_relative_to(store):
            raise ValueError(f"{store} would change the input; choose another --output")

    if args.scheduler:
        from distributed import Client
    with Client(args.scheduler) if args.scheduler else nullcontext():
        write(result, store, args.scheduler)
    draw(cube, xr.open_zarr(store)[cube.name], picture)
    print(f"wrote {store} and {picture.name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, help="a NetCDF, Zarr or SEG-Y cube")
    parser.add_argument("--group", help="the group within a NetCDF or Zarr file")
    parser.add_argument("--var", help="the variable to smooth (default: the largest)")
    parser.add_argument("--dim", nargs="+", help="the dims to smooth along (default: all)")
    parser.add_argument("--sigma", type=size, default=1.5, help="samples, or such as 20ms (1.5)")
    parser.add_argument("--output", type=Path, default=Path("output"), help="a folder (output)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    warnings.filterwarnings("ignore", "(?s).*consolidated metadata")  # stores open either way
    try:
        smooth_cube(parser.parse_args())
    except (OSError, TypeError, ValueError) as error:
        sys.exit(f"error: {str(error).partition(chr(10))[0]}")
    except KeyboardInterrupt:
        sys.exit("interrupted")


if __name__ == "__main__":
    main()
