"""NetCDF, copied by its own library: the data model, groups, types, chunks and codecs."""

from __future__ import annotations

import argparse
import contextlib
import ctypes
import json
import posixpath
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from .._core.arrays import Array
from .._labels.storage import FILLS
from . import decoding, netcdf_checks
from .running import Runner, copy
from .stored import Group, Reader, Region, Results, Source, Stored, in_whole_chunks, name_losses

_TINY = 2**12  # samples; such a variable is read at once, rather than open its file again
_held: dict[Path, Any] = {}  # the files that this process keeps open for the length of a job


def _open(path: Path, mode: Any = "r", **options: Any) -> Any:
    file = netCDF4.Dataset(path, mode, **options)
    if mode != "r" and file.disk_format == "NETCDF3":
        file.set_fill_off()  # every sample is written anyway
    return file


@contextlib.contextmanager
def _holding(path: Path, file: Any) -> Iterator[Any]:
    """Opening a file reads all its metadata, which would otherwise be done for every block."""
    _held[path] = file
    try:
        yield file
    finally:
        del _held[path]
        file.close()


@contextlib.contextmanager
def _variable(path: Path, name: str, mode: str) -> Iterator[Any]:
    """The library is not safe for threads, and xarray's lock also keeps off a cluster's others."""
    with NETCDF4_PYTHON_LOCK, contextlib.ExitStack() as stack:
        variable = (_held[path] if path in _held else stack.enter_context(_open(path, mode)))[name]
        if variable.chunking() not in (None, "contiguous") and variable.get_var_chunk_cache()[0]:
            variable.set_var_chunk_cache(0)  # blocks are whole chunks, so none is needed twice
        yield variable


def _raw(variable: Any) -> Any:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return variable


def _get(variable: Any, region: Region) -> Array:
    values = _raw(variable)[region or ...]
    if isinstance(variable.datatype, netCDF4.VLType) and not region:
        values, lone = np.empty((), object), values
        values[()] = lone
    return np.asarray(values)


def _read(path: Path, name: str, region: Region) -> Array:
    with _variable(path, name, "r") as variable:
        return _get(variable, region)


def _write(path: Path, name: str, region: Region, block: Array) -> None:
    with _variable(path, name, "a") as variable:
        if isinstance(variable.datatype, netCDF4.EnumType):  # assigning would refuse its fill value
            starts = [each.start for each in region] or [0]
            variable._put(block, starts, list(block.shape) or [1], [1] * len(starts))
        else:
            _raw(variable)[region or ...] = block if region else block[()]


def _walk(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _walk(child)


def _attributes(owner: Any) -> dict[str, Any]:
    return {key: owner.getncattr(key) for key in owner.ncattrs()}


def _stored(variable: Any, path: Path, name: str) -> Stored:
    is_ragged = isinstance(variable.datatype, netCDF4.VLType)
    dtype, attrs = np.dtype(object if is_ragged else variable.dtype), _attributes(variable)
    data = Reader(variable.shape, dtype, partial(_read, path, name))
    fills: tuple[Any, ...] = ()
    if "_FillValue" not in attrs and dtype.kind in "iuf" and dtype.itemsize > 1:
        fills = (netCDF4.default_fillvals[dtype.str[1:]],)
    chunks = variable.chunking()
    chunks = tuple(chunks) if isinstance(chunks, list) else None
    return Stored(variable.dimensions, data, attrs, chunks, fills, has_range=True, origin=path)


def read(path: Path, args: argparse.Namespace) -> Source:
    netcdf_checks.check_whole(path)
    source, found = Source("netcdf", [path], {}), {}
    try:
        with _open(path) as file:
            for group in _walk(file):
                dims = {name: len(dim) for name, dim in group.dimensions.items()}
                source.groups[group.path] = own = Group({}, dims, _attributes(group), path)
                for name, variable in group.variables.items():
                    found[key := posixpath.join(group.path, name)] = variable
                    own.variables[name] = _stored(variable, path, key)
            texts = {key for key, variable in found.items() if variable.dtype is str}
            is_foreign = any("phony_dim" in dim for g in source.groups.values() for dim in g.dims)
            if texts or is_foreign:
                unseen = netcdf_checks.unseen_in_hdf5(path, texts, found)
                name_losses(unseen, "left out, as NetCDF cannot read such arrays")
            for key, name, stored in source.variables():
                if 0 < stored.size <= _TINY:
                    region = tuple(slice(0, n) for n in stored.data.shape)
                    values = _get(found[posixpath.join(key, name)], region)
                    source.groups[key].variables[name] = replace(stored, data=values)
            source.layout = file.data_model
    except (OSError, AttributeError, KeyError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot open {path} as NetCDF: {cause}") from error
    return source


def write(source: Source, results: Results, path: Path, runner: Runner) -> None:
    is_copy = source.format == "netcdf"
    source = source if is_copy else _converted(source)
    model = source.layout if is_copy else "NETCDF4"
    with contextlib.ExitStack() as stack:

        @cache
        def old(origin: Path) -> Any:
            return stack.enter_context(_holding(origin, _open(origin)))

        with _holding(path, _open(path, "w", format=model)) as file:
            _define(file, source, results, old)
            jobs = []
            for key, name, stored in source.variables():
                write = partial(_write, path, posixpath.join(key, name))
                if key == results.group and name in results.names:
                    data = in_whole_chunks(decoding.for_writing(stored), stored.chunks)
                    jobs.append((data, write))
                else:
                    copy(stored, stored.chunks, write)
        if runner.is_local:
            stack.enter_context(_holding(path, _open(path, "a")))
        runner.store(jobs, lock=path)


def _define(file: Any, source: Source, results: Results, old: Callable[[Path], Any]) -> None:
    """Make every group, dim, type, variable and attribute, each like the one that it came from."""
    types, is_padded = {}, file.disk_format == "NETCDF3"
    if is_padded:  # whenever a classic header outgrows its room, all the data is moved
        every: list[Any] = [source.groups["/"], *(stored for *_, stored in source.variables())]
        room = sum(256 + sum(len(f"{k}{v}") + 32 for k, v in a.attrs.items()) for a in every)
        file.setncattr("padding", " " * room)
    for key, group in source.groups.items():
        new, like = file if key == "/" else file.createGroup(key), None
        if group.origin:
            like = old(group.origin) if key == "/" else old(group.origin)[key]
            for name, each in like.enumtypes.items():
                types[each._nc_type] = new.createEnumType(each.dtype, name, each.enum_dict)
            for name, each in like.vltypes.items():
                types[each._nc_type] = new.createVLType(each.dtype, name)
            for name, each in like.cmptypes.items():
                types[each._nc_type] = new.createCompoundType(each.dtype, name)
        for dim, n in group.dims.items():
            is_unlimited = like and dim in like.dimensions and like.dimensions[dim].isunlimited()
            new.createDimension(dim, None if is_unlimited else n)
    for key, name, stored in source.variables():
        group, attrs = file if key == "/" else file[key], stored.attrs
        like = old(stored.origin)[posixpath.join(key, name)] if stored.origin else None
        if key == results.group and name in results.names and not attrs.keys() & set(FILLS[:2]):
            attrs = {"_FillValue": stored.data.dtype.type(np.nan)} | attrs
        variable = _created(group, name, replace(stored, attrs=attrs), like, types)
        if is_padded:
            is_padded = file.delncattr("padding")
        _set_attributes(variable, {k: v for k, v in attrs.items() if k != "_FillValue"}, like)
    for key, group in source.groups.items():
        like = group.origin and (old(group.origin) if key == "/" else old(group.origin)[key])
        _set_attributes(file if key == "/" else file[key], group.attrs, like)


def _created(group: Any, name: str, stored: Stored, like: Any, types: Mapping[int, Any]) -> Any:
    dtype = stored.data.dtype.newbyteorder("=")  # netCDF4 warns of any order that is spelt out
    options = {"fill_value": stored.attrs.get("_FillValue")}
    kind = str if dtype.kind == "O" else dtype
    if like is not None and not stored.is_new:
        kind = types.get(getattr(like.datatype, "_nc_type", -1), kind)
        if kind is dtype and options["fill_value"] is None and like.get_fill_value() is None:
            options["fill_value"] = False if "NETCDF4" in group.data_model else None
    if dtype == np.int64 and group.data_model not in ("NETCDF4", "NETCDF3_64BIT_DATA"):
        kind = np.dtype(float)
    filters = (like is not None and like.filters()) or {}
    if filters and isinstance(kind, np.dtype):
        options["endian"] = like.endian()
        kind = kind.newbyteorder(like.endian())
    options |= {key: filters[key] for key in ("complevel", "shuffle", "fletcher32") if filters}
    codecs = [key for key in ("zlib", "zstd", "bzip2", "szip") if filters.get(key)]
    if blosc := filters.get("blosc"):
        # This codec fails on what it cannot shrink, as floats are unless they are shuffled.
        codecs, options["blosc_shuffle"] = [blosc["compressor"]], blosc["shuffle"] or stored.is_new
    if szip := filters.get("szip"):
        options |= {f"szip_{key}": value for key, value in szip.items()} | {"complevel": 1}
    chunks = stored.chunks if "NETCDF4" in group.data_model else None
    if chunks:
        grows = [dim.isunlimited() for dim in like.get_dims()] if like is not None else False
        chunks = tuple(np.where(grows, chunks, np.minimum(chunks, stored.data.shape)).tolist())
    return group.createVariable(
        name, kind, stored.dims, next(iter(codecs), None), chunksizes=chunks, **options
    )


@cache
def _library() -> Any:
    """The C library itself, where the system lets it be reached through netCDF4's module."""
    library = ctypes.CDLL(sys.modules["netCDF4._netCDF4"].__file__)
    return library if hasattr(library, "nc_copy_att") else None


def _copied(key: str, old: Any, new: Any) -> bool:
    """Have the C library copy an attribute, and say whether it could."""
    if not (library := _library()):
        return False
    is_variable = isinstance(new, netCDF4.Variable)
    source, target = ((each._grpid, each._varid if is_variable else -1) for each in (old, new))
    if is_classic := (new.group() if is_variable else new).data_model != "NETCDF4":
        library.nc_redef(new._grpid)
    status = library.nc_copy_att(*source, key.encode(), *target)
    if is_classic:
        library.nc_enddef(new._grpid)
    return bool(status == 0)


def _set_attributes(new: Any, attrs: Mapping[str, Any], like: Any) -> None:
    """Those that are unchanged are copied, since Python sees neither text's type nor its bytes."""
    before, lost = {} if like is None else _attributes(like), []
    for key, value in attrs.items():
        is_unchanged = key in before and _fingerprint(before[key]) == _fingerprint(value)
        if is_unchanged and _copied(key, like, new):
            continue
        start = before.get(key)
        if isinstance(value, str) and isinstance(start, str) and value.startswith(start):
            # This is a history, whose earlier lines may not be UTF-8.
            earlier = like.getncattr(key, encoding="latin-1").encode("latin-1")
            value = earlier + value.removeprefix(start).encode()
        try:
            new.setncattr(key, value)
        except (AttributeError, TypeError, ValueError, OverflowError):
            lost.append(f"{new.name}:{key}")
    name_losses(lost, "left out, as NetCDF cannot hold such attributes")


def _fingerprint(value: Any) -> tuple[str, bytes]:
    return (value := np.asarray(value)).dtype.str, value.tobytes()


def _converted(source: Source) -> Source:
    """A source of another format, in the types that NetCDF has."""
    groups, lost = {}, []
    as_text: list[str] = []

    def attributes(owner: str, attrs: Mapping[str, Any]) -> dict[str, Any]:
        odd = {key: json.dumps(value) for key, value in attrs.items() if not _is_plain(value)}
        as_text.extend(f"{owner}:{key}" for key in odd)
        return {**attrs, **odd}

    for key, group in source.groups.items():
        groups[key] = own = Group({}, dict(group.dims), attributes(key, group.attrs))
        for name, stored in group.variables.items():
            dtype, attrs = stored.data.dtype, attributes(name, stored.attrs)
            if dtype.kind in "cV":
                if stored.is_new:
                    raise ValueError("NetCDF has no complex numbers; write Zarr")
                lost.append(name)
                continue
            if dtype.kind == "b":
                dtype, attrs = np.dtype("i1"), attrs | {"dtype": "bool"}
            elif dtype.kind in "mM":
                since = " since 1970-01-01" * (dtype.kind == "M")
                dtype, attrs = np.dtype("i8"), attrs | {"units": f"nanoseconds{since}"}
                stored = replace(stored, data=stored.lazy.astype(f"{stored.data.dtype.kind}8[ns]"))
            elif dtype.kind in "SUT" and dtype != "S1":
                text = np.dtypes.StringDType()
                dtype, stored = np.dtype(object), replace(stored, data=stored.lazy.astype(text))
            dtype = np.dtype("f4") if dtype == "f2" else dtype
            dtype = dtype if dtype.isnative else dtype.newbyteorder()
            chunks = stored.chunks_elsewhere() if stored.lazy.npartitions > 1 else None
            data = stored.lazy.astype(dtype)
            own.variables[name] = replace(
                stored, data=data, attrs=attrs, chunks=chunks, origin=None
            )
    name_losses(lost, "left out, as NetCDF cannot hold such arrays")
    name_losses(as_text, "kept as JSON text, as NetCDF cannot hold such attributes")
    return replace(source, groups=groups)


def _is_plain(value: Any) -> bool:
    if isinstance(value, list):
        kinds = set(map(type, value))
        return bool(kinds) and (kinds <= {int, float} or kinds == {str})
    return not (value is None or isinstance(value, bool | dict))
