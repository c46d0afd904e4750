"""Boxes and rFFTs on part of an axis. What the rest of the axis adds is a halo of samples.

The same halos join the segments of a long trace and the chunks of a Dask array. The
functions match those of ``_carries``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import edges
from .._core.arrays import span
from .._core.filters import Box, Spectral, Triangle, extent
from . import carries, fourier, windows
from .carries import Piece
from .launch import constant_border, launch, planes_like, segments

Haloed: TypeAlias = Box | Triangle | Spectral

_SEGMENT = 16  # a segment is about twice this many halos long


def _segment_length(filter: Haloed, n: int) -> int | None:
    """Segments stay in cache, yet dwarf their halos. None if the axis is short enough."""
    halo = sum(extent(filter))
    if isinstance(filter, Spectral):
        length = fourier.fast_length(max(2**14, 32 * halo)) - halo if halo < n else n
    else:
        length = _SEGMENT * max(2 * _SEGMENT - 1, 2 * halo + 1)
    return length if n > 4 * length else None


def summarise(filter: Haloed, x: NDArray[Any], axis: int, start: int, n: int) -> list[Piece]:
    """Copies of the ends of the part of an axis that begins at ``start``."""
    length, depth = x.shape[axis], filter.reach + 1  # "mirror" skips a sample
    head = span(x, axis, 0, depth).copy("K")
    tail = head if length <= depth else span(x, axis, -depth, None).copy("K")
    return [Piece(start, start + length, head, tail)] if length else []


def merge(filter: Haloed, pieces: Sequence[Piece], n: int) -> list[Piece]:
    return list(pieces)


def surround(
    filter: Haloed,
    pieces: Sequence[Piece],
    x: NDArray[Any],
    axis: int,
    start: int,
    mode: str,
    n: int,
    fill: NDArray[Any],
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The samples before and after ``x``, given the pieces within reach."""
    lead, trail = extent(filter)
    stop = start + x.shape[axis]
    wanted = edges.source(np.r_[start - lead : start, stop : stop + trail], mode, n)
    halo = planes_like(x, axis, lead + trail)
    upto = (slice(None),) * axis
    halo[(*upto, wanted == edges.FILL)] = fill
    for piece in pieces:
        tail_start = piece.stop - piece.tail.shape[axis]
        head_stop = min(piece.start + piece.head.shape[axis], tail_start)
        for rows, a, b in (
            (piece.head, piece.start, head_stop),
            (piece.tail, tail_start, piece.stop),
        ):
            (slots,) = np.nonzero((a <= wanted) & (wanted < b))
            if len(slots):
                halo[(*upto, _as_slice(slots))] = rows[(*upto, _as_slice(wanted[slots] - a))]
    return span(halo, axis, 0, lead), span(halo, axis, lead, None)


def _as_slice(index: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Most halos are one run of samples, which a slice copies fastest."""
    return slice(index[0], index[-1] + 1) if (np.diff(index) == 1).all() else index


def apply_whole(
    filter: Haloed,
    x: NDArray[Any],
    y: NDArray[Any],
    axis: int,
    mode: str,
    fill: NDArray[Any],
    workers: int,
    stop_early: bool,
) -> bool:
    """Smooth whole traces. Returns whether all input was finite."""
    n = x.shape[axis]
    if _segment_length(filter, n) is None:
        if not isinstance(filter, Spectral):
            border = constant_border(x, axis, fill) if edges.fills(mode) else None
            return launch(windows.job(filter, mode, n), x, border, y, axis, workers, stop_early)
        if mode == "wrap":
            return fourier.apply(filter, x, y, axis, None, workers)
        if 2 * filter.reach > n:  # the padding would outweigh the data
            return carries.apply_whole(filter, x, y, axis, mode, fill, workers, stop_early)
    sides = surround(filter, [Piece(0, n, x, x)], x, axis, 0, mode, n, fill)
    return apply_part(filter, x, y, axis, sides, workers, stop_early)


def _apply_bordered(
    filter: Haloed,
    x: NDArray[Any],
    y: NDArray[Any],
    axis: int,
    halo: NDArray[Any],
    workers: int,
    stop_early: bool,
) -> bool:
    if isinstance(filter, Spectral):
        return fourier.apply(filter, x, y, axis, halo, workers)
    job = windows.job(filter, None, x.shape[axis])
    return launch(job, x, halo, y, axis, workers, stop_early)


def apply_part(
    filter: Haloed,
    x: NDArray[Any],
    y: NDArray[Any],
    axis: int,
    sides: Sequence[NDArray[Any]],
    workers: int,
    stop_early: bool,
) -> bool:
    """Smooth parts of traces, given what ``surround`` found."""
    length = _segment_length(filter, x.shape[axis])
    if length is None:
        halo = np.concatenate(sides, axis)
        return _apply_bordered(filter, x, y, axis, halo, workers, stop_early)

    # Every halo is copied before any output is written, so y may be x.
    (lead, trail), inner = extent(filter), axis + 1
    before, after = (np.expand_dims(side, axis) for side in sides)
    body, rest = segments(x, axis, length)
    halos = planes_like(body, inner, lead + trail)
    leads, trails = span(halos, inner, 0, lead), span(halos, inner, lead, None)
    endings = span(body, inner, length - lead, None)
    beyond = np.concatenate([span(rest, inner, 0, trail), after], inner)
    np.concatenate([before, span(endings, axis, 0, -1)], axis, out=leads)
    openings = span(span(body, inner, 0, trail), axis, 1, None)
    np.concatenate([openings, span(beyond, inner, 0, trail)], axis, out=trails)
    last_halo = np.concatenate([span(endings, axis, -1, None), after], inner)

    finite = True
    views = (body, rest), segments(y, axis, length), (halos, last_halo)
    for part, out, halo in zip(*views, strict=True):
        if part.size and (finite or not stop_early):
            finite &= _apply_bordered(filter, part, out, inner, halo, workers, stop_early)
    return finite
