"""The public functions that sort a window: median, quantile and despike.

width : int or one per axis
    The samples in a window, which is that of `box`. With `positions` it is a distance.
weights : array of bool, optional
    False or 0 marks a sample as missing. Functions broadcast the weights as NumPy does, and
    methods by dim name.
min_weight : float from 1e-6 to 1, optional
    The same as `min_count`, but as a share of the window.
"""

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
    q : float from 0 to 1
        Which quantile: 0 is the least sample, 0.5 the median and 1 the greatest.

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
    threshold : float, default 3.0
        How many robust standard deviations from its window's median a spike lies beyond. One is
        1.4826 times the median of the window's distances from that median.
    floor : float, default 0.0
        No smaller distance is a spike, in the data's unit. Give it for data with many equal values.
    replace : {"median", "nan"}, default "median"
        What a spike becomes.

    Examples
    --------
    >>> smoothx.despike([1.0, 2.0, 90.0, 4.0, 5.0], 5)
    array([1., 2., 4., 4., 5.])
    """
    return dispatch.call(DESPIKE, **locals())
