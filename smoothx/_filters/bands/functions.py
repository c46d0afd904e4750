"""The public functions that pass some frequencies: lowpass, highpass, bandpass, bandstop, decimate.

order : int from 1 to 12, default 4
    The Butterworth filter's order, as in `scipy.signal.butter`. A higher one cuts more sharply,
    and rings for longer.
fs : float, optional
    The sampling rate, in hertz or in the unit of the frequencies.
mode : {"reflect", "nearest", "constant", "mirror", "wrap", "odd"}, default "reflect"
    What lies beyond the ends, as in `scipy.ndimage`. "odd" turns a trace half round each end
    sample, as `sosfiltfilt` does, so that a trend goes on.
center : bool, default True
    If False, run forward only, as `scipy.signal.sosfilt` does. That shifts the data, and the gain
    at a cutoff is 0.707, but no result waits for a later sample.
weights : array of bool, optional
    False or 0 marks a sample as missing. Functions broadcast the weights as NumPy does, and
    methods by dim name.
cutoff : float
    The period, in samples, whose amplitude is halved. With `fs` it is a frequency.
band : pair of float
    The two periods, in samples and in either order, whose amplitudes are halved. With `fs` they
    are frequencies.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._calls import dispatch
from ..._calls.public import Axes, Modes, public
from ..._core import arrays, checks, quantities
from ..._engine import output
from . import BANDPASS, BANDSTOP, DECIMATE, HIGHPASS, LOWPASS
from .butterworth import whole_step


@public(LOWPASS)
def lowpass(
    x: ArrayLike,
    cutoff: float | str,
    axis: int = -1,
    *,
    order: int = 4,
    fs: float | None = None,
    center: bool = True,
    mode: str = "reflect",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Keep what is slower than a cutoff, with no shift in time.

    The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

    Examples
    --------
    >>> wave = [1.0, 1.0, -1.0, -1.0]
    >>> print(abs(smoothx.lowpass(wave, 4, mode="wrap")).max().round(6))
    0.5
    """
    return dispatch.call(LOWPASS, **locals())


@public(HIGHPASS)
def highpass(
    x: ArrayLike,
    cutoff: float | str,
    axis: int = -1,
    *,
    order: int = 4,
    fs: float | None = None,
    center: bool = True,
    mode: str = "reflect",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Keep what is faster than a cutoff, with no shift in time.

    The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

    Examples
    --------
    >>> wave = [1.0, 1.0, -1.0, -1.0]
    >>> print(abs(smoothx.highpass(wave, 4, mode="wrap")).max().round(6))
    0.5
    """
    return dispatch.call(HIGHPASS, **locals())


@public(BANDPASS)
def bandpass(
    x: ArrayLike,
    band: Sequence[float | str],
    axis: int = -1,
    *,
    order: int = 4,
    fs: float | None = None,
    center: bool = True,
    mode: str = "reflect",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Keep what lies between two cutoffs, with no shift in time.

    The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

    Examples
    --------
    >>> wave = [1.0, 1.0, -1.0, -1.0]
    >>> print(abs(smoothx.bandpass(wave, (3, 6), mode="wrap")).max().round(6))
    1.0
    """
    return dispatch.call(BANDPASS, **locals())


@public(BANDSTOP)
def bandstop(
    x: ArrayLike,
    band: Sequence[float | str],
    axis: int = -1,
    *,
    order: int = 4,
    fs: float | None = None,
    center: bool = True,
    mode: str = "reflect",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Remove what lies between two cutoffs, with no shift in time.

    The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

    Examples
    --------
    >>> wave = [1.0, 1.0, -1.0, -1.0]
    >>> print(abs(smoothx.bandstop(wave, (3, 6), mode="wrap")).max().round(6))
    0.0
    """
    return dispatch.call(BANDSTOP, **locals())


@public(DECIMATE)
def decimate(
    x: ArrayLike,
    step: int | Sequence[int],
    axis: Axes = -1,
    *,
    order: int = 8,
    mode: Modes = "reflect",
    cval: complex = 0.0,
    weights: ArrayLike | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Keep every `step`-th sample from the first, once what would alias has been removed.

    That is done by `lowpass` at a period of 2.5 steps, along each axis in turn.

    Parameters
    ----------
    step : int or one per axis
        Of how many samples to keep one. A step of 1 changes nothing.
    axis : int or sequence of int, default -1
        The axes to decimate along.
    order : int from 1 to 12, default 8
        The Butterworth filter's order.

    Examples
    --------
    >>> smoothx.decimate([0.0, 1.0, 2.0, 3.0, 4.0], 2, mode="odd").round(6) + 0
    array([0., 2., 4.])
    """
    result = quantities.attach(data := arrays.as_array(x), x)
    axes = checks.axes(axis, data.ndim)
    if not axes:
        raise ValueError("decimate needs an axis, got none")
    weights = None if weights is None else arrays.as_weights(weights, data.shape)
    steps, modes = (
        checks.per_axis("step", step, len(axes)),
        checks.per_axis("mode", mode, len(axes)),
    )
    for own, size, edge in zip(axes, steps, modes, strict=True):
        options = {"step": size, "axis": own, "order": order, "mode": edge, "cval": cval}
        result = dispatch.call(DECIMATE, result, weights, None, workers, **options)
        kept = (slice(None),) * own + (slice(None, None, whole_step(size)),)
        result = quantities.attach(arrays.owned(quantities.magnitude(result)[kept], own), result)
        weights = None if weights is None else weights[kept]
    return result if out is None else output.copied(result, out)
