"""The public functions that penalise roughness: spline and whittaker."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from .._filters.splines import SPLINE, WHITTAKER
from . import dispatch
from .public import Axes, Modes, Sizes, public


@public(SPLINE)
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
    return dispatch.call(SPLINE, **locals())


@public(WHITTAKER)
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
    return dispatch.call(WHITTAKER, **locals())
