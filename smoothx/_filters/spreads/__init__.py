"""The spread in the window of any mean: std and rms of one array, and corr of two."""

from dataclasses import replace

from ..._engine.flows import Statistic
from ..boxes import BOX
from . import correlation

_SPREAD = replace(BOX, mode="shrink", is_mean=False, forms={})
STD = replace(
    _SPREAD,
    options=("min_count", "ddof"),
    statistic=Statistic.STD,
    meaning=lambda _: "moving standard deviation",
)
RMS = replace(_SPREAD, statistic=Statistic.RMS, meaning=lambda _: "moving root mean square")
CORR = replace(
    STD,
    alias="corr",
    options=("y", "min_count"),
    second="y",
    operation=correlation.operation,
    fields=correlation.fields,
    meaning=lambda _: "moving correlation",
    is_ratio=True,
)
