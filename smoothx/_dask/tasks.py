"""The tasks that take a block of the data. None changes its inputs, so any may run twice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core import arrays
from .._core.arrays import Array
from .._engine import output, run
from .._engine.output import Operation
from .._engine.plan import Plan
from .._filters.poles import uneven
from .._filters.poles.jobs import Span
from . import fingerprints, levelled
from .faces import Faces, Split


def _weights(weights: Array | None) -> Array | None:
    if weights is None:
        return None
    weights = arrays.checked_weights(np.asanyarray(weights))
    return None if (weights == 1).all() else weights


def _bound(operation: Operation[Any], sigmas: Sequence[Array]) -> Operation[Any]:
    if not sigmas:
        return operation
    plan: Plan = operation.recipe
    for sigma in sigmas:
        uneven.widest(sigma)  # checks it
    return operation._replace(recipe=plan.with_sigmas(sigmas))


def whole(x: Array, weights: Array | None, *sigmas: Array, operation: Operation[Any]) -> Array:
    """A block that holds its traces whole."""
    return output.apply(_bound(operation, sigmas), np.asanyarray(x), _weights(weights), None, 1)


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
    name: str,
    rank: object,
    x: Array,
    weights: Array | None,
    sigmas: Sequence[Array],
    *near: Faces,
) -> Array:
    """Smooth a block along every axis, given its own faces and then those of its neighbours."""
    for block, first in zip((x, weights), near[0].fingerprints, strict=False):
        assert block is not None
        fingerprints.check(block, first)
    size, level = sum(each.size for each in near), levelled.shared_level(near)
    smooth = partial(
        run.smooth, surround=run.Surround(partial(levelled.legs, split, near), size, level)
    )
    operation = run.operation(name, split.plan)._replace(function=smooth)
    with np.errstate(all="ignore"):
        return whole(x, weights, *sigmas, operation=operation)
