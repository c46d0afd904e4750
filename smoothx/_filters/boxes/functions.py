"""The public functions that take weighted means: box, triangle, boxconv."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, Positions, Sizes, public
from . import BOX, BOXCONV, TRIANGLE


@public(BOX)
def box(
    x: ArrayLike,
    width: Sizes,
    axis: Axes = None,
    *,
    center: bool = True,
    exact: bool = False,
    positions: Positions = None,
    mode: Modes = "nearest",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    min_count: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth with a boxcar: the moving mean.

    Parameters
    ----------
    width : int or one per axis
        The samples in a window. An even one covers ``i - width/2`` to ``i + width/2 - 1``.
        With `positions` it holds every sample within ``width / 2``.
    exact : bool, default False
        Whether to take any width from one sample up, and count each end sample by the share of its
        cell that is inside. It needs even samples and a centred window.

    Examples
    --------
    >>> smoothx.box([0.0, 3.0, 6.0, np.nan, 2.0], 3)
    array([1. , 3. , 4.5, nan, 2. ])
    """
    return dispatch.call(BOX, **locals())


@public(TRIANGLE)
def triangle(
    x: ArrayLike,
    radius: Sizes,
    axis: Axes = None,
    *,
    repeat: int = 1,
    mode: Modes = "nearest",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth with a triangle, of weights ``(radius - abs(k)) / radius**2``.

    Parameters
    ----------
    radius : float or one per axis
        At least 1, in samples. A fraction blends the two nearest whole radii.
    repeat : int from 1 to 1000, default 1
        How many times to apply the whole filter, edges included.

    Examples
    --------
    >>> smoothx.triangle([0.0, 0.0, 4.0, 0.0, 0.0], 2)
    array([0., 1., 2., 1., 0.])
    """
    return dispatch.call(TRIANGLE, **locals())


@public(BOXCONV)
def boxconv(
    x: ArrayLike,
    width: int,
    axis: int | None = -1,
    *,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Claerbout's full convolution with a boxcar: n samples give n + width - 1.

    A missing sample spoils the `width` outputs that contain it, and no others.

    Parameters
    ----------
    width : int from 1 to n
        The samples in a window.

    Examples
    --------
    >>> smoothx.boxconv([2.0, 4.0, 6.0], 2)
    array([1., 3., 5., 3.])
    """
    return dispatch.call(BOXCONV, **locals())
