"""``--mute``: the exact zeros at the top and bottom of a trace are missing, and stay zero."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping

import dask.array as da
import numpy as np
import xarray as xr

from .._core.arrays import Array, resized


def around(
    smooth: Callable[[xr.DataArray], xr.DataArray],
    data: xr.DataArray,
    vertical: Hashable,
    strides: Mapping[Hashable, int],
) -> xr.DataArray:
    """Only the mutes' ends are held while ``smooth`` runs. It keeps samples at these strides."""
    axis, x = data.dims.index(vertical), data.data
    x = x.rechunk({axis: -1})
    ends = x.map_blocks(_ends, axis, chunks=resized(x.chunks, axis, (2,)), dtype=np.intp)
    result = smooth(
        data.copy(data=x.map_blocks(_without_mutes, axis, meta=x._meta * np.float32(1)))
    )
    steps = tuple(strides.get(dim, 1) for dim in data.dims)
    if result.shape != tuple(-(-n // step) for n, step in zip(data.shape, steps, strict=True)):
        raise ValueError("--mute needs a result with the input's own samples")
    ends = -(-ends[tuple(slice(None, None, n) for n in resized(steps, axis, 1))] // steps[axis])
    y = result.data.rechunk(resized(ends.chunks, axis, -1))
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
