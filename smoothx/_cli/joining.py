"""Many files as one. Their labels place them, and whatever they have in common must agree."""

from __future__ import annotations

import itertools
import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import dask.array as da
import numpy as np

from .._labels import times, units
from .._labels.storage import FILLS, LIMITS
from . import decoding
from .stored import Group, Source, Stored, name_losses

_Pieces: TypeAlias = dict[int, Stored]  # one variable, by the number of each file that has it
_Places: TypeAlias = dict[int, int]  # where each file comes along one dim

_CALENDARS = {"gregorian": "standard", "365_day": "noleap", "366_day": "all_leap"}


def joined(parts: Sequence[Source], along: str | None) -> Source:
    """``along`` names the only dim to join. Without it, those whose labels differ are joined."""
    if along is not None and not any(along in g.dims for g in parts[0].groups.values()):
        raise ValueError(f"--join must name a dim of {parts[0].paths[0]}, got {along!r}")
    if len(parts) == 1:
        return parts[0]
    whole = replace(parts[0], paths=[part.paths[0] for part in parts], groups={})
    pieces: dict[tuple[str, str], _Pieces] = {}
    for i, part in enumerate(parts):
        for key, group in part.groups.items():
            own = whole.groups.setdefault(key, Group({}, {}, group.attrs, group.origin))
            own.dims = own.dims | group.dims
            for name, stored in _with_units_of_bounds(group.variables).items():
                pieces.setdefault((key, name), {})[i] = stored
    pieces = {key: _alike(key[1], own, whole) for key, own in pieces.items()}

    places = {}
    for key, group in whole.groups.items():
        for dim in (dim for dim in group.dims if along in (None, dim)):
            if found := _places(dim, pieces.get((key, dim), {})):
                places[key, dim] = found
            elif along:
                places[key, dim] = dict(enumerate(range(len(parts))))
    differing: list[str] = []
    scalars: list[str] = []
    for (key, name), each in pieces.items():
        first = next(iter(each.values()))
        by_axis = [places.get((whole.home(key, dim), dim)) for dim in first.dims]
        if (assembled := _assembled(name, each, by_axis)) is None:
            (differing if first.dims else scalars).append(posixpath.join(key, name).lstrip("/"))
            continue
        attrs = parts[min(each)].groups[key].variables[name].attrs
        lent = {"units", "calendar"} - set(attrs)
        attrs = {k: v for k, v in assembled.attrs.items() if k not in lent}
        stored = replace(assembled, attrs=attrs)
        whole.groups[key].variables[name] = stored
        for dim, n in zip(stored.dims, stored.data.shape, strict=True):
            whole.groups[whole.home(key, dim)].dims[dim] = n
    if (differing or scalars) and not places:
        raise ValueError("no coordinate shows how the files join; name their dim with --join")
    if differing or (scalars and not along):
        dims = [dim for _, dim in places]
        way = f"give --join {dims[0]} to leave out what differs"
        way = "remove what differs" if differing or len(dims) > 1 else way
        raise ValueError(
            f"{', '.join(differing + scalars)} must be the same in every file, to join them along "
            f"{' and '.join(dims)}; {way}, or make it agree"
        )
    name_losses(scalars, "left out, as the files disagree")
    return whole


def _with_units_of_bounds(variables: Mapping[str, Stored]) -> dict[str, Stored]:
    """The bounds of times are in their coordinate's units, and seldom say so."""
    found = dict(variables)
    for stored in filter(decoding.is_date, variables.values()):
        lent = {key: stored.attrs[key] for key in ("units", "calendar") if key in stored.attrs}
        for name in {str(stored.attrs.get(key)) for key in ("bounds", "climatology")} & set(found):
            found[name] = replace(found[name], attrs=lent | found[name].attrs)
    return found


def _calendar(stored: Stored) -> str:
    name = str(stored.attrs.get("calendar", "standard")).lower()
    return _CALENDARS.get(name, name)


def _alike(name: str, pieces: _Pieces, whole: Source) -> _Pieces:
    """The pieces as they are stored, if a number means the same in all. Otherwise decoded."""

    def storage(stored: Stored) -> str:
        keys = "units", *decoding.PACKING, *LIMITS
        return repr([stored.data.dtype, *map(stored.attrs.get, keys)])

    i, first = next(iter(pieces.items()))
    for j, stored in pieces.items():
        are_dates = decoding.is_date(first) and decoding.is_date(stored)
        said = [(str(each.attrs.get("units")), _calendar(each)) for each in (first, stored)]
        pairs = [(first.dims, stored.dims), *list(zip(*said, strict=True))[are_dates:]]
        for ours, theirs in (pair for pair in pairs if pair[0] != pair[1]):
            raise ValueError(
                f"{name} has {ours!r} in {whole.paths[i].name} but {theirs!r} in "
                f"{whole.paths[j].name}; make them agree"
            )
    if len(set(map(storage, pieces.values()))) == 1 or first.data.dtype.kind not in "iuf":
        return pieces
    return {j: _decoded(name, stored, first) for j, stored in pieces.items()}


def _decoded(name: str, stored: Stored, like: Stored) -> Stored:
    is_loaded = isinstance(stored.data, np.ndarray) or stored.dims == (name,)
    data = decoding.numbers(stored, is_loaded).data
    if (own := stored.attrs.get("units")) != (wanted := like.attrs.get("units")):
        data = _restated(name, data, str(own), str(wanted), _calendar(like))
    data = decoding.narrowed(data, like.data.dtype) if is_loaded else data
    attrs = {k: v for k, v in like.attrs.items() if k not in (*decoding.PACKING, *LIMITS)}
    return Stored(stored.dims, data, attrs, stored.chunks, origin=stored.origin, is_new=True)


def _restated(name: str, data: Any, own: str, wanted: str, calendar: str) -> Any:
    """Times, counted in other units or from another date."""
    import cftime

    ours, theirs = units.unit(own), units.unit(wanted)
    if not (ours and theirs and ours.kind == theirs.kind == "seconds"):
        raise ValueError(f"{name} is in {wanted!r} and in {own!r}; make the files agree")
    start, origin = (
        cftime.num2date(0, "seconds since " + each.partition(" since ")[2], calendar)
        for each in map(times.standard_units, (own, wanted))
    )
    factors = np.array([ours.value, (start - origin).total_seconds()]) / theirs.value
    scale, shift = decoding.narrowed(factors, np.dtype(np.int64))
    return data * scale + shift


def _places(dim: str, index: _Pieces) -> _Places:
    """Empty if the files have the same labels along this dim, or none."""
    lines = {
        i: each.values()
        for i, each in index.items()
        if each.dims == (dim,) and each.size and each.data.dtype.kind in "iuf"
    }
    distinct = {tuple(line.tolist()): line for line in lines.values()}
    if len(distinct) < 2:
        return {}
    order = sorted(distinct, reverse=any(line[-1] < line[0] for line in distinct))
    steps = np.sign(np.diff(np.concatenate([distinct[key] for key in order]).astype(float)))
    if steps.min() < 0 < steps.max():
        raise ValueError(f"the files' labels along {dim} overlap; leave out those that repeat")
    ranks = {key: rank for rank, key in enumerate(order)}
    return {i: ranks[tuple(line.tolist())] for i, line in lines.items()}


def _assembled(name: str, pieces: _Pieces, by_axis: Sequence[_Places | None]) -> Stored | None:
    """One variable from its pieces. None if two that have the same place differ."""
    cells: dict[tuple[int | None, ...], Stored] = {}
    for i, stored in pieces.items():
        other = cells.setdefault(tuple(own.get(i) if own else 0 for own in by_axis), stored)
        if other is not stored and not _are_equal(stored, other):
            return None
    first, counts = next(iter(pieces.values())), [max(a.values()) + 1 if a else 1 for a in by_axis]
    if set(cells) != set(itertools.product(*map(range, counts))):
        raise ValueError(f"some of the files lack {name}, or leave a hole in it; they cannot join")
    is_loaded = all(isinstance(each.data, np.ndarray) for each in cells.values())

    def along(place: tuple[int, ...]) -> Any:
        if (axis := len(place)) == len(counts):
            return cells[place].data if is_loaded else cells[place].lazy
        row = [along((*place, k)) for k in range(counts[axis])]
        if len({(*each.shape[:axis], *each.shape[axis + 1 :]) for each in row}) > 1:
            raise ValueError(f"{name} differs in shape between the files, so they cannot join")
        return np.concatenate(row, axis)

    data, attrs = along(()), first.attrs
    if first.is_new and data.dtype.kind == "f" and first.dims != (name,):
        attrs = {FILLS[0]: data.dtype.type(np.nan)} | attrs
    return replace(first, data=data, attrs=attrs)


def _are_equal(first: Stored, second: Stored) -> bool:
    if first.data.shape != second.data.shape:
        return False
    if isinstance(first.data, np.ndarray) and isinstance(second.data, np.ndarray):
        return bool(_same(first.data, second.data).all())
    same = da.map_blocks(_same, first.lazy, second.lazy.rechunk(first.lazy.chunks), dtype=bool)
    return bool(same.all().compute(scheduler="sync"))


def _same(a: Any, b: Any) -> Any:
    if a.dtype.kind == "O":
        return np.vectorize(np.array_equal, [bool])(a, b)
    return (a == b) | ((a != a) & (b != b))
