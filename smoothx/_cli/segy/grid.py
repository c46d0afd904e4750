"""Where each trace belongs, by the numbers in its header: on a grid, in a gather, or in a row."""

from __future__ import annotations

import argparse
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array

DEAD, DUMMY = 2, 3  # the codes of kinds of trace
_AUXILIARY = [*range(4, 11), *range(18, 23)]  # sweeps, timing and such
_SENSORS = list(range(11, 18))  # pressure, and each component of a motion
_FEW_CELLS, _SPARSEST = 2**22, 20  # a larger grid may have at most so many cells for each trace


class Grid(NamedTuple):
    cells: Array  # the number of the trace at each place, or -1
    labels: dict[str, Array]  # by dim
    refusals: dict[str, str]  # why some of the dims cannot be smoothed along


class _Axis(NamedTuple):
    labels: Array
    places: Array  # of each trace
    refusal: str = ""


def is_live(kinds: Array) -> Array:
    return ~np.isin(kinds, [DEAD, DUMMY, *_AUXILIARY])


def of(
    numbers: Mapping[str, Array], kinds: Array, is_zero: Array, args: argparse.Namespace
) -> Grid:
    """``numbers`` are each trace's iline, xline and offset, and its gather if there are those."""
    live = is_live(kinds)
    is_split = len(np.unique(kinds[live & np.isin(kinds, _SENSORS)])) > 1
    if "gather" not in numbers and (found := _by_lines(numbers, kinds, is_zero, is_split, args)):
        return found
    has_place = ~np.isin(kinds, _AUXILIARY if "gather" in numbers else [])
    traces = np.flatnonzero(live if is_split else has_place)  # a dead one has lost its component
    axes = {"component": _distinct(kinds[traces])} if is_split else {}
    if "gather" in numbers:
        axes["gather"] = _as_they_come(numbers["gather"][traces])
    ranks = _ranks(_flat(axes, len(traces)))
    axes["trace"] = _Axis(np.arange(ranks.max() + 1), ranks)
    if (found := _filled(axes, traces)) is None:
        raise ValueError("those gathers differ too much in length; give --gather another header")
    return found


def _by_lines(
    numbers: Mapping[str, Array],
    kinds: Array,
    is_zero: Array,
    is_split: bool,
    args: argparse.Namespace,
) -> Grid | None:
    """None if the headers make no grid."""
    is_named = any(getattr(args, f"{dim}_byte") for dim in numbers)
    has_iline, has_xline = numbers["iline"] != 0, numbers["xline"] != 0
    is_numbered, live = has_iline | has_xline, is_live(kinds)
    if not is_named and not is_numbered.any():
        return None
    if is_numbered.any() and (has_iline == has_xline).all():
        live &= is_numbered | ~is_zero  # a trace of zeros with no numbers only pads the file
    with_dead = live | (is_numbered & (kinds == DEAD) & (not is_split))
    for dims in ["iline", "xline"], list(numbers):
        for traces in filter(len, map(np.flatnonzero, (with_dead, live))):
            axes = {"component": _distinct(kinds[traces])} if is_split else {}
            axes |= {dim: _distinct(numbers[dim][traces]) for dim in dims}
            shape = [len(axes[dim].labels) for dim in dims]
            count = len(traces) / (len(axes["component"].labels) if is_split else 1)
            # A line that crosses the grid has about one trace for each inline or crossline.
            is_line = sorted(shape)[-2] > 1 and count < 1.5 * max(shape)
            if not is_named and (is_line or _SPARSEST * count < math.prod(shape)):
                continue
            for dim in dims[:2]:
                axes[dim] = _with_holes(
                    dim, axes[dim], _room(len(traces)) // math.prod(_shape(axes))
                )
            if (found := _filled(axes, traces)) is not None:
                return _checked_offsets(found) if "offset" in dims else found
    if is_named:
        raise ValueError(
            "those header bytes put two traces in one place, or scatter them; name others, or none"
        )
    return None


def _room(count: int) -> int:
    """The most cells that a grid of this many traces may have."""
    return max(_FEW_CELLS, _SPARSEST * count)


def _distinct(values: Array) -> _Axis:
    labels = np.unique(values)
    return _Axis(labels.astype(np.int64), np.searchsorted(labels, values))


def _as_they_come(values: Array) -> _Axis:
    labels, firsts, places = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return _Axis(labels[order].astype(np.int64), np.argsort(order)[places])


def _with_holes(dim: str, axis: _Axis, growth: int) -> _Axis:
    """Lines keep their distances, to the nearest whole step. It may grow so many times longer."""
    steps = np.diff(axis.labels)
    if not len(steps):
        return axis
    places = np.r_[0, np.cumsum(np.rint(steps / steps.min()).astype(np.int64))]
    if places[-1] >= max(growth, 1) * len(places):
        return axis._replace(
            refusal=f"its numbers jump by {steps.max()}, which leaves no grid; name another "
            f"header with --{dim}-byte, or give --gather"
        )
    labels = np.interp(np.arange(places[-1] + 1), places, axis.labels)
    return _Axis(np.rint(labels).astype(np.int64), places[axis.places])


def _shape(axes: Mapping[str, _Axis]) -> list[int]:
    return [len(axis.labels) for axis in axes.values()]


def _flat(axes: Mapping[str, _Axis], count: int) -> Array:
    places = np.zeros(count, np.int64)
    for axis in axes.values():
        places *= len(axis.labels)
        places += axis.places
    return places


def _ranks(groups: Array) -> Array:
    """How many earlier traces are in the same group."""
    order, ranks = np.argsort(groups, kind="stable"), np.empty_like(groups)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _filled(axes: Mapping[str, _Axis], traces: Array) -> Grid | None:
    """None if two traces share a place, or nearly every place is empty."""
    if math.prod(shape := _shape(axes)) > _room(len(traces)):
        return None
    cells = np.full(shape, -1)
    cells.ravel()[_flat(axes, len(traces))] = traces
    labels = {dim: axis.labels for dim, axis in axes.items()}
    refusals = {dim: axis.refusal for dim, axis in axes.items() if axis.refusal}
    return Grid(cells, labels, refusals) if np.count_nonzero(cells >= 0) == len(traces) else None


def _checked_offsets(grid: Grid) -> Grid:
    """Where gathers have offsets of their own, a trace's neighbours on the grid are absent."""
    there = grid.cells >= 0
    pairs = np.count_nonzero(there) - np.count_nonzero(there.any(-1))
    if 2 * np.count_nonzero(there[..., 1:] & there[..., :-1]) <= pairs and pairs:
        grid.refusals["offset"] = (
            "the gathers differ in their offsets; give --gather cdp and --dim trace, to smooth "
            "within each"
        )
    return grid
