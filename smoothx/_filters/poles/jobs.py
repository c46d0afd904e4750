"""Kernel jobs for pole filters, and the matrices that carry their states along an axis.

A state is one real row for a real pole, and a real and an imaginary row for a complex one.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import edges
from ..._core.arrays import Array, Span
from ..._core.edges import FILL, Ruler
from ..._engine.launch import Job
from ..._engine.memo import memoised
from ..._engine.plan import Filter
from ..._simd.rows import RUN
from . import decays
from .carry_kernels import Product, dot_products
from .complex_kernels import EvenPoles, Gains, SteppedPoles, even_sweeps, stepped_sweeps
from .real_kernels import Outside, RealPole, one_sweep, two_sweeps


class PoleSum(Filter):
    """Weights that are a sum of exponentials, on even samples or on uneven ones."""

    # Each kind holds these as fields, or works them out.
    rates: Any
    gains: Any
    tail: float
    trailing: bool


def ruler_of(poles: PoleSum, n: int) -> Ruler:
    return getattr(poles, "ruler", None) or Ruler(n)


def state_rows(poles: PoleSum) -> int:
    return len(poles.rates) * (2 if np.iscomplexobj(poles.rates) else 1)


def as_rows(states: Array, axis: int = 0) -> Array:
    """States, with poles along ``axis``, as real rows."""
    if not np.iscomplexobj(states):
        return states
    pairs = np.stack([states.real, states.imag], axis + 1)
    return pairs.reshape((*states.shape[:axis], 2 * states.shape[axis], *states.shape[axis + 1 :]))


def _times(factors: Array) -> Array:
    """The matrix that multiplies each pole's state by its factor."""
    if not np.iscomplexobj(factors):
        return np.diag(factors)
    return as_rows(np.diag(factors).repeat(2, 1) * np.tile([1, 1j], len(factors)))


def _job(poles: PoleSum, span: Span, samples: Array, weights: Array) -> Job:
    """The job that sweeps one span of the axis.

    For each sweep d, ``weights[d] @ x[samples[d]]`` is every pole's state as the sweep enters:

        E = sum of gain * pole**distance * x, over all that lies beyond that end.

    The even complex kernel holds it as ``Re(E)`` and ``Re(E * (pole - 1))``.
    """
    rates, gains, n = np.array(poles.rates), np.array(poles.gains), span[1] - span[0]
    is_complex, is_even = np.iscomplexobj(rates), poles.is_even
    distances, masses = np.ones(1), np.ones(1)
    if not is_even:
        ruler = ruler_of(poles, n)
        distances = np.append(ruler.steps[span[0] : span[1] - 1], 0)
        masses = masses if ruler.masses is None else ruler.masses[slice(*span)]
    steps = np.empty((len(distances), state_rows(poles), 1))
    if not (is_even and is_complex):
        decays.fill(rates, distances[:, None], steps)
    peak, masses = poles.peak if is_even else gains.real.sum(), np.broadcast_to(masses, n)

    if not is_complex:
        own = peak * masses if masses.strides[0] else np.broadcast_to(peak, n)
        pole = RealPole(Outside(samples, weights[:, 0]), own)
        kernel = one_sweep if poles.trailing else two_sweeps
        return Job(kernel, pole, 0, steps.ravel(), stashes=not poles.trailing)
    work = n + 4 * len(rates) + RUN
    if not is_even:
        outside = Outside(samples, np.vstack(list(as_rows(weights, 1))))
        stepped = SteppedPoles(outside, Gains(peak, gains.real, gains.imag, masses, steps.shape[1]))
        return Job(stepped_sweeps, stepped, work, steps.ravel())
    change, gains = np.expm1(-rates), gains * np.exp(-rates)  # change is pole - 1
    starts = np.stack([weights, weights * change[:, None]], 2).real.reshape(4 * len(rates), -1)
    constants = np.real([gains, -(abs(change) ** 2), gains * change, 1 + 2 * change])
    return Job(even_sweeps, EvenPoles(Outside(samples, starts), peak, *constants), work)


@memoised
def whole_job(poles: PoleSum, n: int, mode: str) -> Job:
    """Start the sweeps from the trace's own samples, or from a constant in the border."""
    depth = 1 if edges.is_flat(mode, n) else min(poles.reach + 1, n)
    near = np.r_[FILL:depth, max(n - depth, depth) : n]
    samples = np.where(near == FILL, n, [near, n - 1 - near])
    rates, gains, ruler = np.c_[list(poles.rates)], np.c_[list(poles.gains)], ruler_of(poles, n)
    visits = [edges.decayed_visits(mode, r, rates, near, near + 1) for r in (ruler, ruler.flipped)]
    weights = gains * np.sum(visits, 1)
    if ruler.masses is not None:
        for side, own in enumerate(samples):
            weights[side] *= ruler.masses_beyond(side, own)
    used = np.abs(weights).max((0, 1)) > poles.tail * min(abs(poles.peak), 1) / n
    return _job(poles, (0, n), samples[:, used], weights[..., used])


@memoised
def bordered_job(poles: PoleSum, length: int, start: int) -> Job:
    """Start the sweeps from the border: the forward states, and then the backward ones."""
    weights: Array = np.eye(len(poles.rates))
    if np.iscomplexobj(poles.rates):
        weights = np.kron(weights, [1, 1j])
    samples = length + np.arange(2 * weights.shape[1]).reshape(2, -1)
    return _job(poles, (start, start + length), samples, np.array([weights, weights]))


def product(matrix: Array) -> Job:
    return Job(dot_products, Product(np.ascontiguousarray(matrix, float)), len(matrix) + RUN)


@memoised
def carry_job(poles: PoleSum, depth: int, start: int, is_tail: bool) -> Job:
    """``sum(gain * pole**distance * x)`` over some samples, from the first or from the last."""
    ruler, places = ruler_of(poles, depth), start + np.arange(depth)
    distances = ruler.distance(places, places[-1]) if is_tail else ruler.distance(start, places)
    if poles.is_even:
        powers = np.exp(-np.c_[list(poles.rates)] * distances)
        return product(as_rows(np.c_[list(poles.gains)] * powers))
    rows = np.empty((1, state_rows(poles), depth))
    decays.fill(np.array(poles.rates), distances[None], rows)
    return product(_times(np.array(poles.gains)) @ rows[0])


def interior(span: Span, n: int) -> Span:
    """A span without the axis's first and last samples, which edge modes treat apart."""
    return max(span[0], 1), min(span[1], n - 1)


@memoised
def summary_job(poles: PoleSum, length: int, start: int, is_first: bool, is_last: bool) -> Job:
    """The job that makes a whole summary in one reading, for a stretch within the reach."""
    inside = length - is_first - is_last
    matrix = np.zeros((is_first + 2 * state_rows(poles) + is_last, length))
    matrix[0, 0], matrix[-1, -1] = is_first, is_last
    if inside:
        ends = [
            carry_job(poles, inside, start + is_first, tail).parameters[0] for tail in (False, True)
        ]
        matrix[is_first : len(matrix) - is_last, is_first : is_first + inside] = np.vstack(ends)
    return product(matrix)


def _entering(
    poles: PoleSum, mode: str, ruler: Ruler, place: int, start: int, stop: int
) -> tuple[Array, Array]:
    """What multiplies a span's head, and its tail, in the forward state at ``place``.

    beyond the end   |  0 ... start ... stop ... place
        visits ------> ----------- pole**distance --->
                                   tail --- pole**distance -->
    """
    rates = np.array(poles.rates)
    direct = np.exp(-rates * ruler.distance(stop - 1, place)) if 0 < stop <= place else 0 * rates
    if place > poles.reach:
        return 0 * rates, direct
    from_end = np.exp(-rates * ruler.distance(0, place))
    on_head, on_tail = edges.decayed_visits(mode, ruler, rates, start, stop)
    return from_end * on_head, from_end * on_tail + direct


@memoised
def border_matrix(
    poles: PoleSum, n: int, mode: str, target: Span, sources: tuple[Span, ...]
) -> NDArray[np.float64]:
    """The matrix from these summaries' rows, and then the constant, to the states entering a span.

    A summary's rows are: the axis's first sample if it has it, head, tail, and the last sample.
    """
    gains, ruler = np.array(poles.gains), ruler_of(poles, n)

    def factors(start: int, stop: int) -> list[tuple[Array, Array]]:
        flipped = (start, stop) if start == FILL else (n - stop, n - start)
        backward = _entering(poles, mode, ruler.flipped, n - target[1], *flipped)
        return [_entering(poles, mode, ruler, target[0], start, stop), backward[::-1]]

    def of_sample(i: int) -> Array:
        return np.vstack([as_rows(gains * (h + t))[:, None] for h, t in factors(i, i + 1)])

    columns = []
    for source in sources:
        start, stop = interior(source, n)
        columns += [of_sample(0)] if source[0] == 0 else []
        if start < stop:
            columns.append(np.block([list(map(_times, pair)) for pair in factors(start, stop)]))
        else:
            columns.append(np.zeros((2 * state_rows(poles),) * 2))
        columns += [of_sample(n - 1)] if source[1] == n > 1 else []
    return np.hstack([*columns, of_sample(FILL)])


def merge_matrix(poles: PoleSum, n: int, left: Span, right: Span) -> NDArray[np.float64]:
    """The matrix from the rows of two summaries, end to end, to those of both together."""
    rates, ruler, size = np.array(poles.rates), ruler_of(poles, n), state_rows(poles)
    start, stop = interior((left[0], right[1]), n)
    first, last = int(left[0] == 0), int(right[1] == n)
    matrix = np.zeros((first + 2 * size + last, first + 4 * size + last))
    matrix[0, 0], matrix[-1, -1] = first, last
    for k, (a, b) in enumerate(interior(each, n) for each in (left, right)):
        if a < b:
            for end, distance in enumerate(
                [ruler.distance(start, a), ruler.distance(b - 1, stop - 1)]
            ):
                row, column = first + end * size, first + (2 * k + end) * size
                matrix[row : row + size, column : column + size] = _times(np.exp(-rates * distance))
    return matrix
