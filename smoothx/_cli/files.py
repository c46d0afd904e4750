"""Find the inputs, and tell formats apart by their extensions."""

from __future__ import annotations

import argparse
import glob
import importlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from .places import Place, Url, place
from .stored import Source

# Each module has ``read(path, args)``, and ``write(source, results, path, runner)``.
_FORMATS = {
    "netcdf": ".nc .nc4 .cdf .netcdf .h5 .hdf5",
    "zarr": ".zarr .mdio",
    "segy": ".sgy .segy .seg",
    "geotiff": ".tif .tiff",
}


def format_of(path: Place, default: str | None = None) -> str:
    if isinstance(path, Url):
        if any(path.suffix.lower() in own.split() for k, own in _FORMATS.items() if k != "zarr"):
            raise ValueError(f"only Zarr can be read or written at a URL; copy {path} here")
        return "zarr"
    known = (name for name, suffixes in _FORMATS.items() if path.suffix.lower() in suffixes.split())
    if (name := next(known, default)) is None:
        raise ValueError(
            f"cannot tell a format from {path.name!r}; end it in .nc, .zarr, .sgy or .tif"
        )
    return name


def module_for(name: str) -> ModuleType:
    return importlib.import_module(f".{name}", __package__)


def expanded(patterns: Sequence[str]) -> list[Any]:
    paths: list[Place] = []
    for given in map(place, patterns):
        if isinstance(given, Url):
            paths.append(given)
            continue
        pattern = str(given)
        found = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern))
        if not found:
            raise ValueError(f"no such file: {pattern}")
        paths += map(Path, found)
    return paths


def read(paths: Sequence[Place], args: argparse.Namespace) -> list[Source]:
    """Each file apart. Its path becomes absolute, since a cluster's workers are elsewhere."""
    formats = {"zarr" if Path(str(path)).is_dir() else format_of(path, "netcdf") for path in paths}
    if len(paths) > 1 and formats not in ({"netcdf"}, {"zarr"}):
        raise ValueError(f"only NetCDF files, or only Zarr stores, can be joined; got {len(paths)}")
    module = module_for(formats.pop())
    parts = [module.read(path.resolve(), args) for path in paths]
    if args.group is not None:
        args.group = "/" + args.group.strip("/")
        if args.group not in (groups := parts[0].groups):
            raise ValueError(f"no group {args.group!r}; give --group one of {list(groups)}")
    return parts
