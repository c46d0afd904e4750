"""Smooth an array in memory along its layers. The vertical axis is the last."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..._core import arrays
from ..._core.arrays import Array, Batch
from ..._engine import threads
from ..poles import filters
from . import measuring as dips
from .kernels import on_sections, sweep
from .measuring import Window

_AGREEMENT = 2e-5  # of the largest amplitude: what a block may lose beyond its halo


class Steering(NamedTuple):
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
            reach = math.ceil(-math.log(_AGREEMENT * faintest) / filters.expo_rate(sigma))
        reach += dips.dip_reach(dips.WINDOW[0]) * measures_dips
        return reach + dips.continuity_reach() * self.keep_faults


def checked_dip(dip: Array) -> Array:
    if np.ma.is_masked(dip) or not arrays.all_finite(np.asarray(dip)):
        raise ValueError("dip must be finite everywhere; fill it with 0 where it is not known")
    return np.asarray(dip)


def on_block(
    function: Callable[..., Array], x: Array, weights: Array | None, *given: Array
) -> Array:
    """``measure`` or ``smooth`` in a task, where lazy weights and dips can first be checked."""
    weights = None if weights is None else arrays.checked_weights(weights)
    return function(1, x, weights, *map(checked_dip, given))


def measure(
    axis: int, window: Window, workers: int | None, x: Array, weights: Array | None
) -> Array:
    """The dip along one lateral axis."""
    dtype = arrays.result_dtype(x.dtype)
    if not x.size:
        return np.zeros(x.shape, dtype)
    values, count = np.require(arrays.unmask(x), dtype, "A"), threads.count(workers, 16 * x.size)
    return dips.dip(values, weights, axis, window, count).astype(dtype, copy=False)


def smooth(
    steering: Steering, workers: int | None, x: Array, weights: Array | None, *given: Array
) -> Array:
    """``given`` holds a dip for each lateral axis, or nothing."""
    values = np.require(arrays.unmask(x), arrays.result_dtype(x.dtype), "A")
    count, lateral = threads.count(workers, 16 * x.size), list(steering.sigmas)
    valid = arrays.is_valid(values, weights)
    mean, weight = np.zeros(x.shape, values.dtype), valid.astype(values.dtype, order="C")
    np.copyto(mean, values, where=valid)
    if x.size and (shares := dips.shares_of(weights)) is not None:
        weight *= shares
        del shares

    window = Window(dict.fromkeys(lateral, dips.WINDOW[0]), dips.WINDOW[1])
    for k, (axis, sigma) in enumerate(steering.sigmas.items()):
        if not sigma or not x.size or x.shape[axis] == 1:
            continue
        if given:
            dip = np.broadcast_to(np.require(given[k], np.float32, ["A", "C"]), x.shape)
        else:
            dip = dips.dip(values, weights, axis, window, count)
        continuity = np.broadcast_to(np.ones(x.shape[-1], np.float32), x.shape)
        if steering.keep_faults:
            continuity = dips.continuity(values, weights, dip, axis, lateral, count)
        _sweep([mean, weight, dip, continuity], axis, math.exp(-filters.expo_rate(sigma)), count)
        del dip, continuity
    np.copyto(mean, values, where=np.logical_not(valid, out=valid))
    return arrays.remask(mean, x, False)


def _sweep(operands: list[Array], axis: int, decay: float, workers: int) -> None:
    mean = operands[0]
    kernel = on_sections(sweep, mean.dtype.name)

    def sweep_batch(batch: Batch, _: int) -> None:
        dips.sections(kernel, axis, [array[batch] for array in operands], decay)

    work = threads.batches(mean, [axis, mean.ndim - 1], mean.size // (4 * workers), least=1)
    threads.share(sweep_batch, work, workers)
