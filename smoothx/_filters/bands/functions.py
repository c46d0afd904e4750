"""The public functions that pass some frequencies: lowpass, highpass, bandpass and bandstop.

order : int from 1 to 12, default 4
    The Butterworth filter's order, as in `scipy.signal.butter`. A higher one cuts more sharply,
    and rings for longer.
fs : float, optional
    The sampling rate, in hertz or in the unit of the frequencies.
mode : {"reflect", "nearest", "constant", "mirror", "wrap"}, default "reflect"
    What lies beyond the ends, as in `scipy.ndimage`.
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
from ..._calls.public import public
from . import BANDPASS, BANDSTOP, HIGHPASS, LOWPASS


@public(LOWPASS)
def lowpass(
    x: ArrayLike,
    cutoff: float | str,
    axis: int = -1,
    *,
    order: int = 4,
    fs: float | None = None,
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
