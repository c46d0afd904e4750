"""A picture of one section: before, after, and what was removed."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

NORTH = {"lat", "latitude", "grid_latitude", "projection_y_coordinate", "degrees_north", "y"}
EAST = {"lon", "longitude", "grid_longitude", "projection_x_coordinate", "degrees_east", "x"}
VERTICAL = {"samples", "time", "twt", "depth", "t", "z"}


def find(data: xr.DataArray, dims: Sequence[Hashable], names: set[str]) -> Hashable:
    for dim in dims:
        notes = (data[dim].attrs.get(key) for key in ("standard_name", "units", "axis"))
        if names & {str(each).lower() for each in (dim, *notes)}:
            return dim
    return None


def section(data: xr.DataArray) -> tuple[dict[Hashable, int], list[Hashable], bool]:
    """Where to cut, the dims that run down and across the page, and whether it is a map."""
    long = [dim for dim in data.dims if data.sizes[dim] > 1]
    north, east = find(data, long, NORTH), find(data, long, EAST)
    is_traces = long[-1] in VERTICAL and north == "y"
    is_map = north is not None and east is not None and not is_traces
    if is_map:
        dims = [north, east]
    else:
        down = find(data, long[::-1], VERTICAL) or long[-1]
        dims = [down, *sorted((d for d in long if d != down), key=data.sizes.__getitem__)[-1:]]
    others = [dim for dim in data.dims if dim not in dims]
    cuts = [{d: int(at * data.sizes[d]) for d in others} for at in (0.5, 0.25, 0.75, 0, 0.99)]
    return max(cuts, key=lambda cut: int(data.isel(cut).count())), dims, is_map


def plottable(panel: xr.DataArray, dims: list[Hashable]) -> xr.DataArray:
    """With sorted labels. Those that matplotlib cannot place give way to sample numbers."""
    panel = panel.reset_coords(drop=True).transpose(*dims)
    for dim in dims:
        if dim in panel.coords:
            if find(panel, [dim], EAST - {"x", "projection_x_coordinate"}):
                panel[dim] = panel[dim].copy(data=np.unwrap(panel[dim].values, period=360))
            is_placeable = panel[dim].dtype.kind in "iufM" and panel.indexes[dim].is_unique
            panel = panel.sortby(dim) if is_placeable else panel.drop_vars([dim])
    return abs(panel) if panel.dtype.kind == "c" else panel


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".jpg", ".jpeg", ".pdf", ".svg"):
        raise ValueError(f"--picture must end in .png, .jpg, .pdf or .svg, got {path.name!r}")


def _limits(*panels: xr.DataArray) -> tuple[float, float]:
    values = np.array([abs(each) if each.dtype.kind == "c" else each for each in panels])
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [1, 99]) if values.size else (0, 1)
    return (values.min(), values.max()) if low == high else (low, high)  # a few spikes


def draw(before: xr.DataArray, after: xr.DataArray, is_same_quantity: bool, path: Path) -> None:
    if after.dims != before.dims and set(after.dims) != set(before.dims):  # a raster has bands
        after = xr.DataArray(after.data.reshape(before.shape), dims=before.dims)
    cut, dims, is_map = section(before)
    before = before.isel(cut).compute().astype(after.dtype)
    after = before.copy(data=after.isel(cut).values)
    panels = {"before": before, "after": after, "removed": before - after}
    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, (title, panel) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        if panel.ndim == 1:
            plottable(panel, dims).plot.line(ax=axes)
        else:
            # One scale shows what changed, but would hide a result that is another quantity.
            low, high = _limits(before, after) if is_same_quantity else _limits(panel)
            if low < 0 < high and not is_map:  # amplitudes
                style: dict[str, Any] = {"vmax": max(-low, high), "cmap": "RdBu_r", "center": 0}
            elif title == "removed" and is_same_quantity:
                style = {"robust": True}
            else:
                style = {"vmin": low, "vmax": high}
            plottable(panel, dims).plot.pcolormesh(ax=axes, yincrease=is_map, **style)
            axes.set_facecolor("0.7")  # gaps
        axes.set_title(title)
    figure.suptitle(", ".join(f"{dim} index {i}" for dim, i in cut.items()))
    figure.savefig(path, dpi=80)
