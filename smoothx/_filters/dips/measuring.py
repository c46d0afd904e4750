"""Measure the dip of layers along a lateral axis, by comparing each trace with the next."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._core.arrays import Array, result_dtype
from ..._core.inputs import Inputs
from ..._engine.operation import Operation
from ..._engine.plan import Gaps
from . import samples, windows
from .kernels import BETTER_DIP, FARTHEST_PARTNER, FIRST_DIP, compare, on_sections
from .windows import Window

STEEPEST = 4.0
WINDOW = 2.0, 4.0  # the sigmas of the default window: in traces, and in samples
_PREFILTER = 1.0  # in samples


def dip_reach(sigma: float) -> int:
    """How many traces away a sample can change a dip, given the window's sigma."""
    return 2 * (windows.reach(sigma) + FARTHEST_PARTNER)


def prepared(inputs: Inputs, mute: bool, window: Window) -> Array:
    """A float32 copy with NaN for gaps, a little less noise, and a range where squares are safe."""
    x, valid = np.require(inputs.x, result_dtype(inputs.x.dtype), "A"), samples.live(inputs, mute)
    x = samples.squarable(x if valid.all() else np.where(valid, x, np.nan), list(window.lateral))
    return windows.average(x, {-1: _PREFILTER}, Gaps.AVERAGE)


def compared(
    x: Array, weights: Array | None, dip: Array, axis: int, task: int, cell: int
) -> list[Array]:
    """The two sums of ``compare`` in each cell, times its weight."""
    sums = [windows.in_cells(x.shape, cell) for _ in range(2)]
    windows.sections(on_sections(compare), axis, [x, dip, *sums], task, cell)
    if (shares := samples.shares_of(weights)) is not None:
        shares = np.maximum.reduceat(shares, np.arange(0, shares.shape[-1], cell), -1)
        for each in sums:
            each *= shares
    return sums


def dip_along(axis: int, window: Window, mute: bool) -> Operation:
    """The operation that measures the dip along one lateral axis: of each cell, or each sample."""
    halos = {
        each: dip_reach(sigma) if each == axis else 2 * windows.reach(sigma)
        for each, sigma in window.lateral.items()
    }
    operation = windows.by_halos("dip", partial(_fill_dip, axis, window, mute), halos)
    return operation._replace(keeps_mask=False)


def _fill_dip(axis: int, window: Window, mute: bool, inputs: Inputs, out: Array, _: int) -> None:
    """A first estimate falls short on steep layers, so a second follows it."""
    with np.errstate(all="ignore"):
        dip = x = prepared(inputs, mute, window)  # the first comparison reads no dips
        for task in FIRST_DIP, BETTER_DIP:
            sums = compared(x, inputs.weights, dip, axis, task, window.cell)
            dip = windows.ratio(*map(window.mean, sums))
            np.clip(dip, -STEEPEST, STEEPEST, out=dip)
    dip, n = dip[inputs.inner], out.shape[-1]
    out[...] = dip if dip.shape[-1] == n else windows.refined(dip, window.cell, n)
