"""What a block passes to its neighbours, and how it becomes their borders.

Passes along different axes commute, so every border can come from raw blocks. A block is
summarised along each split axis (its faces), those along the other split axes (its edges), and
so on. Neighbours exchange these along one axis after another. A block's last task then smooths
what has arrived for a later axis along the earlier ones, as it does the block itself.

Faces have a weight channel only once they need one. Until then either their gaps have a
``Pattern``, or a value that is not finite stands for samples that are all missing.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, Batch, Span, all_finite, cut, flattened, resized
from .._engine import gaps, passes, threads
from .._engine.flows import Channels, Flow, plain
from .._engine.limits import LIMITS
from .._engine.passes import Stretch
from .._engine.plan import Gaps
from .._engine.seam import Summary
from . import matrices
from .fingerprints import Fingerprint
from .split import Split

_LEAST_SAVING = 4  # a pattern is worth having if a block is this many times its size


class Pattern(NamedTuple):
    """The weights of a block whose gaps are the same along some axes, as dead traces' are.

    The arrays have one sample along those ``flat`` axes. ``arrays[0]`` says where the block is
    valid, and the others are its faces, for the masks that have no flat axis.
    """

    flat: frozenset[int]
    arrays: dict[int, Array]
    digest: bytes  # two patterns with the same digest are equal


@dataclass(frozen=True)
class Faces:
    """A block's summaries. ``arrays[mask]`` is reduced along the split axes of the mask's bits.

    Along the first ``exchanged`` of those axes its rows are a border, and otherwise a summary.
    """

    spans: tuple[Span, ...]
    arrays: dict[int, Channels]
    is_weighted: bool
    exchanged: int = 0
    pattern: Pattern | None = None  # with one, a missing sample counts as 0 in the arrays
    shape: tuple[int, ...] = ()  # of the block, if it has a pattern
    fingerprints: tuple[Fingerprint, ...] = ()  # of the block and its weights, if read again
    level: Array | None = None  # what was subtracted from the samples
    levelled: Faces | None = None  # these faces about a level; halos hold only the level itself

    def _every_array(self) -> list[Array]:
        own = [array for channels in self.arrays.values() for array in channels]
        own += self.pattern.arrays.values() if self.pattern else ()
        return own + (self.levelled._every_array() if self.levelled else [])

    @property
    def size(self) -> int:
        return sum(array.size for array in self._every_array())

    def __sizeof__(self) -> int:
        """The bytes held, by which a cluster's workers plan their memory."""
        return sum([array.nbytes for array in self._every_array()])

    def cut(self, batch: Batch) -> Faces:
        arrays = {mask: tuple(cut(a, batch) for a in own) for mask, own in self.arrays.items()}
        level = None if self.level is None else cut(self.level, batch)
        levelled = self.levelled and self.levelled.cut(batch)
        return replace(self, arrays=arrays, level=level, levelled=levelled)


def _digest(parts: list[bytes]) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


def _with_edges(split: Split, spans: tuple[Span, ...], faces: dict[int, Array]) -> dict[int, Array]:
    """A channel's summary for every mask, given those for the masks of one bit."""
    arrays: dict[int, Array] = {}
    for bit, face in sorted(faces.items(), reverse=True):
        step, span = split.passes[k := bit.bit_length() - 1], spans[k]
        for mask, rows in list(arrays.items()):
            if split.by_matrices:
                matrix = matrices.of_summary(step, split.shape[step.axis], span)
                arrays[mask | bit] = matrices.product(matrix, rows, step.axis)
            else:
                (arrays[mask | bit],) = split.seam(k).summarise(plain(rows), span[0])
        arrays[bit] = face
    return {mask: split.stored(rows) for mask, rows in arrays.items()}


def _by_matrices(split: Split, spans: tuple[Span, ...], x: Array) -> Faces | None:
    """The faces of a block, from one reading. None if they would be smaller as raw samples."""
    pairs = zip(split.passes, spans, strict=True)
    own = {s.axis: matrices.of_summary(s, split.shape[s.axis], span) for s, span in pairs}
    sums, valid = matrices.faces(x, own)
    valid = flattened(valid)
    is_pattern = _LEAST_SAVING * valid.size <= x.size
    if split.has_halos and not is_pattern:
        return None
    values = _with_edges(split, spans, {1 << k: sums[axis] for k, axis in enumerate(own)})
    flat = frozenset([axis for axis, n in enumerate(valid.shape) if n == 1])
    ones = valid.astype(x.dtype)
    weights = {
        1 << k: matrices.product(matrix, ones, axis)
        for k, (axis, matrix) in enumerate(own.items())
        if axis not in flat
    }
    digest = _digest([str(valid.shape).encode(), np.packbits(valid).tobytes()])
    pattern = Pattern(flat, {0: valid} | _with_edges(split, spans, weights), digest)
    faces = Faces(spans, {m: (a,) for m, a in values.items()}, False, 0, pattern, x.shape)
    return faces if is_pattern else without_pattern(split, faces)


def _in_batches(split: Split, k: int, flow: Flow, start: int) -> Channels:
    """A summary along one axis. Its float64 temporaries would otherwise outweigh a thin block."""
    axis, seam, whole = split.passes[k].axis, split.seam(k), list[Array]()
    work = threads.batches(flow.x, [axis, *range(len(split.shape), flow.x.ndim)], LIMITS.tile)
    if len(work) == 1 or (seam.is_raw and len(flow.outputs) == 1):
        return seam.summarise(flow, start)
    for batch in work:
        own = seam.summarise(flow.viewed(partial(cut, batch=batch)), start)
        if not whole:
            shape = resized(flow.x.shape, axis, own[0].shape[axis])
            whole = [np.empty_like(flow.x, split.stored(a).dtype, shape=shape) for a in own]
        for array, rows in zip(whole, own, strict=True):
            array[batch] = rows
    return tuple(whole)


def summarise(split: Split, spans: tuple[Span, ...], x: Array, weights: Array | None) -> Faces:
    def faces(flow: Flow) -> dict[int, Channels] | None:
        arrays = {}
        for k, (start, _) in enumerate(spans):
            arrays[1 << k] = _in_batches(split, k, flow, start)
            if not flow.weights and _hides_gaps(split, x, arrays[1 << k][0]):
                return None
        return arrays

    if split.plan.gaps is Gaps.BRIDGE or split.by_matrices:  # these find the gaps for themselves
        x, weights = gaps.marked(x, weights), None
    if split.by_matrices and x.size and (found := _by_matrices(split, spans, x)):
        return found
    arrays = faces(gaps.clean(split.plan, x)) if weights is None else None
    is_weighted = arrays is None
    arrays = arrays or faces(gaps.weighted(split.plan, x, weights)) or {}
    channels = [
        _with_edges(split, spans, dict(zip(arrays, own, strict=True)))
        for own in zip(*arrays.values(), strict=True)
    ]
    return Faces(spans, {m: tuple(each[m] for each in channels) for m in channels[0]}, is_weighted)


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


def _widened(split: Split, faces: Faces, flat: frozenset[int]) -> Pattern:
    """The pattern of some faces, with only these of its axes left flat."""
    assert faces.pattern is not None
    own, given, digest = faces.pattern
    left, gone, arrays = split.mask_of(flat), split.mask_of(own - flat), {0: given[0]}
    for mask, (values,) in faces.arrays.items():
        if not mask & left:
            shape = [1 if axis in flat else n for axis, n in enumerate(values.shape)]
            ones = split.of_ones(faces.spans, faces.exchanged, mask & gone)
            arrays[mask] = np.multiply(given[mask & ~gone], ones, out=np.empty(shape, values.dtype))
    return Pattern(flat, arrays, digest)


def without_pattern(split: Split, faces: Faces) -> Faces:
    """The faces, with a weight channel in place of a pattern that has any gap."""
    if faces.pattern is None:
        return faces
    if len(faces.pattern.flat) == len(split.shape) and faces.pattern.arrays[0].all():
        return replace(faces, pattern=None)
    weights = _widened(split, faces, frozenset()).arrays
    arrays = {mask: (*own, weights[mask]) for mask, own in faces.arrays.items()}
    return replace(faces, arrays=arrays, is_weighted=True, pattern=None)


def _weighted(split: Split, faces: Faces) -> Faces:
    if faces.is_weighted:
        return faces
    arrays = {}
    for mask, channels in faces.arrays.items():
        finite = np.broadcast_to(_is_finite(split, channels[0]), channels[0].shape)
        ones = split.of_ones(faces.spans, faces.exchanged, mask)
        weight = np.multiply(finite, ones, out=np.empty_like(channels[0]))
        arrays[mask] = (*(np.where(finite, each, 0) for each in channels), weight)
    return replace(faces, arrays=arrays, is_weighted=True)


def shared_flat(split: Split, near: Sequence[Faces]) -> frozenset[int] | None:
    """The axes along which neighbours have the same gaps throughout. None if they are too few."""
    patterns = [faces.pattern for faces in near if faces.pattern]
    if len(patterns) < len(near):
        return None
    flat = frozenset.intersection(*[each.flat for each in patterns])
    if len({each.digest for each in patterns}) > 1:
        flat -= {split.passes[near[0].exchanged].axis}
    return flat if math.prod([near[0].shape[axis] for axis in flat]) >= _LEAST_SAVING else None


def alike(split: Split, near: Sequence[Faces], is_weighted: bool = False) -> list[Faces]:
    """The faces in one form: with patterns, or else with weights if any has or if asked for."""
    if not is_weighted and (flat := shared_flat(split, near)):
        return [
            each
            if each.pattern and each.pattern.flat == flat
            else replace(each, pattern=_widened(split, each, flat))
            for each in near
        ]
    near = [without_pattern(split, faces) for faces in near]
    is_weighted |= any(faces.is_weighted for faces in near)
    return [_weighted(split, faces) if is_weighted else faces for faces in near]


def _met(
    split: Split, near: Sequence[Faces], combine: Callable[[list[Array], int, int], Array]
) -> tuple[dict[int, Channels], Pattern | None]:
    """``combine(rows, mask, channel)`` of like faces, for the masks that have their next axis."""
    own, bit = near[0], 1 << near[0].exchanged
    arrays = {
        mask: tuple([combine([f.arrays[mask][c] for f in near], mask, c) for c in range(len(each))])
        for mask, each in own.arrays.items()
        if mask & bit
    }
    if own.pattern is None or split.passes[own.exchanged].axis in own.pattern.flat:
        return arrays, own.pattern
    patterns = [faces.pattern for faces in near if faces.pattern]
    weights = {
        mask: combine([each.arrays[mask] for each in patterns], mask, 0) if mask & bit else rows
        for mask, rows in own.pattern.arrays.items()
    }
    return arrays, Pattern(own.pattern.flat, weights, _digest([each.digest for each in patterns]))


def merge(split: Split, left: Faces, right: Faces) -> Faces:
    """Join two neighbours along the axis that is exchanged next."""
    k, differ = left.exchanged, False
    if len(split.passes) == 1 and split.plan.gaps is Gaps.AVERAGE:
        live = [_is_finite(split, f.arrays[1][0]).all(split.passes[0].axis) for f in (left, right)]
        differ = not (split.has_halos or np.array_equal(live[0], live[1]))
    left, right = near = alike(split, [left, right], differ)

    def merged(rows: list[Array], mask: int, channel: int) -> Array:
        pair = Summary(*left.spans[k], rows[0]), Summary(*right.spans[k], rows[1])
        return split.stored(split.seam(k).merge(*pair))

    arrays, pattern = _met(split, near, merged)
    spans = (*left.spans[:k], (left.spans[k][0], right.spans[k][1]), *left.spans[k + 1 :])
    return Faces(spans, arrays, left.is_weighted, k, pattern, left.shape)


def outgoing(split: Split, faces: Faces) -> Faces:
    """Only what the neighbours along the next axis need, so that less travels between workers."""
    bit = 1 << faces.exchanged
    return replace(faces, arrays={mask: own for mask, own in faces.arrays.items() if mask & bit})


def exchange(split: Split, *given: Faces, is_weighted: bool = False) -> Faces:
    """The first of some faces, with borders from them all along its next axis."""
    own, *_ = near = alike(split, given, is_weighted)
    step, spans = split.passes[k := own.exchanged], tuple([faces.spans[k] for faces in near])
    is_last = k + 1 == len(split.passes)

    def border(rows: list[Array], mask: int, channel: int) -> Array:
        if split.by_matrices:
            found = matrices.border(step, split.shape[step.axis], spans, rows)
        else:
            channels = Flow({}, "d" if own.is_weighted else "", split.plan.statistic)
            fill = passes.fill_for(step.mode, split.cval(own.level), channels)[channel]
            if step.mode == "constant":
                fill = fill * split.of_ones(own.spans, k, mask - 2**k)
            summaries = [Summary(*span, each) for span, each in zip(spans, rows, strict=True)]
            found = split.seam(k).border(summaries, *spans[0], fill)
        return found if is_last else split.stored(found)  # the last are used at once

    arrays, pattern = _met(split, near, border)
    return replace(own, arrays=own.arrays | arrays, pattern=pattern, exchanged=k + 1)


def stretches(split: Split, near: Sequence[Faces], is_weighted: bool) -> list[Stretch] | None:
    """A batch's passes along the split axes. None if it cannot be run without weights."""
    if not is_weighted and any(faces.is_weighted for faces in near):
        return None
    own = exchange(split, *near, is_weighted=is_weighted)
    last = 2 ** (len(split.passes) - 1)  # the last exchange has made new arrays from this mask on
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
