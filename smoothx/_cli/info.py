"""``smoothx info``: what a file holds, as the filters will see it."""

from __future__ import annotations

import argparse
from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._labels import coords, labels
from . import choosing, decoding, files, joining


def run(args: argparse.Namespace) -> None:
    source = joining.joined(files.read(files.expanded(args.inputs), args), args.join)
    for key, group in source.groups.items():
        if args.group not in (None, key):
            continue
        if key != "/":
            print(f"group {key}")
        ds = decoding.dataset(source, key)
        for dim, n in (dict(ds.sizes) | group.dims).items():
            print(f"dim {dim}: {n}{_steps(ds, dim)}")
        data = choosing.smoothable(group, ds)
        for name, each in group.variables.items():
            if name not in ds.coords:
                unit = f" in {each.attrs['units']}" if "units" in each.attrs else ""
                role = "" if name in data and each.dims else "; not data, so it is kept as it is"
                print(f"variable {name}({', '.join(each.dims)}): {each.data.dtype}{unit}{role}")
    for note in source.notes:
        print(note)


def _steps(ds: xr.Dataset, dim: Hashable) -> str:
    try:
        grid = coords.for_size(coords.plain_grid(labels.with_unit(ds, labels.find(ds, dim))), None)
    except (TypeError, ValueError):
        return ", with no labels to measure along"
    if not grid.has_step:
        return ""
    steps, unit = np.diff(grid.distances), grid.units or "(no unit)"
    if grid.by_months:
        steps, unit = np.diff(grid.months.numbers if grid.months else ()), "months"
    elif grid.is_time:
        steps, unit = (steps / 86400, "days") if abs(grid.step) >= 86400 else (steps, "s")
    own = (
        f"steps of {steps.mean():.6g}"
        if grid.is_even
        else f"uneven steps from {steps.min():.6g} to {steps.max():.6g}"
    )
    first, last = (str(each).removesuffix(".000000000") for each in grid.labels[[0, -1]])
    return f", from {first} to {last}, in {own} {unit}"
