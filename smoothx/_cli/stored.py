"""A file of any format as it is stored: groups of variables, none of them decoded."""

from __future__ import annotations

import math
import posixpath
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import dask.array as da
import numpy as np

from .._core.arrays import Array, Lazy

Shape: TypeAlias = tuple[int, ...]
Region: TypeAlias = tuple[slice, ...]

BLOCK = 2**22  # samples; a task of this many costs far more than Dask spends on it
_LARGE = 2**25  # samples; a larger stored chunk is read in parts
_SMALL = 2**16  # samples; a smaller stored chunk is not worth keeping in another format
_MOST_CHUNKS = 2**13  # in one block, since HDF5 takes some kilobytes for each while it reads
_MOST_BLOCKS = 10**7


@dataclass(frozen=True)
class Reader:
    """An array that is still in its file. It can be sent to a cluster's workers."""

    shape: Shape
    dtype: np.dtype[Any]
    read: Callable[[Region], Array]

    @property
    def ndim(self) -> int:
        return len(self.shape)


@dataclass(frozen=True, eq=False)
class Stored:
    """One variable."""

    dims: tuple[str, ...]
    data: Any  # a Reader, or an array that may be lazy
    attrs: dict[str, Any]
    chunks: Shape | None = None  # None if it is stored in one piece
    implied_fills: tuple[Any, ...] = ()  # what its format takes as missing, beside the attributes
    has_range: bool = False  # whether its format takes what is outside the valid range as missing
    origin: Any = None  # the file that says how to store it again
    is_new: bool = False  # if so, its gaps are NaN until it is written

    @property
    def size(self) -> int:
        return math.prod(self.data.shape)

    @cached_property
    def lazy(self) -> Lazy:
        data = self.data
        if isinstance(data, da.Array):
            return data
        is_large = math.prod(self.chunks or ()) > _LARGE
        sides = block(data.shape, None, _LARGE) if is_large else block(data.shape, self.chunks)
        if self.size > _MOST_BLOCKS * math.prod(sides):
            raise ValueError(f"a variable claims a shape of {data.shape}, which is too large")
        options: dict[str, Any] = {"getitem": _read} if isinstance(data, Reader) else {}
        meta = np.empty((0,) * data.ndim, data.dtype)
        return da.from_array(data, sides, f"read-{uuid.uuid4().hex}", meta=meta, **options)

    def values(self) -> Array:
        is_here = isinstance(self.data, np.ndarray)
        return self.data if is_here else np.asarray(self.lazy.compute(scheduler="sync"))

    def chunks_elsewhere(self) -> Shape:
        """The chunks to store it in, in another format."""
        is_useful = _SMALL <= math.prod(self.chunks or ()) <= _LARGE
        sides: Any = self.chunks if self.chunks and is_useful else self.lazy.chunksize
        return tuple(max(min(pair), 1) for pair in zip(sides, self.data.shape, strict=True))


def _read(reader: Reader, region: Region) -> Array:
    return reader.read(region)


def block(shape: Shape, chunks: Shape | None, most: int = BLOCK) -> Shape:
    """The sides of a block of whole stored chunks. It grows along the last axes first."""
    sides = [max(min(pair), 1) for pair in zip(chunks or (1,) * len(shape), shape, strict=True)]
    most = min(most, _MOST_CHUNKS * math.prod(sides)) if chunks else most
    for axis in reversed(range(len(shape))):
        sides[axis] = min(sides[axis] * max(most // math.prod(sides), 1), max(shape[axis], 1))
    return tuple(sides)


def in_whole_chunks(data: Lazy, chunks: Shape | None) -> Lazy:
    """The data in blocks of which no two share a stored chunk."""
    cuts = (np.cumsum(sizes[:-1]) % n for sizes, n in zip(data.chunks, chunks or (), strict=False))
    return data.rechunk(block(data.shape, chunks), method="tasks") if any(map(any, cuts)) else data


@dataclass
class Group:
    variables: dict[str, Stored]
    dims: dict[str, int]  # those that it declares; the groups below it may use them too
    attrs: dict[str, Any] = field(default_factory=dict)
    origin: Any = None


class Results(NamedTuple):
    """The variables that a job has replaced."""

    group: str
    names: Sequence[str]
    is_same_quantity: bool  # unlike a spread, a slope or an anomaly
    is_like_amplitude: bool  # whether it is the same quantity or an anomaly
    strides: Mapping[Any, int]  # by dim: how many samples of the input there are to one
    recipes: Mapping[str, Any]  # for Zarr, which makes each result a slab at a time
    record: Any = None  # of what Zarr has written so far


@dataclass
class Source:
    """An input, or the output that a job makes of it. Parents come before their children."""

    format: str
    paths: Sequence[Any]  # of a Zarr store, each may be a URL
    groups: dict[str, Group]
    apart: tuple[str, ...] = ()  # the dims that are smoothed along only if they are named
    notes: list[str] = field(default_factory=list)  # what was assumed in reading it
    layout: Any = None  # what its own format needs to write it again
    has_classes: bool = False  # whether its numbers are only names
    lost_elsewhere: Sequence[str] = ()  # what only its own format can hold
    refusals: Mapping[str, str] = field(default_factory=dict)  # why a dim cannot be smoothed along
    made_up: Sequence[str] = ()  # labels to measure along, which would be false in another format

    def variables(self) -> Iterator[tuple[str, str, Stored]]:
        for key, group in self.groups.items():
            for name, stored in group.variables.items():
                yield key, name, stored

    def home(self, group: str, dim: str) -> str:
        """The group that declares a dim, as it is seen from another."""
        return next((key for key in lineage(group) if dim in self.groups[key].dims), group)

    def visible(self, group: str) -> dict[str, Stored]:
        """A group's variables, and those above it whose names and dims it does not hide."""
        found: dict[str, Stored] = {}
        for key in lineage(group):
            for name, stored in self.groups[key].variables.items():
                if all(self.home(key, dim) == self.home(group, dim) for dim in stored.dims):
                    found.setdefault(name, stored)
        return found


def lineage(group: str) -> list[str]:
    """A group and those above it, the nearest first."""
    return [group] + ([] if group == "/" else lineage(posixpath.dirname(group)))


def name_losses(names: Iterable[str], reason: str) -> None:
    if listed := ", ".join(names):
        warnings.warn(f"{listed}: {reason}", stacklevel=2)
