"""Choose the periodic spline's alpha: by what it does to a wave, or by cross-validation.

order : int from 1 to 12, default 2
    The order of the differences that are penalised.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._calls.docstrings import documented
from ..._calls.public import public
from ..._core import arrays, checks
from ..._core.arrays import resized
from ..._engine import threads
from ..._engine.limits import LIMITS
from . import penalty


def _harmonics(n: int, order: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The roughness of each rFFT bin but the first, and how many FFT bins it stands for."""
    k = np.arange(1, n // 2 + 1)
    return penalty.roughness(k / n, order), np.where(2 * k == n, 1, 2)


def _log_grid(roughness: NDArray[Any], margin: float) -> NDArray[Any]:
    """Log stiffnesses, from one that spares every harmonic to one that removes them all."""
    return np.arange(-math.log(roughness[-1] * margin), math.log(margin / roughness[0]), 0.25)


@documented
def alpha_for(
    wave: ArrayLike, reduction: float = 0.5, order: int = 2, spacing: float = 1.0
) -> float:
    """The alpha at which the periodic spline reduces a wave by a given factor.

    Parameters
    ----------
    wave : float or 1-D array_like
        A sinusoid's period, or one period of any wave, which is judged at its largest
        sample in magnitude (the first, if several tie).
    reduction : float, default 0.5
        The ratio of smoothed to original.

    Returns
    -------
    float
        The least alpha that does so.

    Examples
    --------
    >>> round(smoothx.alpha_for(4), 6)
    0.25
    """
    order, spacing = checks.order(order), checks.positive("spacing", spacing)
    ratio = checks.number("reduction", reduction)
    samples = checks.finite_array("wave", wave)
    if samples.ndim:
        stiffness = _stiffness_for(samples, ratio, order)
    elif 0 < ratio <= 1:
        period = penalty.period("wave", float(samples), spacing)
        stiffness = (1 / ratio - 1) * penalty.stiffness(None, period, order, 1)
    else:
        raise ValueError(_unreachable(ratio, 0))
    return stiffness / penalty.stiffness(1, None, order, spacing)


def _unreachable(ratio: float, least: float) -> str:
    return f"reduction must be above {least:.6g} and at most 1, got {ratio:g}: no alpha reaches it"


def _stiffness_for(wave: NDArray[Any], ratio: float, order: int) -> float:
    from scipy.optimize import brentq

    if wave.ndim > 1 or len(wave) < 2 or not wave.any():
        raise ValueError(
            "wave must be a period, or a 1-D array of two or more samples that are not all 0, "
            f"got {checks.shown(wave)}"
        )
    if ratio == 1:
        return 0.0
    peak = np.argmax(np.abs(wave))
    roughness, count = _harmonics(len(wave), order)
    shares = count * np.fft.rfft(np.roll(wave / wave[peak], -peak)).real[1:] / len(wave)

    def reached(log: float) -> float:
        return float(1 - shares @ (1 / (1 + math.exp(-log) / roughness)))

    grid = _log_grid(roughness, 1e18)
    ratios = np.array([reached(log) for log in grid])
    # The margin refuses a ratio that is only the limit of an endless alpha.
    (beyond,) = np.nonzero(ratios < ratio - 1e-14)
    if ratio > 1 or not len(beyond):
        raise ValueError(_unreachable(ratio, round(ratios.min(), 12) + 0))
    return math.exp(brentq(lambda log: reached(log) - ratio, grid[0], grid[beyond[0]], xtol=1e-14))


@public(None)
def gcv(x: ArrayLike, axis: int = -1, order: int = 2, spacing: float = 1.0) -> float:
    """The periodic spline's alpha by generalised cross-validation, pooled over traces.

    Traces with gaps are left out. A lazy array is computed, in chunks of whole traces.

    Returns
    -------
    float
        The alpha of least score. For pure noise it is so large that only the mean remains,
        and for clean data so small that nothing changes.

    Examples
    --------
    >>> t = np.arange(200)
    >>> noisy = np.sin(2 * np.pi * t / 50) + np.random.default_rng(0).normal(0, 0.3, 200)
    >>> 30 < smoothx.gcv(noisy) < 300
    True
    """
    data = arrays.as_array(x)
    axis = checks.one_axis(axis, data.ndim, "gcv")
    order, n = checks.order(order), checks.known_length(data.shape, axis)
    scale = penalty.stiffness(1, None, order, spacing)
    if n < 4:
        raise ValueError(f"gcv needs traces of at least 4 samples, got {n}")
    if arrays.is_lazy(data):
        from ..._dask import mapping

        pooled = mapping.pooled(_amplitudes, data, axis, n // 2 + 1)
    else:
        pooled = _amplitudes(data, axis).ravel()
    if not pooled[0]:
        raise ValueError(
            "gcv needs a trace without gaps, got none; give it a stretch that has none, or use "
            "reml, which takes gaps and chooses whittaker's alpha"
        )
    return _best_stiffness(pooled[1:], n, order) / scale if pooled[1:].any() else 0.0


def _amplitudes(x: NDArray[Any], axis: int) -> NDArray[Any]:
    """The root of the summed power of whole traces, by rFFT bin. Bin 0 counts traces instead."""
    from scipy import fft

    n = x.shape[axis]
    pooled = np.zeros(n // 2 + 1)
    for part in threads.batches(x, [axis], LIMITS.cached):
        traces = np.moveaxis(arrays.unmask(x[part]), axis, -1).reshape(-1, n)
        traces = traces[np.isfinite(traces).all(1)].astype(np.promote_types(x.dtype, np.float64))
        if np.iscomplexobj(traces):
            traces = np.concatenate([traces.real, traces.imag])
        scale = np.abs(traces).max(initial=0) or 1  # keeps the squares in range
        amplitudes = scale * np.linalg.norm(fft.rfft((traces - traces[:, :1]) / scale), axis=0)
        amplitudes[0] = math.sqrt(len(traces))
        pooled = np.hypot(pooled, amplitudes)
    return pooled.reshape(resized((1,) * x.ndim, axis, -1))


def _best_stiffness(amplitudes: NDArray[Any], n: int, order: int) -> float:
    from scipy.optimize import brentq

    roughness, count = _harmonics(n, order)
    power = count * (amplitudes / amplitudes.max()) ** 2

    def score_and_slope(log: float) -> tuple[float, float]:
        removed = 1 / (1 + math.exp(-log) / roughness)
        residual, freedom = power * removed**2, count * removed
        slope = freedom @ removed / freedom.sum() - residual @ removed / residual.sum()
        return residual.sum() / freedom.sum() ** 2, slope

    grid = _log_grid(roughness, 1e8)
    best = int(np.argmin([score_and_slope(log)[0] for log in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    # A root of the slope is found to full precision, which a minimum is not.
    if score_and_slope(low)[1] < 0 < score_and_slope(high)[1]:
        return math.exp(brentq(lambda log: score_and_slope(log)[1], low, high, xtol=1e-13))
    return math.exp(grid[best])
