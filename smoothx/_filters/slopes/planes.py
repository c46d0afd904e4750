"""The plane that fits the valid samples best under Gaussian weights, at every sample.

With d the offset from that sample and K the Gaussian, the fit needs K(w), K(w d), K(w d d), K(w x)
and K(w x d). Each of those is taps along one axis after another.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._calls import dispatch
from ..._core import arrays, checks
from ..._core.arrays import Array, Batch, along, span
from ..._core.cache import remembered
from ..._core.edges import Reach
from ..._core.inputs import Inputs
from ..._engine import run
from ..._engine.flows import plain
from ..._engine.launch import launch
from ..._engine.operation import Operation
from ..._engine.plan import Gaps, Pass, Plan
from ..poles.jobs import product
from ..taps.convolution import Taps

_REACH = {4: 6.0, 8: 7.5}  # sigmas, by the size of a number; what lies beyond is under its accuracy
_THIN = 1e-3  # the least determinant of the offsets' covariance, as a share of that in open water
_NARROWEST, _WIDEST = 0.2, 1e5  # sigmas; with a narrower one no neighbour would count
_LONG_END = 1000  # samples; the matrix for a longer end would be too large
_BINS = 24  # for each doubling of a sigma that varies; rows in one bin share their taps


class Direction(NamedTuple):
    axis: int
    sigma: float  # in samples
    step: float  # the length of one sample in the slope's unit
    wraps: bool = False
    shrinks: bool = False  # whether the call's field scales its steps, as cos(latitude) does
    widens: bool = False  # whether sigma then keeps its length, and so spans more samples
    cut_at: float = _REACH[8]

    def reach(self, sigma: float) -> int:
        return math.ceil(self.cut_at * sigma)

    def taps(self, sigma: float, power: int) -> Array:
        offsets = np.arange(-self.reach(sigma), self.reach(sigma) + 1.0)
        bell = np.exp(-0.5 * (offsets / sigma) ** 2)
        return bell / bell.sum() * offsets**power

    def variance(self, sigma: float) -> float:
        return float(self.taps(sigma, 2).sum())


def checked_sigma(sigma: Any) -> float:
    return checks.number("sigma", sigma, _NARROWEST, _WIDEST)


def slopes(inputs: Inputs, directions: Sequence[Direction], workers: Any) -> list[Any]:
    """One array for each direction. They are made together, stacked along a new first axis."""
    if not 1 <= len(directions) <= 3:
        raise ValueError(
            f"gradient works along one to three dims, got {len(directions)}; name them"
        )
    if inputs.x.dtype.kind == "c":
        raise TypeError("gradient needs real data, got complex; take the parts apart")
    # The direction whose sigma varies comes last, since the others must be summed before it.
    order = sorted(range(len(directions)), key=lambda k: directions[k].shrinks)
    cut_at = _REACH[arrays.result_dtype(inputs.x.dtype).itemsize]
    own = tuple(directions[k]._replace(axis=directions[k].axis + 1, cut_at=cut_at) for k in order)
    whole = (0, *(each.axis for each in own if each.wraps or each.shrinks))
    halos = tuple((a.axis, Reach(a.reach(a.sigma), a.reach(a.sigma), "shrink")) for a in own)
    traits: dict[str, Any] = {
        "fills": True,
        "resize": (0, len(own)),
        "stays_cached": True,
        "cost": 8,
    }
    operation = Operation("gradient", partial(_fill, own), None, whole, halos, **traits)
    stacked = dispatch.run(operation, inputs.map(lambda array: array[None]), None, workers)
    return [stacked[order.index(k)] for k in range(len(own))]


def _fill(directions: Sequence[Direction], inputs: Inputs, out: Array, _: int) -> None:
    if not out.size:
        return
    x, inner = inputs.x, (slice(None), *inputs.inner[1:])
    is_roomy = all(
        2 * each.reach(each.sigma) < min(x.shape[each.axis], _LONG_END) and not each.shrinks
        for each in directions
    )
    with np.errstate(all="ignore"):
        if is_roomy and inputs.weights is None and _fill_clean(x, directions, inner, out):
            return
        found = _by_moments(x.astype(np.float64), directions, inputs)
        for k, (each, slope) in enumerate(zip(directions, found, strict=True)):
            slope = slope / inputs.fields[0] if each.shrinks else slope
            np.multiply(slope[inner], 1 / each.step, out=out[k : k + 1], casting="same_kind")


def _sums(x: Array, every: Iterable[tuple[Direction, Array]]) -> Array:
    """Taps along each of some directions, with zeros beyond an edge."""
    passes = tuple(
        Pass(each.axis, Taps(tuple(taps.tolist())), "wrap" if each.wraps else "constant")
        for each, taps in every
    )
    run.smooth(Plan(passes, Gaps.SPREAD), Inputs(x), result := np.empty_like(x), 1)
    return result


def _fill_clean(x: Array, directions: Sequence[Direction], inner: Batch, out: Array) -> bool:
    """With no gap the directions are independent: a line along one, a mean along the others.

    False if there is a gap after all, or a sum overflows.
    """
    if not arrays.all_finite(x):
        return False
    x = np.subtract(x, _level(x, directions), dtype=out.dtype)
    for k, own in enumerate(directions):
        means = [(each, each.taps(each.sigma, 0)) for each in directions if each is not own]
        slope = _sums(x, [*means, (own, own.taps(own.sigma, 1) / own.variance(own.sigma))])
        reach, axis, n = own.reach(own.sigma), own.axis, x.shape[own.axis]
        for is_last in _ends(own, inner, n):
            matrix = -_first_lines(own)[::-1, ::-1] if is_last else _first_lines(own)
            end = span(slope, axis, (n - reach) * is_last, n if is_last else reach)
            samples = span(x, axis, (n - 2 * reach) * is_last, n if is_last else 2 * reach)
            launch(product(matrix), plain(samples, end), (), axis)
            end[...] = _sums(end, means)
        for each, taps in means:
            reach, n = len(taps) // 2, x.shape[each.axis]
            for is_last in _ends(each, inner, n):
                end = span(slope, each.axis, (n - reach) * is_last, n if is_last else reach)
                inside = np.cumsum(taps)[reach:-1]
                end /= along(inside[::-1] if is_last else inside, each.axis, x.ndim)
        np.multiply(slope[inner], 1 / own.step, out=out[k : k + 1])
    return arrays.all_finite(out)


def _level(x: Array, directions: Sequence[Direction]) -> Array:
    """A usual sample of each surface. Without it an offset would cost float32 its precision."""
    axes = {each.axis for each in directions}
    starts = ([k * (n - 1) // 2 for n in x.shape] for k in range(3))
    three = [
        x[tuple(slice(i, i + 1) if axis in axes else slice(None) for axis, i in enumerate(start))]
        for start in starts
    ]
    return np.sort(three, 0)[1]


def _ends(each: Direction, inner: Batch, n: int) -> list[bool]:
    """The ends that the inner part feels: False for the first, and True for the last."""
    (start, stop, _), reach = inner[each.axis].indices(n), each.reach(each.sigma)
    return [] if each.wraps else [False] * (start < reach) + [True] * (stop > n - reach)


@remembered
def _first_lines(each: Direction) -> Array:
    """A row for each sample near the start, with the weights that give the slope of its line."""
    reach = each.reach(each.sigma)
    offsets = np.arange(2.0 * reach) - np.arange(reach)[:, None]
    bell = np.exp(-0.5 * (offsets / each.sigma) ** 2) * (offsets <= reach)
    offsets -= (bell * offsets).sum(1, keepdims=True) / bell.sum(1, keepdims=True)
    return bell * offsets / (bell * offsets**2).sum(1, keepdims=True)


def _sigmas(each: Direction, inputs: Inputs) -> Array:
    """Where steps shrink, sigma grows, though never so far that the taps would go round."""
    if not each.widens:
        return np.array(each.sigma)
    most = max(inputs.x.shape[each.axis] / (2 * _REACH[8]) - 1 / _REACH[8], each.sigma)
    return np.minimum(each.sigma * 2 ** (np.rint(-_BINS * np.log2(inputs.fields[0])) / _BINS), most)


def _summed(x: Array, each: Direction, sigmas: Array, power: int) -> Array:
    if sigmas.size == 1:
        return _sums(x, [(each, each.taps(sigmas.item(), power))])
    result, upto = np.empty_like(x), (slice(None),) * int(np.argmax(sigmas.shape))
    for sigma in np.unique(sigmas):
        rows: Any = (*upto, np.flatnonzero(sigmas == sigma))
        result[rows] = _sums(x[rows], [(each, each.taps(sigma, power))])
    return result


def _moments(
    x: Array, directions: Sequence[Direction], sigmas: Sequence[Array], degree: int
) -> dict[tuple[int, ...], Array]:
    """By the directions whose offsets multiply each, as (0, 1) is K(x d₀ d₁)."""
    found: dict[tuple[int, ...], Array] = {(): x}
    for k, (each, own) in enumerate(zip(directions, sigmas, strict=True)):
        found = {
            key + (k,) * power: _summed(values, each, own, power)
            for key, values in found.items()
            for power in range(degree - len(key) + 1)
        }
    return found


def _by_moments(x: Array, directions: Sequence[Direction], inputs: Inputs) -> list[Array]:
    """Least squares by elimination, whose pivots multiply to the determinant."""
    valid, axes = arrays.is_valid(x, inputs.weights), tuple(each.axis for each in directions)
    weight = valid * (
        1.0 if inputs.weights is None else inputs.weights / np.float64(inputs.weights.max())
    )
    np.copyto(x, 0, where=~valid)
    x -= x.sum(axes, keepdims=True) / np.maximum(valid.sum(axes, keepdims=True), 1)
    x *= weight
    # Maps with the same gaps share the moments of their weights.
    one_map = [n if axis in axes else 1 for axis, n in enumerate(x.shape)]
    shared = np.broadcast_shapes(
        one_map, arrays.flattened(weight).shape, *map(np.shape, inputs.fields)
    )
    sigmas, count = [_sigmas(each, inputs) for each in directions], len(directions)
    of_w = _moments(weight[tuple(map(slice, shared))], directions, sigmas, 2)
    of_x = _moments(x, directions, sigmas, 1)
    total, mean = of_w[()], of_x[()]
    centres = [of_w[i,] / total for i in range(count)]
    spread = {
        (i, j): of_w[i, j] - centres[i] * of_w[j,] for i in range(count) for j in range(i, count)
    }
    found, share = [of_x[i,] - centres[i] * mean for i in range(count)], np.ones(())
    for i, (each, own) in enumerate(zip(directions, sigmas, strict=True)):
        pivot = np.maximum(spread[i, i], 0)
        share = share * pivot / (total * np.vectorize(each.variance)(own))
        for j in range(i + 1, count):
            factor = spread[i, j] / pivot
            found[j] -= factor * found[i]
            for k in range(j, count):
                spread[j, k] -= factor * spread[i, k]
    is_unknown = ~(valid & (share >= _THIN))
    for i in reversed(range(count)):
        for j in range(i + 1, count):
            found[i] -= spread[i, j] * found[j]
        found[i] /= spread[i, i]
        np.copyto(found[i], np.nan, where=is_unknown)
    return found
