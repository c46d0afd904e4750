"""Apply passes to in-memory arrays as plain arithmetic, with no thought for gaps."""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.filters import Filter
from .._core.plan import Pass
from . import carries, halos, threads
from .launch import as_real


def engine(filter: Filter) -> ModuleType:
    """The module that applies this filter, to whole traces and to parts of them."""
    return halos if isinstance(filter, halos.Haloed) else carries


def fill_for(mode: str, cval: complex, x: NDArray[Any]) -> NDArray[np.float64]:
    """The constant beyond the ends, shaped to broadcast against ``as_real(x)``."""
    dtype = np.complex128 if x.dtype.kind == "c" else np.float64
    return as_real(np.array(cval if mode == "constant" else 0, dtype, ndmin=x.ndim))


def apply_part(
    step: Pass,
    x: NDArray[Any],
    y: NDArray[Any],
    start: int,
    n: int,
    pieces: Sequence[carries.Piece],
    cval: complex,
    stop_early: bool,
) -> bool:
    """Like ``apply``, on the part of an axis of ``n`` samples that begins at ``start``."""
    filter, axis, fill = step.filter, step.axis, fill_for(step.mode, cval, x)
    x, y = as_real(x), as_real(y)
    with np.errstate(all="ignore"):
        sides = engine(filter).surround(filter, pieces, x, axis, start, step.mode, n, fill)
        return bool(engine(filter).apply_part(filter, x, y, axis, sides, 1, stop_early))


def apply(
    passes: Sequence[Pass],
    x: NDArray[Any],
    y: NDArray[Any],
    cval: complex,
    workers: int,
    stop_early: bool = False,
) -> bool:
    """Smooth ``x`` into ``y``, which may be ``x``. Returns whether all input was finite.

    With ``stop_early``, ``y`` is left unfinished when it was not.
    """
    if not passes or not x.size:
        y[...] = x
        return True
    if len(passes) == 1:
        step = passes[0]
        fill = fill_for(step.mode, cval, x)
        apply_whole = engine(step.filter).apply_whole
        x, y = as_real(x), as_real(y)
        with np.errstate(all="ignore"):
            return bool(
                apply_whole(step.filter, x, y, step.axis, step.mode, fill, workers, stop_early)
            )

    # Inner axes go first, a slab at a time. "shrink" goes last, so that a corner beyond
    # both it and a constant edge is missing whatever the order of the axes.
    *inner, outer = sorted(passes, key=lambda p: (p.mode == "shrink", abs(y.strides[p.axis])))
    failed: list[threads.Batch] = []

    def smooth_slab(slab: threads.Batch, spare: int) -> None:
        if not (failed and stop_early) and not apply(
            inner, x[slab], y[slab], cval, spare, stop_early
        ):
            failed.append(slab)

    slabs = threads.batches(y, [p.axis for p in inner], threads.SLAB)
    threads.share(smooth_slab, slabs, workers)
    if failed and stop_early:
        return False
    return apply([outer], y, y, cval, workers) and not failed
