"""A seam as two matrices, which one kernel applies to any number of faces.

A seam is linear, so its matrices are what it makes of the identity.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from .._core.arrays import Array, Span, by_stride
from .._core.cache import remembered
from .._engine.flows import plain
from .._engine.plan import Pass
from .._engine.seam import Summary
from . import kernels

_NO_MATRIX, _NO_SUMS, _NO_GAPS = np.zeros((0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0), np.intp)


def of_summary(step: Pass, n: int, span: Span) -> Array:
    """From the samples of a span of an axis to the rows of their summary."""
    start, length = span[0], span[1] - span[0]
    # Away from the ends, an even filter sums every span alike.
    return _of_summary(step, n, min(start, 1) if span[1] < n else start, length)


@remembered
def _of_summary(step: Pass, n: int, start: int, length: int) -> Array:
    (rows,) = step.filter.seam(0, step.mode, n).summarise(plain(np.eye(length)), start)
    return np.array(rows, order="C")


@remembered
def _of_border(
    step: Pass, n: int, spans: tuple[Span, ...], counts: tuple[int, ...]
) -> tuple[Array, list[slice]]:
    """From rows of these spans' summaries to the border of the first, and which rows count."""
    cuts = np.cumsum(counts[:-1])
    parts = np.split(np.eye(sum(counts)), cuts)
    near = [Summary(*span, rows) for span, rows in zip(spans, parts, strict=True)]
    matrix = step.filter.seam(0, step.mode, n).border(near, *spans[0], np.zeros((1, 1)))
    blocks = np.split(matrix, cuts, 1)
    used = [np.flatnonzero(each.any(0)) for each in blocks]
    slices = [slice(own[0], own[-1] + 1) if len(own) else slice(0) for own in used]
    return np.hstack([a[:, own] for a, own in zip(blocks, slices, strict=True)]).copy("C"), slices


def border(step: Pass, n: int, spans: tuple[Span, ...], near: Sequence[Array]) -> Array:
    """``Seam.border`` for the first of the spans, with no constant beyond the ends."""
    axis, upto = step.axis, (slice(None),) * step.axis
    matrix, used = _of_border(step, n, spans, tuple([rows.shape[axis] for rows in near]))
    rows = [each[(*upto, own)] for each, own in zip(near, used, strict=True)]
    return product(matrix, np.concatenate([each for each in rows if each.size] or rows, axis), axis)


def product(matrix: Array, x: Array, axis: int) -> Array:
    """``matrix`` times ``x`` along an axis, in float64."""
    order, back = by_stride(x)
    place, x = back[axis], np.ascontiguousarray(x.transpose(order))
    before, n, after = x.shape[:place], x.shape[place], x.shape[place + 1 :]
    outer, inner, sums = math.prod(before), math.prod(after), kernels.sums(x.itemsize)
    if inner == 1:
        y = np.zeros((len(matrix), 1, outer))
        if x.size:
            matrices = _NO_MATRIX, _NO_MATRIX, matrix
            sums(x.reshape(1, outer, n), matrices, (_NO_SUMS, _NO_SUMS, y), _NO_GAPS)
        y = y[:, 0].T
    else:
        y = np.zeros((outer, len(matrix), inner))
        if x.size:
            matrices = _NO_MATRIX, matrix, _NO_MATRIX
            sums(x.reshape(outer, n, inner), matrices, (_NO_SUMS, y, _NO_SUMS), _NO_GAPS)
    return y.reshape((*before, len(matrix), *after)).transpose(back)


def faces(x: Array, matrices: Mapping[int, Array]) -> tuple[dict[int, Array], Array]:
    """The products of a block along several axes, with 0 for its gaps, and where it is valid."""
    order, back = by_stride(x)
    if x.ndim != 3:
        valid = np.isfinite(x)
        x = x if valid.all() else np.where(valid, x, 0)
        return {axis: product(matrix, x, axis) for axis, matrix in matrices.items()}, valid
    cube = np.ascontiguousarray(x.transpose(order))
    (a, b, c), own = cube.shape, tuple([matrices.get(axis, _NO_MATRIX) for axis in order])
    sums = np.zeros((len(own[0]), b, c)), np.zeros((a, len(own[1]), c))
    gaps, last = np.zeros((a, b), np.intp), np.empty((len(own[2]), a, b))
    kernels.sums(x.itemsize)(cube, own, (*sums, last), gaps)
    found = (*sums, last.transpose(1, 2, 0))
    valid = np.isfinite(cube) if (gaps % c).any() else gaps[..., None] == 0
    return {axis: found[back[axis]].transpose(back) for axis in matrices}, valid.transpose(back)
