"""The windows in which layers are measured. The vertical axis is the last.

A measure changes slowly down a trace, so it has one value for each cell of a few samples. Every
window is finite and no statistic is global, so a tile with a halo gives what the whole array would.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Batch
from ..._core.edges import Reach
from ..._core.inputs import Inputs
from ..._engine import run
from ..._engine.launch import ballast_for
from ..._engine.operation import Operation
from ..._engine.plan import Gaps, Pass, Plan
from ..boxes.windows import Triangle, triangle
from .kernels import on_sections, refine

_BROAD = 4
_COST = 16  # about how many times longer a sample takes than in a linear filter


class Window(NamedTuple):
    """The sigma of an averaging window along each lateral axis, and along the vertical."""

    lateral: Mapping[int, float]
    vertical: float

    @property
    def cell(self) -> int:
        """How many samples of a trace are summed before they are averaged, to save work."""
        return 4 if self.vertical >= 3 else 2 if self.vertical >= 1.5 else 1

    def _sigmas(self, cell: int) -> dict[int, float]:
        """Summing into cells has done part of the vertical window's work."""
        return {**self.lateral, -1: math.sqrt(max(self.vertical**2 - (cell**2 - 1) / 4, 0)) / cell}

    def mean(self, cells: Array) -> Array:
        """The average of cells, with zeros beyond the edges."""
        return average(cells, self._sigmas(self.cell))

    def mean_of_valid(self, cells: Array) -> Array:
        return average(cells, self._sigmas(self.cell), Gaps.AVERAGE)

    def broad_mean(self, cells: Array, inner: Batch) -> Array:
        """``mean`` for the inner part. It saves work by larger cells, which suit a tall window."""
        sums = average(cell_sums(cells, _BROAD), self._sigmas(_BROAD * self.cell))[inner]
        return refined(sums / _BROAD, _BROAD, cells.shape[-1])


def _triangle(sigma: float) -> Triangle | None:
    return triangle(math.sqrt(6 * sigma**2 + 1))


def reach(sigma: float) -> int:
    window = _triangle(sigma)
    return window.reach if window else 0


def average(x: Array, sigmas: Mapping[int, float], gaps: Gaps = Gaps.SPREAD) -> Array:
    """Smooth by triangles. Unless it averages round gaps, the edges are not rescaled."""
    triangles = {axis % x.ndim: _triangle(sigma) for axis, sigma in sigmas.items()}
    mode = "constant" if gaps is Gaps.SPREAD else "shrink"
    steps = tuple(Pass(axis, each, mode) for axis, each in triangles.items() if each)
    run.smooth(Plan(steps, gaps), Inputs(x), out := np.empty_like(x), 1)
    return out


def ratio(top: Array, bottom: Array) -> Array:
    """Divide ``top`` by ``bottom`` in place, giving 0 for 0 / 0."""
    return np.divide(top, np.maximum(bottom, np.finfo(top.dtype).tiny, out=bottom), out=top)


def in_cells(shape: tuple[int, ...], cell: int) -> Array:
    """Zeros, one for each cell of data of this shape."""
    return np.zeros((*shape[:-1], -(-shape[-1] // cell)), np.float32)


def cell_sums(x: Array, cell: int) -> Array:
    sums = in_cells(x.shape, cell)
    for k in range(min(cell, x.shape[-1])):
        some = x[..., k::cell]
        sums[..., : some.shape[-1]] += some
    return sums


def refined(cells: Array, cell: int, n: int) -> Array:
    """Interpolate from one value a cell to one for each of a trace's ``n`` samples."""
    fine = np.empty((*cells.shape[:-1], n), np.float32)
    sections(on_sections(refine), -2, [fine, cells], cell)
    return fine


def sections(kernel: np.ufunc, axis: int, arrays: list[Array], *numbers: float) -> None:
    """Run a kernel of this folder on each section along ``axis``."""
    assert all(a.strides[-1] == a.itemsize or a.shape[-1] == 1 for a in arrays)
    views = [np.moveaxis(array, axis, -2) for array in arrays]
    ballast = ballast_for(math.prod(views[0].shape[:-2]))
    with np.errstate(all="ignore"):
        kernel(*views, *numbers, ballast)


def by_halos(name: str, function: Callable[..., None], halos: Mapping[int, int]) -> Operation:
    """An operation that needs whole traces, and so many more on each side along lateral axes."""
    reaches = tuple((axis, Reach(halo, halo)) for axis, halo in halos.items())
    return Operation(name, function, whole=(-1,), halos=reaches, cost=_COST)
