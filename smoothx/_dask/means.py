"""Finish a block whose gaps have a pattern, as K(w x) / K(w).

K(w) is then only a map, and K(w x) takes the passes of clean data.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._core.arrays import Array, by_stride
from .._engine import passes, shared_mask
from .faces import Faces
from .split import Split


def smooth(split: Split, own: Faces, x: Array, y: Array) -> bool:
    """Fill ``y``, given faces that hold all the borders. False if a sum has overflowed."""
    assert own.pattern is not None
    flat, weights, _ = own.pattern
    valid, borders = weights[0], {mask: rows for mask, (rows,) in own.arrays.items()}
    order, _ = by_stride(y)
    if x.dtype != y.dtype or x.strides[order[-1]] != y.itemsize or not x.flags.aligned:
        x, given = np.empty_like(y), x
        x[...] = given
    has_gaps = not valid.all()
    if has_gaps:
        signs = np.where(valid, y.dtype.type(1), y.dtype.type(-1))
        shared_mask.by_rows(shared_mask.weigh, x, signs, y, order)
    if not _passes(split, own, borders, frozenset(), y if has_gaps else x, y):
        return False
    if has_gaps or len(flat) < y.ndim:
        total = np.ones([1 if axis in flat else n for axis, n in enumerate(y.shape)], y.dtype)
        total *= valid
        _passes(split, own, weights, flat, total, total)
        inverse = np.divide(1, total, out=np.zeros_like(total), where=valid)
        shared_mask.by_rows(shared_mask.divide, x, inverse, y, order)
    return True


def _passes(
    split: Split, own: Faces, given: Mapping[int, Array], flat: frozenset[int], x: Array, y: Array
) -> bool:
    """Smooth along all but the flat axes. The borders of later axes go through each pass too."""
    # Borders are smoothed in place. Only those that the last exchange has made are this task's own.
    last = 1 << len(split.passes) - (split.passes[-1].axis not in flat)
    borders = {m: rows.astype(np.float64, copy=m < last) for m, rows in given.items() if m}
    is_finite, done = True, set(flat)
    for k, (step, (start, _)) in enumerate(zip(split.passes, own.spans, strict=True)):
        if step.axis not in done:
            n, bit = split.shape[step.axis], 1 << k
            for mask, rows in borders.items():
                if not mask % (2 * bit):
                    passes.clean(step, n, start, rows, rows, borders[mask | bit])
            is_finite &= passes.clean(step, n, start, x, y, borders[bit])
            x = y
            done.add(step.axis)
    for step in split.plan.passes[::-1]:
        if step.axis not in done:
            is_finite &= passes.clean(step, y.shape[step.axis], 0, y, y)
    return is_finite
