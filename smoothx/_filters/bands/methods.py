"""The methods that pass some frequencies: lowpass, highpass, bandpass and bandstop."""

from __future__ import annotations

from collections.abc import Sequence

from ..._labels.methods import Dims, Methods, Size, Units, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import BANDPASS, BANDSTOP, HIGHPASS, LOWPASS


class Bands(Methods[Labelled]):
    @smoothing(LOWPASS)
    def lowpass(
        self,
        cutoff: Size,
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Keep what is slower than a cutoff, with no shift in time.

        The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

        Parameters
        ----------
        {measured_cutoff}
        {dim}
        {steepness}
        {reflecting}
        {cval}
        {marks}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> wave = xr.DataArray([1.0, 1.0, -1.0, -1.0], dims="t")
        >>> print(abs(wave.smooth.lowpass(4, mode="wrap")).values.max().round(6))
        0.5
        """
        return requested(LOWPASS, **locals()).run()

    @smoothing(HIGHPASS)
    def highpass(
        self,
        cutoff: Size,
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Keep what is faster than a cutoff, with no shift in time.

        The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

        Parameters
        ----------
        {measured_cutoff}
        {dim}
        {steepness}
        {reflecting}
        {cval}
        {marks}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> wave = xr.DataArray([1.0, 1.0, -1.0, -1.0], dims="t")
        >>> print(abs(wave.smooth.highpass(4, mode="wrap")).values.max().round(6))
        0.5
        """
        return requested(HIGHPASS, **locals()).run()

    @smoothing(BANDPASS)
    def bandpass(
        self,
        band: Sequence[Size],
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Keep what lies between two cutoffs, with no shift in time.

        The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

        Parameters
        ----------
        {measured_band}
        {dim}
        {steepness}
        {reflecting}
        {cval}
        {marks}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> wave = xr.DataArray([1.0, 1.0, -1.0, -1.0], dims="t")
        >>> print(abs(wave.smooth.bandpass((3, 6), mode="wrap")).values.max().round(6))
        1.0
        """
        return requested(BANDPASS, **locals()).run()

    @smoothing(BANDSTOP)
    def bandstop(
        self,
        band: Sequence[Size],
        dim: Dims = None,
        *,
        order: int = 4,
        mode: str = "reflect",
        cval: complex = 0.0,
        weights: Weights = None,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Remove what lies between two cutoffs, with no shift in time.

        The gain is that of SciPy's `sosfiltfilt`. Gaps are bridged for the filter, and stay gaps.

        Parameters
        ----------
        {measured_band}
        {dim}
        {steepness}
        {reflecting}
        {cval}
        {marks}
        {workers}
        {units}
        {keep_attrs}

        Returns
        -------
        {labelled}

        Examples
        --------
        >>> wave = xr.DataArray([1.0, 1.0, -1.0, -1.0], dims="t")
        >>> print(abs(wave.smooth.bandstop((3, 6), mode="wrap")).values.max().round(6))
        0.0
        """
        return requested(BANDSTOP, **locals()).run()
