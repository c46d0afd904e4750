"""A call of whittaker or reml: its alpha for each trace, its new places, and the gaps it keeps."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._calls.definition import Along, Built, Call
from ..._core import arrays, checks
from ..._core.arrays import Array, Batch, resized
from ..._core.inputs import Inputs
from ..._engine import threads
from ..._engine.limits import LIMITS
from ..._engine.operation import Operation
from . import reml, reweighting, whittaker
from .reweighting import Reweighting
from .whittaker import Penalty

_TIE = 1e-9  # places that differ by this share of a step are the same but for rounding


class Series(NamedTuple):
    """With an alpha for each trace, the penalty's stiffness is that of an alpha of 1."""

    penalty: Penalty
    is_chosen: bool  # whether alpha comes from REML
    how: Reweighting
    places: Array  # of the samples, ascending, and in the unit of the next two
    at: Array | None
    max_gap: float
    extrapolate: bool


def fields(call: Call) -> list[Any]:
    """The array of alphas, if the call has one."""
    alphas, axis = call.options.get("alphas"), call.alongs[0].axis
    if alphas is None or isinstance(alphas, str) or axis is None:
        return []
    alphas, wanted = arrays.as_array(alphas, "alpha"), resized(call.shape, axis, 1)
    if alphas.dtype.kind not in "iuf":
        raise TypeError(f"alpha must hold real numbers, got dtype {alphas.dtype}")
    if alphas.ndim != len(wanted) or not arrays.broadcasts(alphas.shape, wanted):
        raise ValueError(
            f"alpha must have one value for each trace, and so the shape {wanted}, got "
            f"{alphas.shape}; it cannot vary along the smoothed dim, but weights can"
        )
    return [alphas]


def operation(call: Call, built: Built) -> Operation:
    ((along, penalty),), options = built, call.options
    assert along.axis is not None
    penalty = (penalty or Penalty(0, 1, False))._replace(axis=along.axis)
    alphas, at, max_gap = (options.get(key) for key in ("alphas", "at", "max_gap"))
    how, extrapolate = (
        _reweighting(call),
        checks.flag("extrapolate", options.get("extrapolate", True)),
    )
    if alphas is at is max_gap is None and extrapolate and not how.rounds:
        function = partial(whittaker.smooth, penalty)
        return Operation("whittaker", function, whole=(along.axis,), fills=penalty.stiffness > 0)

    is_chosen = isinstance(alphas, str) and bool(checks.choice("alpha", alphas, ["reml"]))
    places, wanted = _places(along, checks.known_length(call.shape, along.axis), options)
    longest = np.inf if max_gap is None else checks.number("max_gap", max_gap, 0)
    series = Series(penalty, is_chosen, how, places, wanted, longest, extrapolate)
    result = Operation("whittaker", partial(_fill, series), whole=(along.axis,), fills=True, cost=8)
    if wanted is None:
        return result
    return result._replace(resize=(along.axis, wanted.size), drops_axis=not np.ndim(options["at"]))


def _reweighting(call: Call) -> Reweighting:
    robust, p = (
        checks.flag("robust", call.options.get("robust", False)),
        call.options.get("envelope"),
    )
    if p is not None and not 0 < checks.number("envelope", p) < 1:
        raise ValueError(f"envelope must be above 0 and below 1, such as 0.9, got {p}")
    if p is not None and robust:
        raise ValueError("give envelope or robust, got both; despike first to have both effects")
    if p is not None and call.dtype.kind == "c":
        raise TypeError("envelope needs real data, since no complex number is above another")
    return Reweighting(robust, None if p is None else float(p))


def _places(along: Along, n: int, options: Any) -> tuple[Array, Array | None]:
    """How far each sample and each of ``at`` is from the first sample. A method gives its own."""
    places, at, ruler = options.get("places"), options.get("at"), along.ruler
    if at is not None:
        if checks.finite_array("at", at).ndim > 1:
            raise ValueError(f"at must be one position or a 1-D array, got shape {np.shape(at)}")
        at = np.ravel(at)
    if places is None and ruler is not None:
        places = ruler.distance(0, np.arange(n))
        if at is not None:  # whole numbers are subtracted before they are rounded
            at = ruler.direction * (
                at.astype(np.int64 if at.dtype.kind in "iu" else float) - ruler.first
            )
    elif places is None:
        places = np.arange(n) * float(along.keywords.get("spacing", 1))
    return places[:n], None if at is None else _snapped(at.astype(float), places[:n])


def _snapped(at: Array, places: Array) -> Array:
    """Rounding must not move a place off its sample, or off the end of the axis."""
    if not len(places):
        return at
    nearest = places[np.rint(np.interp(at, places, np.arange(len(places)))).astype(np.intp)]
    return np.where(np.abs(at - nearest) <= _TIE * places[-1] / len(places), nearest, at)


def _each_batch(axis: int, fill: Any, inputs: Inputs, out: Array, workers: int) -> None:
    """Call ``fill(samples, valid weights, *fields)`` on rows of traces, in double precision."""
    x = inputs.x

    def fill_batch(batch: Batch, _: int) -> None:
        own, target = inputs.cut(batch), np.moveaxis(out[batch], axis, -1)

        def rows(array: Array, n: int) -> Array:
            spread = np.broadcast_to(array, resized(own.x.shape, axis, n))
            dtype = np.promote_types(array.dtype, np.float64)
            return np.moveaxis(spread, axis, -1).astype(dtype, order="C").reshape(-1, n)

        samples = rows(own.x, n := x.shape[axis])
        weight = np.isfinite(samples) * (1.0 if own.weights is None else rows(own.weights, n))
        with np.errstate(all="ignore"):
            result = fill(samples, weight, *(rows(arrays.unmask(each), 1) for each in own.fields))
        target[...] = result.reshape(target.shape)

    if not x.size:
        out[...] = np.nan
    elif out.size:
        longer = x if x.shape[axis] > out.shape[axis] else out
        threads.share(fill_batch, threads.batches(longer, [axis], LIMITS.cached), workers)


def _fill(series: Series, inputs: Inputs, out: Array, workers: int) -> None:
    for alphas in map(arrays.unmask, inputs.fields):
        if (alphas < 0).any() or np.isinf(alphas).any():
            raise ValueError("alpha must be finite and at least 0, or NaN to leave a trace alone")
    _each_batch(series.penalty.axis, partial(_fitted, series), inputs, out, workers)


def _fitted(series: Series, x: Array, weight: Array, alphas: Array | float = 1.0) -> Array:
    penalty, valid = series.penalty, weight > 0
    stiffness = None if series.is_chosen else np.full((len(x), 1), penalty.stiffness) * alphas
    fit, _ = reweighting.fit(penalty, series.how, np.where(valid, x, 0), weight, stiffness)
    at = series.places if series.at is None else series.at
    result = (
        np.where(np.isnan(fit), x, fit) if series.at is None else _interpolated(series, fit, at)
    )
    if series.max_gap < np.inf or not series.extrapolate:
        result[_is_in_a_gap(series, valid, at)] = np.nan
    return result


def _interpolated(series: Series, fit: Array, at: Array) -> Array:
    """The natural spline through the fit, along the positions that the fit itself has used."""
    from scipy.interpolate import KroghInterpolator, make_interp_spline

    penalty, order, places = series.penalty, series.penalty.order, series.places
    fit = fit if penalty.repeats is None else fit[:, penalty.repeats]
    index = np.arange(fit.shape[-1])
    knots = index * 1.0 if penalty.ruler is None else penalty.ruler.distance(0, index)
    wanted = np.interp(at, places, whittaker.repeated(penalty, knots, len(places)))
    is_whole, result = np.isfinite(fit).all(-1), np.full((len(fit), len(at)), np.nan, fit.dtype)
    if is_whole.any() and len(knots) > order:
        free = [(k, np.zeros(is_whole.sum())) for k in range(order, 2 * order - 1)]
        curve = make_interp_spline(
            knots, fit[is_whole].T, 2 * order - 1, bc_type=(free, free) if free else None
        )
        result[is_whole] = curve(wanted).T
    elif is_whole.any():
        result[is_whole] = KroghInterpolator(knots, fit[is_whole].T)(wanted).T
    result[:, (at < 0) | (at > places[-1])] = np.nan
    return result


def _is_in_a_gap(series: Series, valid: Array, at: Array) -> Array:
    """Which of ``at`` lie in too long a gap of each trace, or beyond its valid samples."""
    places = series.places
    earlier = np.maximum.accumulate(np.where(valid, places, -np.inf), -1)
    later = np.minimum.accumulate(np.where(valid, places, np.inf)[:, ::-1], -1)[:, ::-1]
    before = earlier.take(np.searchsorted(places, at, "right") - 1, -1, mode="clip")
    length = later.take(np.searchsorted(places, at), -1, mode="clip") - before
    longest, is_outer = series.max_gap * (1 + _TIE), np.isinf(length)
    is_kept: Any = series.extrapolate
    if series.penalty.periodic and (steps := np.diff(np.unique(places))).size:
        turn = places[-1] + (steps[0] + steps[-1]) / 2
        is_kept &= later[:, :1] + turn - earlier[:, -1:] <= longest  # the gap across the join
    return np.where(is_outer, np.logical_not(is_kept), length > longest)


def choosing(call: Call, built: Built) -> Operation:
    """The operation of ``reml``, which gives one alpha for each trace."""
    ((along, penalty),) = built
    assert along.axis is not None
    alphas = partial(_alphas, penalty or Penalty(1, 2, False), _reweighting(call))
    function = partial(_each_batch, along.axis, alphas)
    traits: dict[str, Any] = {"keeps_mask": False, "gives_doubles": True, "drops_axis": True}
    return Operation(
        "reml", function, whole=(along.axis,), resize=(along.axis, 1), cost=8, **traits
    )


def _alphas(penalty: Penalty, how: Reweighting, x: Array, weight: Array) -> Array:
    x = np.where(weight > 0, x, 0)
    if how.rounds:
        return reweighting.fit(penalty, how, x, weight, None)[1] / penalty.stiffness
    return reml.stiffness(penalty, x, weight) / penalty.stiffness
