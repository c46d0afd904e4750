"""The total and the extremes of a window: sum, min and max."""

from dataclasses import replace

from ..._calls.definition import Definition, Measure
from ..._engine.plan import Gaps
from ..boxes import uneven, windows
from . import calls

SUM = Definition(
    "sum",
    {"width": Measure.WIDTH},
    windows.window,
    uneven.box,
    mode="shrink",
    gaps=Gaps.OWN,
    operation=calls.total,
    options=("weights", "min_count"),
    meaning=lambda _: "moving sum",
    cell_method=lambda _: "sum (comment: moving)",
    advice={"min_weight": "give min_count"},
)
# An extreme is a quantile, which a negative scale of packed data turns into the other.
MIN = replace(
    SUM,
    name="min",
    operation=calls.extreme,
    meaning=None,
    cell_method=lambda _: "minimum (comment: moving)",
    keeps_classes=True,
    fixed={"q": 0},
    shares=("q",),
)
MAX = replace(MIN, name="max", cell_method=lambda _: "maximum (comment: moving)", fixed={"q": 1})
