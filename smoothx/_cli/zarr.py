"""Zarr. The store's files are copied as they are, and only new arrays are encoded."""

from __future__ import annotations

import argparse
import base64
import contextlib
import dataclasses
import json
import posixpath
import shutil
import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import zarr
from zarr.storage import MemoryStore, StorePath

from .._core.arrays import Array
from .._labels.storage import FILLS
from . import places, slabs
from .places import Place
from .running import Runner, copy
from .stored import Group, Reader, Region, Results, Source, Stored, block, name_losses

BARE = "data"  # the name of an array that is in no group
_DIMS = "_ARRAY_DIMENSIONS"  # where version 2 has the names of dims, by xarray's convention
_ROOT_FILES = "zarr.json", ".zgroup", ".zattrs", ".zmetadata"
_LOSSLESS = {
    *("blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd", "pcodec", "bytes", "shuffle"),
    *("transpose", "adler32", "crc32", "crc32c", "fletcher32", "jenkins_lookup3"),
}


def _nodes(group: Any, key: str = "/") -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Each group, with its arrays."""
    members = dict(sorted(group.members()))
    yield key, group, {name: a for name, a in members.items() if isinstance(a, zarr.Array)}
    for name, each in members.items():
        if isinstance(each, zarr.Group):
            yield from _nodes(each, posixpath.join(key, name))


def _dim_names(array: Any) -> Any:
    return getattr(array.metadata, "dimension_names", None) or array.attrs.get(_DIMS)


def _read(array: Any, region: Region) -> Array:
    return np.asarray(array[region])


def _attributes(array: Any, is_index: bool) -> tuple[dict[str, Any], tuple[Any, ...]]:
    """An array's attributes, with its fill value as NetCDF would have it, and any second one."""
    attrs = {key: value for key, value in array.attrs.items() if key != _DIMS}
    dtype, fill = array.dtype, array.metadata.fill_value
    if dtype.kind not in "iuf":
        return {key: value for key, value in attrs.items() if key != "_FillValue"}, ()
    if isinstance(text := attrs.get("_FillValue"), str):
        with contextlib.suppress(ValueError, struct.error):  # xarray writes the bytes of a float
            (attrs["_FillValue"],) = struct.unpack("<d", base64.standard_b64decode(text))
    if fill is None or np.isnan(fill) or not (fill or (array.metadata.zarr_format == 2)):
        return attrs, ()
    if "_FillValue" in attrs:
        return attrs, (fill,)
    return attrs | ({} if is_index and not fill else {"_FillValue": fill}), ()


def read(path: Place, args: argparse.Namespace) -> Source:
    try:  # consolidated metadata may be stale, so it is not used
        if (path / ".zarray").exists() or _metadata(path).get("node_type") == "array":
            nodes = [("/", root := zarr.open_array(places.store(path), mode="r"), {BARE: root})]
        else:
            nodes = list(
                _nodes(zarr.open_group(places.store(path), mode="r", use_consolidated=False))
            )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"cannot open {path} as Zarr: {error}") from error
    source = Source("zarr", [path], {}, layout={})
    for key, node, arrays in nodes:
        is_bare = isinstance(node, zarr.Array)
        source.groups[key] = group = Group({}, {}, {} if is_bare else dict(node.attrs), path)
        used: dict[str, int] = {}
        # A coordinate has the first claim to its dim's name.
        for name, array in sorted(
            arrays.items(), key=lambda a: [a[0]] != [*(_dim_names(a[1]) or ())]
        ):
            dims = []
            for axis, n in enumerate(array.shape):
                dim = (_dim_names(array) or [None] * array.ndim)[axis]
                dim = dim or (f"dim_{axis}" if is_bare else f"{name}_dim_{axis}")
                dims.append(dim if used.setdefault(dim, n) == n else f"{dim}_{n}")
                if source.groups[source.home(key, dims[-1])].dims.get(dims[-1]) != n:
                    group.dims[dims[-1]] = n
            attrs, fills = _attributes(array, dims == [name])
            data = Reader(array.shape, array.dtype, partial(_read, array))
            group.variables[name] = Stored(
                tuple(dims), data, attrs, array.chunks, fills, origin=path
            )
            source.layout[key, name] = array
        if is_bare and "history" in node.attrs:
            group.attrs["history"] = node.attrs["history"]
    return source


def _metadata(folder: Place) -> dict[str, Any]:
    file = folder / "zarr.json"
    return json.loads(file.read_text()) if file.exists() else {}


def write(source: Source, results: Results, path: Place, runner: Runner) -> None:
    """The metadata of the results and of the root comes last, so that no unfinished store opens."""
    olds, record = source.layout if source.format == "zarr" else {}, results.record
    is_bare = any(not array.path for array in olds.values())
    # Stores that are joined or thinned have other shapes, so their arrays are written anew.
    kept = {
        (key, name)
        for key, name, a in source.variables()
        if not a.is_new
        and len(source.paths) < 2
        and a.data.shape == getattr(olds.get((key, name)), "shape", None)
    }
    if olds and not is_bare and not record.notes["is_copied"]:
        _copy_files(source.paths[0], path, [a.path for key, a in olds.items() if key not in kept])
    version = next((array.metadata.zarr_format for array in olds.values()), 3)
    jobs, lost, pending = [], [], []
    for key, name, stored in source.variables():
        is_result = key == results.group and name in results.names
        if not is_result and (record.notes["is_copied"] or (olds and (key, name) in kept)):
            continue
        if stored.data.dtype.kind == "O" and not all(
            isinstance(a, str) for a in stored.values().flat
        ):
            lost.append(name)
            continue
        attrs = stored.attrs | (source.groups["/"].attrs if is_bare else {})
        place = path if is_bare else path / key.lstrip("/") / name
        stored = dataclasses.replace(stored, attrs=attrs)
        array, files = _created(place, stored, olds.get((key, name)), version)
        whole = array.shards or array.chunks  # two tasks that share a shard would corrupt it
        if is_result:
            shapes = array.shape, block(array.shape, whole)
            jobs.append(slabs.Result(name, results.recipes[name], *shapes, array.__setitem__))
            pending += files
        else:
            copy(stored, whole, array.__setitem__)
            _put(files)
    name_losses(lost, "left out, as Zarr cannot hold ragged arrays")
    record.notes["is_copied"] = True
    slabs.write(jobs, runner, record)
    _put(pending)
    for key, group in () if is_bare else reversed(source.groups.items()):
        old, store = source.paths[0] / key.lstrip("/"), places.store(path / key.lstrip("/"))
        if key == "/" or not olds or len(source.paths) > 1:
            node = zarr.open_group(store, mode="a", zarr_format=version, use_consolidated=False)
            node.attrs.update(_as_json(group.attrs))
        had_one = olds and (
            (old / ".zmetadata").exists() or _metadata(old).get("consolidated_metadata")
        )
        if had_one or (key == "/" and not olds):
            zarr.consolidate_metadata(store)


def _put(files: Iterable[tuple[Place, bytes]]) -> None:
    for place, contents in files:
        system, path = places.located(place)
        system.makedirs(posixpath.dirname(path), exist_ok=True)
        system.pipe_file(path, contents)


def _copy_files(old: Place, new: Place, skipped: Sequence[str]) -> None:
    """All but the root's metadata and some arrays. The copies can be written to."""
    system, root = places.located(old)
    target, start = places.located(new)
    pending = [""]
    while pending:
        folder = pending.pop()
        for info in system.ls(posixpath.join(root, folder), detail=True):
            name = posixpath.join(folder, posixpath.basename(info["name"].rstrip("/")))
            source, place = f"{root}/{name}", f"{start}/{name}"
            if (
                name in skipped
                or name in _ROOT_FILES
                or info["name"].rstrip("/") == f"{root}/{folder}".rstrip("/")
            ):
                continue
            if info["type"] == "directory" or (info.get("islink") and system.isdir(source)):
                pending.append(name)
                continue
            target.makedirs(posixpath.dirname(place), exist_ok=True)
            with system.open(source, "rb") as original, target.open(place, "wb") as file:
                shutil.copyfileobj(original, file)


def _fill_value(stored: Stored, like: Any, version: int) -> Any:
    """That of the old array stays, if it marks no gaps and the new one needs none to."""
    declared = (np.ravel(stored.attrs[key])[0] for key in FILLS if key in stored.attrs)
    fill = next(declared, None) if stored.is_new else stored.attrs.get("_FillValue")
    if like is not None:
        old = like.metadata.fill_value
        is_unused = old is None or (version == 3 and not old)
        if not stored.is_new or (is_unused and (fill is None or np.isnan(fill))):
            return old
    return np.nan if fill is None and stored.data.dtype.kind == "f" else fill


def _created(
    path: Place, stored: Stored, like: Any, version: Any
) -> tuple[Any, list[tuple[Place, bytes]]]:
    """An array that chunks can be written to, and the files of its metadata, which are not yet."""
    dtype, attrs, fill = stored.data.dtype, dict(stored.attrs), _fill_value(stored, like, version)
    declared = attrs.pop("_FillValue", None)
    if version == 3 and declared is not None and dtype.kind in "iuf":  # xarray masks only by this
        as_bytes = base64.standard_b64encode(struct.pack("<d", declared)).decode()
        attrs["_FillValue"] = as_bytes if dtype.kind == "f" else int(declared)
    if like is None:
        options: dict[str, Any] = {"chunks": stored.chunks_elsewhere()}
        options |= {"dimension_names": stored.dims} if version == 3 else {}
        attrs |= {_DIMS: stored.dims} if version == 2 else {}
    else:
        options = _layout(like, dtype, path.name)
        attrs |= {_DIMS: like.attrs[_DIMS]} if _DIMS in like.attrs else {}
        dtype = like.dtype if like.dtype.newbyteorder() == dtype else dtype
    files: dict[str, Any] = {}
    planned = zarr.create_array(
        MemoryStore(files),
        shape=stored.data.shape,
        dtype=str if dtype.kind == "O" else dtype,
        fill_value=fill,
        attributes=_as_json(attrs),
        zarr_format=version,
        **options,
    )
    array = zarr.Array(zarr.AsyncArray(planned.metadata, StorePath(places.store(path))))
    # In version 2 the attributes come first, since the other file is what makes it an array.
    return array, [(path / name, files[name].to_bytes()) for name in sorted(files, reverse=True)]


def _layout(like: Any, dtype: np.dtype[Any], name: str) -> dict[str, Any]:
    """How an array is stored, but for codecs that could change a result's values."""
    dropped = []

    def lossless(codecs: Iterable[Any]) -> list[Any]:
        found = []
        for codec in codecs:
            kind = getattr(codec, "codec_id", None) or codec.to_dict()["name"]
            if kind.removeprefix("numcodecs.") not in _LOSSLESS and dtype.kind in "fc":
                dropped.append(f"{kind} of {name}")
            elif isinstance(codec, zarr.codecs.BloscCodec) and dtype != like.dtype:
                found.append(dataclasses.replace(codec, typesize=dtype.itemsize))
            elif kind != "bytes" or codec.endian:
                found.append(codec)
        return found

    options: dict[str, Any] = {"filters": lossless(like.filters) or None}
    options |= {"chunks": like.chunks, "compressors": lossless(like.compressors) or None}
    metadata = like.metadata
    if metadata.zarr_format == 2:
        separator = {"name": "v2", "separator": metadata.dimension_separator}
        options |= {"order": like.order, "chunk_key_encoding": separator}
    else:
        options |= {
            key: getattr(metadata, key) for key in ("dimension_names", "chunk_key_encoding")
        }
        options["serializer"] = next(iter(lossless([like.serializer])), "auto")
        if like.shards:
            place = metadata.codecs[0].index_location
            options["shards"] = {"shape": like.shards, "index_location": place}
    name_losses(dropped, "left out, as such a codec could change the result")
    return options


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return value.decode(errors="replace") if isinstance(value, bytes) else value
