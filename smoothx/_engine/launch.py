"""View arrays of any layout as a kernel's strips, without copying, and run it on them."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import resized, span
from .._kernels.strips import WIDE, Kernel, scratch_size, strip_gufunc
from . import threads

_FEW_PARTS = 24  # fewer interleaved traces than this would leave many lanes empty
_FEW_TRACES = 4  # fewer than this are quicker one at a time
_SCRATCH_BYTES = 2**24  # always affordable
# NumPy releases the GIL only if a gufunc's declared output has over 500 items.
_BALLAST = np.zeros(512, bool)
_NAMES = {"f": "float32", "d": "float64"}

NO_TABLE = np.zeros((1, 1), np.intp)
NO_NUMBERS = np.zeros((1, 1))


class Job(NamedTuple):
    """A kernel with its parameters, and the rows of work space that it needs."""

    kernel: Kernel
    table: NDArray[np.intp]
    numbers: NDArray[Any]
    work: int


def planes_like(x: NDArray[Any], axis: int, count: int) -> NDArray[np.float64]:
    """Room for ``count`` float64 planes across ``axis``, laid out as ``x`` is."""
    return np.empty_like(x, np.float64, shape=resized(x.shape, axis, count))


def constant_border(x: NDArray[Any], axis: int, fill: NDArray[Any]) -> NDArray[np.float64]:
    return np.broadcast_to(fill, resized(x.shape, axis, 1))


def segments(x: NDArray[Any], axis: int, length: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Views of the whole segments of this length, and of the rest as one more.

    Both count segments along ``axis`` and samples along ``axis + 1``.
    """
    count = x.shape[axis] // length
    shape = (*x.shape[:axis], count, length, *x.shape[axis + 1 :])
    body = span(x, axis, 0, count * length).reshape(shape)
    return body, np.expand_dims(span(x, axis, count * length, None), axis)


def as_real(x: NDArray[Any]) -> NDArray[Any]:
    """Complex data as pairs of reals along a new last axis."""
    return x[..., None].view(x.real.dtype) if x.dtype.kind == "c" else x


@lru_cache(maxsize=256)
def _arrangement(
    shape: tuple[int, ...], axis: int, *strides: tuple[int, ...]
) -> tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]:
    """An order of axes, and the lengths that come before and after ``axis`` once merged."""

    def pitch(dim: int) -> tuple[int, ...]:
        return tuple(abs(each[dim]) for each in strides)

    def length(group: list[int]) -> int:
        return math.prod(shape[dim] for dim in group)

    groups: list[list[int]] = []  # innermost first
    for dim in sorted((d for d, n in enumerate(shape) if d != axis and n > 1), key=pitch):
        inner = groups[-1][0] if groups else None
        if inner is not None and all(s[dim] == s[inner] * shape[inner] for s in strides):
            groups[-1].insert(0, dim)
        else:
            groups.append([dim])

    parts: list[int] = []
    if len(groups) > 1 and pitch(groups[0][-1]) < pitch(axis):
        inside = length(groups[0])
        if inside < min(_FEW_PARTS, max(map(length, groups[1:]))) and inside != WIDE:
            parts = groups.pop(0)
    lanes = max(groups, key=lambda group: min(length(group), 2 * WIDE), default=[])
    loops = [group for group in reversed(groups) if group is not lanes] or [[]]
    units = [d for d, n in enumerate(shape) if d != axis and n == 1]
    order = (*units, *(dim for group in loops for dim in group), *lanes, axis, *parts)
    return order, (*map(length, loops), length(lanes)), (length(parts),)


def launch(
    job: Job,
    x: NDArray[Any],
    border: NDArray[np.float64] | None,
    y: NDArray[Any],
    axis: int,
    workers: int,
    stop_early: bool = False,
) -> bool:
    """Run ``job`` on real arrays that differ only along ``axis``. True if all was finite."""
    if border is None:
        border = np.empty(resized(x.shape, axis, 0))
    if workers > 1:
        rows = border
        parts = threads.batches(y, [axis], y.size // (4 * workers))

        def task(part: threads.Batch, _: int) -> bool:
            return launch(job, x[part], rows[part], y[part], axis, 1, stop_early)

        return all(threads.share(task, parts, workers))

    strides = (y.strides, x.strides, border.strides) if border.size else (y.strides, x.strides)
    order, before, after = _arrangement(x.shape, axis, *strides)
    views = [a.transpose(order).reshape((*before, a.shape[axis], *after)) for a in (x, border, y)]

    tiles = (x.shape[axis] + border.shape[axis] + y.shape[axis]) * after[0]
    width, size = WIDE, scratch_size(WIDE, job.work + tiles)
    if before[-1] < _FEW_TRACES or 8 * size > max(_SCRATCH_BYTES, x.nbytes // 8):
        width, size = 1, scratch_size(1, job.work)
    names = _NAMES[x.dtype.char], _NAMES[y.dtype.char]
    gufunc = strip_gufunc(job.kernel, width, *names)
    ballast = _BALLAST[: 1 + len(_BALLAST) // math.prod(before[:-2])]
    with np.errstate(all="ignore"):
        finite = gufunc(*views, job.table, job.numbers, np.zeros(size), stop_early, ballast)
    return bool(finite[..., 0].all() if finite.ndim > 1 else finite[0])
