"""Filters that sort the samples of a window: median, quantile and despike."""

from dataclasses import replace

from ..._calls.definition import Definition, Measure
from ..._engine.plan import Gaps
from ..boxes import uneven, windows
from . import calls

_KEEPS_GAPS = "it changes only spikes; to fill gaps, use median"

MEDIAN = Definition(
    "median",
    {"width": Measure.WIDTH},
    windows.window,
    uneven.box,
    mode="shrink",
    gaps=Gaps.OWN,
    operation=calls.quantile,
    options=("weights", "min_weight", "min_count"),
    keeps_classes=True,
)
QUANTILE = replace(
    MEDIAN,
    name="quantile",
    options=("q", *MEDIAN.options),
    cell_method=calls.cell_method,
    shares=("q",),
)
DESPIKE = replace(
    MEDIAN,
    name="despike",
    operation=calls.despike,
    changes=("floor",),
    options=("threshold", "floor", "replace", "weights"),
    advice=dict.fromkeys(["min_weight", "min_count"], _KEEPS_GAPS),
)
