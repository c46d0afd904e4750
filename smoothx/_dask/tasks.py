"""The tasks that take a block of the data. None changes its inputs, so any may run twice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core import arrays, uneven
from .._core.arrays import Array
from .._core.plan import Plan
from .._engine import output, run
from .._engine.output import Operation
from .._engine.sweeps import Span
from . import faces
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


def _probe(x: Array) -> Array:
    return np.array(
        arrays.unmask(x[tuple(slice(None, None, n // 3 + 1) for n in x.shape)]), complex
    )


def whole(x: Array, weights: Array | None, *sigmas: Array, operation: Operation[Any]) -> Array:
    """A block that holds its traces whole."""
    return output.apply(_bound(operation, sigmas), np.asanyarray(x), _weights(weights), None, 1)


def summarise(split: Split, spans: tuple[Span, ...], x: Array, weights: Array | None) -> Faces:
    values = np.require(arrays.unmask(x), split.dtype, "A")
    with np.errstate(all="ignore"):
        return replace(faces.summarise(split, spans, values, _weights(weights)), probe=_probe(x))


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
    seen, now = near[0].probe, _probe(x)
    assert seen is not None
    size = np.abs(now[np.isfinite(now)]).max(initial=0)
    if not np.allclose(seen, now, rtol=0, atol=1e-4 * size, equal_nan=True):
        raise RuntimeError(
            "the input gave different values when a chunk was read again; persist it, or call "
            "dask.config.set({'smoothx.reread': False}) before smoothing"
        )
    bordering = sum(each.size for each in near)
    smooth = partial(run.smooth, surround=partial(faces.legs, split, near), bordering=bordering)
    operation = run.operation(name, split.plan)._replace(function=smooth)
    with np.errstate(all="ignore"):
        return whole(x, weights, *sigmas, operation=operation)
