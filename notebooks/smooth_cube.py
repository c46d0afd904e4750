"""Run the smoothx command on a cube, into a folder: a Zarr store and a picture.

With no path this makes a noisy layered cube. Other options go to the command as they are.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from smoothx._cli.main import main

SIZES = {"expo": "1.5", "gaussian": "1.5", "box": "5", "triangle": "4", "along_dip": "3"}


def write_layers(path: Path) -> Path:
    inline, crossline, time = (each.astype("f4") for each in np.ogrid[:160, :256, :384])
    depth = time + 14 * np.sin(crossline / 45 + inline / 70) + np.float32(12) * (crossline > 170)
    noise = np.random.default_rng(0).standard_normal(depth.shape, "f4")
    cube = xr.DataArray(
        np.sin(depth / 4.5) + np.sin(depth / 11) + noise, dims=["inline", "crossline", "time"]
    )
    cube["time"] = "time", 4 * np.arange(384), {"units": "ms"}
    cube.rename("amplitude").to_netcdf(path, encoding={"amplitude": {"chunksizes": (128,) * 3}})
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("path", nargs="?", type=Path, help="a NetCDF, Zarr, SEG-Y or GeoTIFF file")
    parser.add_argument("--filter", choices=SIZES, default="expo", help="(default: expo)")
    parser.add_argument("--sigma", "--size", help="samples, or such as 20ms or 300km")
    parser.add_argument("--output", type=Path, default=Path("output"), help="a folder (output)")
    passed = ["group", "var", "vertical", "scheduler", "iline-byte", "xline-byte", "offset-byte"]
    for name in *passed, "dim":
        parser.add_argument(
            f"--{name}", dest=name, nargs="+" if name == "dim" else 1, help="as in the command"
        )
    args, rest = parser.parse_known_args()
    for name in (name for name in (*passed, "dim") if getattr(args, name)):
        rest += [f"--{name}", *getattr(args, name)]
    with tempfile.TemporaryDirectory() as folder:
        path = args.path or write_layers(Path(folder) / "layers.nc")
        store = args.output / f"{path.resolve().stem}_smooth.zarr"
        size, picture = args.sigma or SIZES[args.filter], str(store.with_suffix(".png"))
        main(
            [
                args.filter,
                str(path),
                str(store),
                "--size",
                size,
                "--picture",
                picture,
                "--overwrite",
                *rest,
            ]
        )
