"""The function gradient."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ..._calls.public import Axes, Sizes, public
from ..._core import checks, quantities
from ..._core.inputs import checked
from . import GRADIENT, planes


@public(GRADIENT, is_filter=False)
def gradient(
    x: ArrayLike,
    sigma: Sizes,
    axis: Axes = None,
    *,
    spacing: Sizes = 1.0,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The slopes of a smoothed surface, which stay right up to a coast, a hole or an edge.

    They are those of the plane that fits the valid samples best, under Gaussian weights. A slope
    is NaN at a missing sample, and where the valid ones near it lie too nearly in a line.

    Parameters
    ----------
    sigma : float or one per axis
        The standard deviation of the Gaussian, in samples, from 0.2 up.
    axis : int or sequence of int, optional
        One to three axes. By default, all.
    spacing : float or one per axis, default 1.0
        The length of one step, which the slopes are per.

    Returns
    -------
    tuple of numpy.ndarray, masked array or dask.array.Array
        The slope along each axis.

    Examples
    --------
    >>> smoothx.gradient([0.0, 2.0, np.nan, 6.0, 8.0], 1)[0].round(6)
    array([ 2.,  2., nan,  2.,  2.])
    """
    inputs = checked(x, weights)
    axes = checks.axes(axis, inputs.x.ndim)
    sigmas = map(planes.checked_sigma, checks.per_axis("sigma", sigma, len(axes)))
    steps = [
        checks.number("spacing", each) for each in checks.per_axis("spacing", spacing, len(axes))
    ]
    if not all(steps):
        raise ValueError("spacing must not be 0")
    found = planes.slopes(inputs, list(map(planes.Direction, axes, sigmas, steps)), workers)
    unit = quantities.unit_of_change(x) if quantities.is_quantity(x) else None
    return tuple(quantities.attach(each, x, unit) for each in found)
