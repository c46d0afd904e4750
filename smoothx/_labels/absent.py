"""Labels that are absent from an even grid, as gaps for a filter that needs even samples."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arrays
from .._core.arrays import Array


def spread_out(value: Any, axis: int, slots: Array, ndim: int) -> Any:
    """A keyword's arrays with a sample at every place, which repeats the one before if absent."""
    if isinstance(value, list | tuple) and value and all(np.ndim(a) == ndim for a in value):
        return [spread_out(each, axis, slots, ndim) for each in value]
    if getattr(value, "ndim", 0) != ndim or value.shape[axis] == 1:
        return value
    return arrays.taken(value, axis, np.searchsorted(slots, np.arange(slots[-1] + 1), "right") - 1)


def as_gaps(function: Callable[..., Any], axis: int, slots: Array, data: Any, **extra: Any) -> Any:
    """Call ``function`` on the whole grid, and give its results for the samples that there are."""
    data = arrays.as_array(data)
    marks = np.full(slots[-1] + 1, np.nan, np.float32)
    marks[slots] = 1
    if np.ndim(extra.get("weights", 1)):
        weights = arrays.as_array(extra["weights"], "weights")
        extra["weights"] = spread_out(weights, axis, slots, data.ndim)
    whole = spread_out(data, axis, slots, data.ndim) * arrays.along(marks, axis, data.ndim)
    result = arrays.taken(function(whole, **extra), axis, slots)
    return result.rechunk(data.chunks) if arrays.is_lazy(data) else result
