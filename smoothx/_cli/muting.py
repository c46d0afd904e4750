"""``--mute``: the exact zeros at the top and bottom of a trace are missing, and stay zero."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import dask.array as da
import numpy as np
import xarray as xr

from .._core.arrays import Array, resized


def around(
    smooth: Callable[[xr.DataArray], xr.DataArray], data: xr.DataArray, vertical: Hashable
) -> xr.DataArray:
    """Only the ends of the mutes are held while the filter runs."""
    axis, x = data.dims.index(vertical), data.data
    x = x.rechunk({axis: -1})
    ends = x.map_blocks(_ends, axis, chunks=resized(x.chunks, axis, (2,)), dtype=np.intp)
    result = smooth(
        data.copy(data=x.map_blocks(_without_mutes, axis, meta=x._meta * np.float32(1)))
    )
    if result.shape != data.shape:
        raise ValueError("--mute needs a result with the input's own samples")
    y = result.data.rechunk(x.chunks)
    return result.copy(data=da.map_blocks(_filled, y, ends, axis, 0, chunks=y.chunks, meta=y._meta))


def _ends(block: Array, axis: int) -> Array:
    """The first sample of each trace that is not muted, and the one after its last."""
    is_live = block != 0
    first, last = (a.argmax(axis, keepdims=True) for a in (is_live, np.flip(is_live, axis)))
    stop = np.where(np.take_along_axis(is_live, first, axis), block.shape[axis] - last, 0)
    return np.concatenate([first, stop], axis)


def _filled(block: Array, ends: Array, axis: int, value: float) -> Array:
    places = np.arange(block.shape[axis]).reshape(resized((1,) * block.ndim, axis, -1))
    first, stop = np.split(ends, 2, axis)
    return np.where((places < first) | (places >= stop), np.float32(value), block)


def _without_mutes(block: Array, axis: int) -> Array:
    return _filled(block, _ends(block, axis), axis, np.nan)
