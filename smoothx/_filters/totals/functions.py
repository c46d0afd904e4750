"""The functions sum, min and max.

width : int or one per axis
    The samples in a window, which is that of `box`. With `positions` it is a distance.
weights : array of bool, optional
    False or 0 marks a sample as missing. Functions broadcast the weights as NumPy does, and
    methods by dim name.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, Positions, Sizes, public
from . import MAX, MIN, SUM


@public(SUM)
def sum(
    x: ArrayLike,
    width: Sizes,
    axis: Axes = None,
    *,
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: float = 0.0,
    weights: ArrayLike | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Take the moving total of the valid samples. Whole numbers give whole totals.

    Examples
    --------
    >>> smoothx.sum([3.0, 4.0, np.nan, 9.0], 2, center=False)
    array([ 3.,  7., nan,  9.])
    """
    return dispatch.call(SUM, **locals())


@public(MIN)
def min(
    x: ArrayLike,
    width: Sizes,
    axis: Axes = None,
    *,
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: float = 0.0,
    weights: ArrayLike | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Take the least valid sample of each window.

    Examples
    --------
    >>> smoothx.min([3.0, 4.0, np.nan, 9.0], 2, center=False)
    array([ 3.,  3., nan,  9.])
    """
    return dispatch.call(MIN, **locals())


@public(MAX)
def max(
    x: ArrayLike,
    width: Sizes,
    axis: Axes = None,
    *,
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: float = 0.0,
    weights: ArrayLike | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Take the greatest valid sample of each window.

    Examples
    --------
    >>> smoothx.max([3.0, 4.0, np.nan, 9.0], 2, center=False)
    array([ 3.,  4., nan,  9.])
    """
    return dispatch.call(MAX, **locals())
