"""The gufunc that walks an array of any layout and hands a kernel one strip at a time.

A strip is ``WIDE`` traces, or one. Where its traces lie side by side, the kernel works on
the array itself; otherwise they pass through a small tile. A kernel has the signature
``kernel(x, border, y, stash, work, table, numbers)``:

* ``x`` and ``y`` are the input and output rows, and may be the same memory;
* ``border`` holds float64 rows that come from beyond ``x``;
* ``stash`` is scratch like ``y``, but compact; it may be ``y`` itself;
* ``work`` is float64 scratch, zero before the first strip;
* ``table`` (integers) and ``numbers`` are 2-D arrays of its parameters.

It returns a value that is finite only in lanes where every input was.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_features
from numba.extending import register_jitable

from .build import build
from .lanes import (
    CACHE_LINE,
    SQUARE,
    Array,
    Lanes,
    Rows,
    equal,
    prefetching,
    rows_at,
    transpose,
    zeros,
)

Kernel = Callable[[Rows, Rows, Rows, Rows, Rows, Array, Array], Lanes]


def _has_wide_registers() -> bool:
    config: Any = numba.config
    features = config.CPU_FEATURES
    return "+avx512f" in (get_host_cpu_features().flatten() if features is None else features)


# Enough independent sums to hide their latency, and few enough to stay in registers.
WIDE = 32 if _has_wide_registers() else 16
_RUN = 64  # samples of each trace that are transposed before moving to the next traces

# Kernels allocate nothing, so they skip reference counting.
inlined = register_jitable(forceinline=True, _nrt=False, error_model="numpy")
jitted = register_jitable(_nrt=False, error_model="numpy")


@inlined
def pick(x: Rows, border: Rows, row: int) -> Lanes:
    """One row of ``x`` followed by ``border``: how tables name samples."""
    return x[row] if row < len(x) else border[row - len(x)]


@inlined
def weighted_sum(x: Rows, border: Rows, rows: Array, weights: Array) -> Lanes:
    total = zeros(x)
    for k in range(len(rows)):
        total += weights[k] * pick(x, border, rows[k])
    return total


@inlined
def _transpose_traces(array: Array, address: int, count: int, tile: int, inward: bool) -> None:
    across, item = array.strides[1], array.itemsize
    row, length = WIDE * item, array.shape[2] * array.shape[3]
    for start in range(0, length, _RUN):
        for lane in range(0, count, SQUARE):
            for step in range(start, min(start + _RUN, length), SQUARE):
                i = min(step, length - SQUARE)
                first = address + lane * across + i * item
                traces = rows_at(first, across, count - lane, array, SQUARE)
                rows = rows_at(tile + i * row + lane * item, row, SQUARE, array, SQUARE)
                if inward:
                    transpose(traces, rows)
                else:
                    transpose(rows, traces)


@inlined
def _move(outside: Rows, inside: Rows, inward: bool) -> None:
    for i in range(len(outside)):
        if inward:
            inside[i] = outside[i]
        else:
            outside[i] = inside[i]


@jitted
def _exchange(array: Array, address: int, count: int, tile: int, inward: bool) -> None:
    """Copy ``count`` traces to or from a tile. Its spare lanes keep what they held."""
    _, across, along, part = array.strides
    item, length, parts = array.itemsize, array.shape[2], array.shape[3]
    row = WIDE * item
    if length * parts >= SQUARE and along == parts * item and (parts == 1 or part == item):
        _transpose_traces(array, address, count, tile, inward)
        return
    for c in range(parts):
        home, slot = address + c * part, tile + c * row
        if across == item and count >= SQUARE:
            for lane in range(0, count, SQUARE):
                shift = min(lane, count - SQUARE) * item
                outside = rows_at(home + shift, along, length, array, SQUARE)
                _move(outside, rows_at(slot + shift, parts * row, length, array, SQUARE), inward)
        else:
            for i in range(length):
                samples = rows_at(home + i * along, across, count, array, 1)
                _move(samples, rows_at(slot + i * parts * row, item, count, array, 1), inward)


@inlined
def _locate(
    array: Array, outer: int, first: int, width: int, tile: int
) -> tuple[int, int, int, int]:
    """A strip's address, then where the kernel finds it: address, row step and part step."""
    strides = array.strides
    address = np.intp(array.ctypes.data) + outer * strides[0] + first * strides[1]
    if width == 1 or (strides[1] == array.itemsize and first + width <= array.shape[1]):
        return address, address, strides[2], strides[3]
    row = width * array.itemsize
    return address, tile, row * array.shape[3], row


@inlined
def _route(array: Array, outer: int, first: int, part: int) -> tuple[int, int]:
    """The memory to fetch for a later strip while this one runs: see ``prefetching``."""
    slab, across, along, _ = array.strides
    _, traces, length, parts = array.shape
    side_by_side = abs(across) < abs(along)
    # Neighbours that lie side by side share cache lines, so those look one strip further.
    later, strips = first // WIDE + 1 + side_by_side, -(-traces // WIDE)
    ahead = np.intp(array.ctypes.data) + (outer + later // strips) * slab
    ahead += later % strips * WIDE * across
    if side_by_side:
        return ahead + part * WIDE * array.itemsize, along
    is_dense = abs(across) <= 2 * length * abs(along)
    step = WIDE * across // (length * parts) if is_dense else 0
    return ahead + part * length * step, step


def scratch_size(width: int, rows: int) -> int:
    """The float64 items that hold ``rows`` rows of tiles and work, once aligned."""
    return width * rows + CACHE_LINE // 8


@cache
def strip_gufunc(kernel: Kernel, width: int, source: str, target: str) -> np.ufunc:
    """Compile ``kernel`` for strips of ``width`` traces and the named dtypes.

    Arrays have the core shape (outer, traces, samples, parts); parts are the few
    interleaved values of one trace, such as real and imaginary. The result is as long as
    ``ballast``, and its first item says whether all input was finite.
    """
    tiled = width > 1
    shares_tile = source == target

    def walk(
        x: Array,
        border: Array,
        y: Array,
        table: Array,
        numbers: Array,
        scratch: Array,
        stop_early: bool,
        ballast: Array,
        finite: Array,
    ) -> None:
        _, traces, n, parts = x.shape
        k, m = border.shape[2], y.shape[2]
        row = 8 * width
        tile_row = row * parts * tiled
        x_tile = (np.intp(scratch.ctypes.data) + CACHE_LINE - 1) & -CACHE_LINE
        y_tile = x_tile if shares_tile and m == n else x_tile + n * tile_row
        border_tile = y_tile + m * tile_row
        spare = border_tile + k * tile_row
        room = (np.intp(scratch.ctypes.data) + 8 * len(scratch) - spare) // row
        work = rows_at(spare, row, room, scratch, width)

        finite[0] = True
        for outer in range(x.shape[0]):
            for first in range(0, traces, width):
                count = min(width, traces - first)
                x_home, x_at, x_step, x_part = _locate(x, outer, first, width, x_tile)
                y_home, y_at, y_step, y_part = _locate(y, outer, first, width, y_tile)
                b_home, b_at, b_step, b_part = _locate(border, outer, first, width, border_tile)
                if tiled and x_at != x_home:
                    _exchange(x, x_home, count, x_tile, True)
                if tiled and b_at != b_home and k:
                    _exchange(border, b_home, count, border_tile, True)
                for c in range(parts):
                    xs = rows_at(x_at + c * x_part, x_step, n, x, width)
                    ys = rows_at(y_at + c * y_part, y_step, m, y, width)
                    pitch = width * y.itemsize
                    stash = rows_at(y_tile + c * pitch, parts * pitch, m, y, width)
                    check = kernel(
                        prefetching(xs, _route(x, outer, first, c)),
                        rows_at(b_at + c * b_part, b_step, k, border, width),
                        prefetching(ys, _route(y, outer, first, c)),
                        stash if tiled else ys,
                        work,
                        table,
                        numbers,
                    )
                    if not equal(check - check, zeros(check)):
                        finite[0] = False
                        if stop_early:
                            return
                if tiled and y_at != y_home:
                    _exchange(y, y_home, count, y_tile, False)

    # y is declared as an input, because NumPy may copy an output that overlaps x.
    layout = "(o,t,n,c),(o,t,k,c),(o,t,m,c),(a,b),(p,q),(s),(),(r)->(r)"
    signature = (
        f"void({source}[:,:,:,:], float64[:,:,:,:], {target}[:,:,:,:], "
        "intp[:,::1], float64[:,::1], float64[::1], boolean, boolean[:], boolean[:])"
    )
    variant = f"{kernel.__name__}_{width}_{source}_{target}"
    return build(walk, variant, numba.guvectorize, [signature], layout).ufunc
