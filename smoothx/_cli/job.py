"""A job: its output is a copy of its input, in which only the chosen variables are replaced."""

from __future__ import annotations

import argparse
import contextlib
import os
import shutil
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from .._calls import catalogue
from .._calls.definition import Definition
from .._labels.dims import vertical_dim
from .._labels.request import Request
from . import choosing, decoding, files, joining, muting, options, running
from .staging import Output
from .stored import Results, Source, Stored, name_losses

_HELD = "200MB"
_BEST_COMPRESSION = 2000  # a file that claims this many times its own size is nearly all unwritten


def run(args: argparse.Namespace, command: str) -> None:
    paths, kind = files.expanded(args.inputs), files.format_of(args.output)
    if args.like and kind != "segy":
        raise ValueError("--like lends headers to SEG-Y, so the output must end in .sgy")
    likes = files.expanded([args.like] if args.like else [])
    names_wanted = filter(None, (args.picture, args.output))
    outputs = [Output(each, [*paths, *likes], args.overwrite) for each in names_wanted]
    writer = files.module_for(kind)
    if args.picture:
        from . import picture

        picture.check_name(args.picture)
    source, group, names = _read(paths, args)
    _check_room(source, outputs[-1].path)
    if likes:
        source.layout = writer.lent(source, group, names[0], writer.read(likes[0].resolve(), args))
    elif source.format != "segy" and (args.gather or args.format):
        raise ValueError("--gather and --format are for SEG-Y")
    print(*source.notes, sep="\n", end="\n" * bool(source.notes))
    before = decoding.dataset(source, group, options.named_dims(args) - set(names))
    # On one machine the command keeps to little memory, however much there is.
    held = dask.config.get("smoothx.reread", "auto" if args.scheduler else _HELD)
    with dask.config.set({"smoothx.reread": held}):
        results = _smoothed(source, group, before, names, args)
    if (
        args.picture
        and source.groups[group].variables[names[0]].data.shape != before[names[0]].shape
    ):
        raise ValueError("--picture needs a result with the input's own samples")
    _add_history(source.groups["/"].attrs, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {command}")
    if kind != source.format:
        name_losses(source.lost_elsewhere, f"left out, as {args.output.name} cannot hold them")
        for name in source.made_up:
            source.groups[group].variables.pop(name, None)

    with contextlib.ExitStack() as stack:
        *drawn, written = (stack.enter_context(each.staged()) for each in outputs)
        with running.runner(args.scheduler) as runner:
            writer.write(source, results, written, runner)
        if drawn:
            stored = writer.read(written, args)
            key, name = (group, names[0]) if kind in ("netcdf", "zarr") else ("/", "data")
            after = decoding.dataset(stored, key)[name]
            picture.draw(before[names[0]], after, results.is_same_quantity, *drawn)
    print("wrote", " and ".join(str(each.name) for each in reversed(outputs)))


def _read(paths: Sequence[Path], args: argparse.Namespace) -> tuple[Source, str, list[str]]:
    parts = files.read(paths, args)
    source = joining.joined(parts, args.join)
    group, names = choosing.variables(source, args)
    if args.nodata is not None and source.format in ("netcdf", "zarr"):  # the others have used it
        for own in (part.groups[group].variables for part in parts if group in part.groups):
            own |= {
                name: decoding.with_nodata(own[name], args.nodata) for name in own.keys() & names
            }
        source = joining.joined(parts, args.join)
    elif source.format == "zarr":
        for name in (
            n for n in names if source.groups[group].variables[n].attrs.get("_FillValue") == 0
        ):
            warnings.warn(
                f"zeros in {name} are taken as missing, since its fill value is 0; if they are "
                "data, give --nodata none",
                stacklevel=1,
            )
    return source, group, names


def _check_room(source: Source, output: Path) -> None:
    """A damaged header may claim terabytes, which would take hours to come to nothing."""
    sizes = {name: each.size * each.data.dtype.itemsize for _, name, each in source.variables()}
    free = shutil.disk_usage(next(filter(Path.exists, output.parents))).free
    if (claimed := sum(sizes.values())) > free:
        inside = (
            Path(a, n) for path in source.paths for a, _, names in os.walk(path) for n in names
        )
        stored = sum(path.stat().st_size for path in (*source.paths, *inside))
        if claimed > _BEST_COMPRESSION * stored:
            raise ValueError(
                f"{max(sizes, key=sizes.__getitem__)} claims {claimed / 1e9:,.0f} GB, of which "
                f"next to nothing is stored, and the disk has {free / 1e9:,.0f} GB free"
            )


def _add_history(attrs: dict[str, Any], line: str) -> None:
    earlier = attrs.get("history", "")
    if isinstance(earlier, list):
        attrs["history"] = [*earlier, line]
    else:
        attrs["history"] = f"{earlier}" + "\n" * (str(earlier)[-1:] not in ("", "\n")) + line


def _smoothed(
    source: Source, group: str, ds: xr.Dataset, names: list[str], args: argparse.Namespace
) -> Results:
    """Replace the variables in ``source``, and the labels of any dim whose samples move."""
    definition, variables = options.FILTERS[args.command], source.groups[group].variables
    if source.has_classes and not definition.keeps_classes:
        raise ValueError(f"the data are classes, and {catalogue.refusal(definition, 'classes')}")
    # A variable must bring along its grid mapping, which may hold the unit of x and y.
    scalars = [name for name, each in ds.data_vars.items() if not each.ndim and name not in names]
    size = options.size_name(definition)
    moved: dict[Hashable, xr.DataArray] = {}
    for name in names:
        if name not in ds.data_vars or decoding.is_date(variables[name]):
            raise ValueError(f"{name} is a coordinate, dates or text; give --var other variables")
        data, keywords = ds.set_coords(scalars)[name], options.keywords(definition, args, ds)
        dims = keywords["dim"] or (keywords[size] if isinstance(keywords[size], dict) else None)
        if dims is None:
            dims = choosing.dims(data, source.apart + ("gather",) * bool(args.gather), keywords)
            keywords["dim"] = dims if len(dims) < data.ndim else None  # errors then suggest some
        for dim in (dim for dim in dims if dim in source.refusals):
            raise ValueError(f"cannot smooth along {dim}: {source.refusals[str(dim)]}")
        smooth = partial(_filtered, definition, keywords, source.has_classes)
        if getattr(args, "mute", False) and "mute" not in keywords:
            result = muting.around(smooth, data, vertical_dim(data, None))
        else:
            result = smooth(data)
        given = " ".join([f" with {size}", *getattr(args, size)]) if size in args else ""
        along = ", ".join(f"{dim} ({data[dim].size})" for dim in dims)
        print(f"smoothing {name} by {args.command}{given} along {along}")
        variables[name] = decoding.result(result.variable, variables[name])
        moved |= {dim: result for dim in result.dims if _has_moved(data, result, dim)}
    for dim, result in moved.items():
        _move(source, group, names, str(dim), result)
    is_same = not definition.gives_a_change(keywords)
    return Results(group, names, is_same, is_same or definition.is_anomaly)


def _filtered(
    definition: Definition, keywords: dict[str, Any], has_classes: bool, data: xr.DataArray
) -> xr.DataArray:
    if not has_classes:
        return getattr(data.smooth, definition.title)(**keywords)
    rest = {key: value for key, value in keywords.items() if key not in ("dim", "units")}
    return Request(
        data, definition, keywords["dim"], keywords["units"], rest | {"classes": True}
    ).run()


def _has_moved(data: xr.DataArray, result: xr.DataArray, dim: Hashable) -> bool:
    lines = [name for name, each in result.coords.items() if each.dims == (dim,)]
    is_same = (k in data.coords and result[k].variable.equals(data[k].variable) for k in lines)
    return result.sizes[dim] != data.sizes[dim] or not all(is_same)


def _move(source: Source, group: str, names: list[str], dim: str, result: xr.DataArray) -> None:
    """Give a dim the result's labels. The other variables along it no longer fit."""
    home, visible, dropped = source.home(group, dim), source.visible(group), []
    results = [visible[name] for name in names]
    source.groups[home].dims[dim] = result.sizes[dim]
    lines = {str(k): each.variable for k, each in result.coords.items() if each.dims == (dim,)}
    labels = {name: decoding.new_labels(line, visible.get(name)) for name, line in lines.items()}
    for key, name, stored in list(source.variables()):
        own = source.groups[key].variables
        if name in labels and stored is visible.get(name):
            own[name] = labels.pop(name)
        elif "GeoTransform" in stored.attrs and stored is visible.get(name):
            attrs = {k: v for k, v in stored.attrs.items() if k != "GeoTransform"}
            own[name] = replace(stored, attrs=attrs, is_new=True)
        elif dim in stored.dims and source.home(key, dim) == home and stored not in results:
            dropped.append(name)
            del own[name]
    source.groups[home].variables |= labels
    name_losses(dropped, f"left out, as the samples along {dim} have moved")
    own = source.groups[group].variables
    own |= {name: _without_names(own[name], dropped) for name in names}


def _without_names(stored: Stored, dropped: Sequence[str]) -> Stored:
    """A variable whose attributes no longer point to these."""
    attrs: Mapping[str, Any] = stored.attrs
    for key in attrs.keys() & {"coordinates", "ancillary_variables"}:
        words = " ".join(word for word in str(attrs[key]).split() if word not in dropped)
        attrs = {k: words if k == key else v for k, v in attrs.items() if words or k != key}
    return replace(stored, attrs=dict(attrs))
