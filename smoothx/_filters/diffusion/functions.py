"""The public function that smooths round obstacles: diffuse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, public
from . import DIFFUSE


@public(DIFFUSE)
def diffuse(
    x: ArrayLike,
    sigma: ArrayLike | Sequence[ArrayLike],
    axis: Axes = None,
    *,
    spacing: ArrayLike | Sequence[ArrayLike] | None = None,
    periodic: bool | Sequence[bool] = False,
    weights: ArrayLike | None = None,
    obstacles: ArrayLike | None = None,
    min_weight: float | None = None,
    steps: int = 16,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth like a Gaussian that goes round obstacles, such as land, and never across them.

    Heat flows for unit time at a diffusivity of ``sigma**2 / 2``. None enters a missing sample or
    leaves by an edge, so each connected basin keeps its integral and its range.

    Parameters
    ----------
    sigma : float or array, or one such per axis
        The standard deviation in open water, in the unit of `spacing`. Arrays broadcast.
    spacing : float or array, or one such per axis, optional
        The size of each cell along the axis. By default it is 1.
    periodic : bool or one per axis, default False
        Whether the ends join.
    weights : array of bool or of non-negative numbers, optional
        0 marks an obstacle, as NaN does. Other weights scale the heat that a cell holds.
    obstacles : array of bool, optional
        Where it is True, the flow stops. Other missing samples, such as clouds, are then passed
        through, and `weights` say how much each sample counts.
    min_weight : float from 1e-6 to 1, optional
        Fill the gaps that are no obstacles, where the smoothed weights reach this. Without
        `obstacles`, nothing then stops the flow.
    steps : int, default 16
        How many steps in time to take. More are nearer to the exact solution, and take longer.

    Examples
    --------
    >>> smoothx.diffuse([0.0, 2.0, np.nan, 5.0, 7.0], 100).round(6)
    array([ 1.,  1., nan,  6.,  6.])
    """
    return dispatch.call(DIFFUSE, **locals())
