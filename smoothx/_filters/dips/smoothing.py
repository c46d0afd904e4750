"""Smooth an array in memory along its layers. The vertical axis is the last."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._core import arrays
from ..._core.arrays import Array, Batch
from ..._core.inputs import Inputs
from ..._engine import threads, tiles
from ..._engine.operation import Operation
from ..poles.filters import expo_rate
from . import measuring
from .kernels import on_sections, sweep
from .measuring import Window

_AGREEMENT = 2e-5  # the share of the largest amplitude that a block may lose beyond its halo


class Recipe(NamedTuple):
    # Each lateral axis with its sigma, in order. Dask's task names ignore the order of a dict.
    passes: tuple[tuple[int, float], ...]
    keep_faults: bool

    @property
    def sigmas(self) -> Mapping[int, float]:
        return dict(self.passes)

    def halo(self, axis: int, measures_dips: bool, is_graded: bool) -> int:
        """The traces that a block needs on each side."""
        sigma, reach = self.sigmas[axis], 0
        if sigma:  # a lone live trace has little weight of its own, and a far one may have much
            faintest = math.prod(1 / (1 + each) for each in self.sigmas.values()) * 1e-6**is_graded
            reach = math.ceil(-math.log(_AGREEMENT * faintest) / expo_rate(sigma))
        reach += measuring.dip_reach(measuring.WINDOW[0]) * measures_dips
        return reach + measuring.continuity_reach() * self.keep_faults


def smooth(recipe: Recipe, inputs: Inputs, mean: Array, workers: int) -> None:
    """Fill ``mean``. The fields are a dip for each lateral axis, or else the dips are measured."""
    x, weights, lateral = np.require(inputs.x, mean.dtype, "A"), inputs.weights, list(recipe.sigmas)
    valid = arrays.is_valid(x, weights)
    weight, missing = valid.astype(x.dtype, order="C"), np.logical_not(valid, out=valid)
    mean[...] = x
    np.copyto(mean, 0, where=missing)
    if (shares := measuring.shares_of(weights)) is not None:
        weight *= shares
        del shares

    def measured(operation: Operation, *fields: Array) -> Array:
        result = np.empty(x.shape, np.float32)
        tiles.run(operation, Inputs(x, weights, fields), result, workers)
        return result

    window = Window(dict.fromkeys(lateral, measuring.WINDOW[0]), measuring.WINDOW[1])
    for k, (axis, sigma) in enumerate(recipe.passes):
        if not sigma or x.shape[axis] == 1:
            continue
        if inputs.fields:
            dip = np.require(inputs.fields[k], np.float32, ["A", "C", "E"])
            dip = np.broadcast_to(dip, x.shape)
        else:
            dip = measured(measuring.dip_along(axis, window))
        continuity = np.broadcast_to(np.ones(x.shape[-1], np.float32), x.shape)
        if recipe.keep_faults:
            continuity = measured(measuring.continuity_along(axis, lateral), dip)
        _sweep([mean, weight, dip, continuity], axis, math.exp(-expo_rate(sigma)), workers)
        del dip, continuity
    np.copyto(mean, x, where=missing)


def _sweep(operands: list[Array], axis: int, decay: float, workers: int) -> None:
    mean = operands[0]
    kernel = on_sections(sweep, mean.dtype.name)

    def sweep_batch(batch: Batch, _: int) -> None:
        measuring.sections(kernel, axis, [array[batch] for array in operands], decay)

    work = threads.batches(mean, [axis, mean.ndim - 1], mean.size // (4 * workers), least=1)
    threads.share(sweep_batch, work, workers)
