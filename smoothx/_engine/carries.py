"""Pole filters on part of an axis. What the rest of the axis adds is one plane a pole.

The same carries join the segments of a long trace and the chunks of a Dask array.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import edges
from .._core.arrays import span
from .._core.filters import Poles
from .._kernels.lanes import CACHE_LINE
from .._kernels.poles import complex_sweeps, dot_products, two_sweeps
from .launch import NO_TABLE, Job, constant_border, launch, planes_like, segments

_LONG = 8192  # a longer trace does not stay in cache between its two sweeps
_LONG_ACROSS = 2500  # the same, where each sample of a trace is in a cache line of its own
_SEGMENT = 1200  # no power of two, whose lanes would compete for cache sets


class Piece(NamedTuple):
    """What the samples ``start:stop`` carry out of each end. Poles lie along axis 0."""

    start: int
    stop: int
    head: NDArray[Any]
    tail: NDArray[Any]


def _is_long(x: NDArray[Any], axis: int) -> bool:
    return x.shape[axis] > (_LONG_ACROSS if abs(x.strides[axis]) > CACHE_LINE else _LONG)


def _column(values: Sequence[complex], ndim: int) -> NDArray[Any]:
    return np.array(values).reshape((-1,) + (1,) * ndim)


def _job(poles: Poles, n: int, rows: NDArray[np.intp], weights: NDArray[Any]) -> Job:
    """``weights @ samples[rows]`` are the states of the poles as they enter the trace."""
    rates, gains = np.array(poles.rates), np.array(poles.gains)
    rows = np.ascontiguousarray(rows)
    if not np.iscomplexobj(rates):
        a, back_gain = np.exp(-rates), -np.expm1(-2 * rates)
        return Job(two_sweeps, rows, np.r_[a, back_gain, gains, weights[0]][None], 0)
    pole, change = np.exp(-rates), np.expm1(-rates)  # change is pole - 1
    gains, weights = gains * pole, weights * pole[:, None]  # these states run a sample ahead
    peak = np.full(len(rates), poles.peak)
    levels = np.column_stack([gains, -(abs(change) ** 2), peak, weights])
    slopes = np.column_stack([gains * change, 1 + 2 * change, peak, weights * change[:, None]])
    numbers = np.hstack([levels, slopes]).real.reshape(2 * len(rates), -1)
    return Job(complex_sweeps, rows, np.ascontiguousarray(numbers), n + 2 * len(numbers))


@lru_cache(maxsize=64)
def _whole_job(poles: Poles, mode: str, n: int) -> Job:
    """Start the sweeps from the trace's own samples, or from a constant in the border."""
    samples = np.arange(edges.FILL, n)
    visits = edges.decayed_visits(mode, n, _column(poles.rates, 1), samples, samples + 1)
    weights = _column(poles.gains, 1) * (visits[0] + visits[1])
    used = np.abs(weights).max(axis=0) > poles.tail / n
    rows = np.where(samples == edges.FILL, n, [samples, n - 1 - samples])
    return _job(poles, n, rows[:, used], weights[:, used])


@lru_cache(maxsize=64)
def _carried_job(poles: Poles, n: int) -> Job:
    """Start the sweeps from states in the border, as ``_state_planes`` lays them out."""
    weights = np.eye(len(poles.rates))
    if np.iscomplexobj(poles.rates):
        weights = np.hstack([weights, 1j * weights])
    return _job(poles, n, n + np.arange(2 * weights.shape[1]).reshape(2, -1), weights)


def _state_planes(x: NDArray[Any], axis: int, states: Sequence[NDArray[Any]]) -> NDArray[Any]:
    parts = [(s.real, s.imag) if np.iscomplexobj(s) else (s,) for s in states]
    planes = [plane for pair in parts for part in pair for plane in part]
    border = planes_like(x, axis, len(planes))
    for i, plane in enumerate(planes):
        span(border, axis, i, i + 1)[...] = plane
    return border


@lru_cache(maxsize=64)
def _head_job(poles: Poles, n: int) -> Job:
    powers = _column(poles.gains, 1) * np.exp(-_column(poles.rates, 1) * np.arange(n))
    numbers = np.vstack([powers.real, powers.imag]) if np.iscomplexobj(powers) else powers
    return Job(dot_products, NO_TABLE, numbers, len(numbers))


@lru_cache(maxsize=64)
def _tail_job(poles: Poles, n: int) -> Job:
    job = _head_job(poles, n)
    return job._replace(numbers=job.numbers[:, ::-1].copy())


def _carry(poles: Poles, job: Job, x: NDArray[Any], axis: int, workers: int) -> NDArray[Any]:
    sums = planes_like(x, axis, len(job.numbers))
    if x.size:
        launch(job, x, None, sums, axis, workers)
    else:
        sums[...] = 0
    planes, count = np.expand_dims(np.moveaxis(sums, axis, 0), axis + 1), len(poles.rates)
    return planes if len(planes) == count else planes[:count] + 1j * planes[count:]


def _ends(
    poles: Poles, x: NDArray[Any], axis: int, workers: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The head and tail of ``x``, reading no further in than the poles reach."""
    n = x.shape[axis]
    depth = min(n, poles.reach)
    first, last = span(x, axis, 0, depth), span(x, axis, n - depth, n)
    if n == 1:
        both = _column(poles.gains, x.ndim) * x
        return both, both
    if not _is_long(first, axis):
        head = _carry(poles, _head_job(poles, depth), first, axis, workers)
        return head, _carry(poles, _tail_job(poles, depth), last, axis, workers)
    if n > 2 * depth:
        return _ends(poles, first, axis, workers)[0], _ends(poles, last, axis, workers)[1]
    heads, tails, edges = _segment_ends(poles, x, axis, workers)
    starts, stops = (_along(each, axis, x.ndim) for each in (edges[:-1], edges[1:]))
    rates = _column(poles.rates, x.ndim)
    head = (heads * np.exp(-rates * starts)).sum(axis + 1, keepdims=True)
    return head, (tails * np.exp(-rates * (n - stops))).sum(axis + 1, keepdims=True)


def _along(values: NDArray[Any], axis: int, ndim: int) -> NDArray[Any]:
    return values.reshape((-1,) + (1,) * (ndim - 1 - axis))


def _segment_ends(
    poles: Poles, x: NDArray[Any], axis: int, workers: int
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Heads and tails of every segment, the short last one included, and their edges."""
    ends = [_ends(poles, part, axis + 1, workers) for part in segments(x, axis, _SEGMENT)]
    heads, tails = (np.concatenate(e, axis + 1).squeeze(axis + 2) for e in zip(*ends, strict=True))
    n = x.shape[axis]
    return heads, tails, np.r_[0 : n + 1 : _SEGMENT, n]


def _accumulate(poles: Poles, states: NDArray[Any], axis: int) -> None:
    """Add to each segment's state the decayed states before it, doubling the span each time."""
    rates, distance = _column(poles.rates, states.ndim - 1), 1
    while distance < states.shape[axis] and distance * _SEGMENT < poles.reach:
        earlier = span(states, axis, 0, -distance) * np.exp(-rates * distance * _SEGMENT)
        span(states, axis, distance, None)[...] += earlier
        distance *= 2


def summarise(
    poles: Poles, x: NDArray[Any], axis: int, start: int, n: int, workers: int = 1
) -> list[Piece]:
    """Reduce the part of an axis of ``n`` samples that begins at ``start``.

    The axis's first and last samples stay apart, because edge modes treat them so.
    """
    stop = start + x.shape[axis]
    cuts = sorted({start, stop} | {cut for cut in (1, n - 1) if start < cut < stop})
    return [
        Piece(a, b, *_ends(poles, span(x, axis, a - start, b - start), axis, workers))
        for a, b in itertools.pairwise(cuts)
    ]


def merge(poles: Poles, pieces: Sequence[Piece], n: int) -> list[Piece]:
    """Join consecutive pieces."""
    merged = list(pieces[:1])
    for right in pieces[1:]:
        left = merged[-1]
        if left.start == 0 or right.stop == n:
            merged.append(right)
            continue
        rates = _column(poles.rates, left.head.ndim - 1)
        head = left.head + np.exp(-rates * (left.stop - left.start)) * right.head
        tail = right.tail + np.exp(-rates * (right.stop - right.start)) * left.tail
        merged[-1] = Piece(left.start, right.stop, head, tail)
    return merged


def _entering(
    poles: Poles, pieces: Sequence[Piece], position: int, mode: str, n: int, fill: NDArray[Any]
) -> NDArray[Any]:
    """The forward sweep's state as it arrives at ``position``."""
    rates = _column(poles.rates, fill.ndim)
    state = _column(poles.gains, fill.ndim) * fill
    from_end = np.exp(-rates * position)
    state = state * from_end * edges.decayed_visits(mode, n, rates, edges.FILL, 0)[0]
    for start, stop, head, tail in pieces:
        if stop <= position:
            state = state + np.exp(-rates * (position - stop)) * tail
        if position < poles.reach:
            visits = edges.decayed_visits(mode, n, rates, start, stop)
            for weight, carry in zip(visits, (head, tail), strict=True):
                if weight.any():
                    state = state + from_end * weight * carry
    return state


def surround(
    poles: Poles,
    pieces: Sequence[Piece],
    x: NDArray[Any],
    axis: int,
    start: int,
    mode: str,
    n: int,
    fill: NDArray[Any],
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The states that enter ``x`` from either side, given the pieces within reach."""
    flipped = [Piece(n - p.stop, n - p.start, p.tail, p.head) for p in pieces]
    return (
        _entering(poles, pieces, start, mode, n, fill),
        _entering(poles, flipped, n - start - x.shape[axis], mode, n, fill),
    )


def apply_whole(
    poles: Poles,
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
    if _is_long(x, axis):
        pieces = summarise(poles, x, axis, 0, n, workers)
        sides = surround(poles, pieces, x, axis, 0, mode, n, fill)
        return apply_part(poles, x, y, axis, sides, workers, stop_early)
    border = constant_border(x, axis, fill) if edges.fills(mode) else None
    return launch(_whole_job(poles, mode, n), x, border, y, axis, workers, stop_early)


def apply_part(
    poles: Poles,
    x: NDArray[Any],
    y: NDArray[Any],
    axis: int,
    sides: Sequence[NDArray[Any]],
    workers: int,
    stop_early: bool,
) -> bool:
    """Smooth parts of traces, given what ``surround`` found."""
    n = x.shape[axis]
    if not _is_long(x, axis):
        border = _state_planes(x, axis, sides)
        return launch(_carried_job(poles, n), x, border, y, axis, workers, stop_early)

    heads, tails, _ = _segment_ends(poles, x, axis, workers)
    dim = axis + 1
    forward, backward = np.roll(tails, 1, dim), np.roll(heads, -1, dim)
    span(forward, dim, 0, 1)[...], span(backward, dim, -1, None)[...] = sides
    across_rest = np.exp(-_column(poles.rates, x.ndim) * (n % _SEGMENT))
    span(backward, dim, -2, -1)[...] += across_rest * sides[1]
    _accumulate(poles, forward, dim)
    _accumulate(poles, np.flip(span(backward, dim, 0, -1), dim), dim)

    finite = True
    views = segments(x, axis, _SEGMENT), segments(y, axis, _SEGMENT), [(0, -1), (-1, None)]
    for part, out, which in zip(*views, strict=True):
        if part.size and (finite or not stop_early):
            states = [np.expand_dims(span(s, dim, *which), dim + 1) for s in (forward, backward)]
            finite &= apply_part(poles, part, out, axis + 1, states, workers, stop_early)
    return finite
