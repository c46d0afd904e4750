"""The tasks that take a block of the data. None changes its inputs, so any may run twice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._core import arrays
from .._core.arrays import Array, Batch, Span
from .._core.inputs import Inputs
from .._engine import output, run
from .._engine.operation import Operation
from . import faces, fingerprints, levelled, means
from .faces import Faces
from .split import Split


def _weights(weights: Array | None) -> Array | None:
    """A block of weights, checked. None if they are all 1, so that the data can be clean."""
    if weights is None:
        return None
    weights = arrays.checked_weights(np.asanyarray(weights))
    return None if (weights == 1).all() else weights


def whole(
    x: Array,
    weights: Array | None,
    rank: object,
    *fields: Array,
    operation: Operation,
    inner: Batch = (),
    origin: tuple[int, ...] = (),
) -> Array:
    """Run an operation on a block that holds all it needs. ``rank`` only steers the scheduler."""
    if operation.check_field:
        for field in fields:
            operation.check_field(field)
    inputs = Inputs(np.asanyarray(x), _weights(weights), tuple(map(np.asanyarray, fields)))
    return output.apply(operation, inputs._replace(inner=inner, origin=origin), None, 1)


@dataclass(frozen=True)
class Tiling:
    """An operation on blocks with halos."""

    operation: Operation
    inner: tuple[tuple[slice, ...], ...]  # along each axis, the part of each block that is no halo
    starts: tuple[tuple[int, ...], ...]  # along each axis, where each block starts with its halo


def tile(*blocks: Any, tiling: Tiling, block_id: tuple[int, ...] = ()) -> Array:
    """``whole`` for a block with its halos, which the result lacks."""
    inner = tuple(parts[i] for parts, i in zip(tiling.inner, block_id, strict=True))
    origin = tuple(starts[i] for starts, i in zip(tiling.starts, block_id, strict=True))
    return whole(*blocks, operation=tiling.operation, inner=inner, origin=origin)


def summarise(
    split: Split, spans: tuple[Span, ...], rereads: bool, x: Array, weights: Array | None
) -> Faces:
    values = np.require(arrays.unmask(x), split.dtype, "A")
    seen = (values,) if weights is None else (values, weights)
    with np.errstate(all="ignore"):
        summary = levelled.summarise(split, spans, values, _weights(weights))
    return replace(summary, fingerprints=tuple(map(fingerprints.of, seen))) if rereads else summary


def finish(
    split: Split,
    rank: object,
    x: Array,
    weights: Array | None,
    fields: Sequence[Array],
    *near: Faces,
) -> Array:
    """Smooth a block along every axis, given its own faces and then those of its neighbours."""
    for block, first in zip((x, weights), near[0].fingerprints, strict=False):
        assert block is not None
        fingerprints.check(block, first)
    operation = run.operation("", split.plan)._replace(function=partial(_finish, split, near))
    with np.errstate(all="ignore"):
        return whole(x, weights, rank, *fields, operation=operation)


def _finish(split: Split, near: Sequence[Faces], inputs: Inputs, out: Array, workers: int) -> None:
    if faces.shared_flat(split, near):
        x = inputs.x.copy("K") if inputs.x is out else inputs.x
        if means.smooth(split, faces.exchange(split, *near), x, out):
            return
        inputs = inputs._replace(x=x)
    near = [faces.without_pattern(split, each) for each in near]
    size, level = sum(each.size for each in near), levelled.shared_level(near)
    surround = run.Surround(partial(levelled.stretches, split, near), size, level)
    run.smooth(split.plan, inputs, out, workers, surround)
