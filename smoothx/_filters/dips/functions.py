"""The public functions for the dip of layers: dip, along_dip and semblance.

axis : int or sequence of int, optional
    The lateral axes. By default, all but the vertical. Any others are a batch.
vertical : int, default -1
    The axis of time or depth.
mute : bool, default True
    Whether the exact zeros at the top and bottom of a trace are missing samples.
dip : one array for each lateral axis, optional
    The dips to follow, as `dip` gives them. By default, those of `x`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Sizes, public
from ..._core import arrays, quantities
from ..._core.inputs import checked
from . import ALONG_DIP, DIP, SEMBLANCE, calls


@public(DIP, is_filter=False)
def dip(
    x: ArrayLike,
    axis: Axes = None,
    *,
    vertical: int = -1,
    sigma: Sizes = 2.0,
    mute: bool = True,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """Measure the dip of layers along each lateral axis.

    A dip is in vertical samples a trace, from -4 to 4. It is positive where a layer's index grows
    with the lateral index, and 0 where there is no signal.

    Parameters
    ----------
    sigma : float, or one per lateral axis and then one for the vertical, default 2.0
        The standard deviation of the averaging window. One number is in traces, and the window
        is twice that many samples tall.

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
    operations = calls.dip_operations(lateral, vertical, sigma, mute)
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
    mute: bool | None = None,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth along dipping layers, with Hale's two sweeps.

    Where layers are flat it is ``expo(x, sigma, axis, mode="shrink")``.

    Parameters
    ----------
    sigma : float or one per axis
        The standard deviation of the weights along a layer, in traces.
    keep_faults : bool, default False
        Whether to keep faults: to stop where traces clearly fail to match, and to put back what was
        removed where that is unusually strong.
    mute : bool, optional
        Whether the exact zeros at the top and bottom of a trace are missing samples. By default
        they are, unless `dip` is given.

    Examples
    --------
    >>> trace, sample = np.ogrid[:30, :90]
    >>> wave = np.sin((sample - trace) / 2)
    >>> bool(np.abs(smoothx.along_dip(wave, 3) - wave)[:, 20:-20].max() < 0.01)
    True
    """
    data = arrays.as_array(x)
    axis, vertical = calls.roles("along_dip", data.shape, data.dtype, axis, vertical)
    options = {"vertical": vertical, "dip": dip, "keep_faults": keep_faults, "mute": mute}
    data = quantities.attach(data, x)
    return dispatch.call(ALONG_DIP, data, weights, None, workers, sigma=sigma, axis=axis, **options)


@public(SEMBLANCE)
def semblance(
    x: ArrayLike,
    sigma: Sizes = 2,
    axis: Axes = None,
    *,
    vertical: int = -1,
    window: float = 4,
    dip: ArrayLike | Sequence[ArrayLike] | None = None,
    mute: bool = True,
    weights: ArrayLike | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Measure how alike neighbouring traces are along the layers, from 0 to 1. Faults are low.

    With A the mean of `along_dip` and B a mean down each trace, it is ``B[(A x)**2] / B[A(x**2)]``.

    Parameters
    ----------
    sigma : float or one per axis, default 2
        The standard deviation of the weights along a layer, in traces.
    window : float, default 4
        The standard deviation of the weights down a trace, in samples.

    Returns
    -------
    numpy.ndarray, masked array or dask.array.Array
        Of the same kind as `x`, and in floating point.
        0 where there is no signal, as in a mute, and NaN where a sample is missing.

    Examples
    --------
    >>> trace, sample = np.ogrid[:30, :90]
    >>> round(float(smoothx.semblance(np.sin((sample - trace) / 2))[15, 45]), 2)
    1.0
    """
    data = arrays.as_array(x)
    axis, vertical = calls.roles("semblance", data.shape, data.dtype, axis, vertical)
    options = {"vertical": vertical, "window": window, "dip": dip, "mute": mute}
    return dispatch.call(SEMBLANCE, data, weights, out, workers, sigma=sigma, axis=axis, **options)
