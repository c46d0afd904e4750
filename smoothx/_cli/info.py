"""``smoothx info``: what a file holds, as the filters will see it."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._xarray import coords, labels, roles
from .files import Source


def describe(source: Source) -> None:
    for key, ds in source.groups.items():
        if key != "/":
            print(f"group {key}")
        for dim, n in ds.sizes.items():
            print(f"dim {dim}: {n}{_steps(ds, dim)}")
        data = roles.smoothable(ds)
        for name, each in ds.data_vars.items():
            unit = f" in {each.attrs['units']}" if "units" in each.attrs else ""
            role = "" if name in data and each.ndim else "; not data, so it is kept as it is"
            print(f"variable {name}({', '.join(map(str, each.dims))}): {each.dtype}{unit}{role}")
    if hasattr(source.layout, "cells"):  # only reading the traces shows which are all zero
        is_dead = source.groups["/"]["data"].isnull().all("samples")
        print(f"{int(is_dead.sum())} of {is_dead.size} traces are dead, absent or all zero")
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
