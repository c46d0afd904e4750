"""Smooth an array in memory along its layers. The vertical axis is the last."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, Batch, resized
from ..._core.inputs import Inputs
from ..._engine import threads, tiles
from ..._engine.limits import LIMITS
from ..._engine.operation import Operation
from ..poles.filters import expo_rate
from . import faults, measuring, samples, windows
from .kernels import on_sections, sweep
from .windows import Window

_AGREEMENT = 2e-5  # the share of the largest amplitude that a block may lose beyond its halo
_CELL = 4  # that of all the windows here


class Recipe(NamedTuple):
    # Each lateral axis with its sigma, in order. Dask's task names ignore the order of a dict.
    passes: tuple[tuple[int, float], ...]
    mute: bool
    keep_faults: bool = False

    @property
    def sigmas(self) -> Mapping[int, float]:
        return dict(self.passes)

    def halo(self, axis: int, measures_dips: bool, is_graded: bool) -> int:
        """The traces that a block needs on each side.

        Measures near a block's edge are off, but mostly in the outer half of their windows' reach.
        What the inner half adds to that has faded by the time that a sweep arrives.
        """
        sigma, fading = self.sigmas[axis], 0
        if sigma:  # a lone live trace has little weight of its own, and a far one may have much
            faintest = math.prod(1 / (1 + each) for each in self.sigmas.values()) * 1e-6**is_graded
            fading = math.ceil(-math.log(_AGREEMENT * faintest) / expo_rate(sigma))
        measures = measuring.dip_reach(measuring.WINDOW[0]) * measures_dips
        measures += faults.CONTINUITY_REACH * self.keep_faults
        return max(fading + measures // 2, measures + faults.RESTORING_REACH * self.keep_faults)


def smooth(recipe: Recipe, inputs: Inputs, out: Array, workers: int) -> None:
    """Fill ``out``. The fields are a dip for each lateral axis, or else the dips are measured."""
    lateral, whole = list(recipe.sigmas), inputs._replace(fields=())
    restoring = faults.restoring(lateral, recipe.mute)
    halos = dict(restoring.halos) if recipe.keep_faults else {}
    wanted = tiles.widened(inputs.region, halos, inputs.x.shape)
    (mean,) = means(recipe, inputs._replace(inner=wanted), (1,), out, workers)
    near = tiles.with_halos(whole, halos)
    shares = _measured(restoring, near, workers, mean) if recipe.keep_faults else None
    own, mean = whole.cut(inputs.region), mean[near.inner]

    def finish(batch: Batch, _: int) -> None:
        part, result = own.cut(batch), mean[batch]
        if shares is not None:
            share = windows.refined(shares[batch], _CELL, out.shape[-1])
            with np.errstate(all="ignore"):
                result = result + share * (part.x - result)
        valid = samples.live(part, recipe.mute)
        out[batch] = result if valid.all() else np.where(valid, result, part.x)

    threads.share(finish, threads.batches(out, [out.ndim - 1], LIMITS.cached, least=1), workers)


def means(
    recipe: Recipe, inputs: Inputs, powers: Sequence[int], room: Array, workers: int
) -> list[Array]:
    """Weighted means along the layers of some powers of the data, for its inner part.

    Each pass drops the halo along its own axis, which later passes do not need. The first mean is
    put in ``room`` if it fits. Where a sample is missing, the means have no meaning.
    """
    x, wanted = inputs.x, inputs.region
    passes = [k for k, (axis, sigma) in enumerate(recipe.passes) if sigma and x.shape[axis] > 1]
    region = wanted
    for axis in (recipe.passes[k][0] for k in passes):
        region = resized(region, axis, slice(0, x.shape[axis]))
    shares = samples.shares_of(inputs.weights)
    source = Inputs(x, inputs.weights, () if shares is None else (shares,)).cut(region)
    held: list[Array] = []  # the means, and then their weights

    def state(batch: Batch) -> list[Array]:
        if held:
            return [each[batch] for each in held]
        return _first_state(source.cut(batch), recipe.mute, powers, room.dtype)

    def one_pass(k: int) -> list[Array]:
        """The first pass stores its batches, and later ones work in place."""
        axis, sigma = recipe.passes[k]
        kept = resized((slice(None),) * x.ndim, axis, wanted[axis])
        steering = _steering(recipe, inputs._replace(inner=region), k, workers)
        shape, count = source.x[kept].shape, 0 if held else len(powers) + (len(passes) > 1)
        stored = [room] if count and shape == room.shape else []
        stored += [np.empty(shape, room.dtype) for _ in range(count - len(stored))]

        def sweep_batch(batch: Batch, _: int) -> None:
            own = state(batch)
            _sweep(own, *steering(batch), axis, math.exp(-expo_rate(sigma)))
            for target, result in zip(stored, own, strict=False):
                target[batch] = result[kept]

        size = min(LIMITS.cached, x.size // (4 * workers))
        work = threads.batches(x[region], [axis, x.ndim - 1], size, least=1)
        threads.share(sweep_batch, work, workers)
        return stored or [each[kept] for each in held]

    for k in passes:
        held, axis = one_pass(k), recipe.passes[k][0]
        region = resized(region, axis, wanted[axis])
    return state(())[: len(powers)]


def _first_state(inputs: Inputs, mute: bool, powers: Sequence[int], dtype: Any) -> list[Array]:
    """The powers of the data, with 0 where it is missing, and then its weights."""
    valid = samples.live(inputs, mute)
    values, weight = np.zeros(valid.shape, dtype), valid.astype(dtype, order="C")
    np.copyto(values, inputs.x, where=valid)
    for shares in inputs.fields:
        weight *= shares
    return [*(values if power == 1 else values**power for power in powers), weight]


def _measured(operation: Operation, inputs: Inputs, workers: int, *fields: Array) -> Array:
    """An operation's value for each cell of the inner part of the inputs."""
    cells = windows.in_cells(inputs.x[inputs.inner].shape, _CELL)
    tiles.run(operation, inputs._replace(fields=fields), cells, workers)
    return cells


def _steering(
    recipe: Recipe, inputs: Inputs, k: int, workers: int
) -> Callable[[Batch], tuple[Array, Array]]:
    """Measure the inner part for pass ``k``. The result gives a batch's dip and continuity."""
    axis, lateral, n = recipe.passes[k][0], list(recipe.sigmas), inputs.x.shape[-1]
    joining = faults.continuity_along(axis, lateral, recipe.mute)
    halos = dict(joining.halos) if recipe.keep_faults else {}
    near = tiles.with_halos(inputs, halos)
    if inputs.fields:
        dips = np.broadcast_to(
            np.require(near.fields[k], np.float32, ["A", "C", "E"]), near.x.shape
        )
    else:
        window = Window(dict.fromkeys(lateral, measuring.WINDOW[0]), measuring.WINDOW[1])
        around = inputs._replace(inner=tiles.widened(inputs.region, halos, inputs.x.shape))
        dips = _measured(measuring.dip_along(axis, window, recipe.mute), around, workers)
    continuity = _measured(joining, near, workers, dips) if recipe.keep_faults else None

    def of_batch(batch: Batch) -> tuple[Array, Array]:
        dip = dips[near.inner][batch]
        dip = dip if inputs.fields else windows.refined(dip, _CELL, n)
        if continuity is None:
            return dip, np.broadcast_to(np.ones(n, np.float32), dip.shape)
        return dip, windows.refined(continuity[batch], _CELL, n)

    return of_batch


def _sweep(state: list[Array], dip: Array, continuity: Array, axis: int, decay: float) -> None:
    """Sweep each mean in place. The weights are last, and change too."""
    *others, last, weight = state
    kernel = on_sections(sweep, weight.dtype.name)
    for mean, own in [*((each, weight.copy()) for each in others), (last, weight)]:
        windows.sections(kernel, axis, [mean, own, dip, continuity], decay)
