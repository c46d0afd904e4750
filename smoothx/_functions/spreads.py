"""The public functions that measure spread in a window: std and rms."""

from __future__ import annotations

from functools import partial
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .._core import checks
from .._core.quantities import keeps_unit
from .averages import NO_TRAILING, Axes, Modes, Positions, function, linear
from .docstrings import with_shared_text

WINDOWS = {"box": "width", "expo": "sigma", "gaussian": "sigma", "triangle": "radius"}


def keywords(window: Any, size: Any, center: Any) -> dict[str, Any]:
    """Those of the window's own filter, with the size first."""
    own = {WINDOWS[checks.choice("window", window, tuple(WINDOWS))]: size}
    if size is None:
        raise TypeError("size must be given, got None")
    if checks.flag("center", center):
        return own
    if window not in ("box", "expo"):
        raise ValueError(f"center=False does not fit window={window!r}: {NO_TRAILING}")
    return {**own, "center": False}


@function
@partial(keeps_unit, of_change=True)
@with_shared_text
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
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """The moving standard deviation.

    With M the window's weighted mean, it is ``sqrt(M(abs(x)**2) - abs(M(x))**2)``.

    Parameters
    ----------
    {x}
    size : float or one per axis
        The window's own: the width of a box, the radius of a triangle, or else sigma.
    {axes}
    {window}
    {center}
    {positions}
    {shrinking}
    {cval}
    {weights}
    {min_weight}
    {out}
    {workers}

    Returns
    -------
    {array}
        Real, and NaN where a sample is missing.

    Examples
    --------
    >>> smoothx.std([1.0, 3.0, 3.0, 9.0], 2, center=False)
    array([0., 1., 0., 3.])
    """
    edges = {
        "axis": axis,
        "mode": mode,
        "cval": cval,
        "min_weight": min_weight,
        "positions": positions,
    }
    own = keywords(window, size, center)
    return linear(window, x, weights, out, workers, statistic="std", **own, **edges)


@function
@partial(keeps_unit, of_change=True)
@with_shared_text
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
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """The moving root mean square.

    With M the window's weighted mean, it is ``sqrt(M(abs(x)**2))``.

    Parameters
    ----------
    {x}
    size : float or one per axis
        The window's own: the width of a box, the radius of a triangle, or else sigma.
    {axes}
    {window}
    {center}
    {positions}
    {shrinking}
    {cval}
    {weights}
    {min_weight}
    {out}
    {workers}

    Returns
    -------
    {array}
        Real, and NaN where a sample is missing.

    Examples
    --------
    >>> smoothx.rms([1.0, -7.0, 1.0, 1.0], 2, center=False)
    array([1., 5., 5., 1.])
    """
    edges = {
        "axis": axis,
        "mode": mode,
        "cval": cval,
        "min_weight": min_weight,
        "positions": positions,
    }
    own = keywords(window, size, center)
    return linear(window, x, weights, out, workers, statistic="rms", **own, **edges)
