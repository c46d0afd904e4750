"""Fit every window of a tile: by the kernel, and more carefully where that cannot be trusted."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._core import edges
from ..._core.arrays import Array, as_real, folded, is_valid, resized, span
from ..._core.inputs import Inputs
from ..._engine.flows import plain
from ..._engine.launch import Job, launch
from ..._engine.limits import LIMITS
from ..._engine.plan import Pass, Plan, Uneven
from ..._simd.lanes import WIDE
from ..boxes import joint
from ..boxes.joint import Windows
from . import kernels


class Fit(NamedTuple):
    order: int
    deriv: int
    step: float  # what one sample, or one unit of the positions, is for a derivative
    least: int = 0  # the valid samples that a window needs to fill a gap, or 0 to fill none


def fill(fit: Fit, plan: Plan, inputs: Inputs, out: Array) -> None:
    (step,), x = plan.passes, inputs.x
    axis, along = step.axis, joint.windows_of(step, inputs)
    n, count = x.shape[axis], out.shape[axis]
    is_alike = (
        step.filter.is_even
        and along.high[-1] - along.high[0] == along.low[-1] - along.low[0] == count - 1
    )
    segments = joint.count_segments(2 * WIDE, x.size // n, count, along.longest) if is_alike else 1
    shape = resized(x.shape, axis, along.length + segments - 1)

    padded, weights = np.zeros_like(x, out.dtype, shape=shape), []
    joint.pad(plan, {axis: along}, inputs, padded)
    if inputs.weights is not None and inputs.weights.dtype != bool:
        top = float(inputs.weights.max()) or 1
        given = np.divide(inputs.weights, top, dtype=np.float64)
        weights = [np.empty(resized(given.shape, axis, shape[axis]))]
        span(weights[0], axis, along.lead, along.lead + n)[...] = given
        joint.extend(weights[0], step, along.lead, n, 1 / top)
    if out.dtype.kind == "c":
        weights = [each[..., None] for each in weights]
        np.copyto(padded, complex(np.nan, np.nan), where=~np.isfinite(padded))

    places = _places(step, along, n, shape[axis])
    result = _by_kernel(
        fit, along, places, [as_real(padded), *weights], axis, segments, as_real(out)
    )
    if np.isinf(result).any():
        _mend(fit, along, places, [as_real(padded), *weights], axis, result)
    if not (fit.least or fit.deriv) and (
        inputs.weights is not None or np.isinf(x).any() or x.dtype.kind == "c"
    ):
        own = inputs.cut(inputs.inner)
        np.copyto(out, own.x, where=~is_valid(*own[:2]))


def _places(step: Pass, along: Windows, n: int, length: int) -> Array:
    """Where the samples of the padded tile lie."""
    index = np.arange(length) - along.lead
    if not isinstance(step.filter, Uneven):
        return index.astype(np.float64)
    ruler, inside = step.filter.ruler, np.clip(index, 0, n - 1)
    if step.mode != "interp" and not edges.is_flat(step.mode, n):
        return ruler.extended(step.mode, index)
    return ruler.distance(0, inside) + (index - inside) * np.where(index < 0, *ruler.ends)


def _by_kernel(
    fit: Fit,
    along: Windows,
    places: Array,
    padded: list[Array],
    axis: int,
    segments: int,
    out: Array,
) -> Array:
    """``padded`` has the samples, and then any graded weights. It fills and returns ``out``."""
    count, result = out.shape[axis], out
    steps = -(-count // segments)
    if segments > 1:
        length = along.high[steps - 1]
        padded = [span(folded(each, axis, steps, length), axis, 0, segments) for each in padded]
        result = np.empty((*out.shape[:axis], segments, steps, *out.shape[axis + 1 :]), out.dtype)
    x, *weights = padded
    own_axis = axis + (segments > 1)
    table = np.empty((2 * fit.order + 2, max(along.longest, 2 * (fit.order + 1))))
    windows = along.low[:steps], along.high[:steps], along.own, places
    fits = kernels.Fits(
        *windows,
        *fit,
        len(weights),
        int((np.diff(places) == 1).all()),
        table,
    )
    job = Job(kernels.local_fits, fits, kernels.work_rows(x.shape[own_axis], fit.order))
    launch(job, plain(x, result), tuple(weights), own_axis)
    if segments > 1:
        out[...] = span(result.reshape(resized(out.shape, axis, -1)), axis, 0, count)
    return out


def _mend(
    fit: Fit, along: Windows, places: Array, padded: list[Array], axis: int, out: Array
) -> None:
    """Solve afresh the windows for which the kernel has given infinity."""
    out = np.moveaxis(out, axis, -1)
    x, *weights = (np.moveaxis(each, axis, -1) for each in padded)
    every = np.argwhere(np.isinf(out))
    for some in np.array_split(
        every, 1 + len(every) * along.longest * (fit.order + 1) // LIMITS.warm
    ):
        *traces, i = some.T
        index = along.low[i, None] + np.arange(along.longest)
        is_inside, index = index < along.high[i, None], np.minimum(index, along.high[i, None] - 1)
        window = *(each[:, None] for each in traces), index
        samples = x[window]
        weight = 1.0 * (is_inside & np.isfinite(samples))
        for each in weights:
            weight *= np.nan_to_num(np.broadcast_to(each, x.shape)[window])
        factors = weights_of(fit, places[index] - places[along.own + i, None], weight)
        out[(*traces, i)] = np.sum(factors * np.where(weight > 0, samples, 0), 1)


def weights_of(fit: Fit, places: Array, weight: Array) -> Array:
    """What each sample is multiplied by in the result at place 0, for each row of windows.

    Polynomials are made orthogonal on the samples themselves, one degree after another, so samples
    may cluster as they will. The degree stops short of the count of distinct places.
    """
    is_used = weight > 0
    last = np.maximum.accumulate(np.where(is_used, places, -np.inf), 1)
    distinct = is_used[:, :1] + np.sum(last[:, 1:] > last[:, :-1], 1, keepdims=True)
    root = np.sqrt(weight / weight.max(1, keepdims=True, initial=1e-300))
    unit = np.abs(places * is_used).max(1, keepdims=True)
    unit[unit == 0] = 1
    # Each row holds a polynomial's weighted values, and then its coefficients.
    size, total = places.shape[1], np.zeros(places.shape)
    basis: list[Array] = []
    row = np.hstack([root, np.ones_like(unit) * np.eye(1, fit.order + 1)])
    for degree in range(fit.order + 1):
        for earlier in basis * 2:  # once would leave rounding along the earlier ones
            row = row - earlier * np.sum(row[:, :size] * earlier[:, :size], 1, keepdims=True)
        norm = np.linalg.norm(row[:, :size], axis=1, keepdims=True)
        row = np.divide(row, norm, np.zeros_like(row), where=(degree < distinct) & (norm > 0))
        basis.append(row)
        total += row[:, :size] * row[:, size + fit.deriv, None]
        row = np.hstack([row[:, :size] * (places / unit), 0 * unit, row[:, size:-1]])
    scale = math.factorial(fit.deriv) / (unit * fit.step) ** fit.deriv
    return np.where(fit.deriv < distinct, total * root * scale, np.nan)


def of_one_window(fit: Fit, samples: Array, wanted: range, axis: int, out: Array) -> None:
    """Fit whole traces of even samples once, and read that fit at several of them."""
    n, polynomials = samples.shape[axis], np.polynomial.legendre
    places = np.linspace(-1, 1, n)
    q, r = np.linalg.qr(polynomials.legvander(places, fit.order))
    basis = polynomials.legder(np.linalg.inv(r), fit.deriv, 2 / (n - 1) / fit.step)
    parts = np.einsum("...i,ik->...k", np.moveaxis(samples, axis, -1), q)
    values = polynomials.legval(places[wanted.start : wanted.stop], basis)
    np.moveaxis(out, axis, -1)[...] = np.einsum("...k,ki->...i", parts, values)
