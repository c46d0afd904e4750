"""The public functions that penalise roughness: spline and whittaker."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import arrays, checks, rulers
from .._core.edges import Ruler
from .._core.quantities import keeps_unit
from .._engine.output import Operation
from .._filters.poles import filters
from .._filters.splines import interpolation
from .._filters.splines import whittaker as penalised
from . import dispatch, planning
from .averages import FUNCTION_ADVICE, Axes, Modes, Sizes
from .docstrings import with_shared_text

_USE_WHITTAKER = "use whittaker, one dim at a time, which takes weights and fills gaps"
SPLINE_ADVICE = {"weights": _USE_WHITTAKER, "min_weight": _USE_WHITTAKER}
WHITTAKER_ADVICE = {"mode": "its ends are free, or joined by periodic=True"}


@checks.redirect(FUNCTION_ADVICE | SPLINE_ADVICE)
@keeps_unit
@with_shared_text
def spline(
    x: ArrayLike,
    alpha: Sizes | None = None,
    axis: Axes = None,
    *,
    order: int = 2,
    cutoff: Sizes | None = None,
    spacing: Sizes = 1.0,
    at: ArrayLike | None = None,
    mode: Modes = "wrap",
    cval: complex = 0.0,
    method: str | None = None,
    deriv: int = 0,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth with the discrete periodic spline of Hřebíček, Šik and Veselý.

    The result y minimises ``sum((y - x)**2) + alpha * h**(1 - 2 * order) * sum(d**2)``,
    where d is the cyclic difference of y of that order and h is `spacing`. Gaps stay as
    they were, and need one whole axis and "wrap".

    Parameters
    ----------
    {x}
    alpha : float or one per axis
        The weight of roughness, from 0 up.
    {axes}
    {order}
    cutoff : float or one per axis, optional
        The period whose amplitude is halved, in place of `alpha`.
    {spacing}
    at : float or 1-D array_like, optional
        Positions, measured from the first sample, at which to evaluate the periodic spline
        of degree ``2 * order - 1`` through y. One number drops the axis. Needs one axis
        and "wrap".
    {spline}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.spline([1.0, 1.0, -1.0, -1.0], cutoff=4).round(6)
    array([ 0.5,  0.5, -0.5, -0.5])
    """
    data = arrays.as_array(x)
    sizes = {"alpha": alpha, "cutoff": cutoff, "spacing": spacing}
    options = {"axis": axis, "mode": mode, "cval": cval, "order": order, "method": method}
    plan = planning.plan("spline", data.shape, data.dtype, False, **sizes, **options)
    order = checks.order(order)
    deriv = checks.whole("deriv", 0 if deriv is None else deriv, 0, 2 * order - 1)
    if at is None and not deriv:
        return dispatch.linear("spline", plan, data, None, out, workers)

    who = "spline with at= or deriv="
    along = checks.one_axis(checks.axes(axis, data.ndim), data.ndim, who)
    if checks.per_axis("mode", mode, 1) != ["wrap"]:
        raise ValueError(f"{who} needs mode='wrap', got mode={checks.shown(mode)}")
    alpha, cutoff, step = (checks.per_axis(name, size, 1)[0] for name, size in sizes.items())
    stiffness = filters.stiffness(alpha, cutoff, order, step)
    job = interpolation.Evaluation(stiffness, order, along, None, deriv, float(step))
    return _evaluate(job, data, at, out, workers)


def _evaluate(job: interpolation.Evaluation, x: Any, at: Any, out: Any, workers: Any) -> Any:
    resize = None
    if at is not None:
        at = checks.finite_array("at", at)
        if at.ndim > 1:
            raise ValueError(f"at must be one position or a 1-D array, got shape {at.shape}")
        if not dispatch.length(x, job.axis):
            raise ValueError("at needs at least one sample to interpolate, got an empty axis")
        job, resize = job._replace(positions=at.ravel() / job.spacing), (job.axis, at.size)
    operation = Operation("spline", interpolation.evaluate, job, at is not None, resize)
    if at is None or at.ndim:
        return dispatch.by_traces(operation, x, None, job.axis, out, workers)
    target = np.expand_dims(out, job.axis) if isinstance(out, np.ndarray) else out
    result = dispatch.by_traces(operation, x, None, job.axis, target, workers)
    return result.squeeze(job.axis) if out is None else out


@checks.redirect(FUNCTION_ADVICE | WHITTAKER_ADVICE)
@keeps_unit
@with_shared_text
def whittaker(
    x: ArrayLike,
    alpha: float | None = None,
    axis: int | None = -1,
    *,
    order: int = 2,
    cutoff: float | None = None,
    spacing: float = 1.0,
    positions: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    periodic: bool = False,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth with Whittaker's method: the spline's penalty, with weights and free ends.

    Gaps are filled. A trace with fewer valid samples than `order` (or none, if periodic)
    comes back unchanged. A lazy array is rechunked to hold whole traces, and then back.

    Parameters
    ----------
    {x}
    alpha : float
        The weight of roughness, from 0 up. At order 2 it is Hodrick and Prescott's lambda.
    {axis}
    {order}
    cutoff : float, optional
        The period whose amplitude is halved, in place of `alpha`.
    {spacing}
    positions : 1-D array_like, optional
        Where the samples lie, in place of `spacing`. The penalty is then on divided differences.
        Samples at one position count as their mean, with their summed weight.
    {weights}
    {periodic}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.whittaker([1.0, 2.0, np.nan, 4.0], 100).round(6)
    array([1., 2., 3., 4.])
    """
    data = arrays.as_array(x)
    axis = checks.one_axis(axis, data.ndim, "whittaker")
    order = checks.order(order)
    sizes = {"alpha": alpha, "cutoff": cutoff, "spacing": spacing}
    alpha, cutoff, step = (checks.per_axis(name, size, 1)[0] for name, size in sizes.items())
    periodic, (places,) = checks.flag("periodic", periodic), planning.each_axis(positions, 1)
    if places is None:
        stiffness = filters.stiffness(alpha, cutoff, order, step)
        penalty = penalised.Penalty(stiffness, order, periodic, axis)
    elif checks.positive("spacing", step) != 1:
        raise ValueError(f"give positions or spacing, got both, with spacing={checks.shown(step)}")
    else:
        ruler = rulers.ruler(places, dispatch.length(data, axis))
        penalty = _uneven_penalty(ruler, alpha, cutoff, order, periodic, axis)
    operation = Operation("whittaker", penalised.smooth, penalty, fills=penalty.stiffness > 0)
    return dispatch.by_traces(operation, data, weights, axis, out, workers)


def _uneven_penalty(
    ruler: Ruler, alpha: Any, cutoff: Any, order: int, periodic: bool, axis: int
) -> penalised.Penalty:
    """The penalty between the distinct positions, measured in a typical step."""
    period = None if cutoff is None else checks.positive("cutoff", cutoff)
    distinct = ruler.distinct
    repeats = distinct if len(distinct) < ruler.n else None
    if rulers.is_one_place(ruler):
        stiffness = filters.stiffness(alpha, period and 2, order, 1)
        return penalised.Penalty(stiffness, order, periodic, axis, None, repeats)
    if period is None:
        step = float(np.median(ruler.steps[ruler.steps > 0]))
    else:
        # The fit weighs roughness against samples, so what counts is how densely they lie on
        # average. A hole counts only for as far as the fit reaches into it.
        filters.period("cutoff", period, ruler.least)
        step, ruler = float(np.minimum(ruler.steps, period / 2).mean()), ruler.for_size(period)
    first, last = (end / step for end in ruler.ends)
    scaled = Ruler(len(distinct), ruler.distance(0, distinct) / step, beyond=(first, last))
    stiffness = filters.stiffness(alpha, cutoff, order, step)
    return penalised.Penalty(stiffness, order, periodic, axis, scaled, repeats)
