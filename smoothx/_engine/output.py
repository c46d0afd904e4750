"""Run an operation on a caller's in-memory array: its mask, its ``out`` and its threads."""

from __future__ import annotations

import mmap
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import arrays
from .._core.arrays import Array, resized
from .._core.inputs import Inputs
from .._core.quantities import magnitude
from . import threads, tiles
from .limits import LIMITS
from .operation import Operation


def apply(operation: Operation, inputs: Inputs, out: Any, workers: int | None) -> Array:
    """The result for the ``inner`` part of the inputs, or else for all of them."""
    if inputs.inner and operation.fills_halos:
        return apply(operation, inputs._replace(inner=()), out, workers)[inputs.inner]
    x = inputs.x[inputs.inner] if inputs.inner else inputs.x
    shape = resized(x.shape, *operation.resize) if operation.resize else x.shape
    source, target, dtype = arrays.unmask(inputs.x), None, operation.dtype(x.dtype)
    if out is not None:
        _check_out(out, x, shape, dtype)
        if not arrays.is_masked(out) and arrays.is_kernel_ready(out, dtype):
            source, target = _without_overlap(source, inputs.others, np.asarray(out))
    elif arrays.is_masked(x) and (shape, dtype) == (x.shape, source.dtype):
        target = source if x.size > LIMITS.warm else None  # in place saves memory, but takes longer
    if operation.halos and target is source:  # a tile would overwrite its neighbour's halo
        target = None
    if operation.innermost is not None:
        last, target = operation.innermost, None
        y = np.moveaxis(np.empty((*np.delete(shape, last), shape[last]), dtype), -1, last)
    else:
        y = np.empty_like(source, dtype, shape=shape) if target is None else target

    count = threads.count(workers, operation.cost * x.size)
    tiles.run(operation, Inputs(source, *inputs[1:]), y, count)
    result = arrays.remask(y, x, operation.fills) if operation.keeps_mask else y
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
    """The array to read, and the one to write: the same, or apart from every input.

    The second is None if ``out`` overlaps an input in another way, and must be filled later.
    """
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
    """Whether two arrays may share memory. Two maps of one file do so at different addresses."""
    first, second = _mapping(a), _mapping(b)
    if first is None or second is None or first is second:
        return bool(np.may_share_memory(a, b))
    files = _place(a)[0], _place(b)[0]
    return None in files or files[0] == files[1]


def copied(result: Any, out: Any) -> Any:
    """Put a finished result in a caller's ``out``."""
    values, room = magnitude(result), magnitude(out)
    if arrays.is_lazy(values):
        raise TypeError("out needs NumPy input, got a lazy array; store the lazy result instead")
    _check_out(room, values, values.shape, values.dtype)
    out[...] = result
    if arrays.is_masked(room):
        room.data[...] = values.data
    return out
