"""Apply taps along up to three axes at once, in the data's own precision.

Neighbours in a row fill the lanes, so nothing is transposed. Each row is read once, and goes
through all the axes while it is in cache:

    x -> line -> taps along the row -> ring of rows -> taps across rows -> ring of planes -> y

The ring of planes is too large for the nearest caches, so it gives a few planes at a time, from
rows that are fetched once for them all.

A tile is first tried as clean. If it has a gap, each row holds w x and then w, side by side.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from .._simd.build import build
from .._simd.lanes import Array, equal, if_below, inlined, jitted, zeros
from .._simd.parameters import Indices, reader, values_at
from .._simd.rows import CACHE_LINE, NEIGHBOURS, neighbours_at, put_at

CONSTANT, MISSING = -1, -2  # these stand in place of an index, for what lies beyond an end
TOGETHER = 8  # the planes that a ring gives at a time


class Axis(NamedTuple):
    """The taps along one axis, and the samples that stand beyond its ends."""

    taps: int  # their address; they have the data's type
    length: int  # how many there are: 1 if the axis is not smoothed
    pairs: int  # how many at each end are mirrored at the other, and so share a product
    before: Indices
    after: Indices


class Stencil(NamedTuple):
    planes: Axis
    rows: Axis
    columns: Axis  # its indices count values, of which a sample may have several
    pitch: int  # the values in a sample
    cval: float
    scale: float  # one over the sum of all weights


class Tiling(NamedTuple):
    """The stencils for clean tiles and for those with gaps, and the size of a tile."""

    clean: Stencil
    weighted: Stencil
    least_channels: int  # 2 if no tile is tried as clean
    most_channels: int  # 1 if gaps cannot be averaged round
    planes: int
    rows: int
    columns: int
    row_bytes: int  # the room for one channel of a row in the scratch
    scratch: int  # in bytes


_read = reader(Tiling)
_WORD = np.dtype(np.intp).itemsize


@inlined
def _source(axis: Axis, i: int, n: int) -> int:
    """The sample that stands at index ``i`` of an axis, which may lie beyond its ends."""
    if i < 0:
        return axis.before[len(axis.before) + i]
    return i if i < n else axis.after[i - n]


@jitted
def _apply(
    like: Array, axis: Axis, table: int, offset: int, size: int, out: int, scale: float
) -> bool:
    """Put at ``out`` the weighted sum of ``size`` bytes from each address in ``table``.

    True if all sums are finite. The outer taps come first, since they are the smallest.
    """
    taps, rows = values_at(like, axis.taps, axis.length), values_at(np.intp, table, axis.length)
    check = zero = zeros(neighbours_at(like, out))
    for start in range(0, size, NEIGHBOURS):
        place, total = min(start, size - NEIGHBOURS), zero
        at = offset + place
        for k in range(axis.pairs):
            first, last = rows[k], rows[axis.length - 1 - k]
            total += taps[k] * (neighbours_at(like, first + at) + neighbours_at(like, last + at))
        for k in range(axis.pairs, axis.length - axis.pairs):
            total += taps[k] * neighbours_at(like, rows[k] + at)
        put_at(out + place, scale * total)
        check += total
    return equal(check - check, zero)


@jitted
def _load(
    like: Array, stencil: Stencil, row: int, n: int, start: int, into: int, count: int
) -> None:
    """Copy ``count`` values of a row of ``n``, from index ``start``, with NaN for what is missing.

    ``row`` is the row's address, or else CONSTANT or MISSING.
    """
    line, samples = values_at(like, into, count), values_at(like, row, n)
    first, stop = (max(-start, 0), min(n - start, count)) if row >= 0 else (0, 0)
    size = (stop - first) * like.itemsize
    if size < NEIGHBOURS:
        first = stop = 0
    else:
        source, target = row + (start + first) * like.itemsize, into + first * like.itemsize
        for done in range(0, size, NEIGHBOURS):
            at = min(done, size - NEIGHBOURS)
            put_at(target + at, neighbours_at(like, source + at))
    for j in range(first + count - stop):
        k = j if j < first else j - first + stop
        column = _source(stencil.columns, start + k, n)
        if min(column, row) >= 0:
            line[k] = samples[column]
        else:
            line[k] = like.dtype.type(stencil.cval if min(column, row) == CONSTANT else np.nan)


@jitted
def _weigh(like: Array, row: int, half: int, count: int) -> None:
    """Make a row's two channels, which lie ``half`` bytes apart."""
    for at in range(row, row + count * like.itemsize, NEIGHBOURS):
        samples = neighbours_at(like, at)
        zero = zeros(samples)
        put_at(at, if_below(samples - samples, 1.0, samples, zero))
        put_at(at + half, if_below(samples - samples, 1.0, zero + 1.0, zero))


@jitted
def _finish(like: Array, source: int, result: int, half: int, target: int, count: int) -> bool:
    """Store a row of results, and say whether all are good. ``half`` is 0 for a clean row.

    Otherwise valid samples get their means, and the others come back as they were.
    """
    size = count * like.itemsize
    check = zero = zeros(neighbours_at(like, result))
    if size >= NEIGHBOURS:
        for done in range(0, size, NEIGHBOURS):
            at = min(done, size - NEIGHBOURS)
            samples = neighbours_at(like, source + at)
            means = neighbours_at(like, result + at) / neighbours_at(like, result + half + at)
            put_at(target + at, if_below(samples - samples, 1.0, means, samples))
            check += if_below(samples - samples, 1.0, means, zero)
        return equal(check - check, zero)
    x, y = values_at(like, source, count), values_at(like, target, count)
    sums, weights = values_at(like, result, count), values_at(like, result + half, count)
    for k in range(count):
        is_valid = not half or np.isfinite(x[k])
        y[k] = (sums[k] / weights[k] if half else sums[k]) if is_valid else x[k]
        if is_valid and not np.isfinite(y[k]):
            return False
    return True


@inlined
def _address(array: Array) -> Any:
    return np.intp(array.ctypes.data)


@inlined
def _row_at(cube: Array, plane: int, row: int) -> int:
    return _address(cube) + plane * cube.strides[0] + row * cube.strides[1]


@jitted
def _tile(
    x: Array, y: Array, tiling: Tiling, corner: tuple[int, int, int], channels: int, like: Array
) -> bool:
    """Smooth the tile of a cube that starts at ``corner``. True if every result is good.

    ``like`` is the scratch, which has the data's type.
    """
    stencil = tiling.clean if channels == 1 else tiling.weighted
    planes, rows, columns, (top, first, left) = (
        stencil.planes,
        stencil.rows,
        stencil.columns,
        corner,
    )
    depth, height = min(tiling.planes, x.shape[0] - top), min(tiling.rows, x.shape[1] - first)
    width, item = min(tiling.columns, x.shape[2] - left), x.itemsize
    span, half = width + (columns.length - 1) * stencil.pitch, (channels - 1) * tiling.row_bytes
    size, pitch = half + max(width * item, NEIGHBOURS), half + tiling.row_bytes
    is_direct = size == width * item  # whether rows of x and y can stand in for the scratch

    # The scratch starts with a table of addresses for each axis. Those of a ring are listed twice,
    # so that any turn of it is one run of the table.
    along = _address(like)
    across = along + columns.length * _WORD
    through = across + 2 * rows.length * _WORD
    ring = planes.length + TOGETHER - 1
    line = (through + 2 * ring * _WORD + CACHE_LINE - 1) & -CACHE_LINE
    result, row_ring, plane_ring = line + pitch, line + 2 * pitch, line + (2 + rows.length) * pitch
    in_ring, in_planes = (
        values_at(np.intp, across, 2 * rows.length),
        values_at(np.intp, through, 2 * ring),
    )
    for k in range(columns.length):
        values_at(np.intp, along, columns.length)[k] = line + k * stencil.pitch * item
    for k in range(2 * ring):
        in_planes[k] = plane_ring + k % ring * tiling.rows * pitch

    for a in range(depth + planes.length - 1):
        plane = _source(planes, top + a - len(planes.before), x.shape[0])
        slot, turn, done_planes = a % ring, 0, a - planes.length + 1
        is_due = planes.length == 1 or (done_planes + 1) % TOGETHER == 0 or done_planes == depth - 1
        first_due = done_planes - done_planes % TOGETHER * (planes.length > 1)
        for b in range(height + rows.length - 1):
            row, done_rows = (
                _source(rows, first + b - len(rows.before), x.shape[1]),
                b - rows.length + 1,
            )
            source = min(plane, row) if min(plane, row) < 0 else _row_at(x, plane, row)
            target = _row_at(y, top + done_planes, first + done_rows) + left * item
            last, held = target if is_direct else result, row_ring + turn * pitch
            is_finite, scale = True, stencil.scale

            if columns.length == 1 and is_direct and source >= 0:
                held = source + left * item
            else:
                into = line if columns.length > 1 else held
                _load(like, stencil, source, x.shape[2], left - len(columns.before), into, span)
                if half:
                    _weigh(like, into, half, span)
            if columns.length > 1:
                held, own = (last, scale) if rows.length == 1 else (held, 1.0)
                is_finite = _apply(like, columns, along, 0, size, held, own)
            in_ring[turn] = in_ring[turn + rows.length] = held
            turn = turn + 1 if turn + 1 < rows.length else 0
            if done_rows < 0:
                continue
            offset = done_rows * pitch
            if rows.length > 1:
                held, own = (last, scale) if planes.length == 1 else (in_planes[slot] + offset, 1.0)
                is_finite = _apply(like, rows, across + turn * _WORD, 0, size, held, own)
            for due in range(
                first_due, done_planes + 1 if is_due and done_planes >= 0 else first_due
            ):
                target = _row_at(y, top + due, first + done_rows) + left * item
                if planes.length > 1:
                    table, last = through + due % ring * _WORD, target if is_direct else result
                    is_finite = _apply(like, planes, table, offset, size, last, scale)
                if not is_direct:
                    source = _row_at(x, top + due, first + done_rows) + left * item
                    is_finite = _finish(like, source, result, half, target, width)
                if not is_finite:
                    return False
    return True


def _tiles(
    x: Array, y: Array, address: int, first: int, stop: int, ballast: Array, done: Array
) -> None:
    """Smooth the tiles from ``first`` to ``stop``, of cubes that are stacked in two dims."""
    tiling = _read(address)
    scratch = np.zeros(tiling.scratch // x.itemsize, x.dtype)
    done[0] = True
    for tile in range(first, stop):
        rest, left = divmod(tile, -(-x.shape[4] // tiling.columns))
        rest, row = divmod(rest, -(-x.shape[3] // tiling.rows))
        rest, top = divmod(rest, -(-x.shape[2] // tiling.planes))
        i, j = divmod(rest, x.shape[1])
        corner = top * tiling.planes, row * tiling.rows, left * tiling.columns
        for channels in range(tiling.least_channels, tiling.most_channels + 1):
            done[0] = _tile(x[i, j], y[i, j], tiling, corner, channels, scratch)
            if done[0]:
                break
        if not done[0]:
            return


@cache
def tiles(item: int) -> np.ufunc:
    """``_tiles`` as a gufunc, which writes to its second input. Rows must be contiguous."""
    dtype = f"f{item}"
    signature = f"void({dtype}[:,:,:,:,:], {dtype}[:,:,:,:,:], intp, intp, intp, b1[:], b1[:])"
    layout = "(i,j,a,b,c),(i,j,a,b,c),(),(),(),(r)->(r)"
    return build(_tiles, f"taps_{dtype}", numba.guvectorize, [signature], layout).ufunc
