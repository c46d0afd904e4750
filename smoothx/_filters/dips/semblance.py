"""Semblance: the share of the energy near a sample that neighbouring traces have in common."""

from __future__ import annotations

import numpy as np

from ..._core import arrays
from ..._core.arrays import Array, Batch
from ..._core.inputs import Inputs
from ..._engine import threads
from ..._engine.limits import LIMITS
from . import samples, smoothing, windows
from .smoothing import Recipe


def fill(window: float, recipe: Recipe, inputs: Inputs, out: Array, workers: int) -> None:
    """With A the mean along the layers and B that down a trace, it is B[(A x)²] / B[A(x²)]."""
    x, valid = np.require(inputs.x, out.dtype, "A"), samples.live(inputs, recipe.mute)
    with np.errstate(all="ignore"):
        scaled = samples.squarable(np.where(valid, x, np.nan), list(recipe.sigmas))
    source, recipe = inputs._replace(x=scaled), recipe._replace(mute=False)
    means = smoothing.means(recipe, source, (1, 2), np.empty(out.shape, np.float32), workers)
    own, valid = inputs.cut(inputs.region), valid[inputs.inner]

    def finish(batch: Batch, _: int) -> None:
        mean, energy = (np.where(valid[batch], each[batch], 0) for each in means)
        sums = (windows.average(each, {-1: window}) for each in (np.square(mean), energy))
        with np.errstate(all="ignore"):
            share = np.clip(windows.ratio(*sums), 0, 1) * valid[batch]
        out[batch] = np.where(arrays.is_valid(*own.cut(batch)[:2]), share, np.nan)

    threads.share(finish, threads.batches(out, [out.ndim - 1], LIMITS.cached, least=1), workers)
