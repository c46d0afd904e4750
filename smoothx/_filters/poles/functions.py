"""The functions expo and gaussian."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, Positions, Sizes, public
from . import EXPO, GAUSSIAN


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
    sigma : float, one per axis, or array
        The standard deviation of the weights, in samples. An array with as many dims as `x`
        gives each sample its own.
    a : float in [0, 1) or one per axis, optional
        The decay factor, in place of `sigma`.
    halflife : float or one per axis, optional
        The distance over which the weights halve, in place of `sigma`.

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
    sigma : float, one per axis, or array
        The standard deviation of the Gaussian, in samples. An array with as many dims as `x`
        gives each sample its own.

    Examples
    --------
    >>> smoothx.gaussian([0.0, 0.0, 1.0, 0.0, 0.0], 1).round(3)
    array([0.054, 0.242, 0.399, 0.242, 0.054])
    """
    return dispatch.call(GAUSSIAN, **locals())
