"""Ranks in narrow windows. Each lane keeps its window sorted, with +inf for a missing sample."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
import numpy as np

from ..._simd.build import build
from ..._simd.lanes import Array, Lanes, below, if_below, inlined, least, most, zeros
from ..._simd.rows import CACHE_LINE, NEIGHBOURS, neighbours_at, put_at

KEEP_GAPS, FILL, SPIKES_TO_MEDIAN, SPIKES_TO_NAN = range(4)  # what a kernel is to give


@inlined
def _ranked(sample: Lanes) -> Lanes:
    """A sample as it is sorted. Adding 0 makes the two zeros one, so either can be dropped."""
    return if_below(sample - sample, 1.0, sample + 0.0, np.inf)


@inlined
def _exchange(like: Array, window: int, held: int, old: Lanes, new: Lanes) -> None:
    """Drop one sample from the sorted rows at an address and add another, with no branch."""
    before, own = zeros(old) - np.inf, neighbours_at(like, window)
    for at in range(window, window + held * NEIGHBOURS, NEIGHBOURS):
        following = neighbours_at(like, at + NEIGHBOURS)
        kept = if_below(own, old, own, following)
        put_at(at, most(before, least(kept, new)))
        before, own = kept, following


@inlined
def _quantile(like: Array, window: int, held: int, count: Lanes, q: float, blends: float) -> Lanes:
    """Each lane has its own ``count`` of valid samples, so counts are tried from the most down."""
    lower = upper = share = zeros(count)
    missing = if_below(count, 0.5, 0.0, held - count)
    for tried in range(held, 0, -1):
        place = q * (tried - 1)
        at, past = window + int(place) * NEIGHBOURS, blends * (place - int(place))
        following = at + NEIGHBOURS * (past > 0)
        lower = if_below(count, tried + 0.5, neighbours_at(like, at), lower)
        upper = if_below(count, tried + 0.5, neighbours_at(like, following), upper)
        share = if_below(count, tried + 0.5, past, share)
        if below(missing, held - tried + 0.5):
            break
    between = least(most((1.0 - share) * lower + share * upper, lower), upper)
    return if_below(count, 0.5, np.nan, between)


@inlined
def _spikes(
    like: Array, window: int, held: int, count: Lanes, median: Lanes, apart: Lanes, spread: float
) -> Lanes:
    """Above 0 where ``apart`` exceeds ``spread`` median deviations, found by counting."""
    rows, nearer = range(window, window + held * NEIGHBOURS, NEIGHBOURS), zeros(count)
    for at in rows:
        off = spread * (neighbours_at(like, at) - median)
        nearer += if_below(most(off, 0.0 - off), apart, 1.0, 0.0)
    lead = 2.0 * nearer - if_below(count, 0.5, 1.0, count)
    if below(0.5, lead * lead):
        return lead
    # Where it exceeds exactly half, the median deviation lies between the two on either side.
    under, over = zeros(count), zeros(count) + np.inf
    for at in rows:
        off = spread * (neighbours_at(like, at) - median)
        off = most(off, 0.0 - off)
        under = if_below(off, apart, most(off, under), under)
        over = if_below(off, apart, over, least(off, over))
    return if_below(lead * lead, 0.5, apart - (0.5 * under + 0.5 * over), lead)


def _slide(
    rows: Array,
    result: Array,
    low: Array,
    high: Array,
    own: int,
    section: Array,
    centre: int,
    traces: int,
    task: Array,
    ballast: Array,
    done: Array,
) -> None:
    """Fill ``result[i, j]`` from ``rows[low[i]:high[i], j + section]``, for j below ``traces``.

    The output's own sample is ``rows[own + i, j + centre]``.
    """
    kind, q, spread, floor, blends = int(task[0]), task[1], task[2], task[3], task[4]
    item, pitch, longest = rows.itemsize, rows.strides[0], 0
    for i in range(len(low)):
        longest = max(longest, (high[i] - low[i]) * len(section))
    room = np.empty((longest + 2) * NEIGHBOURS, np.uint8)
    window: Any = (np.intp(room.ctypes.data) + CACHE_LINE - 1) & -CACHE_LINE
    for lane in range(0, traces * item, NEIGHBOURS):
        source, target = np.intp(rows.ctypes.data) + lane, np.intp(result.ctypes.data) + lane
        count, held, first, top = zeros(neighbours_at(rows, source)), 0, low[0], low[0]
        nothing = count + np.inf
        for k in range(longest + 1):
            put_at(window + k * NEIGHBOURS, nothing)
        for i in range(len(low)):
            while first < low[i] or top < high[i]:
                drops, adds = first < low[i], top < high[i]
                for k in range(len(section)):
                    old, new, at = nothing, nothing, source + section[k] * item
                    if drops:
                        old = _ranked(neighbours_at(rows, at + first * pitch))
                    if adds:
                        new = _ranked(neighbours_at(rows, at + top * pitch))
                    count += if_below(new, np.inf, 1.0, 0.0) - if_below(old, np.inf, 1.0, 0.0)
                    _exchange(rows, window, held + 1 - drops, old, new)
                    held += adds - drops
                first, top = first + drops, top + adds
            found = _quantile(rows, window, held, count, q, blends)
            sample = neighbours_at(rows, source + (own + i) * pitch + centre * item)
            if kind >= SPIKES_TO_MEDIAN:
                apart = most(sample - found, found - sample)
                is_spike = _spikes(rows, window, held, count, found, apart, spread)
                found = found + np.nan if kind == SPIKES_TO_NAN else found
                found = if_below(0.0, if_below(floor, apart, is_spike, 0.0), found, sample)
            if kind != FILL:
                found = if_below(sample - sample, 1.0, found, sample)
            put_at(target + i * result.strides[0], found)
    done[0] = room.size > 0  # the room must live until here


@cache
def in_lanes(dtype: str) -> np.ufunc:
    types = f"{dtype}[:,:], {dtype}[:,:], intp[:], intp[:], intp, intp[:], intp, intp, f8[:]"
    shapes = "(a,b),(n,c),(n),(n),(),(s),(),(),(t),(r)->(r)"
    return build(_slide, dtype, numba.guvectorize, [f"void({types}, b1[:], b1[:])"], shapes).ufunc
