"""Faces that ``std`` also takes about a level, so that an offset costs no precision at a seam.

Each block has a level of its own, since one for all would tie every block to every other. Faces
are restated about a neighbour's level as they meet. Any that have no level pass as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._core.arrays import Array, Batch, Span, as_real
from .._engine import levels
from .._engine.passes import Stretch
from . import faces as plain
from .faces import Faces
from .split import Split


def summarise(split: Split, spans: tuple[Span, ...], x: Array, weights: Array | None) -> Faces:
    faces, level = plain.summarise(split, spans, x, weights), levels.find(split.plan, x, weights)
    if level is None:
        return faces
    levelled = replace(faces, arrays={})
    if not split.has_halos:
        levelled = plain.summarise(split, spans, x - level, weights)
    return replace(faces, levelled=replace(levelled, level=level))


def shared_level(near: Sequence[Faces]) -> Array | None:
    """For each trace, the level of the first of these faces that has one there."""
    return levels.first_known(each.levelled.level for each in near if each.levelled)


def _about(split: Split, faces: Faces, level: Array) -> Faces:
    """What the faces would be if ``level`` had been subtracted from the samples."""
    wanted, arrays = as_real(level).astype(np.float64), {}
    levelled = None if split.has_halos else faces.levelled
    if levelled:
        faces, levelled = plain.alike(split, [faces, levelled])
    for mask, (total, squares, *weight) in faces.arrays.items():
        count = weight[0] if weight else split.of_ones(faces.spans, faces.exchanged, mask)
        if split.has_halos:  # each row is one sample, so nothing has been lost yet
            apart = np.where(count > 0, total / count - wanted, 0)
            if split.plan.graded:  # the division rounds
                apart[np.abs(apart) <= 2**-51 * np.abs(wanted)] = 0
            arrays[mask] = count * apart, count * apart**2, *weight
            continue
        own = (levelled.level, levelled.arrays[mask]) if levelled else (None, ())
        arrays[mask] = *levels.restated(level, count, (total, squares), *own), *weight
    return replace(faces, arrays=arrays, level=level, levelled=None)


def combined(split: Split, combine: Callable[..., Faces], *near: Faces) -> Faces:
    """Merge or exchange faces by ``combine``, and do so about a level too if any has one."""
    with np.errstate(all="ignore"):
        faces, level = combine(split, *near), shared_level(near)
        if level is None:
            return faces
        levelled = replace(faces, arrays={}, levelled=None)
        if not split.has_halos:
            levelled = combine(split, *(_about(split, each, level) for each in near))
    return replace(faces, levelled=replace(levelled, level=level))


def stretches(
    split: Split, near: Sequence[Faces], batch: Batch, level: Array | None, is_weighted: bool
) -> list[Stretch] | None:
    """A batch's passes along the split axes, for data from which ``level`` has been subtracted."""
    near = [faces.cut(batch) for faces in near]
    if level is not None:
        near = [_about(split, faces, level) for faces in near]
    return plain.stretches(split, near, is_weighted)
