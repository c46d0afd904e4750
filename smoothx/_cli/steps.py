"""The steps of a job on one variable: each filter, and what is then kept of its result."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from .._calls.definition import Definition
from .._core.arrays import Array, Lazy
from .._dask import graphs
from .._labels import coords, directions, metadata, storage
from .._labels.dims import dims_by_name, vertical_dim
from .._labels.metadata import Meaning
from .._labels.request import Request
from . import choosing, decoding, muting, options
from .slabs import Recipe
from .stored import Region, Source, Stored

_INDEX = "smoothx's index of {}"  # a coordinate that shows which samples a filter has kept


@dataclass
class Chain:
    """The job on one variable. Rehearsing it finds what it does, and checks each option."""

    source: Source
    ds: xr.Dataset
    name: str
    args: argparse.Namespace
    held: Any  # the setting for reading twice
    slope: Hashable = None  # the dim whose slope it gives, if the last step has several

    def __post_init__(self) -> None:
        self.dims: list[list[Hashable]] = []  # those of each step
        self.slopes: list[Hashable] = []  # the dims, if the result is a slope along each
        self.strides: dict[Hashable, int] = {}
        self.reaches: dict[Hashable, float] = {}  # infinite where a dim cannot be cut
        self.is_same_quantity = self.is_like_amplitude = True
        self.only_thins = True  # whether no step makes samples at new places

    def rehearsed(self) -> xr.DataArray:
        """The result, with its labels but no data."""
        data, others = self._data(self.ds), self.ds
        data = data.copy(data=da.empty(data.shape, dtype=data.dtype, chunks=-1))
        for step in self.args.chain:
            with graphs.rehearsal() as overlaps:
                before, (data, strides) = data, self._step(step, data, others, None)
            others = thinned(others, strides) if step is not self.args.chain[-1] else others
            # Axes count from the last, since a filter may stack its results along a new first one.
            for axis, dim in enumerate(before.dims, -before.ndim):
                reach = max((each[axis] for each in overlaps), default=0)
                reach = math.inf if reach and not _is_even(before, dim) else reach
                self.reaches[dim] = self.reaches.get(dim, 0) + reach * self.strides.get(dim, 1)
                self.strides[dim] = self.strides.get(dim, 1) * strides.get(dim, 1)
        if self._mutes:
            self.reaches[self._vertical] = math.inf
        return data

    def recipe(self, old: Stored) -> Recipe:
        def make(region: Region) -> Lazy:
            ds = self.ds.isel(dict(zip(old.dims, region, strict=True)))
            return decoding.for_writing(decoding.result(self.run(ds).variable, old))

        reaches = (self.reaches[dim] for dim in old.dims)
        return Recipe(
            make,
            tuple(self.strides[dim] for dim in old.dims),
            tuple(None if math.isinf(each) else int(each) for each in reaches),
        )

    def run(self, ds: xr.Dataset) -> xr.DataArray:
        def through(data: xr.DataArray) -> xr.DataArray:
            others = ds
            for step, dims in zip(self.args.chain, self.dims, strict=True):
                data, strides = self._step(step, data, others, dims)
                others = thinned(others, strides)
            return data

        with dask.config.set({"smoothx.reread": self.held}):
            data = self._data(ds)
            if not self._mutes:
                return through(data)
            return muting.around(through, data, self._vertical, self.strides)

    @property
    def _vertical(self) -> Hashable:
        named = (word for step in self.args.chain for word in getattr(step, "vertical", ()))
        return vertical_dim(self._data(self.ds), next(named, None))

    @property
    def _mutes(self) -> bool:
        """A lone filter that has a keyword for mutes sees to them itself."""
        first, *others = self.args.chain
        is_own = "mute" in options.arguments(first.command) and not (others or first.keep)
        return bool(getattr(self.args, "mute", False)) and not is_own

    def _data(self, ds: xr.Dataset) -> xr.DataArray:
        """A variable must bring along its grid mapping, which may hold the unit of x and y."""
        scalars = [key for key, each in ds.data_vars.items() if not each.ndim and key != self.name]
        return ds.set_coords(scalars)[self.name]

    def _step(
        self, step: argparse.Namespace, data: xr.DataArray, ds: xr.Dataset, dims: Any
    ) -> tuple[xr.DataArray, dict[Hashable, int]]:
        """A step's result, and how many samples it keeps one of. No ``dims`` means a rehearsal."""
        definition, is_rehearsal = options.FILTERS[step.command], dims is None
        keywords = options.keywords(definition, step, ds)
        size = keywords[options.size_name(definition)]
        named = keywords["dim"] or (list(size) if isinstance(size, dict) else None)
        if named is None:
            apart = self.source.apart + ("gather",) * bool(self.args.gather)
            dims = choosing.dims(data, apart, keywords) if is_rehearsal else dims
            keywords["dim"] = dims if len(dims) < data.ndim else None  # errors then suggest some
        for dim in (dim for dim in named or dims if dim in self.source.refusals):
            raise ValueError(f"cannot smooth along {dim}: {self.source.refusals[str(dim)]}")
        result, strides = _filtered(definition, keywords, self.source.has_classes, data)
        dims = [dims_by_name(data)[each] for each in named or dims]
        if isinstance(result, xr.Dataset):
            result = self._one_slope(step, result, dims).rename(data.name)
        self.only_thins &= bool(definition.thins) or result.shape == data.shape
        if step.keep:
            result = _compared(step, data, result, definition, keywords)
        steps = options.strides(step, data, dims)
        result = thinned(result, steps)
        if is_rehearsal:
            self._note(step, data, dims, keywords)
        return result, {dim: strides.get(dim, 1) * steps.get(dim, 1) for dim in data.dims}

    def _one_slope(
        self, step: argparse.Namespace, slopes: xr.Dataset, dims: list[Hashable]
    ) -> xr.DataArray:
        if step is self.args.chain[-1] and not step.slope:
            self.slopes = dims
            return slopes[f"{self.slope or dims[0]}_gradient"]
        if step.slope not in dims and (step.slope or len(dims) > 1):
            raise ValueError(f"this needs one slope; give --slope one of {dims}")
        return slopes[f"{step.slope or dims[0]}_gradient"]

    def _note(
        self, step: argparse.Namespace, data: xr.DataArray, dims: list[Hashable], keywords: Any
    ) -> None:
        definition = options.FILTERS[step.command]
        size, is_same = options.size_name(definition), not definition.gives_a_change(keywords)
        given = " ".join([f" with {size}", *getattr(step, size)]) if size in step else ""
        along = ", ".join(f"{dim} ({data[dim].size})" for dim in dims)
        print(f"smoothing {self.name} by {step.command}{given} along {along}")
        self.dims.append(dims)
        is_left = step.keep == "residual" and definition.is_anomaly
        self.is_same_quantity &= is_left if step.keep else is_same
        self.is_like_amplitude &= bool(step.keep) or is_same or definition.is_anomaly


def thinned(obj: Any, strides: dict[Hashable, int]) -> Any:
    return obj.isel({dim: slice(None, None, n) for dim, n in strides.items() if n > 1})


def _is_even(data: xr.DataArray, dim: Hashable) -> bool:
    """Only on even labels does a part of a dim measure a size as the whole does."""
    lines = [a for a in data.coords.values() if a.dims == (dim,) and a.dtype.kind in "iufmMO"]
    try:
        return all(not (g := coords.plain_grid(a)).has_step or g.is_even for a in lines)
    except (TypeError, ValueError):  # no size can have been measured along such labels
        return True


def _filtered(
    definition: Definition, keywords: dict[str, Any], has_classes: bool, data: xr.DataArray
) -> tuple[Any, dict[Hashable, int]]:
    if has_classes:
        rest = {key: value for key, value in keywords.items() if key not in ("dim", "units")}
        request = Request(
            data, definition, keywords["dim"], keywords["units"], rest | {"classes": True}
        )
        return request.run(), {}
    names = {dim: _INDEX.format(dim) for dim in data.dims if definition.thins}
    data = data.assign_coords({name: (d, np.arange(data.sizes[d])) for d, name in names.items()})
    result = getattr(data.smooth, definition.title)(**keywords)
    kept = {dim: result[name].values for dim, name in names.items()}
    strides = {dim: int(own[1]) if len(own) > 1 else data.sizes[dim] for dim, own in kept.items()}
    return result.drop_vars(names.values()), strides


def _compared(
    step: argparse.Namespace,
    data: xr.DataArray,
    result: xr.DataArray,
    definition: Definition,
    keywords: dict[str, Any],
) -> xr.DataArray:
    """The residual or the ratio, with the attributes that are true of it."""
    if result.shape != data.shape or keywords.get("at") is not None:
        raise ValueError(f"--{step.keep} needs a result with the input's own samples")
    ours, theirs = (each.attrs.get("units") for each in (data, result))
    is_alike = ours == theirs or definition.is_anomaly
    meaning: Meaning | None = Meaning(f"ratio to the {step.command}", is_ratio=True)
    if step.keep == "residual":
        if not is_alike:
            raise ValueError(f"--residual needs a result in the input's unit, {ours}, got {theirs}")
        # What is left once an anomaly is taken away is the quantity itself.
        meaning = Meaning(f"residual from the {step.command}", is_anomaly=True)
        meaning = None if definition.is_anomaly else meaning
    x, y = (storage.values(each.variable) for each in (data, result))
    dtype = np.result_type(x.dtype, y.dtype)
    function: Callable[..., Array] = _OPERATORS[step.keep]
    if step.keep == "residual" and (turn := directions.full_turn(data.name, data.variable)):
        function = partial(_shorter_way, turn)
    meta = np.empty((0,) * data.ndim, dtype)
    new = data.copy(data=da.map_blocks(function, x, y.rechunk(x.chunks), meta=meta))
    new.attrs = metadata.attributes(data.variable, data.dtype, dtype, meaning)
    new.encoding = metadata.encoding(data.variable, dtype, new.attrs, meaning)
    if step.keep == "ratio" and not is_alike:
        del new.attrs["units"]
        new.attrs |= {"units": metadata.divided(ours, theirs, 1)} if ours and theirs else {}
    return new


def _residual(x: Array, y: Array) -> Array:
    with np.errstate(all="ignore"):
        return x - y


def _shorter_way(turn: float, x: Array, y: Array) -> Array:
    with np.errstate(all="ignore"):
        return (x - y + turn / 2) % turn - turn / 2


def _ratio(x: Array, y: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.where((x == 0) & (y == 0), 0, x / y)


_OPERATORS = {"residual": _residual, "ratio": _ratio}
