"""Run an operation on a caller's in-memory array: its mask, its ``out`` and its threads."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _threads
from ._launch import resized


class Operation(NamedTuple):
    """``function(recipe, x, weights, out, workers)`` fills ``out``, which may be ``x``."""

    name: str
    function: Callable[[Any, NDArray[Any], NDArray[Any] | None, NDArray[Any], int], None]
    recipe: Any
    fills: bool  # whether missing samples get new values
    resize: tuple[int, int] | None = None  # an axis and its length in the result


def run(
    operation: Operation,
    x: NDArray[Any],
    weights: NDArray[Any] | None,
    out: Any,
    workers: int | None,
) -> NDArray[Any]:
    dtype = _arrays.result_dtype(x.dtype)
    shape = resized(x.shape, *operation.resize) if operation.resize else x.shape
    source = _arrays.unmask(x)
    target = None
    if out is not None:
        _check_out(out, x, shape, dtype)
        target = _direct_target(out, source, weights, dtype)
    elif _arrays.is_masked(x) and shape == x.shape:
        target = source
    y = np.empty_like(source, dtype, shape=shape) if target is None else target

    operation.function(operation.recipe, source, weights, y, _threads.count(workers, x.size))
    result = _arrays.remask(y, x, operation.fills)
    if out is None:
        return result
    if _arrays.is_masked(out):
        out.data[...], out.mask = y, np.ma.getmaskarray(result)
    elif target is None:
        out[...] = y
    return out


def _check_out(out: Any, x: NDArray[Any], shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, got a {type(out).__name__}")
    if _arrays.is_masked(out) != _arrays.is_masked(x):
        raise TypeError("out must be a masked array if x is one, and only then")
    if out.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}, got {out.shape}")
    if out.dtype.newbyteorder("=") != dtype:
        raise TypeError(f"out must have the result's dtype {dtype}, got {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out must be writable, got a read-only array")


def _direct_target(
    out: NDArray[Any], x: NDArray[Any], weights: NDArray[Any] | None, dtype: np.dtype[Any]
) -> NDArray[Any] | None:
    """``out`` for the kernels to write, ``x`` if it is that, or None to go through a copy."""
    if _arrays.is_masked(out) or not _arrays.is_kernel_ready(out, dtype):
        return None
    if weights is not None and np.may_share_memory(out, weights):
        return None
    if not np.may_share_memory(out, x):
        return np.asarray(out)
    layouts = [(a.ctypes.data, a.shape, a.strides, a.dtype) for a in (out, x)]
    return x if layouts[0] == layouts[1] else None
