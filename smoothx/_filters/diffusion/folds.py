"""The fold of a tripolar grid, where each column goes on down another.

The top row of such a grid is one line that is walked there and back. The partner of a column is the
one that meets it there, either in the top row itself or one step beyond it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, span
from . import globe

_NEAR = 2.5  # partners are at most so many of their own steps apart
_SAME = 0.1  # and they are one cell if they are under this share of a step apart
_FEWEST = 8  # columns


class Fold(NamedTuple):
    axis: int  # along the columns
    across: int  # the axis along the top row
    partners: Array
    is_shared: bool  # whether partners have one top cell between them
    distances: Array  # from each top cell to its partner

    def of_partners(self, values: Array) -> Array:
        return values.take(self.partners, self.across) if values.shape[self.across] > 1 else values

    def unfolded(self, values: Array) -> Array:
        """Each column, and then its partner from the top down."""
        down = np.flip(self.of_partners(values), self.axis)
        return np.concatenate([values, span(down, self.axis, int(self.is_shared), None)], self.axis)


def find(
    latitude: Array, longitude: Array, valid: Array, axis: int, across: int, count: int
) -> Fold | None:
    """``count`` is that of the distinct columns. Only valid cells are measured."""
    if count < _FEWEST or valid.shape[axis] < 2:
        return None
    rows = globe.points(*(span(each, axis, -2, None) for each in (latitude, longitude)))
    below, top = (span(rows, axis + 1, k, k + 1) for k in (0, 1))
    others = tuple(each for each in range(valid.ndim) if each != across)
    is_sea = (
        np.asarray(span(valid, axis, -2, None).all(axis, keepdims=True))
        .any(others, keepdims=True)
        .ravel()
    )
    columns, steps = np.arange(valid.shape[across]), globe.apart(top, below)

    def in_steps(partners: Array) -> float:
        ratios = (globe.apart(top, top.take(partners, across + 1)) / steps).ravel()
        ratios = ratios[is_sea & is_sea[partners] & (partners != columns % count)]
        return float(np.median(ratios)) if len(ratios) > 1 else np.inf

    if steps.size != len(columns):
        return None
    partners = min(((shift - columns) % count for shift in range(-3, 4)), key=in_steps)
    # Round a pole, opposite columns are as near as mirrored ones, and there is no fold.
    opposite, own = in_steps((columns + count // 2) % count), in_steps(partners)
    if not own < min(_NEAR, opposite / 3):
        return None
    return Fold(
        axis, across, partners, own < _SAME, globe.apart(top, top.take(partners, across + 1))
    )
