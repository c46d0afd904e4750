"""Butterworth filters of zero phase: lowpass, highpass, bandpass and bandstop."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ..._calls.definition import Built, Call, Definition, Measure, linear
from ..._engine.operation import Operation
from ..._engine.plan import Gaps
from . import butterworth

_NO_MEAN = "it bridges gaps for itself, and gives them back; fill them first to have values there"


def _operation(call: Call, built: Built) -> Operation:
    """Missing samples beyond an end take the nearest valid value, so "shrink" is "nearest"."""
    built = [(a._replace(mode=a.mode.replace("shrink", "nearest")), each) for a, each in built]
    return linear(call._replace(graded=False), built)


LOWPASS = Definition(
    "lowpass",
    {"cutoff": Measure.CUTOFF},
    partial(butterworth.by_cutoff, False),
    mode="reflect",
    gaps=Gaps.BRIDGE,
    operation=_operation,
    options=("weights",),
    has_one_axis=True,
    advice={
        "positions": "interpolate it to even steps, or for a low-pass use whittaker",
        "min_weight": _NO_MEAN,
        "fs": "a method reads the rate from the coordinate, so assign one of times",
    },
    cautions={
        "shrink": "mode='shrink' repeats the end samples, which then outweigh all the others "
        "there; give mode='reflect', the default"
    },
)
HIGHPASS = replace(
    LOWPASS,
    name="highpass",
    even=partial(butterworth.by_cutoff, True),
    meaning=lambda _: "high-pass anomaly",
    is_anomaly=True,
)
BANDSTOP = replace(
    LOWPASS, name="bandstop", sizes={"band": Measure.BAND}, even=partial(butterworth.by_band, True)
)
BANDPASS = replace(
    BANDSTOP,
    name="bandpass",
    even=partial(butterworth.by_band, False),
    meaning=lambda _: "band-pass anomaly",
    is_anomaly=True,
)
