"""Angles that go more than once round, as 0° … 360° does. Each direction counts once."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from .._core import arrays
from .._core.arrays import span
from . import labels


def distinct(obj: xr.DataArray | xr.Dataset, coordinate: xr.DataArray) -> int:
    """How many labels come before the first is met again, if all the rest are repeats too."""
    n, is_plain = coordinate.size, coordinate.dtype.kind in "iuf" and coordinate.chunks is None
    with contextlib.suppress(ValueError):  # a size in samples needs no CRS that can be read
        coordinate = labels.with_unit(obj, coordinate)
    turn = labels.full_turn(coordinate) if is_plain and n > 1 else None
    if turn is None:
        return n
    angles = labels.read(coordinate).astype(float)
    # Two labels a turn apart would unwrap to one.
    angles = np.unwrap(angles, period=turn) if n > 3 else angles
    angles, rounding = np.abs(angles - angles[0]), 0.01 * turn / n
    count = int(np.argmax(angles > turn - rounding))
    are_repeats = count and (np.abs(angles[count:] - angles[:-count] - turn) < rounding).all()
    return count if are_repeats else n


def once_round(
    function: Callable[..., Any], axis: int, count: int, closes: bool, data: Any, **extra: Any
) -> Any:
    """Call ``function`` on the first ``count`` samples. The others get the results they repeat."""
    data, weights = arrays.as_array(data), extra.get("weights", 1)
    if np.ndim(weights) and np.shape(weights)[axis] > 1:
        extra["weights"] = span(arrays.as_array(weights, "weights"), axis, 0, count)
    result: Any = function(span(data, axis, 0, count), **extra)
    if not closes:
        return result
    turns, rest = divmod(data.shape[axis], count)
    result = np.concatenate([result] * turns + [span(result, axis, 0, rest)], axis)
    return result.rechunk({axis: data.chunks[axis]}) if arrays.is_lazy(data) else result
