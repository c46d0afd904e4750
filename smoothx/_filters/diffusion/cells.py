"""The cells of a map: how much heat each holds, and how well it passes that to the next.

Only valid cells count, so nothing that a model has written over land can change a result.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, is_graded, span
from ..._core.checks import MAX_SIZE
from ..._core.inputs import Inputs
from . import folds, globe
from .folds import Fold


class Field(NamedTuple):
    """Stands for one of the call's fields."""

    number: int


class Direction(NamedTuple):
    """One smoothed axis. Each value is a number, an array with the data's dims, or a ``Field``."""

    axis: int
    sigma: Any
    sizes: Any  # None if they are to come from the latitudes and longitudes
    periodic: bool
    distances: Any = None  # from each cell to the next; by default the mean of their sizes
    breadths: Any = 1.0  # a further factor of each cell's area, such as the cosine of its latitude
    latitude: Any = None  # in radians, on a curvilinear grid; they show whether the axis closes
    longitude: Any = None
    unit: float = 1.0  # what its lengths have been divided by


class Link(NamedTuple):
    axis: int
    conductance: Array  # from each cell to the next, and from the last to the first
    repeats: int  # the last cells, which are copies of the first, and are left out
    fold: Fold | None = None  # if there is one, the conductances are those of unfolded columns


class Cells(NamedTuple):
    mass: Array
    valid: Array
    links: Iterator[Link]  # each is made when it is asked for, to save memory


def _mean_with_next(values: Any, axis: int) -> Any:
    if not np.ndim(values) or values.shape[axis] == 1:
        return values
    return 0.5 * (values + np.roll(values, -1, axis))


def _check(is_sound: Any, valid: Array, values: Any, rule: str) -> None:
    if not np.all(is_sound) and (is_bad := valid & ~np.asarray(is_sound)).any():
        raise ValueError(f"{rule}, got {np.broadcast_to(values, is_bad.shape)[is_bad][0]}")


def _near_one(each: Direction, valid: Array) -> Direction:
    """The same in a unit near the cells' size, in which their volumes stay within range."""
    largest = np.broadcast_to(each.sizes, valid.shape).max(where=valid, initial=0)
    unit = math.ldexp(1, math.frexp(largest)[1] - 1)
    distances = None if each.distances is None else each.distances / unit
    return each._replace(
        sigma=each.sigma / unit, sizes=each.sizes / unit, distances=distances, unit=unit
    )


def _fold(
    directions: Sequence[Direction], valid: Array, joined: dict[int, Array], repeats: dict[int, int]
) -> Fold | None:
    """Any that the far end of an axis has, if that axis does not close."""
    on_the_globe = [each for each in directions if each.latitude is not None]
    for each, other in itertools.permutations(on_the_globe, 2):
        if not (repeats[each.axis] or span(joined[each.axis], each.axis, -1, None).any()):
            count = valid.shape[other.axis] - repeats[other.axis]
            if fold := folds.find(
                each.latitude, each.longitude, valid, each.axis, other.axis, count
            ):
                return fold
    return None


def _top(values: Any, axis: int, shape: tuple[int, ...]) -> Array:
    return span(np.broadcast_to(values, shape), axis, -1, None)


def _with_partner(fold: Fold, top: Array) -> Array:
    return 0.5 * (top + fold.of_partners(top))


def cells_of(given: Sequence[Direction], inputs: Inputs, valid: Array) -> Cells:
    def read(value: Any) -> Any:
        return inputs.fields[value.number].astype(float) if isinstance(value, Field) else value

    directions, weights = [Direction(*map(read, each)) for each in given], inputs.weights
    shapes = (np.shape(value) for each in directions for value in each)
    valid = np.broadcast_to(valid, np.broadcast_shapes(valid.shape, np.shape(weights), *shapes))
    repeats, joined = {}, {}
    for k, each in enumerate(directions):
        is_joined = valid & np.roll(valid, -1, each.axis)
        closes: Any = each.periodic
        if each.latitude is not None:
            found = globe.measure(each.latitude, each.longitude, valid, each.axis)
            repeats[each.axis], is_joined, closes = (
                found.repeats,
                found.is_joined,
                found.closes | closes,
            )
            if each.sizes is None:
                directions[k] = each._replace(sizes=found.sizes, distances=found.distances)
        count = valid.shape[each.axis] - repeats.get(each.axis, 0)
        span(is_joined, each.axis, count - 1, count)[...] &= closes & (count > 1)
        joined[each.axis] = is_joined

    fold = _fold(directions, valid, joined, repeats)
    advice = "on valid cells; mask the others, or check the spacing and the coordinates"
    for each in directions:
        sigma, sizes = each.sigma, each.sizes
        _check(
            (sigma >= 0) & (sigma <= MAX_SIZE),
            valid,
            sigma,
            "sigma must be from 0 to 1e100 on valid cells",
        )
        _check(
            (sizes > 0) & (sizes < np.inf), valid, sizes, f"cell sizes must be positive {advice}"
        )
        if each.distances is not None:
            rule = f"distances must be positive {advice}"
            _check(each.distances > 0, joined[each.axis], each.distances, rule)
    directions = [_near_one(each, valid) for each in directions]
    volume = math.prod(each.sizes * each.breadths for each in directions)
    mass = np.where(valid, volume, 1.0)
    if weights is not None and is_graded(weights):
        held, axes = (
            np.where(valid, weights, np.float64(0)),
            tuple(each.axis for each in directions),
        )
        np.multiply(mass, held / held.max(axes, keepdims=True), out=mass, where=valid)

    def link(each: Direction) -> Link:
        axis, repeated = each.axis, repeats.get(each.axis, 0)
        distances = _mean_with_next(each.sizes, axis) if each.distances is None else each.distances
        face = _mean_with_next(volume / each.sizes, axis)
        passing = _mean_with_next(np.square(each.sigma) / 2, axis) * face / distances
        conductance = np.where(joined[axis], np.minimum(passing, 1e300), 0.0)
        if fold is None or fold.axis != axis:
            return Link(axis, conductance, repeated)
        inside, top = span(conductance, axis, 0, -1), partial(_top, axis=axis, shape=valid.shape)
        parts = [inside, np.flip(fold.of_partners(inside), axis), np.zeros_like(top(conductance))]
        if not fold.is_shared:
            rate, face, size = (
                _with_partner(fold, top(a))
                for a in (np.square(each.sigma) / 2, volume / each.sizes, each.sizes)
            )
            over = size if each.distances is None else fold.distances / each.unit
            is_joined = top(valid) & fold.of_partners(top(valid)) & (over > 0)
            parts.insert(1, np.where(is_joined, np.minimum(rate * face / over, 1e300), 0.0))
        return Link(axis, np.concatenate(parts, axis), 0, fold)

    return Cells(mass, valid, map(link, directions))
