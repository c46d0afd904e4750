"""Fast, exact smoothing of NumPy, Dask and xarray arrays along any axis.

Importing smoothx adds the ``.smooth`` accessor to DataArray, Dataset and DataTree.
"""

# Hints and the command name the filters in this order.
# isort: off
from ._filters.boxes.functions import box, boxconv, triangle
from ._filters.poles.functions import expo, gaussian
from ._filters.taps.functions import convolve
from ._filters.splines.functions import reml, spline, whittaker
from ._filters.dips.functions import along_dip, dip, semblance
from ._filters.spreads.functions import corr, rms, std
from ._filters.ranks.functions import despike, median, quantile
from ._filters.totals.functions import max as max, min as min, sum as sum
from ._filters.bands.functions import bandpass, bandstop, decimate, highpass, lowpass
from ._filters.fits.functions import savgol
from ._filters.diffusion.functions import diffuse
from ._filters.slopes.functions import gradient

# isort: on
from ._filters import accessor as _accessor  # noqa: F401
from ._filters.analysis import impulse, reduction, response, spline_eigenvalues
from ._filters.splines.alpha import alpha_for, gcv
from ._filters.widths import decay_from_sigma, sigma_from_box, sigma_from_triangle
from ._stream.run import stream

__version__ = "0.4.0"

# sum, min and max are left out, so that importing everything does not hide Python's own.
__all__ = [
    "along_dip",
    "alpha_for",
    "bandpass",
    "bandstop",
    "box",
    "boxconv",
    "convolve",
    "corr",
    "decay_from_sigma",
    "decimate",
    "despike",
    "diffuse",
    "dip",
    "expo",
    "gaussian",
    "gcv",
    "gradient",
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
