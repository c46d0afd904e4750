"""Fast, exact smoothing of NumPy, Dask and xarray arrays along any axis.

Importing smoothx adds the ``.smooth`` accessor to DataArray, Dataset and DataTree.
"""

from . import _accessor  # noqa: F401
from ._alpha import alpha_for, gcv
from ._analysis import impulse, reduction, response, spline_eigenvalues
from ._averages import box, boxconv, expo, gaussian, triangle
from ._splines import spline, whittaker
from ._stream import stream
from ._widths import decay_from_sigma, sigma_from_box, sigma_from_triangle

__version__ = "0.1.0"

__all__ = [
    "alpha_for",
    "box",
    "boxconv",
    "decay_from_sigma",
    "expo",
    "gaussian",
    "gcv",
    "impulse",
    "reduction",
    "response",
    "sigma_from_box",
    "sigma_from_triangle",
    "spline",
    "spline_eigenvalues",
    "stream",
    "triangle",
    "whittaker",
]
