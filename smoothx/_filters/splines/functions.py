"""The public functions that penalise roughness: spline, whittaker and reml.

order : int from 1 to 12, default 2
    The order of the differences that are penalised.
robust : bool, default False
    Whether to ignore spikes, by four rounds of bisquare weights.
envelope : float between 0 and 1, optional
    Follow the upper samples, as 0.9 does where clouds only lower a series. In ten rounds, samples
    above the fit weigh ``2 * envelope``, and the others ``2 * (1 - envelope)``.
"""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, Sizes, public
from ..._core import arrays
from . import REML, SPLINE, WHITTAKER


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
    alpha : float or one per axis
        The weight of roughness, from 0 up.
    cutoff : float or one per axis, optional
        The period whose amplitude is halved, in place of `alpha`.
    at : float or 1-D array_like, optional
        Positions, measured from the first sample, at which to evaluate the periodic spline
        of degree ``2 * order - 1`` through y. One number drops the axis. Needs one axis
        and "wrap".
    mode : {"wrap", "nearest", "constant", "reflect", "mirror"}, default "wrap"
        What lies beyond the ends, as in `scipy.ndimage`. For free ends, see `whittaker`.
    method : {"fft", "recursive"}, optional
        Two ways to the same numbers. The default is "fft" under "wrap", else "recursive".
    deriv : int from 0 to 2 * order - 1, default 0
        Give this derivative of the spline. Needs one axis and "wrap".

    Examples
    --------
    >>> smoothx.spline([1.0, 1.0, -1.0, -1.0], cutoff=4).round(6)
    array([ 0.5,  0.5, -0.5, -0.5])
    """
    return dispatch.call(SPLINE, **locals())


@public(WHITTAKER)
def whittaker(
    x: ArrayLike,
    alpha: ArrayLike | str | None = None,
    axis: int | None = -1,
    *,
    order: int = 2,
    cutoff: float | None = None,
    spacing: float = 1.0,
    positions: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    periodic: bool = False,
    robust: bool = False,
    envelope: float | None = None,
    at: ArrayLike | None = None,
    max_gap: float | None = None,
    extrapolate: bool = True,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth with Whittaker's method: the spline's penalty, with weights and free ends.

    Gaps are filled. A trace with fewer valid samples than `order` (or none, if periodic)
    comes back unchanged. A lazy array is rechunked to hold whole traces, and then back.

    Parameters
    ----------
    alpha : float, array or "reml"
        The weight of roughness, from 0 up. At order 2 it is Hodrick and Prescott's lambda. An
        array with length 1 along the axis gives each trace its own, and with "reml" each gets
        what `reml` chooses.
    cutoff : float, optional
        The period whose amplitude is halved, in place of `alpha`.
    positions : 1-D array_like, optional
        Where the samples lie, in place of `spacing`. The penalty is then on divided differences.
        Samples at one position count as their mean, with their summed weight.
    periodic : bool, default False
        Whether the ends join. Otherwise they are free.
    at : float or 1-D array_like, optional
        Give the fit at these positions, which count from the first sample if there are no
        `positions`. It is NaN beyond the axis. One number drops the axis.
    max_gap : float, optional
        A gap whose valid neighbours are further apart than this is NaN, and is not filled.
    extrapolate : bool, default True
        If False, all before a trace's first valid sample and after its last is NaN.

    Examples
    --------
    >>> smoothx.whittaker([1.0, 2.0, np.nan, 4.0], 100).round(6)
    array([1., 2., 3., 4.])
    """
    keywords = dict(locals())
    if isinstance(alpha, str) or np.shape(cast(Any, alpha)) not in [(), (1,)]:
        keywords |= {"alpha": 1.0, "alphas": alpha}
    return dispatch.call(WHITTAKER, **keywords)


@public(REML, is_filter=False)
def reml(
    x: ArrayLike,
    axis: int = -1,
    *,
    order: int = 2,
    spacing: float = 1.0,
    positions: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    robust: bool = False,
    envelope: float | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Choose `whittaker`'s alpha for each trace, by restricted maximum likelihood.

    Traces may have gaps and weights. A lazy array gives a lazy result.

    Parameters
    ----------
    positions : 1-D array_like, optional
        Where the samples lie, in place of `spacing`.

    Returns
    -------
    numpy.ndarray or dask.array.Array
        Of float64, without the axis. NaN for a trace with fewer valid samples than `order`.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(0, 0.3, 200)
    >>> bool(30 < smoothx.reml(np.sin(np.arange(200) / 8) + noise) < 300)
    True
    """
    keywords = dict(locals())
    return dispatch.call(REML, **keywords | {"x": arrays.as_array(x), "alpha": 1.0})
