"""Evaluate the periodic spline through smoothed samples, or a derivative, anywhere."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Batch, as_real
from ..._engine import threads
from ..poles.filters import roughness
from . import whittaker as penalised


class Evaluation(NamedTuple):
    stiffness: float
    order: int
    axis: int
    positions: NDArray[np.float64] | None  # in samples; None for the samples themselves
    deriv: int
    spacing: float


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


def evaluate(recipe: Evaluation, x: NDArray[Any], _: Any, out: NDArray[Any], workers: int) -> None:
    """Works in double precision throughout, since a derivative magnifies rounding."""
    from scipy import fft

    if not out.size:
        return
    x, out = np.moveaxis(x, recipe.axis, 0), np.moveaxis(out, recipe.axis, 0)
    n = len(x)
    positions = np.arange(n) if recipe.positions is None else recipe.positions
    centres, values = _basis(positions, recipe.order, recipe.deriv, n)
    values = values / recipe.spacing**recipe.deriv

    # One filter both smooths the samples and turns them into B-spline coefficients.
    knots, heights = _basis(np.zeros(1), recipe.order, 0, n)
    unsample = 1 / fft.rfft(np.bincount(knots[:, 0], heights[:, 0], n)).real
    smooth = 1 / (1 + recipe.stiffness * roughness(np.fft.rfftfreq(n), recipe.order))
    # A stiffness of 0 would leave gaps undetermined. This is its limit.
    penalty = penalised.Penalty(max(recipe.stiffness, 1e-200), recipe.order, True, 0)

    def evaluate_batch(batch: Batch, _: int) -> None:
        source = x[batch]
        traces = source.astype(np.promote_types(source.dtype, np.float64))
        missing = ~np.isfinite(traces)
        gain = smooth * unsample
        if missing.any():
            penalised.smooth(penalty, traces, None, traces, 1)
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
    threads.share(evaluate_batch, threads.batches(longer, [0], threads.CACHED), workers)
