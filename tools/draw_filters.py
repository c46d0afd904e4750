"""Draw docs/filters.png: every filter along one dim, on the same series."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import smoothx  # noqa: F401

CALLS = [
    "expo(4)",
    "gaussian(4)",
    "box(15)",
    "triangle(10)",
    "convolve(hann)",
    "diffuse(4)",
    "median(15)",
    "quantile(15, q=0.9)",
    "despike(15)",
    "savgol(21)",
    "whittaker('reml', robust=True)",
    "spline(cutoff=25)",
    "lowpass(25)",
    "highpass(25)",
    "bandpass((8, 16))",
    "bandstop((8, 16))",
    "std(15)",
    "rms(15)",
]


def series() -> xr.DataArray:
    """A trend, a peak, a step, a wave, two spikes and a gap."""
    t = np.arange(300)
    x = t / 150 + 2.5 * np.exp(-(((t - 45) / 9) ** 2)) + 1.5 * (t > 110)
    x += 0.6 * np.sin(2 * np.pi * t / 12) * (abs(t - 246) < 36)
    x += np.random.default_rng(0).normal(0, 0.15, 300)
    x[[80, 140]] += 3, -3
    x[170:185] = np.nan
    return xr.DataArray(x, dims="t")


if __name__ == "__main__":
    data, figure = series(), Figure(figsize=(11, 9), layout="constrained")
    names = {"data": data, "hann": np.hanning(21) / 10}
    for axes, call in zip(figure.subplots(6, 3).flat, CALLS, strict=True):
        axes.plot(data, ".", color="silver", markersize=3)
        axes.plot(eval(f"data.smooth.{call}", names))
        axes.set(title=call, xticks=[], yticks=[], ylim=(-1.5, 5))
    figure.savefig(Path(__file__).parents[1] / "docs" / "filters.png", dpi=72)
