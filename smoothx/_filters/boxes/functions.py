"""The public functions that take weighted means: expo, gaussian, box, triangle, boxconv."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, Positions, Sizes, public
from ..poles import EXPO, GAUSSIAN
from . import BOX, BOXCONV, TRIANGLE


@public(EXPO)
def expo(
    x: ArrayLike,
    sigma: ArrayLike | None = None,
    axis: Axes = None,
    *,
    a: Sizes | None = None,
    halflife: Sizes | None = None,
    center: bool = True,
    positions: Positions = None,
    mode: Modes = "nearest",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth with Hale's two-sided exponential, of weights ``a**abs(k) * (1 - a) / (1 + a)``.

    Parameters
    ----------
    {x}
    sigma : float, one per axis, or array
        The standard deviation of the weights, in samples. An array with as many dims as `x`
        gives each sample its own.
    {axes}
    a : float in [0, 1) or one per axis, optional
        The decay factor, in place of `sigma`.
    halflife : float or one per axis, optional
        The distance over which the weights halve, in place of `sigma`.
    {center}
    {positions}
    {mode}
    {cval}
    {weights}
    {min_weight}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.expo([0.0, 0.0, 12.0, 0.0, 0.0], a=0.5).round(6)
    array([1., 2., 4., 2., 1.])
    """
    return dispatch.call(EXPO, **locals())


@public(GAUSSIAN)
def gaussian(
    x: ArrayLike,
    sigma: ArrayLike,
    axis: Axes = None,
    *,
    positions: Positions = None,
    mode: Modes = "nearest",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    min_weight: float | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth with a recursive Gaussian, whose weights err by under 1e-4 of their peak.

    Parameters
    ----------
    {x}
    sigma : float, one per axis, or array
        The standard deviation of the Gaussian, in samples. An array with as many dims as `x`
        gives each sample its own.
    {axes}
    {positions}
    {mode}
    {cval}
    {weights}
    {min_weight}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.gaussian([0.0, 0.0, 1.0, 0.0, 0.0], 1).round(3)
    array([0.054, 0.242, 0.399, 0.242, 0.054])
    """
    return dispatch.call(GAUSSIAN, **locals())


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
    {x}
    width : int or one per axis
        The samples in a window. An even one covers ``i - width/2`` to ``i + width/2 - 1``.
        With `positions` it holds every sample within ``width / 2``.
    {axes}
    {center}
    {exact}
    {positions}
    {mode}
    {cval}
    {weights}
    {min_weight}
    {min_count}
    {out}
    {workers}

    Returns
    -------
    {array}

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
    {x}
    radius : float or one per axis
        At least 1, in samples. A fraction blends the two nearest whole radii.
    {axes}
    {repeat}
    {mode}
    {cval}
    {weights}
    {min_weight}
    {out}
    {workers}

    Returns
    -------
    {array}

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
    {x}
    width : int from 1 to n
        The samples in a window.
    {axis}
    {out}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> smoothx.boxconv([2.0, 4.0, 6.0], 2)
    array([1., 3., 5., 3.])
    """
    return dispatch.call(BOXCONV, **locals())
