"""Run an operation on a caller's in-memory array: its mask, its ``out`` and its threads."""

from __future__ import annotations

import mmap
import os
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core import arrays
from .._core.arrays import Array, resized
from . import threads

_Recipe = TypeVar("_Recipe")


class Operation(NamedTuple, Generic[_Recipe]):
    """``function(recipe, x, weights, out, workers)`` fills ``out``, which may be ``x``."""

    name: str
    function: Callable[[_Recipe, Array, Array | None, Array, int], None]
    recipe: _Recipe
    fills: bool  # whether missing samples get new values
    resize: tuple[int, int] | None = None  # an axis and its length in the result
    is_real: bool = False  # even for complex data
    fields: tuple[Array, ...] = ()  # the caller's other arrays that the recipe reads

    def dtype(self, given: np.dtype[Any]) -> np.dtype[Any]:
        dtype = arrays.result_dtype(given)
        return np.dtype(dtype.char.lower()) if self.is_real else dtype


def apply(
    operation: Operation[_Recipe], x: Array, weights: Array | None, out: Any, workers: int | None
) -> Array:
    dtype = operation.dtype(x.dtype)
    shape = resized(x.shape, *operation.resize) if operation.resize else x.shape
    source = arrays.unmask(x)
    target = None
    if out is not None:
        _check_out(out, x, shape, dtype)
        if not arrays.is_masked(out) and arrays.is_kernel_ready(out, dtype):
            others = operation.fields if weights is None else (weights, *operation.fields)
            source, target = _without_overlap(source, others, np.asarray(out))
    elif arrays.is_masked(x) and (shape, dtype) == (x.shape, source.dtype):
        target = source
    y = np.empty_like(source, dtype, shape=shape) if target is None else target

    operation.function(operation.recipe, source, weights, y, threads.count(workers, x.size))
    result = arrays.remask(y, x, operation.fills)
    if out is None:
        return result
    if arrays.is_masked(out):
        out.data[...], out.mask = y, np.ma.getmaskarray(result)
    elif target is None:
        out[...] = y
    return out


def _check_out(out: Any, x: NDArray[Any], shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, got a {type(out).__name__}")
    if arrays.is_masked(out) != arrays.is_masked(x):
        raise TypeError("out must be a masked array if x is one, and only then")
    if out.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}, got {out.shape}")
    if out.dtype.newbyteorder("=") != dtype:
        raise TypeError(f"out must have the result's dtype {dtype}, got {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out must be writable, got a read-only array")
    if out.size and any(n > 1 and not step for n, step in zip(out.shape, out.strides, strict=True)):
        raise ValueError("out must have room for every sample, got a broadcast array")


def _without_overlap(
    x: NDArray[Any], others: Sequence[Array], out: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """A source, and a target that is the source itself, is apart from it, or must be a copy."""
    if any(_may_alias(out, other) for other in others):
        return x, None
    if not _may_alias(out, x):
        return x, out
    layouts = [(_place(a), a.shape, a.strides, a.dtype) for a in (out, x)]
    return (out, out) if layouts[0] == layouts[1] else (x, None)


def _mapping(a: NDArray[Any]) -> np.memmap[Any, Any] | mmap.mmap | None:
    """The memory map that ``a`` is a view of, if any."""
    owner: Any = a
    while owner is not None and not isinstance(owner, mmap.mmap):
        if isinstance(owner, np.memmap) and isinstance(owner.base, mmap.mmap):
            break
        owner = owner.obj if isinstance(owner, memoryview) else getattr(owner, "base", None)
    return owner


def _place(a: NDArray[Any]) -> tuple[tuple[int, int] | None, int]:
    """The file that ``a`` maps, if known, and its first sample's offset in that or in memory."""
    whole = _mapping(a)
    is_shared = isinstance(whole, np.memmap) and whole.mode != "c"
    if isinstance(whole, np.memmap) and is_shared and os.path.exists(whole.filename or ""):
        file = os.stat(whole.filename or "")
        return (file.st_dev, file.st_ino), whole.offset + a.ctypes.data - whole.ctypes.data
    return None, a.ctypes.data


def _may_alias(a: NDArray[Any], b: NDArray[Any]) -> bool:
    """Two maps of one file, or of one shared block, are the same memory at two addresses."""
    first, second = _mapping(a), _mapping(b)
    if first is None or second is None or first is second:
        return bool(np.may_share_memory(a, b))
    files = _place(a)[0], _place(b)[0]
    return None in files or files[0] == files[1]
