"""The public function for weights that the caller gives: convolve."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, public
from . import CONVOLVE


@public(CONVOLVE)
def convolve(
    x: ArrayLike,
    taps: ArrayLike,
    axis: Axes = -1,
    *,
    mode: Modes = "nearest",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Apply your own filter, such as a Lanczos or tide filter, as `scipy.ndimage.convolve1d` does.

    If no tap is negative, a result is the taps' sum times the weighted mean of the valid samples.
    Otherwise a window with a gap gives NaN, and weights must be 0 or 1.

    Parameters
    ----------
    taps : 1-D array_like
        The weights. The one at index ``len(taps) // 2`` is for an output's own sample.
    axis : int or sequence of int, default -1
        The axis to convolve along. Several each get the same taps.

    Examples
    --------
    >>> smoothx.convolve([0.0, 0.0, 4.0, 0.0, 0.0], [0.25, 0.5, 0.25])
    array([0., 1., 2., 1., 0.])
    """
    return dispatch.call(CONVOLVE, **locals())
