"""Measure an axis of a curvilinear grid, by the latitudes and longitudes of its valid cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.rulers import RADIUS

_MOST_REPEATS = 4  # the columns that a model may store twice
_SAME = 1e-6 * RADIUS  # places that are nearer are the same but for rounding in float32
_CLOSING = 2  # ends that are at most this many of their own steps apart are neighbours
_BORROWING = 20  # how many cells away a cell with no neighbour along the axis may find its size


class Measures(NamedTuple):
    sizes: Array
    distances: Array  # in metres, from each cell to the next
    is_joined: Array  # whether both of those are valid
    closes: Array  # for each row, whether its last distinct cell is next to its first
    repeats: int


def apart(a: Array, b: Array) -> Array:
    """The great-circle distance between unit vectors, whose parts are along the first axis."""
    return 2 * RADIUS * np.arcsin(np.minimum(np.sqrt(np.square(a - b).sum(0)) / 2, 1))


def points(latitude: Array, longitude: Array) -> Array:
    """Unit vectors, with their parts along a new first axis."""
    cosine = np.cos(latitude)
    return np.array(
        np.broadcast_arrays(
            cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)
        )
    )


def measure(latitude: Array, longitude: Array, valid: Array, axis: int) -> Measures:
    return _measured(
        np.moveaxis(points(latitude, longitude), axis + 1, -1), np.moveaxis(valid, axis, -1), axis
    )


def _measured(points: Array, valid: Array, axis: int) -> Measures:
    n, repeats = valid.shape[-1], _repeats(points, valid)
    points, valid = points[..., : n - repeats], valid[..., : n - repeats]
    is_joined = valid & np.roll(valid, -1, -1)
    steps = np.where(is_joined, apart(points, np.roll(points, -1, -1)), np.nan)
    usual = np.nansum(steps[..., :-1], -1) / is_joined[..., :-1].sum(-1)
    own = np.fmax(steps[..., 0], steps[..., -2 % (n - repeats)])
    closes = (steps[..., -1] <= _CLOSING * np.where(np.isnan(own), usual, own)) & (n > 3) | (
        repeats > 0
    )

    after = steps.copy()
    after[..., -1] = np.where(closes, after[..., -1], np.nan)
    before = np.roll(after, 1, -1)
    sizes = np.where(np.isnan(before + after), np.fmax(before, after), (before + after) / 2)
    _borrow(sizes, valid & np.isnan(sizes) & np.isfinite(points[0] + points[2]), points.shape[1:])
    sizes, steps, is_joined = (
        np.moveaxis(np.concatenate([a, a[..., :repeats]], -1), -1, axis)
        for a in (sizes, steps, is_joined)
    )
    return Measures(sizes, steps, is_joined, np.expand_dims(closes, axis), repeats)


def _repeats(points: Array, valid: Array) -> int:
    """How many of the last cells lie where the first do, in every row that shows it."""
    for count in range(1, min(_MOST_REPEATS, valid.shape[-1] // 3) + 1):
        is_copy = valid[..., -count:]
        gaps = np.broadcast_to(apart(points[..., :count], points[..., -count:]), is_copy.shape)
        if is_copy.any() and (valid[..., :count] & (gaps < _SAME))[is_copy].all():
            middle = valid.shape[-1] // 2  # on a very fine grid, all cells may be that near
            across = apart(points[..., middle, None], points[..., :count])
            is_far = (across > 100 * _SAME) | ~valid[..., middle, None]
            return count * bool(is_far[is_copy].any())
    return 0


def _borrow(sizes: Array, is_alone: Array, grid: tuple[int, ...]) -> None:
    """Give a cell in a channel the size of the nearest one along that channel, or else the mean."""
    alone = np.nonzero(is_alone)
    found = np.full(len(alone[0]), np.nan)
    for axis in (axis for axis, n in enumerate(grid[:-1]) if n > 1):
        for shift in (sign * k for k in range(1, _BORROWING + 1) for sign in (1, -1)):
            near = np.clip(alone[axis] + shift, 0, sizes.shape[axis] - 1)
            found = np.where(
                np.isnan(found), sizes[(*alone[:axis], near, *alone[axis + 1 :])], found
            )
    if np.isnan(found).any():
        axes = tuple(axis for axis, n in enumerate(grid) if n > 1)
        mean = np.nansum(sizes, axes, keepdims=True) / np.isfinite(sizes).sum(axes, keepdims=True)
        found = np.where(np.isnan(found), np.broadcast_to(mean, sizes.shape)[alone], found)
    sizes[alone] = np.nan_to_num(found, nan=1.0)
