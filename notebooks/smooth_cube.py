"""Smooth a cube in chunks, and write it as Zarr with a before / after / removed picture.

With no path this makes a noisy layered cube. Copy the file as the start of your own job, with
job_input.py and job_segy.py, which open files, and job_picture.py.
"""

import argparse
import re
import shutil
import sys
import tempfile
import warnings
from contextlib import nullcontext
from pathlib import Path

import xarray as xr
from dask.delayed import Delayed
from dask.diagnostics import ProgressBar
from job_input import layered_cube, open_data
from job_picture import draw
from job_segy import STANDARD_BYTES

import smoothx  # noqa: F401  (adds .smooth)

# What each filter calls its size, and the default.
SIZES = {
    "expo": ("sigma", 1.5),
    "gaussian": ("sigma", 1.5),
    "box": ("width", 5),
    "triangle": ("radius", 4),
    "along_dip": ("sigma", 3),
}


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


def write(ds: xr.Dataset, name: str, store: Path, scheduler: str | None) -> None:
    """Write under another name, so that only a finished store ever has this one."""
    store.parent.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix="unfinished-", dir=store.parent))
    try:
        # Zarr needs regular chunks, and coordinates are small enough to write whole.
        ds = ds.chunk(dict(zip(ds[name].dims, ds[name].data.chunksize, strict=True)))
        ds = ds.assign({key: ds[key].variable.compute() for key in ds.variables if key != name})
        run(ds.to_zarr(staging / "new", compute=False), scheduler)
        if store.exists():
            store.rename(staging / "old")
        (staging / "new").rename(store)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def size(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def smoothed(cube: xr.DataArray, args: argparse.Namespace) -> xr.DataArray:
    dims, options = [dim for dim in cube.dims if cube.sizes[dim] > 1], {}
    if args.filter == "along_dip":
        options = {"vertical": args.vertical or dims[-1], "keep_faults": args.keep_faults}
        dims = [dim for dim in dims if dim != options["vertical"]]
    elif args.vertical or args.keep_faults:
        raise ValueError("--vertical and --keep-faults need --filter along_dip")
    name, default = SIZES[args.filter]
    value = default if args.sigma is None else args.sigma
    print(f"smoothing along {', '.join(args.dim or dims)} with {name} {value}, by {args.filter}")
    dim = args.dim or (None if dims == list(cube.dims) else dims)
    return getattr(cube.smooth, args.filter)(value, dim, **options)


def smooth_cube(args: argparse.Namespace) -> None:
    headers = {"iline": args.iline_byte, "xline": args.xline_byte, "offset": args.offset_byte}
    ds, name = open_data(args.path, args.group, args.var, headers) if args.path else layered_cube()
    cube = ds[name]
    print(f"variable {name}: {', '.join(f'{n} {dim}' for dim, n in cube.sizes.items())}")
    result = smoothed(cube, args)

    stem = args.path.resolve().stem if args.path else "layers"
    store = args.output.resolve() / f"{stem}_smooth.zarr"
    picture = store.with_suffix(".png")
    if args.path:
        source = args.path.resolve()
        if store.is_relative_to(source) or source.is_relative_to(store):
            raise ValueError(f"{store} would change the input; choose another --output")

    if args.scheduler:
        from distributed import Client
    with Client(args.scheduler) if args.scheduler else nullcontext():
        write(ds.assign({name: result.variable}), name, store, args.scheduler)
    draw(cube, xr.open_zarr(store, decode_times=False)[name], picture)
    print(f"wrote {store} and {picture.name}")


def as_options(message: str) -> str:
    """The library's advice, as it is typed here."""
    message = re.sub(r"; (name them|give a number)\b.*", "; give --sigma in samples", message)
    message = message.replace("give vertical=", "give --vertical")
    return re.sub(r"dim=\[?('.*')\]?$", lambda m: "--dim " + re.sub("[',]", "", m[1]), message)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, help="a NetCDF, Zarr or SEG-Y file")
    parser.add_argument("--group", help="the group within a NetCDF or Zarr file")
    parser.add_argument("--var", help="the variable to smooth (default: the largest)")
    parser.add_argument("--dim", nargs="+", help="the dims to smooth along (default: all)")
    parser.add_argument("--filter", choices=SIZES, default="expo", help="(default: expo)")
    parser.add_argument("--sigma", "--size", type=size, help="samples, or such as 20ms or 300km")
    parser.add_argument("--vertical", help="for along_dip: the dim of time or depth (the last)")
    parser.add_argument("--keep-faults", action="store_true", help="for along_dip: stop at faults")
    for dim, byte in STANDARD_BYTES.items():
        parser.add_argument(f"--{dim}-byte", type=int, help=f"in SEG-Y trace headers ({byte})")
    parser.add_argument("--output", type=Path, default=Path("output"), help="a folder (output)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    warnings.filterwarnings("ignore", "(?s).*consolidated metadata")  # stores open either way
    try:
        smooth_cube(parser.parse_args())
    except Exception as error:
        sys.exit(f"error: {as_options(str(error).partition(chr(10))[0] or repr(error))}")
    except KeyboardInterrupt:
        sys.exit("interrupted")


if __name__ == "__main__":
    main()
