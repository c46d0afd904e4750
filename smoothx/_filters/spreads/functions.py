"""The public functions that measure spread in a window: std, rms and corr.

size : float or one per axis
    The window's own: the width of a box, the radius of a triangle, or else sigma.
window : {"box", "expo", "gaussian", "triangle"}, default "box"
    The filter that takes the means. Only the first two can be trailing.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, Positions, public
from ..._core import quantities
from . import CORR, RMS, STD


@public(STD)
def std(
    x: ArrayLike,
    size: ArrayLike,
    axis: Axes = None,
    *,
    window: str = "box",
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    min_count: int | None = None,
    ddof: float = 0,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """The moving standard deviation.

    With M the window's weighted mean, it is ``sqrt(M(abs(x)**2) - abs(M(x))**2)``.

    Parameters
    ----------
    ddof : float, default 0
        With a box, divide by the count of samples less this. In pandas it is 1.

    Returns
    -------
    numpy.ndarray, masked array or dask.array.Array
        Of the same kind as `x`, and in floating point.
        Real, and NaN where a sample is missing.

    Examples
    --------
    >>> smoothx.std([1.0, 3.0, 3.0, 9.0], 2, center=False)
    array([0., 1., 0., 3.])
    """
    return dispatch.call(STD, **locals())


@public(RMS)
def rms(
    x: ArrayLike,
    size: ArrayLike,
    axis: Axes = None,
    *,
    window: str = "box",
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "shrink",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """The moving root mean square.

    With M the window's weighted mean, it is ``sqrt(M(abs(x)**2))``.

    Returns
    -------
    numpy.ndarray, masked array or dask.array.Array
        Of the same kind as `x`, and in floating point.
        Real, and NaN where a sample is missing.

    Examples
    --------
    >>> smoothx.rms([1.0, -7.0, 1.0, 1.0], 2, center=False)
    array([1., 5., 5., 1.])
    """
    return dispatch.call(RMS, **locals())


@public(CORR)
def corr(
    x: ArrayLike,
    y: ArrayLike,
    size: ArrayLike,
    axis: Axes = None,
    *,
    window: str = "box",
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
    """The moving correlation of two arrays, Pearson's, over the samples that are valid in both.

    It lies from -1 to 1, and is NaN where either has no spread.

    Parameters
    ----------
    y : array_like, masked array or dask.array.Array
        The second array, which broadcasts against `x`.

    Examples
    --------
    >>> smoothx.corr([1.0, 2.0, 3.0, 4.0], [5.0, 7.0, 2.0, 2.0], 2, center=False).round(6)
    array([nan,  1., -1., nan])
    """
    return dispatch.call(CORR, **locals() | {"x": quantities.magnitude(x)})
