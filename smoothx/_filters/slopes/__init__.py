"""The slopes of a smoothed surface: gradient."""

from ..._calls.definition import Definition, Measure
from ..._engine.plan import Gaps
from .planes import checked_sigma

GRADIENT = Definition(
    "gradient",
    {"sigma": Measure.SIGMA},
    checked_sigma,
    mode=None,
    gaps=Gaps.OWN,
    options=("weights",),
    meaning=lambda _: "gradient",
    needs_whole=True,
    advice={
        "mode": "nothing lies beyond an edge",
        "out": "it returns a new array for each axis",
        "positions": "interpolate to even steps, or along one dim use savgol with deriv=1",
    },
)
