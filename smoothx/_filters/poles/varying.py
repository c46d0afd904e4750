"""Pole filters whose sigma varies. They run on whole traces.

Each sample has a rate, and between two neighbours a pole decays by the mean of theirs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._core import arrays, checks, edges
from ..._core.arrays import Array, Batch, cut, planes_like, resized
from ..._core.cache import remembered
from ..._core.checks import MAX_SIZE
from ..._core.edges import Ruler
from ..._engine import threads
from ..._engine.flows import Channels, Flow, plain
from ..._engine.launch import Job, launch
from ..._engine.limits import LIMITS
from ..._engine.plan import Filter
from ..._engine.seam import Seam
from ..._simd.lanes import WIDE
from ..._simd.rows import RUN
from . import decays, filters
from . import varying_kernels as kernels
from .complex_kernels import Gains
from .jobs import as_rows
from .varying_kernels import FlatEnds, WalkingPole, WalkingPoles, Walks

_GAIN = 2.0**-16  # keeps the sums of huge values in range, and rounds nothing
_WALL = 1e-200  # stands for a sigma of 0
_LEFT, _RIGHT, _JOIN, _LEFT_SUM, _RIGHT_SUM = range(5)  # the steps after those between samples


@dataclass(frozen=True, eq=False)
class Varying(Filter):
    """The exponential, with the sigma of each sample in a field."""

    widest: float  # the largest sigma, or a guess if the field is lazy
    ruler: Ruler | None  # None for sizes in samples
    trailing: bool = False

    is_even = False
    varies = True
    poles: ClassVar[tuple[complex, ...]] = (1.0,)  # each is multiplied by a sample's rate
    gains: ClassVar[tuple[complex, ...]] = (1.0,)

    def seam(self, axis: int, mode: str, n: int) -> Seam:
        return _WholeTraces(self, axis, mode, n)

    @property
    def peak(self) -> float:
        ruler = self.ruler or Ruler(1)
        return ruler.lightest / (1 + 3 * self.widest / ruler.least)

    def rates(self, sigma: Array, least: float) -> Array:
        """Each sample's rate of decay with distance, given the least step."""
        return np.where(sigma > _WALL * least, filters.expo_rate(sigma / least) / least, 1 / _WALL)

    def readied(self, field: Array, x: Array, weights: Array | None) -> Array:
        """The sigmas, with a wall of 0 in place of missing ones. The data must be missing there."""
        sigma = arrays.unmask(field)
        if 0 <= float(sigma.min()) <= float(sigma.max()) <= MAX_SIZE:
            return sigma
        widest(sigma)  # raises for the block of a lazy sigma, which no one has checked before
        unknown = np.isnan(sigma)
        if (unknown & arrays.is_valid(x, weights)).any():
            raise ValueError(
                "sigma must be a number wherever the data is valid, got nan; fill it, with 0 where "
                "nothing is to be smoothed"
            )
        return np.where(unknown, 0, sigma)


class VaryingGaussian(Varying):
    poles, gains = filters.GAUSSIAN_RATES, filters.GAUSSIAN_GAINS

    def rates(self, sigma: Array, least: float) -> Array:
        return 1 / sigma


def widest(sigma: Array) -> float:
    """The largest of some sigmas, which are checked on the way. Missing ones do not count."""
    known = arrays.unmask(sigma)
    ends = (float(extreme.reduce(known, None)) for extreme in (np.fmin, np.fmax))
    extremes = [end for end in ends if not math.isnan(end)] if known.size else []
    for extreme in extremes:
        if not 0 <= extreme <= MAX_SIZE:
            raise ValueError(
                f"sigma must be from 0 to {MAX_SIZE:g} everywhere, got {extreme}; clip it, "
                "with 0 where nothing is to be smoothed"
            )
    return max(extremes, default=0.0)


def _widest_or_guess(ruler: Ruler | None, sigma: Any) -> float:
    return 1e17 * (ruler or Ruler(1)).least if arrays.is_lazy(sigma) else widest(sigma)


def expo(
    ruler: Ruler | None, sigma: Any, a: Any = None, halflife: Any = None, center: Any = True
) -> Varying:
    checks.exactly_one(sigma=sigma, a=a, halflife=halflife)
    return Varying(_widest_or_guess(ruler, sigma), ruler, not checks.flag("center", center))


def gaussian(ruler: Ruler | None, sigma: Any) -> Varying:
    return VaryingGaussian(_widest_or_guess(ruler, sigma), ruler)


class _WholeTraces(Seam):
    needs_whole = True

    def whole(self, flow: Flow, fill: Channels, workers: int) -> bool:
        return _smooth(self.filter, self.field, flow, fill, self.axis, self.mode, workers)


def _smooth(
    filter: Varying, sigma: Array, flow: Flow, fill: Channels, axis: int, mode: str, workers: int
) -> bool:
    n = flow.x.shape[axis]
    sigma = sigma.reshape(sigma.shape + (1,) * (flow.x.ndim - sigma.ndim))
    is_cut, border = mode == "shrink" and flow.rescales, fill if edges.fills(mode) else ()
    is_plain = len(filter.poles) == 1 and filter.ruler is None and not filter.trailing
    if is_plain and edges.is_flat(mode, n) and 1 < sigma.shape[axis] < sigma.size:
        ends = FlatEnds(n if border else 0, n if border else n - 1, not is_cut, _GAIN)
        steps = np.require(sigma, "f" if sigma.dtype == np.float32 else "d", "A")
        job = Job(kernels.two_sweeps_by_sigma, ends, 3 * n, steps)
        return launch(job, flow, border, axis, workers)

    def smooth_batch(batch: Batch, spare: int) -> bool:
        own, ends = flow.viewed(lambda a: cut(a, batch)), tuple(cut(a, batch) for a in border)
        return _by_table(filter, cut(sigma, batch), own, ends, axis, mode, spare)

    # A table of decays takes up to 48 bytes for each sigma, so it is made a batch at a time.
    shape = resized(sigma.shape, axis, n) if filter.ruler else sigma.shape
    like = np.lib.stride_tricks.as_strided(flow.y, shape, flow.y.strides)
    size, length = LIMITS.cached // 4, shape[axis]
    if WIDE * length <= 4 * size:
        work = threads.batches(like, [axis], size, WIDE // 4)
    else:  # long traces go a few at a time, even where they lie side by side
        work = threads.batches(like, [axis], max(2 * size, length), 0)
    return all(threads.share(smooth_batch, work, workers))


def _by_table(
    filter: Varying, sigma: Array, flow: Flow, border: Channels, axis: int, mode: str, workers: int
) -> bool:
    n, is_cut = flow.x.shape[axis], mode == "shrink" and flow.rescales
    # Find what each row sums to. Where neither sigma nor step changes, one sample shows it for all.
    job = _job(filter, sigma, axis, mode, n)
    is_constant = sigma.shape[axis] == 1 and filter.ruler is None and not is_cut
    totals = planes_like(sigma, axis, 1 if is_constant else n)
    ones = np.broadcast_to(1.0, totals.shape)
    summing = _job(filter, sigma, axis, "nearest", 1) if is_constant else job
    beyond = np.full((1,) * sigma.ndim, 0.0 if is_cut else 1.0)
    # With a scale like that of the data's own flow, one compiled kernel can serve both.
    launch(summing, plain(ones, totals)._replace(scale=ones), (beyond,), axis, workers)

    flow = flow._replace(scale=np.reciprocal(totals, out=totals))
    return launch(job, flow, border, axis, workers)


def _steps(filter: Varying, sigma: Array, axis: int, mode: str, n: int) -> Array:
    """The decays between samples, or one if all are alike, and then the five rows of the ends."""
    ruler, poles = filter.ruler or Ruler(n), np.array(filter.poles)
    # With the axis first, the traces of a strip lie side by side in the table.
    sigma = np.moveaxis(sigma, axis, 0)
    shape, sigma = sigma.shape[1:], np.maximum(sigma, _WALL * ruler.least, dtype=float, order="C")
    sigma = sigma.reshape(len(sigma), -1)
    rates = filter.rates(sigma, ruler.least)
    inside = (rates[1:] + rates[:-1]) / 2 if len(rates) > 1 else rates
    if filter.ruler is not None:
        inside = inside * ruler.steps[:, None]

    first, last = rates[0], rates[-1]
    before, after = ruler.step_beyond(0, sigma[0]), ruler.step_beyond(1, sigma[-1])
    left, right, join = first * before, last * after, (first + last) * (before + after) / 4
    periods = np.array([left, right])
    if not edges.is_flat(mode, n):
        length, turning = (
            inside.sum(0) * (n - 1) / len(inside),
            (left + right) * (mode == "reflect"),
        )
        periods = np.array([length + join if mode == "wrap" else 2 * length + turning])

    table = np.empty((len(inside) + 5, len(as_rows(poles)), sigma.shape[1]))
    decays.fill(poles, inside, table[:-5])
    decays.fill(poles, np.array([left, right, join]), table[-5:-2])
    table[-2:] = as_rows(-1 / np.expm1(np.minimum(periods, 1e3)[:, None] * -poles[:, None]), 1)
    return np.moveaxis(table.reshape(-1, *shape), 0, axis)


@remembered
def _walks(mode: str, n: int, count: int) -> Array:
    return np.stack([_walk(mode, n, count, side) for side in (0, 1)], 1)


def _walk(mode: str, n: int, count: int, side: int) -> tuple[Array, Array]:
    """One period of the walk out from an end: its samples, and the step that leads to each."""
    distances = np.arange(edges.period(mode, n) + 1)
    places = n - 1 + distances if side else -distances
    sources = edges.source(places, mode, n)
    steps = np.minimum(np.minimum(sources[1:], sources[:-1]), count - 1)
    if edges.is_flat(mode, n):
        steps[:] = count + (_RIGHT if side else _LEFT)
    elif mode == "wrap":
        steps[0] = count + _JOIN
    elif mode == "reflect":
        steps[[0, n]] = count + np.array([_RIGHT, _LEFT] if side else [_LEFT, _RIGHT])
    return np.where(sources[1:] == edges.FILL, n, sources[1:]), steps


def _job(filter: Varying, sigma: Array, axis: int, mode: str, n: int) -> Job:
    """The job that walks out from each end, and then sweeps with these sigmas."""
    steps = _steps(filter, sigma, axis, mode, n)
    gains = _GAIN * np.array(filter.gains)
    rows = len(as_rows(gains))
    count = steps.shape[axis] // rows - 5
    samples, leading = _walks(mode, n, count)
    ruler, beyond, masses = filter.ruler or Ruler(n), np.ones(1), np.ones(1)
    if ruler.masses is not None:
        beyond = np.array([ruler.masses_beyond(side, own) for side, own in enumerate(samples)])
        masses = ruler.masses
    scale, stride = gains[0] if rows == 1 else 1, rows if count > 1 else 0
    walks = Walks(
        samples,
        np.broadcast_to(scale * beyond, samples.shape),
        rows * leading,
        rows * (count + np.array([_LEFT_SUM, _RIGHT_SUM])),
        negligible=(1e-22 * _GAIN * filter.peak) ** 2,
    )
    masses = np.broadcast_to(scale * masses, n)
    if rows > 1:
        poles = WalkingPoles(walks, Gains(gains.real.sum(), gains.real, gains.imag, masses, stride))
        return Job(kernels.walking_complex_sweeps, poles, n + 2 * rows + RUN, steps)
    kernel = kernels.walking_one_sweep if filter.trailing else kernels.walking_two_sweeps
    return Job(kernel, WalkingPole(walks, masses, stride), n, steps)
