"""The public function that fits polynomials: savgol."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import public
from . import SAVGOL


@public(SAVGOL)
def savgol(
    x: ArrayLike,
    width: float,
    axis: int = -1,
    *,
    order: int = 2,
    deriv: int = 0,
    center: bool = True,
    spacing: float = 1.0,
    positions: ArrayLike | None = None,
    mode: str = "interp",
    weights: ArrayLike | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Fit a polynomial around each sample, as Savitzky and Golay do, for its value or slope.

    It keeps peaks better than a mean, and has no bias on a trend, even at the ends. Where a
    window has too few valid samples, the degree falls.

    Parameters
    ----------
    width : int
        The samples in a window, which is that of `box`. With `positions` it is a distance.
    order : int from 0 to 12, default 2
        The degree of the polynomial.
    deriv : int from 0 to `order`, default 0
        Give this derivative of it. With ``order=1, deriv=1`` that is the running trend.
    spacing : float, default 1.0
        For a derivative, the length of one step, or of one unit of the `positions`.
    positions : 1-D array_like, optional
        Where the samples lie, in either order, if not evenly.
    mode : {"interp", "shrink", "nearest", "constant", "reflect", "mirror", "wrap"}, optional
        Under "interp", the default, a window that would pass an end slides inward. The others say
        what lies beyond the ends, as in `scipy.ndimage`; "shrink" counts it as missing, and the
        constant is 0. With ``center=False`` the first windows slide ahead too; under "shrink" none
        sees a later sample.

    Examples
    --------
    >>> smoothx.savgol([0.0, 1.0, 4.0, np.nan, 16.0, 25.0], 5, deriv=1).round(6) + 0
    array([ 0.,  2.,  4., nan,  8., 10.])
    """
    return dispatch.call(SAVGOL, **locals())
