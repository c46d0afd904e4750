"""Fast, exact smoothing of NumPy, Dask and xarray arrays along any axis.

Importing smoothx adds the ``.smooth`` accessor to DataArray, Dataset and DataTree.
"""

from ._functions.alpha import alpha_for, gcv
from ._functions.analysis import impulse, reduction, response, spline_eigenvalues
from ._functions.averages import box, boxconv, expo, gaussian, triangle
from ._functions.bands import bandpass, bandstop, highpass, lowpass
from ._functions.diffusion import diffuse
from ._functions.dips import along_dip, dip, semblance
from ._functions.fits import savgol
from ._functions.ranks import despike, median, quantile
from ._functions.splines import reml, spline, whittaker
from ._functions.spreads import rms, std
from ._functions.taps import convolve
from ._functions.widths import decay_from_sigma, sigma_from_box, sigma_from_triangle
from ._stream.run import stream
from ._xarray import accessor as _accessor  # noqa: F401

__version__ = "0.3.0"

__all__ = [
    "along_dip",
    "alpha_for",
    "bandpass",
    "bandstop",
    "box",
    "boxconv",
    "convolve",
    "decay_from_sigma",
    "despike",
    "diffuse",
    "dip",
    "expo",
    "gaussian",
    "gcv",
    "highpass",
    "impulse",
    "lowpass",
    "median",
    "quantile",
    "reduction",
    "reml",
    "response",
    "rms",
    "savgol",
    "semblance",
    "sigma_from_box",
    "sigma_from_triangle",
    "spline",
    "spline_eigenvalues",
    "std",
    "stream",
    "triangle",
    "whittaker",
]
