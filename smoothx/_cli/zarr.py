"""Zarr. The store's files are copied as they are, and only new arrays are encoded."""

from __future__ import annotations

import argparse
import base64
import contextlib
import dataclasses
import json
import os
import posixpath
import shutil
import struct
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from .._core.arrays import Array
from .._labels.storage import FILLS
from . import decoding
from .running import Runner, copy
from .stored import Group, Reader, Region, Results, Source, Stored, in_whole_chunks, name_losses

BARE = "data"  # the name of an array that is in no group
_DIMS = "_ARRAY_DIMENSIONS"  # where version 2 has the names of dims, by xarray's convention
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


def read(path: Path, args: argparse.Namespace) -> Source:
    try:  # consolidated metadata may be stale, so it is not used
        if (path / ".zarray").exists() or _metadata(path).get("node_type") == "array":
            nodes = [("/", root := zarr.open_array(path, mode="r"), {BARE: root})]
        else:
            nodes = list(_nodes(zarr.open_group(path, mode="r", use_consolidated=False)))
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


def _metadata(folder: Path) -> dict[str, Any]:
    file = folder / "zarr.json"
    return json.loads(file.read_text()) if file.exists() else {}


def write(source: Source, results: Results, path: Path, runner: Runner) -> None:
    olds = source.layout if source.format == "zarr" else {}
    is_bare = any(not array.path for array in olds.values())
    # Joined stores have other shapes than the first's, so all their arrays are written anew.
    kept = {
        (k, name) for k, name, a in source.variables() if not a.is_new and len(source.paths) < 2
    }
    if olds and not is_bare:
        skipped = {source.paths[0] / array.path for key, array in olds.items() if key not in kept}
        _copy_files(source.paths[0], path, skipped)
    version = next((array.metadata.zarr_format for array in olds.values()), 3)
    for key, group in () if is_bare else source.groups.items():
        if key == "/" or not (folder := path / key.lstrip("/")).exists():
            folder = path / key.lstrip("/")
            node = zarr.open_group(folder, mode="a", zarr_format=version, use_consolidated=False)
            node.attrs.update(_as_json(group.attrs))
    jobs, lost = [], []
    for key, name, stored in source.variables():
        if olds and (key, name) in kept:
            continue
        if stored.data.dtype.kind == "O" and not all(
            isinstance(a, str) for a in stored.values().flat
        ):
            lost.append(name)
            continue
        attrs = stored.attrs | (source.groups["/"].attrs if is_bare else {})
        place = path if is_bare else path / key.lstrip("/") / name
        array = _created(
            place, dataclasses.replace(stored, attrs=attrs), olds.get((key, name)), version
        )
        whole = array.shards or array.chunks  # two tasks that share a shard would corrupt it
        if key == results.group and name in results.names:
            jobs.append((in_whole_chunks(decoding.for_writing(stored), whole), array.__setitem__))
        else:
            copy(stored, whole, array.__setitem__)
    name_losses(lost, "left out, as Zarr cannot hold ragged arrays")
    runner.store(jobs)
    for key in () if is_bare else reversed(source.groups):
        old = source.paths[0] / key.lstrip("/")
        had_one = olds and (
            (old / ".zmetadata").exists() or _metadata(old).get("consolidated_metadata")
        )
        if had_one or (key == "/" and not olds):
            zarr.consolidate_metadata(path / key.lstrip("/"))


def _copy_files(old: Path, new: Path, skipped: set[Path]) -> None:
    """Without their permissions, so that the copy of a read-only store can be written to."""
    for folder, children, names in os.walk(old, followlinks=True):
        children[:] = [each for each in children if Path(folder, each) not in skipped]
        (place := new / Path(folder).relative_to(old)).mkdir()
        for name in names:
            shutil.copyfile(Path(folder, name), place / name)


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


def _created(path: Path, stored: Stored, like: Any, version: Any) -> Any:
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
    return zarr.create_array(
        path,
        shape=stored.data.shape,
        dtype=str if dtype.kind == "O" else dtype,
        fill_value=fill,
        attributes=_as_json(attrs),
        zarr_format=version,
        **options,
    )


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
