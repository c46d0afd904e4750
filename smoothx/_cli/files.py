"""Tell formats apart by their extensions, and let an output appear only once it is whole."""

from __future__ import annotations

import argparse
import contextlib
import glob
import importlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

# Each module has ``read(paths, args)``, and ``write(source, group, names, path, run)``.
_MODULES = dict.fromkeys(
    [".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5", ".zarr", ".mdio"], "stores"
)
_MODULES |= dict.fromkeys([".sgy", ".segy", ".seg"], "segy") | dict.fromkeys(
    [".tif", ".tiff"], "geotiff"
)


@dataclass
class Source:
    """An input, opened lazily."""

    paths: Sequence[Path]
    groups: dict[str, xr.Dataset]
    apart: tuple[str, ...] = ()  # the dims that are smoothed along only if they are named
    notes: list[str] = field(default_factory=list)  # what was assumed in reading it
    layout: Any = None  # what its own format needs to write it again


def module_for(path: Path, default: str | None = None) -> ModuleType:
    name = _MODULES.get(path.suffix.lower(), default)
    if name is None:
        raise ValueError(
            f"cannot tell a format from {path.name!r}; end it in .nc, .zarr, .sgy or .tif"
        )
    return importlib.import_module(f".{name}", __package__)


def expanded(patterns: Sequence[str]) -> list[Path]:
    paths: list[Path] = []
    for pattern in patterns:
        found = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern))
        if not found:
            raise ValueError(f"no such file: {pattern}")
        paths += map(Path, found)
    return paths


def read(paths: Sequence[Path], args: argparse.Namespace) -> Source:
    modules = {module_for(path, "stores") for path in paths}
    if len(paths) > 1 and modules != {module_for(Path("many.nc"))}:
        raise ValueError(f"only NetCDF files can be read as one, got {len(paths)} inputs")
    source: Source = modules.pop().read(paths, args)
    if args.group is not None:
        args.group = "/" + args.group.strip("/")
        if args.group not in source.groups:
            raise ValueError(f"no group {args.group!r}; give --group one of {list(source.groups)}")
    return source


def check_output(output: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    target = output.resolve()
    for path in map(Path.resolve, inputs):
        is_same = target.exists() and target.samefile(path)
        if is_same or target.is_relative_to(path) or path.is_relative_to(target):
            raise ValueError(f"{output} would change the input; choose another name")
    if target.exists() and not overwrite:
        raise ValueError(f"{output} exists; give --overwrite to replace it")
    marks = "zarr.json", ".zgroup", ".zarray"
    if target.is_dir() and any(target.iterdir()) and not any((target / m).exists() for m in marks):
        raise ValueError(f"{output} is a folder and no Zarr store, so it is not replaced")


@contextlib.contextmanager
def staged(output: Path) -> Iterator[Path]:
    """A place on the same disk. What is written there takes the output's name if all goes well."""
    output = output.resolve()
    near = next(folder for folder in output.parents if folder.exists())
    folder = Path(tempfile.mkdtemp(prefix="unfinished-", dir=near))
    new, old = folder / output.name, folder / "replaced"
    try:
        yield new
        output.parent.mkdir(parents=True, exist_ok=True)
        if output.exists() and (output.is_dir() or new.is_dir()):  # a folder cannot replace another
            output.rename(old)
        new.replace(output)
    finally:
        if old.exists() and not output.exists():
            old.rename(output)
        shutil.rmtree(folder, ignore_errors=True)
