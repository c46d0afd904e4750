"""The spread in the window of any mean: std and rms."""

from dataclasses import replace

from ..._engine.flows import Statistic
from ..boxes import BOX

_SPREAD = replace(BOX, mode="shrink", is_mean=False, forms={})
STD = replace(
    _SPREAD,
    options=("min_count", "ddof"),
    statistic=Statistic.STD,
    meaning=lambda _: "moving standard deviation",
)
RMS = replace(_SPREAD, statistic=Statistic.RMS, meaning=lambda _: "moving root mean square")
