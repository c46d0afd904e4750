"""The public functions that sort a window: median, quantile and despike."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, Positions, Sizes, public
from . import DESPIKE, MEDIAN, QUANTILE


@public(MEDIAN)
def median(
    x: ArrayLike,
    width: Sizes,
    axis: Axes = None,
    *,
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: float = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Take the moving median, which ignores spikes and keeps steps sharp.

    Parameters
    ----------
    {x}
    {counted_width}
    {axes}
    {center}
    {positions}
    {shrinking}
    {cval}
    {marks}
    {min_share}
    {min_count}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.median([1.0, 2.0, 90.0, np.nan, 5.0, 6.0], 3)
    array([ 1.5,  2. , 46. ,  nan,  5.5,  5.5])
    """
    return dispatch.call(MEDIAN, **locals())


@public(QUANTILE)
def quantile(
    x: ArrayLike,
    width: Sizes,
    axis: Axes = None,
    *,
    q: float,
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: float = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Take a moving quantile, as `numpy.quantile` does of each window's valid samples.

    Parameters
    ----------
    {x}
    {counted_width}
    {axes}
    {q}
    {center}
    {positions}
    {shrinking}
    {cval}
    {marks}
    {min_share}
    {min_count}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.quantile([1.0, 2.0, 9.0, 4.0, 5.0], 3, q=1)
    array([2., 9., 9., 9., 5.])
    """
    return dispatch.call(QUANTILE, **locals())


@public(DESPIKE)
def despike(
    x: ArrayLike,
    width: Sizes,
    axis: Axes = None,
    *,
    threshold: float = 3.0,
    floor: float = 0.0,
    replace: str = "median",
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: float = 0.0,
    weights: ArrayLike | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Replace spikes, by Hampel's rule, and leave all other samples exactly as they are.

    Parameters
    ----------
    {x}
    {counted_width}
    {axes}
    {spikes}
    {center}
    {positions}
    {shrinking}
    {cval}
    {marks}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.despike([1.0, 2.0, 90.0, 4.0, 5.0], 5)
    array([1., 2., 4., 4., 5.])
    """
    return dispatch.call(DESPIKE, **locals())
