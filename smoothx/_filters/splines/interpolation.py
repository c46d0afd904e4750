"""Evaluate the periodic spline through smoothed samples, or a derivative, anywhere."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._calls.definition import Built, Call, linear
from ..._core import checks
from ..._core.arrays import Batch, as_real
from ..._core.inputs import Inputs
from ..._engine import threads
from ..._engine.limits import LIMITS
from ..._engine.operation import Operation
from . import whittaker
from .penalty import roughness


class Evaluation(NamedTuple):
    stiffness: float
    order: int
    axis: int
    positions: NDArray[np.float64] | None  # in samples; None for the samples themselves
    deriv: int
    spacing: float


def check_deriv(deriv: Any, order: Any) -> int:
    return checks.whole("deriv", 0 if deriv is None else deriv, 0, 2 * checks.order(order) - 1)


def operation(call: Call, built: Built) -> Operation:
    """The spline as a linear filter, unless the call asks for other places or for a derivative."""
    smoothing, order = linear(call, built), checks.order(call.options.get("order", 2))
    at, deriv = call.options.get("at"), check_deriv(call.options.get("deriv"), order)
    if at is None and not deriv:
        return smoothing
    who, axes = "spline with at= or deriv=", [a.axis for a, _ in built if a.axis is not None]
    axis, (along, spline) = checks.one_axis(axes, len(call.shape), who), built[0]
    if along.mode != "wrap":
        raise ValueError(f"{who} needs mode='wrap', got mode={along.mode!r}")
    spacing, positions = float(along.keywords.get("spacing", 1)), None
    if at is not None:
        at = checks.finite_array("at", at)
        if at.ndim > 1:
            raise ValueError(f"at must be one position or a 1-D array, got shape {at.shape}")
        if not checks.known_length(call.shape, axis):
            raise ValueError("at needs at least one sample to interpolate, got an empty axis")
        positions = at.ravel() / spacing
    recipe = Evaluation(spline.stiffness if spline else 0, order, axis, positions, deriv, spacing)
    evaluation = Operation("spline", partial(evaluate, recipe), whole=(axis,))
    if at is None:
        return evaluation
    return evaluation._replace(fills=True, resize=(axis, at.size), drops_axis=not at.ndim)


def _basis(
    positions: NDArray[Any], order: int, deriv: int, n: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The B-splines that are not zero at each position: their centres and their values."""
    from scipy.interpolate import BSpline

    positions = positions % n
    cell = np.floor(positions)
    offsets = np.arange(1 - order, order + 1)[:, None]
    bell = BSpline.basis_element(np.arange(-order, order + 1))
    return (cell.astype(np.intp) + offsets) % n, bell(positions - cell - offsets, deriv)


def evaluate(recipe: Evaluation, inputs: Inputs, out: NDArray[Any], workers: int) -> None:
    """Fill ``out``. All work is in double precision, since a derivative magnifies rounding."""
    from scipy import fft

    if not out.size:
        return
    x, out = np.moveaxis(inputs.x, recipe.axis, 0), np.moveaxis(out, recipe.axis, 0)
    n = len(x)
    positions = np.arange(n) if recipe.positions is None else recipe.positions
    centres, values = _basis(positions, recipe.order, recipe.deriv, n)
    values = values / recipe.spacing**recipe.deriv

    # One filter both smooths the samples and turns them into B-spline coefficients.
    knots, heights = _basis(np.zeros(1), recipe.order, 0, n)
    unsample = 1 / fft.rfft(np.bincount(knots[:, 0], heights[:, 0], n)).real
    smooth = 1 / (1 + recipe.stiffness * roughness(np.fft.rfftfreq(n), recipe.order))
    # A stiffness of 0 would leave gaps undetermined. This is its limit.
    penalty = whittaker.Penalty(max(recipe.stiffness, 1e-200), recipe.order, True, 0)

    def evaluate_batch(batch: Batch, _: int) -> None:
        source = x[batch]
        traces = source.astype(np.promote_types(source.dtype, np.float64))
        missing = ~np.isfinite(traces)
        gain = smooth * unsample
        if missing.any():
            whittaker.smooth(penalty, Inputs(traces), traces, 1)
            gain = unsample
        pairs = as_real(traces)
        column = (slice(None),) + (None,) * (pairs.ndim - 1)
        with np.errstate(all="ignore"):
            coefficients = fft.irfft(fft.rfft(pairs, axis=0) * gain[column], n, 0)
            result = np.zeros((len(positions), *traces.shape[1:]), traces.dtype)
            for index, value in zip(centres, values, strict=True):
                as_real(result)[...] += coefficients[index] * value[column]
        if recipe.positions is None:
            np.copyto(result, source, where=missing)
        out[batch] = result

    longer = x if len(x) > len(out) else out
    threads.share(evaluate_batch, threads.batches(longer, [0], LIMITS.cached), workers)
