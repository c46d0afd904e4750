"""What a block passes to its neighbours, and how it becomes their borders.

Passes along different axes commute, so every border can come from raw blocks. A block is
summarised along each split axis (its faces), those along the other split axes (its edges), and
so on. Neighbours exchange these along one axis after another. A block's last task then smooths
what has arrived for a later axis along the earlier ones, as it does the block itself.

Faces have a weight channel only once they need one. Until then, a value that is not finite
stands for samples that are all missing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Array, Batch, Span, all_finite, along, cut
from .._engine import gaps, passes
from .._engine.flows import Channels, Flow, plain
from .._engine.memo import memoised
from .._engine.passes import Stretch
from .._engine.plan import Filter, Gaps, Pass, Plan
from .._engine.seam import Seam, Summary


@dataclass(frozen=True)
class Split:
    """A plan, and those of its passes whose axes are split over blocks."""

    plan: Plan
    passes: tuple[Pass, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]  # of the data, once it is floating point

    def seam(self, k: int) -> Seam:
        return self.passes[k].seam(self.shape[self.passes[k].axis])

    @property
    def has_halos(self) -> bool:
        return all(self.seam(k).is_raw for k in range(len(self.passes)))

    @property
    def storage(self) -> type[np.floating]:
        """The type that faces are held in. Rows that cancel need float64 if a weight is faint."""
        is_simple = not any(self.seam(k).cancels for k in range(len(self.passes)))
        is_single = gaps.has_single_sums(self.plan, self.dtype)
        return np.float32 if is_single and (is_simple or self.plan.peak > 1e-5) else np.float64

    def cval(self, level: Array | None = None) -> Array:
        return gaps.constant(self.plan, np.empty((0,) * len(self.shape), self.dtype), level)


@dataclass(frozen=True)
class Faces:
    """A block's summaries. ``arrays[mask]`` is reduced along the split axes of the mask's bits.

    Along the first ``exchanged`` of those axes its rows are a border, and otherwise a summary.
    """

    spans: tuple[Span, ...]
    arrays: dict[int, Channels]
    is_weighted: bool
    exchanged: int = 0
    fingerprints: tuple[Array, ...] = ()  # of the block and its weights, if they are read again
    level: Array | None = None  # what was subtracted from the samples
    levelled: Faces | None = None  # these faces about a level; halos hold only the level itself

    def _every_array(self) -> list[Array]:
        own = [array for channels in self.arrays.values() for array in channels]
        return own + (self.levelled._every_array() if self.levelled else [])

    @property
    def size(self) -> int:
        return sum(array.size for array in self._every_array())

    def __sizeof__(self) -> int:
        """The bytes held, by which a cluster's workers plan their memory."""
        return sum(array.nbytes for array in self._every_array())

    def cut(self, batch: Batch) -> Faces:
        arrays = {mask: tuple(cut(a, batch) for a in own) for mask, own in self.arrays.items()}
        level = None if self.level is None else cut(self.level, batch)
        levelled = self.levelled and self.levelled.cut(batch)
        return replace(self, arrays=arrays, level=level, levelled=levelled)


def _stored(split: Split, channels: Channels) -> Channels:
    """The channels in the type that faces are held in. Raw float32 samples stay as they are."""
    return tuple(a if a.itemsize == 4 else a.astype(split.storage, copy=False) for a in channels)


def summarise(split: Split, spans: tuple[Span, ...], x: Array, weights: Array | None) -> Faces:
    def faces(flow: Flow) -> dict[int, Channels] | None:
        arrays = {}
        for k, (start, _) in enumerate(spans):
            arrays[1 << k] = split.seam(k).summarise(flow, start)
            if not flow.weights and _hides_gaps(split, x, arrays[1 << k][0]):
                return None
        return arrays

    if split.plan.gaps is Gaps.BRIDGE:  # its seam finds the gaps for itself
        x, weights = gaps.marked(x, weights), None
    arrays = faces(gaps.clean(split.plan, x)) if weights is None else None
    is_weighted = arrays is None
    arrays = arrays or faces(gaps.weighted(split.plan, x, weights)) or {}
    for mask in range(3, 2 ** len(spans)):
        k = mask.bit_length() - 1
        if mask not in arrays:
            reduced = (split.seam(k).summarise(plain(a), spans[k][0]) for a in arrays[mask - 2**k])
            arrays[mask] = tuple(rows for (rows,) in reduced)
    return Faces(spans, {m: _stored(split, each) for m, each in arrays.items()}, is_weighted)


def _hides_gaps(split: Split, x: Array, rows: Array) -> bool:
    """Whether a sum has mixed missing samples with others."""
    if split.has_halos or split.plan.gaps is not Gaps.AVERAGE:
        return False
    if all_finite(rows):
        return False
    if len(split.passes) > 1:
        return True
    axis = split.passes[0].axis
    spoilt = ~_is_finite(split, rows).all(axis)
    return bool((spoilt.reshape(np.delete(x.shape, axis)) & np.isfinite(x).any(axis)).any())


def _is_finite(split: Split, rows: Array) -> Array:
    finite = np.isfinite(rows)
    return np.asarray(finite.all(-1, keepdims=True)) if split.dtype.kind == "c" else finite


@memoised
def _rows_of_ones(filter: Filter, n: int, mode: str, span: Span, is_border: bool) -> Array:
    seam = filter.seam(0, mode, n)

    def summary(start: int, stop: int) -> Summary:
        ones = plain(np.broadcast_to(1.0, stop - start))
        return Summary(start, stop, seam.summarise(ones, start)[0])

    if not is_border:
        return summary(*span).rows
    near = [summary(a, b) for a, b in ((0, span[0]), span, (span[1], n)) if a < b]
    return seam.border(near, *span, np.full(1, float(mode == "constant")))


def of_ones(split: Split, faces: Faces, mask: int) -> Array:
    """What ``faces.arrays[mask]`` would be if all data were 1."""
    ndim, factors = split.cval().ndim, []
    for k, step in enumerate(split.passes):
        if mask >> k & 1:
            n, is_border = split.shape[step.axis], k < faces.exchanged
            rows = _rows_of_ones(step.filter, n, step.mode, faces.spans[k], is_border)
            factors.append(along(rows, step.axis, ndim))
    return math.prod(factors, start=np.ones((1,) * ndim))


def _weighted(split: Split, faces: Faces) -> Faces:
    if faces.is_weighted:
        return faces
    arrays = {}
    for mask, channels in faces.arrays.items():
        finite = np.broadcast_to(_is_finite(split, channels[0]), channels[0].shape)
        weight = np.multiply(finite, of_ones(split, faces, mask), out=np.empty_like(channels[0]))
        arrays[mask] = (*(np.where(finite, each, 0) for each in channels), weight)
    return replace(faces, arrays=arrays, is_weighted=True)


def alike(split: Split, every: Sequence[Faces], is_weighted: bool = False) -> list[Faces]:
    """The faces, all with a weight channel if any has one or if one is asked for."""
    is_weighted |= any(faces.is_weighted for faces in every)
    return [_weighted(split, faces) if is_weighted else faces for faces in every]


def merge(split: Split, left: Faces, right: Faces) -> Faces:
    """Join two neighbours along the axis that is exchanged next."""
    k, differ = left.exchanged, False
    if len(split.passes) == 1 and split.plan.gaps is Gaps.AVERAGE:
        live = [_is_finite(split, f.arrays[1][0]).all(split.passes[0].axis) for f in (left, right)]
        differ = not (split.has_halos or np.array_equal(live[0], live[1]))
    left, right = alike(split, [left, right], differ)
    arrays = {}
    for mask in (mask for mask in left.arrays if mask >> k & 1):
        pairs = zip(left.arrays[mask], right.arrays[mask], strict=True)
        merged = (
            split.seam(k).merge(Summary(*left.spans[k], a), Summary(*right.spans[k], b))
            for a, b in pairs
        )
        arrays[mask] = _stored(split, tuple(merged))
    spans = (*left.spans[:k], (left.spans[k][0], right.spans[k][1]), *left.spans[k + 1 :])
    return Faces(spans, arrays, left.is_weighted, k)


def _exchanged(split: Split, near: Sequence[Faces], is_weighted: bool) -> Faces:
    """The first of ``near``, with borders from them all along its next axis."""
    own, *_ = near = alike(split, near, is_weighted)
    k, arrays = own.exchanged, dict(own.arrays)
    mode, seam = split.passes[k].mode, split.seam(k)
    channels = Flow({}, "d" * own.is_weighted, split.plan.statistic)
    for mask in (mask for mask in arrays if mask >> k & 1):
        ones = of_ones(split, own, mask - 2**k) if mode == "constant" else 1
        arrays[mask] = tuple(
            seam.border(
                [Summary(*faces.spans[k], faces.arrays[mask][c]) for faces in near],
                *own.spans[k],
                fill * ones,
            )
            for c, fill in enumerate(passes.fill_for(mode, split.cval(own.level), channels))
        )
    return replace(own, arrays=arrays, exchanged=k + 1)


def exchange(split: Split, *near: Faces) -> Faces:
    faces = _exchanged(split, near, False)
    return replace(faces, arrays={m: _stored(split, each) for m, each in faces.arrays.items()})


def stretches(split: Split, near: Sequence[Faces], is_weighted: bool) -> list[Stretch] | None:
    """A batch's passes along the split axes. None if it cannot be run without weights."""
    if not is_weighted and any(faces.is_weighted for faces in near):
        return None
    own = _exchanged(split, near, is_weighted)
    last = 2 ** (len(split.passes) - 1)  # masks from here on have arrays of their own by now
    arrays = {
        mask: tuple(a.astype(np.float64, copy=mask < last) for a in channels)
        for mask, channels in own.arrays.items()
    }
    result = []
    for k, (step, (start, _)) in enumerate(zip(split.passes, own.spans, strict=True)):
        result.append(Stretch(step, split.shape[step.axis], start, arrays[1 << k]))
        for mask in range(2 << k, 2 * last, 2 << k):  # the masks of later axes alone
            for rows, border in zip(arrays[mask], arrays[mask | 1 << k], strict=True):
                flow = plain(rows, rows)._replace(rescales=not is_weighted)
                passes.apply([result[-1]._replace(border=(border,))], flow, split.cval(), 1)
    return result
