"""Measure layers: their dip along a lateral axis, and how continuous they are.

The vertical axis is the last. Every window is finite and no statistic is global, so a tile
with a halo gives just what the whole array would.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, is_graded, is_valid, result_dtype
from ..._core.edges import Reach
from ..._core.inputs import Inputs
from ..._engine import run
from ..._engine.launch import ballast_for
from ..._engine.operation import Operation
from ..._engine.plan import Gaps, Pass, Plan
from ..boxes.windows import Triangle, triangle
from .kernels import BETTER_DIP, FARTHEST_PARTNER, FIRST_DIP, MISFIT, compare, on_sections, refine

STEEPEST = 4.0
_COST = 16  # about how many times longer a sample takes than in a linear filter

# Sizes of windows, as sigmas. They were tuned on folded and faulted cubes of many kinds.
WINDOW = 2.0, 4.0  # for dips: in traces, and in samples
_PREFILTER = 1.0  # in samples
_MISFIT = 1.2, 4.5  # for the misfit of two traces
_USUAL = 4.0, 6.0  # for the mean misfit, which a fault stands out from
_FLOOR = 1e-3  # a misfit that is no sign of a fault, however clean the data
_TOLERATED, _SEVERITY = 1.12, 8


class Window(NamedTuple):
    """The sigma of an averaging window along each lateral axis, and along the vertical."""

    lateral: Mapping[int, float]
    vertical: float

    @property
    def cell(self) -> int:
        """How many samples of a trace are summed before they are averaged, to save work."""
        return 4 if self.vertical >= 3 else 2 if self.vertical >= 1.5 else 1

    def sigmas(self) -> dict[int, float]:
        """Each axis's sigma, the vertical one in cells. Summing cells has done part of its work."""
        return {
            **self.lateral,
            -1: math.sqrt(self.vertical**2 - (self.cell**2 - 1) / 4) / self.cell,
        }

    def halos(self, axis: int) -> dict[int, int]:
        """How far away a sample can change the dip along ``axis``, which alone compares traces."""
        return {a: dip_reach(s) if a == axis else 2 * _reach(s) for a, s in self.lateral.items()}


def _triangle(sigma: float) -> Triangle | None:
    return triangle(math.sqrt(6 * sigma**2 + 1))


def _reach(sigma: float) -> int:
    window = _triangle(sigma)
    return window.reach if window else 0


def dip_reach(sigma: float) -> int:
    """How many traces away a sample can change a dip, given the window's sigma."""
    return 2 * (_reach(sigma) + FARTHEST_PARTNER)


def continuity_reach() -> int:
    return _reach(_MISFIT[0]) + _reach(_USUAL[0]) + FARTHEST_PARTNER + 1


def _average(x: Array, sigmas: Mapping[int, float], gaps: Gaps = Gaps.SPREAD) -> Array:
    """Smooth in place by triangles. Unless it averages round gaps, the edges are not rescaled."""
    triangles = {axis % x.ndim: _triangle(sigma) for axis, sigma in sigmas.items()}
    mode = "constant" if gaps is Gaps.SPREAD else "shrink"
    steps = tuple(Pass(axis, each, mode) for axis, each in triangles.items() if each)
    run.smooth(Plan(steps, gaps), Inputs(x), x, 1)
    return x


def _prepared(x: Array, weights: Array | None, lateral: list[int]) -> Array:
    """A float32 copy with NaN for gaps, a little less noise, and a range where squares are safe."""
    x = np.require(x, result_dtype(x.dtype), "A")
    valid = is_valid(x, weights)
    x = x if valid.all() else np.where(valid, x, np.nan)
    axes = (*lateral, -1)
    ends = (extreme.reduce(x, axes, keepdims=True) for extreme in (np.fmax, np.fmin))
    exponent = np.frexp(np.nan_to_num(np.maximum(*map(np.abs, ends))))[1]
    scale = np.ldexp(x.dtype.type(1), np.minimum(20 - exponent, np.finfo(x.dtype).maxexp - 1))
    scaled = np.multiply(x, scale, out=np.empty(x.shape, np.float32), casting="same_kind")
    return _average(scaled, {-1: _PREFILTER}, Gaps.AVERAGE)


def sections(kernel: np.ufunc, axis: int, arrays: list[Array], *numbers: float) -> None:
    """Run a kernel of this folder on each section along ``axis``."""
    assert all(a.strides[-1] == a.itemsize or a.shape[-1] == 1 for a in arrays)
    views = [np.moveaxis(array, axis, -2) for array in arrays]
    ballast = ballast_for(math.prod(views[0].shape[:-2]))
    with np.errstate(all="ignore"):
        kernel(*views, *numbers, ballast)


def shares_of(weights: Array | None) -> Array | None:
    """Weights as shares of the largest. None if they only mark what is missing."""
    if weights is None or not is_graded(weights):
        return None
    return np.divide(weights, weights.max() or 1, dtype=np.float64)


def _cell_shares(weights: Array | None, cell: int) -> Array | None:
    shares = shares_of(weights)
    if shares is None:
        return None
    return np.maximum.reduceat(shares, np.arange(0, shares.shape[-1], cell), -1)


def _compared(
    x: Array, dip: Array, axis: int, task: int, window: Window, shares: Array | None
) -> list[Array]:
    """The two sums of ``compare``, averaged over the window."""
    cell, n = window.cell, x.shape[-1]
    sums = [np.zeros((*x.shape[:-1], -(-n // cell)), np.float32) for _ in range(2)]
    sections(on_sections(compare), axis, [x, dip, *sums], task, cell)
    if shares is not None:
        for each in sums:
            each *= shares
    return [_average(each, window.sigmas()) for each in sums]


def _ratio(top: Array, bottom: Array) -> Array:
    """Divide ``top`` by ``bottom`` in place, giving 0 for 0 / 0."""
    return np.divide(top, np.maximum(bottom, np.finfo(np.float32).tiny, out=bottom), out=top)


def _dip(x: Array, weights: Array | None, axis: int, window: Window) -> Array:
    """The dip of each cell. A first estimate falls short on steep layers, so a second follows."""
    dip = x  # stands in: the first comparison reads no dips
    shares = _cell_shares(weights, window.cell)
    for task in FIRST_DIP, BETTER_DIP:
        dip = _ratio(*_compared(x, dip, axis, task, window, shares))
        np.clip(dip, -STEEPEST, STEEPEST, out=dip)
    return dip


def _continuity(x: Array, weights: Array | None, dip: Array, axis: int, near: Window) -> Array:
    """How well each cell joins the next trace, from 0 at a fault to 1.

    With r the rms misfit of the two traces over what is usual there:

    continuity = 1 / (1 + (severity * max(r - tolerated, 0))**2)
    """
    around = Window(dict.fromkeys(near.lateral, _USUAL[0]), _USUAL[1]).sigmas()
    top, bottom = _compared(x, dip, axis, MISFIT, near, _cell_shares(weights, near.cell))
    known = (bottom > 0).astype(np.float32)
    misfit = np.sqrt(np.add(_ratio(top, bottom), _FLOOR, out=top), out=top)
    misfit *= known
    excess = _ratio(misfit, _ratio(_average(misfit.copy(), around), _average(known, around)))
    np.maximum(excess - _TOLERATED, 0, out=excess)
    return np.reciprocal(1 + np.square(_SEVERITY * excess))


def by_halos(name: str, function: Callable[..., None], halos: Mapping[int, int]) -> Operation:
    """An operation that needs whole traces, and so many more on each side along lateral axes."""
    reaches = tuple((axis, Reach(halo, halo)) for axis, halo in halos.items())
    return Operation(name, function, whole=(-1,), halos=reaches, cost=_COST)


def dip_along(axis: int, window: Window) -> Operation:
    """The operation that measures the dip along one lateral axis."""
    operation = by_halos("dip", partial(_fill_dip, axis, window), window.halos(axis))
    return operation._replace(keeps_mask=False)


def continuity_along(axis: int, lateral: list[int]) -> Operation:
    """The operation that measures how well each trace joins the next. Its field is the dip."""
    near = Window({**dict.fromkeys(lateral, _MISFIT[0]), axis: 0}, _MISFIT[1])
    halos = dict.fromkeys(lateral, continuity_reach())
    return by_halos("continuity", partial(_fill_continuity, axis, near), halos)


def _fill_dip(axis: int, window: Window, inputs: Inputs, out: Array, _: int) -> None:
    with np.errstate(all="ignore"):
        x = _prepared(inputs.x, inputs.weights, list(window.lateral))
        _refine(_dip(x, inputs.weights, axis, window)[inputs.inner], window.cell, out)


def _fill_continuity(axis: int, near: Window, inputs: Inputs, out: Array, _: int) -> None:
    with np.errstate(all="ignore"):
        x, (dip,) = _prepared(inputs.x, inputs.weights, list(near.lateral)), inputs.fields
        _refine(_continuity(x, inputs.weights, dip, axis, near)[inputs.inner], near.cell, out)


def _refine(coarse: Array, cell: int, out: Array) -> None:
    """Interpolate from one value a cell to one a sample. The kernel writes only float32."""
    fine = out if out.dtype == np.float32 else np.empty(out.shape, np.float32)
    sections(on_sections(refine), -2, [fine, coarse], cell)
    if fine is not out:
        out[...] = fine
