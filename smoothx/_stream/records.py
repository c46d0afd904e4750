"""Check the blocks of a stream, hold them, and join them into records."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import xarray as xr

from .._core import arrays, checks, quantities
from .._xarray import storage
from .._xarray.dims import check_dims


def find_axis(block: Any, axis: Any, dim: Any) -> int:
    if dim is None:
        return checks.axis(axis, block.ndim)
    if not isinstance(block, xr.DataArray):
        raise TypeError(f"dim={dim!r} needs DataArray blocks, got arrays; give axis= instead")
    return block.dims.index(next(iter(check_dims(block, [dim]))))


def check_fits(block: Any, first: Any, axis: int) -> None:
    def form(x: Any) -> str:
        shape = ", ".join("any" if i == axis else str(n) for i, n in enumerate(x.shape))
        return f"shape ({shape})" + (f" and dims {x.dims}" if isinstance(x, xr.DataArray) else "")

    if form(block) != form(first):
        raise ValueError(f"every block must have {form(first)}, got one of {form(block)}")
    if isinstance(block, xr.DataArray):
        if not storage.has_like_flags(block.variable, first.variable):
            raise ValueError(
                "every block must mark what is missing by the same flags; put NaN in their place"
            )
        own, usual = (each.attrs.get("units") for each in (block, first))
        if own != usual and None not in (own, usual):
            message = f"a block in {own!r} is smoothed as if it were in {usual!r}, as the first is"
            warnings.warn(message, stacklevel=checks.caller_level())


def detached(block: Any) -> Any:
    """A copy that neither changes with its source nor keeps the rest of it alive."""
    data = block.data if isinstance(block, xr.DataArray) else block
    if not arrays.is_lazy(quantities.magnitude(data)):
        return block.copy()
    from .._dask import mapping

    data = quantities.attach(mapping.culled(quantities.magnitude(data)), data)
    return block.copy(data=data) if isinstance(block, xr.DataArray) else data


def joined(blocks: list[Any], axis: int) -> Any:
    """One record, which is stored as the first block is."""
    if isinstance(blocks[0], xr.DataArray):
        dim, first = blocks[0].dims[axis], blocks[0].variable
        if not all(storage.is_stored_alike(block.variable, first) for block in blocks):
            repacked = (storage.stored_like(block.variable, first) for block in blocks)
            pairs = zip(blocks, repacked, strict=True)
            blocks = [xr.DataArray(data, block.coords, name=block.name) for block, data in pairs]
        return xr.concat(blocks, dim, coords="minimal", compat="override", join="exact")
    return (np.ma.concatenate if any(map(arrays.is_masked, blocks)) else np.concatenate)(
        blocks, axis
    )
