"""A job: its output is a copy of its input, in which only the chosen variables are replaced."""

from __future__ import annotations

import argparse
import contextlib
import shutil
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import xarray as xr

from .._calls import catalogue
from .._core.arrays import Lazy
from . import choosing, decoding, files, joining, options, places, record, running
from .places import Url
from .staging import Output, Remote
from .steps import Chain, thinned
from .stored import Results, Source, Stored, name_losses

_HELD = "200MB"
_BEST_COMPRESSION = 2000  # a file that claims this many times its own size is nearly all unwritten


def run(args: argparse.Namespace, command: str) -> None:
    paths, target = files.expanded(args.inputs), places.place(args.output)
    kind = files.format_of(target)
    if args.like and kind != "segy":
        raise ValueError("--like lends headers to SEG-Y, so the output must end in .sgy")
    if args.resume and kind != "zarr":
        raise ValueError(
            "--resume keeps what it has written of a store, so the output must be Zarr"
        )
    likes = files.expanded([args.like] if args.like else [])
    job = record.identity(options.of_the_result(args), paths) if args.resume else None
    kind_of_output: Any = Remote if isinstance(target, Url) else Output
    outputs = [Output(args.picture, [*paths, *likes], args.overwrite)] if args.picture else []
    outputs.append(kind_of_output(target, [*paths, *likes], args.overwrite, job))
    writer = files.module_for(kind)
    if args.picture:
        from . import picture

        picture.check_name(args.picture)
    source, group, names = _read(paths, args)
    if isinstance(target, Path) and not args.resume:
        _check_room(source, outputs[-1].path)
    if likes:
        source.layout = writer.lent(source, group, names[0], writer.read(likes[0].resolve(), args))
    elif source.format != "segy" and (args.gather or args.format):
        raise ValueError("--gather and --format are for SEG-Y")
    print(*source.notes, sep="\n", end="\n" * bool(source.notes))
    before = decoding.dataset(source, group, options.named_dims(args) - set(names))
    results = _smoothed(source, group, before, names, args, kind)
    results = results._replace(record=outputs[-1].record)
    if (
        args.picture
        and source.groups[group].variables[results.names[0]].data.shape != before[names[0]].shape
    ):
        raise ValueError("--picture needs a result with the input's own samples")
    _add_history(source.groups["/"].attrs, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {command}")
    if kind != source.format:
        name_losses(source.lost_elsewhere, f"left out, as {target.name} cannot hold them")
        for name in source.made_up:
            source.groups[group].variables.pop(name, None)

    with contextlib.ExitStack() as stack:
        *drawn, written = (stack.enter_context(each.staged()) for each in outputs)
        with running.runner(args.scheduler) as runner:
            writer.write(source, results, written, runner)
        if drawn:
            stored = writer.read(written, args)
            key, name = (group, results.names[0]) if kind in ("netcdf", "zarr") else ("/", "data")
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
        stored = sum(system.du(path) for system, path in map(places.located, source.paths))
        if claimed > _BEST_COMPRESSION * stored:
            raise ValueError(
                f"{max(sizes, key=sizes.__getitem__)} claims {claimed / 1e9:,.0f} GB, of which "
                f"next to nothing is stored, and the disk has {free / 1e9:,.0f} GB free; to "
                "write Zarr all the same, give --resume"
            )


def _add_history(attrs: dict[str, Any], line: str) -> None:
    earlier = attrs.get("history", "")
    if isinstance(earlier, list):
        attrs["history"] = [*earlier, line]
    else:
        attrs["history"] = f"{earlier}" + "\n" * (str(earlier)[-1:] not in ("", "\n")) + line


def _smoothed(
    source: Source,
    group: str,
    ds: xr.Dataset,
    names: list[str],
    args: argparse.Namespace,
    kind: str,
) -> Results:
    """Replace the variables in ``source``, and the labels of any dim whose samples move."""
    variables = source.groups[group].variables
    for step in args.chain if source.has_classes else ():
        if not (definition := options.FILTERS[step.command]).keeps_classes:
            raise ValueError(
                f"the data are classes, and {catalogue.refusal(definition, 'classes')}"
            )
        if step.keep:
            raise ValueError(f"the data are classes, which have no {step.keep}")
    # On one machine the command keeps to little memory, however much there is.
    held = dask.config.get("smoothx.reread", "auto" if args.scheduler else _HELD)
    moved: dict[Hashable, xr.DataArray] = {}
    recipes, made, order, strides = {}, [], list(variables), dict[Hashable, int]()
    for name in names:
        if name not in ds.data_vars or decoding.is_date(old := variables[name]):
            raise ValueError(f"{name} is a coordinate, dates or text; give --var other variables")
        chain = Chain(source, ds, name, args, held)
        result = chain.rehearsed()
        outputs = {name: (chain, result)}
        if chain.slopes:
            if len(chain.slopes) > 1 and kind in ("geotiff", "segy"):
                raise ValueError(
                    f"this format holds one variable; give --slope one of {chain.slopes}"
                )
            outputs = (
                _slopes(chain, result, f"{name}_" * (len(names) > 1))
                if kind in ("netcdf", "zarr")
                else outputs
            )
        del variables[name]
        for key, (own, value) in outputs.items():
            if key in variables:
                raise ValueError(f"the file has a variable {key} already; give --slope")
            new = decoding.result((value if kind == "zarr" else own.run(ds)).variable, old)
            if kind == "zarr":
                recipes[key], new = own.recipe(old), replace(new, data=_stand_in(value, old))
            variables[key] = (
                new if key == name else replace(new, origin=None, chunks=old.chunks_elsewhere())
            )
            made.append(key)
        moved |= {dim: result for dim in result.dims if _has_moved(ds[name], result, dim)}
        strides |= chain.strides
    for key in (key for key in order if key in variables):  # each keeps its place in the file
        variables[key] = variables.pop(key)
    for dim, result in moved.items():
        is_subset = chain.only_thins and not _has_moved(thinned(ds, strides), result, dim)
        _move(source, group, made, str(dim), result, strides[dim] if is_subset else None)
    return Results(group, made, chain.is_same_quantity, chain.is_like_amplitude, strides, recipes)


def _slopes(
    chain: Chain, first: xr.DataArray, prefix: str
) -> dict[str, tuple[Chain, xr.DataArray]]:
    """A job for the slope along each dim, by the name of its variable."""
    found = {f"{prefix}{chain.slopes[0]}_gradient": (chain, first)}
    for dim in chain.slopes[1:]:
        with contextlib.redirect_stdout(None):  # the first has said what they all do
            found[f"{prefix}{dim}_gradient"] = (own := replace(chain, slope=dim)), own.rehearsed()
    return found


def _stand_in(result: xr.DataArray, old: Stored) -> Lazy:
    """It gives a store the shape and the chunks of a result that is made a slab at a time."""
    return da.empty(result.shape, dtype=result.dtype, chunks=old.lazy.chunksize)


def _has_moved(data: xr.DataArray | xr.Dataset, result: xr.DataArray, dim: Hashable) -> bool:
    lines = [name for name, each in result.coords.items() if each.dims == (dim,)]
    is_same = (k in data.coords and result[k].variable.equals(data[k].variable) for k in lines)
    return result.sizes[dim] != data.sizes[dim] or not all(is_same)


def _move(
    source: Source, group: str, names: list[str], dim: str, result: xr.DataArray, step: int | None
) -> None:
    """Give a dim the result's labels. Other variables along it keep every ``step``-th sample.

    With no step the samples lie at new places, and those variables no longer fit. Nor do bounds.
    """
    home, visible, dropped = source.home(group, dim), source.visible(group), []
    results = [visible[name] for name in names]
    source.groups[home].dims[dim] = result.sizes[dim]
    lines = {str(k): each.variable for k, each in result.coords.items() if each.dims == (dim,)}
    if dim in lines and dim in visible and visible[dim].data.dtype.kind in "OSUT":
        raise ValueError(f"coordinate {dim!r} must hold numbers or times, to have new labels")
    labels = {name: decoding.new_labels(line, visible.get(name)) for name, line in lines.items()}
    every = list(source.variables())
    bounds = {str(a.attrs.get(key)) for *_, a in every for key in ("bounds", "climatology")}
    for key, name, stored in every:
        own = source.groups[key].variables
        if name in labels and stored is visible.get(name):
            own[name] = labels.pop(name)
        elif "GeoTransform" in stored.attrs and stored is visible.get(name):
            attrs = {k: v for k, v in stored.attrs.items() if k != "GeoTransform"}
            own[name] = replace(stored, attrs=attrs, is_new=True)
        elif dim in stored.dims and source.home(key, dim) == home and stored not in results:
            if step and name not in bounds:
                index = tuple(slice(None, None, step if d == dim else 1) for d in stored.dims)
                own[name] = replace(stored, data=stored.lazy[index])
            else:
                dropped.append(name)
                del own[name]
    source.groups[home].variables |= labels
    name_losses(dropped, f"left out, as the samples along {dim} have moved")
    for key, name, stored in list(source.variables()):
        if dim in stored.dims and source.home(key, dim) == home:
            source.groups[key].variables[name] = _without_names(stored, dropped)


def _without_names(stored: Stored, dropped: Sequence[str]) -> Stored:
    """A variable whose attributes no longer point to these."""
    attrs: Mapping[str, Any] = stored.attrs
    for key in attrs.keys() & {"coordinates", "ancillary_variables", "bounds", "climatology"}:
        words = " ".join(word for word in str(attrs[key]).split() if word not in dropped)
        attrs = {k: words if k == key else v for k, v in attrs.items() if words or k != key}
    return replace(stored, attrs=dict(attrs))
