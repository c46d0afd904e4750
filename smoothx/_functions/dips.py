"""The public functions for the dip of layers: dip and along_dip."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._core import arrays, quantities
from .._core.inputs import checked
from .._filters.dips import ALONG_DIP, DIP, calls
from . import dispatch
from .public import Axes, Sizes, public


@public(DIP)
def dip(
    x: ArrayLike,
    axis: Axes = None,
    *,
    vertical: int = -1,
    sigma: Sizes = 2.0,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """Measure the dip of layers along each lateral axis.

    A dip is in vertical samples a trace, from -4 to 4. It is positive where a layer's index grows
    with the lateral index, and 0 where there is no signal.

    Parameters
    ----------
    {x}
    {lateral_axes}
    {vertical_axis}
    sigma : float, or one per lateral axis and then one for the vertical, default 2.0
        The standard deviation of the averaging window. One number is in traces, and the window
        is twice that many samples tall.
    {weights}
    {workers}

    Returns
    -------
    tuple of numpy.ndarray or dask.array.Array
        One for each lateral axis, of the shape of `x`.

    Examples
    --------
    >>> trace, sample = np.ogrid[:30, :60]
    >>> (along,) = smoothx.dip(np.sin((sample - 1.5 * trace) / 2))
    >>> round(float(along[15, 30]), 2)
    1.5
    """
    inputs = checked(x, weights)
    lateral, vertical = calls.roles("dip", inputs.x.shape, inputs.x.dtype, axis, vertical)
    operations = calls.dip_operations(lateral, vertical, sigma)
    return tuple(dispatch.run(operation, inputs, None, workers) for operation in operations)


@public(ALONG_DIP)
def along_dip(
    x: ArrayLike,
    sigma: Sizes,
    axis: Axes = None,
    *,
    vertical: int = -1,
    dip: ArrayLike | Sequence[ArrayLike] | None = None,
    keep_faults: bool = False,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth along dipping layers, with Hale's two sweeps.

    Where layers are flat it is ``expo(x, sigma, axis, mode="shrink")``.

    Parameters
    ----------
    {x}
    sigma : float or one per axis
        The standard deviation of the weights along a layer, in traces.
    {lateral_axes}
    {vertical_axis}
    dip : one array for each lateral axis, optional
        The dips to follow, as `dip` gives them. By default, those of `x`.
    {keep_faults}
    {weights}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> trace, sample = np.ogrid[:30, :90]
    >>> wave = np.sin((sample - trace) / 2)
    >>> bool(np.abs(smoothx.along_dip(wave, 3) - wave)[:, 20:-20].max() < 0.01)
    True
    """
    data = arrays.as_array(x)
    axis, vertical = calls.roles("along_dip", data.shape, data.dtype, axis, vertical)
    options = {"vertical": vertical, "dip": dip, "keep_faults": keep_faults}
    data = quantities.attach(data, x)
    return dispatch.call(ALONG_DIP, data, weights, None, workers, sigma=sigma, axis=axis, **options)
