"""One filter, from an input to an output."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Hashable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import xarray as xr

from .._xarray import labels, roles
from .._xarray.dims import vertical_dim
from . import files, options, running
from .files import Source


def run(args: argparse.Namespace, command: str) -> None:
    paths, outputs = files.expanded(args.inputs), [args.output, *filter(None, [args.picture])]
    writer = files.module_for(args.output)
    for output in outputs:
        files.check_output(output, paths, args.overwrite)
    if args.picture:
        from . import picture

        picture.check_name(args.picture)
    source = files.read(paths, args)
    group, names = _chosen(source, args)
    print(*source.notes, f"smoothing {', '.join(map(str, names))} by {args.command}", sep="\n")
    before = source.groups[group]
    groups = source.groups | {group: _smoothed(source, before, names, args)}
    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {command}"
    history = [*filter(None, [str(groups["/"].attrs.get("history", "")).rstrip()]), line]
    groups["/"] = groups["/"].assign_attrs(history="\n".join(history))
    if args.picture and groups[group][names[0]].shape != before[names[0]].shape:
        raise ValueError("--picture needs a result with the input's own samples")

    with contextlib.ExitStack() as stack:
        drawn, written = (
            path and stack.enter_context(files.staged(path)) for path in (args.picture, args.output)
        )
        with running.runner(args.scheduler) as compute:
            writer.write(replace(source, groups=groups), group, names, written, compute)
        if drawn:
            stored = writer.read([written], args).groups
            after = (
                stored[group][names[0]]
                if names[0] in stored.get(group, ())
                else stored["/"]["data"]
            )
            picture.draw(before[names[0]], after, drawn)
    print("wrote", " and ".join(map(str, outputs)))


def _data(ds: xr.Dataset, dims: list[str]) -> list[Hashable]:
    """The variables that are data by the library's rule, and not positions, with the most dims."""
    found = [ds[name] for name in roles.smoothable(ds)]
    found = [a for a in found if a.size > 1 and not labels.compass(a) and "axis" not in a.attrs]
    found = [a for a in found if all(dim in a.dims or dim in a.coords for dim in dims)] or found
    return [each.name for each in found if each.ndim == max(other.ndim for other in found)]


def _chosen(source: Source, args: argparse.Namespace) -> tuple[str, list[Hashable]]:
    """The group and the variables to smooth. Where several could be meant, it asks."""
    groups = {key: ds for key, ds in source.groups.items() if args.group in (None, key)}
    every = [
        (key, name) for key, ds in groups.items() for name in _data(ds, getattr(args, "dim", []))
    ]
    names = ", ".join(str(name) for _, name in every)
    if args.var:
        holders = [key for key, ds in groups.items() if set(args.var) <= set(ds.data_vars)]
        if not holders:
            raise ValueError(
                f"no variable {' and '.join(map(repr, args.var))}; give --var among {names}"
            )
        if len(holders) > 1:
            raise ValueError(f"several groups have that variable; give --group one of {holders}")
        return holders[0], args.var
    if not every:
        raise ValueError("no variable holds data to smooth; name one with --var")
    if len(every) > 1:
        raise ValueError(f"several variables hold data; give --var one or more of {names}")
    return every[0][0], [every[0][1]]


def _smoothed(
    source: Source, ds: xr.Dataset, names: list[Hashable], args: argparse.Namespace
) -> xr.Dataset:
    definition, result = options.FILTERS[args.command], ds
    # A variable must bring along its grid mapping, which may hold the unit of x and y.
    scalars = [name for name, each in ds.data_vars.items() if not each.ndim and name not in names]
    for name in names:
        data, keywords = ds.set_coords(scalars)[name], options.keywords(definition, args, ds)
        if "dim" not in keywords and not isinstance(
            keywords.get(options.size_name(definition)), dict
        ):
            keywords["dim"] = _usual_dims(
                data, source.apart, "vertical" in definition.options, keywords
            )
        own = getattr(data.smooth, args.command)(**keywords)
        moved = [
            d
            for d in own.dims
            if own.sizes[d] != result.sizes[d] or not own[d].variable.equals(result[d].variable)
        ]
        coords = {
            key: each.variable for key, each in own.coords.items() if set(moved) & set(each.dims)
        }
        result = result.drop_dims(moved).assign_coords(coords).assign({name: own.variable})
    return result


def _usual_dims(
    data: xr.DataArray, apart: tuple[str, ...], has_vertical: bool, keywords: dict[str, Any]
) -> Any:
    """Those with more than one sample. None stands for all, so that errors can suggest some."""
    dims = [dim for dim, n in data.sizes.items() if n > 1 and dim not in apart]
    if has_vertical:
        keywords["vertical"] = vertical_dim(data, keywords.get("vertical"))
        return [dim for dim in dims if dim != keywords["vertical"]]
    return None if len(dims) == data.ndim else dims
