"""Filters that penalise roughness: the periodic spline, and Whittaker's smoother."""

from dataclasses import replace

from ..._calls.definition import Definition, Measure
from ..._engine.plan import Gaps
from . import interpolation, periodic, series, whittaker

_SIZES = {"alpha": Measure.PENALTY, "cutoff": Measure.PERIOD}
_USE_WHITTAKER = "use whittaker, one dim at a time, which takes weights and fills gaps"

SPLINE = Definition(
    "spline",
    _SIZES,
    periodic.spline,
    mode="wrap",
    gaps=Gaps.SOLVE,
    operation=interpolation.operation,
    derivative="deriv",
    advice={"weights": _USE_WHITTAKER, "min_weight": _USE_WHITTAKER, "positions": "use whittaker"},
)
WHITTAKER = Definition(
    "whittaker",
    _SIZES,
    whittaker.even,
    whittaker.uneven,
    mode=None,
    gaps=Gaps.OWN,
    operation=series.operation,
    options=("weights", "robust", "envelope", "at", "max_gap", "extrapolate"),
    fields=series.fields,
    shares=("envelope",),
    has_one_axis=True,
    needs_whole=True,
    same_weights=SPLINE,
    advice={"mode": "its ends are free, or joined by periodic=True", "center": "use savgol"},
)
REML = replace(
    WHITTAKER,
    name="reml",
    operation=series.choosing,
    options=("weights", "robust", "envelope"),
    fields=None,
    meaning=lambda _: "Whittaker's alpha",
    is_ratio=True,
)
