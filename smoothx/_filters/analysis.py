"""What a filter does, worked out before it is run.

order : int from 1 to 12, default 2
    The order of the differences that are penalised.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._calls import catalogue, dispatch
from .._calls.definition import check_repeat
from .._calls.docstrings import documented
from .._core import arrays, checks
from .._core.inputs import Inputs
from .._engine import run
from .._engine.plan import Filter, Gaps, Pass, Plan
from .splines import penalty
from .splines.functions import spline

_MAX_MARGIN = 10**7


def _describe(name: str, params: dict[str, Any]) -> tuple[Any, int]:
    """A filter, and how often it is applied."""
    definition = catalogue.named("name", name, "response")
    flags = (definition := definition.same_weights or definition).forms
    definition, _ = catalogue.chosen(definition, params)
    own = [key for key in definition.own_keywords if key != "mode"]
    accepted = {*own, *flags, *{"repeat"}.intersection(definition.options)}
    if others := [key for key in params if key not in accepted]:
        raise TypeError(
            f"only the keywords that set the weights of {definition.name} are accepted, "
            f"got {', '.join(others)}"
        )
    given = {key: params[key] for key in own if params.get(key) is not None}
    filter = definition.even(**dict.fromkeys(definition.sizes) | given)
    return filter, check_repeat(params.get("repeat", 1))


def response(name: str, freq: ArrayLike, **params: Any) -> Any:
    """A linear filter's transfer function: its gain at each frequency.

    Parameters
    ----------
    name : str
        A linear filter, such as "expo", "box", "convolve", "spline" or "bandpass".
    freq : float or array_like
        In cycles a sample, even with ``fs=``, so that 0.5 is the Nyquist frequency.
    **params
        The filter's size and own keywords, such as ``sigma=4``.

    Returns
    -------
    float or numpy.ndarray
        Real, except for a filter that shifts data: a trailing one, or a box of even width.

    Examples
    --------
    >>> smoothx.response("spline", [0, 0.1], cutoff=10).round(6)
    array([1. , 0.5])
    """
    filter, repeat = _describe(name, params)
    cycles = checks.finite_array("freq", freq)
    with np.errstate(over="ignore"):
        return np.ones_like(cycles)[()] if filter is None else filter.response(cycles) ** repeat


def impulse(name: str, n: int, **params: Any) -> NDArray[np.float64]:
    """A linear filter's weights: what it makes of a 1 at index ``n // 2`` among endless zeros.

    Parameters
    ----------
    name : str
        A linear filter, such as "expo", "box", "convolve", "spline" or "bandpass".
    n : int
        How many weights to give.
    **params
        The filter's size and own keywords, such as ``sigma=4``.

    Returns
    -------
    numpy.ndarray
        They sum to the gain at frequency 0 if `n` spans the filter.

    Examples
    --------
    >>> smoothx.impulse("triangle", 5, radius=2)
    array([0.  , 0.25, 0.5 , 0.25, 0.  ])
    """
    filter, repeat = _describe(name, params)
    n = checks.whole("n", n, 1)
    if filter is not None and not isinstance(filter, Filter):  # a recursion that has no seam
        return filter.impulse(n)
    # A repeated filter carries weight out of the window and back in.
    margin = filter.reach * (repeat // 2) if filter else 0
    if margin > _MAX_MARGIN:
        raise ValueError(f"radius * repeat must be at most {2 * _MAX_MARGIN:g}, got {params}")
    spike = np.zeros(n + 2 * margin)
    spike[margin + n // 2] = 1
    # Asked to suit thin blocks, a filter gives its recursion, whose far weights are exact.
    passes = (Pass(0, filter.for_blocks(0), "constant"),) if filter else ()
    operation = run.operation(name, Plan(passes, Gaps.SPREAD, repeat=repeat))
    return np.array(dispatch.run(operation, Inputs(spike), None, 1)[margin : margin + n])


@documented
def spline_eigenvalues(n: int, order: int = 2, spacing: float = 1.0) -> NDArray[np.float64]:
    """The eigenvalues of the periodic spline's penalty, in the order of an FFT's bins.

    Parameters
    ----------
    n : int
        The samples in a period.

    Returns
    -------
    numpy.ndarray
        ``spacing**(1 - 2 * order) * (2 * sin(pi * k / n))**(2 * order)`` for each k below n.

    Examples
    --------
    >>> smoothx.spline_eigenvalues(4, order=1).round(6)
    array([0., 2., 4., 2.])
    """
    n, order = checks.whole("n", n, 1), checks.order(order)
    scale = penalty.stiffness(1, None, order, spacing)
    return np.asarray(scale * penalty.roughness(np.fft.fftfreq(n), order))


@documented
def reduction(
    x: ArrayLike, alpha: float, axis: int = -1, order: int = 2, spacing: float = 1.0
) -> Any:
    """The ratio of the periodic spline to the data, sample by sample.

    Parameters
    ----------
    alpha : float
        The weight of roughness, from 0 up.

    Returns
    -------
    numpy.ndarray, masked array or dask.array.Array
        Of the same kind as `x`, and in floating point.
        NaN where `x` is 0.

    Examples
    --------
    >>> smoothx.reduction([1.0, 0.0, -1.0, 0.0], 0.25).round(6)
    array([0.5, nan, 0.5, nan])
    """
    data = arrays.as_array(x)
    axis = checks.one_axis(axis, data.ndim, "reduction")
    smoothed = spline(data, alpha, axis, order=order, spacing=spacing)
    if arrays.is_lazy(data):
        return smoothed.map_blocks(_ratio, data, meta=smoothed._meta)
    return _ratio(smoothed, data)


def _ratio(smoothed: NDArray[Any], x: NDArray[Any]) -> NDArray[Any]:
    plain = arrays.unmask(x)
    with np.errstate(all="ignore"):
        return arrays.remask(np.where(plain == 0, np.nan, np.asarray(smoothed) / plain), x, False)
