"""Butterworth filters: lowpass, highpass, bandpass and bandstop, and decimate."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ..._calls.definition import Built, Call, Definition, Measure, linear, plan_of
from ..._engine.operation import Operation
from ..._engine.plan import Gaps
from . import butterworth, causal, odd

_NO_MEAN = "it bridges gaps for itself, and gives them back; fill them first to have values there"


def _operation(call: Call, built: Built) -> Operation:
    """Missing samples beyond an end take the nearest valid value, so "shrink" is "nearest"."""
    built = [(a._replace(mode=a.mode.replace("shrink", "nearest")), each) for a, each in built]
    name, plan = call.definition.name, plan_of(call._replace(graded=False), [])
    for along, each in built:
        if isinstance(each, causal.Causal) and along.axis is not None:
            if along.mode == "odd":
                raise ValueError("mode='odd' is for a filter that runs both ways; give 'reflect'")
            return causal.operation(name, each, along.axis, along.mode, plan.cval)
    plain = linear(call._replace(graded=False), built)
    if plain.plan and any(step.mode == "odd" for step in plain.plan.passes):
        return odd.operation(name, plain.plan)
    return plain


LOWPASS = Definition(
    "lowpass",
    {"cutoff": Measure.CUTOFF},
    partial(butterworth.by_cutoff, False),
    mode="reflect",
    gaps=Gaps.BRIDGE,
    operation=_operation,
    options=("weights",),
    has_one_axis=True,
    own_modes=("odd",),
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
DECIMATE = replace(
    LOWPASS,
    name="decimate",
    sizes={"step": Measure.CUTOFF},
    even=butterworth.by_step,
    thins=butterworth.whole_step,
    advice={**LOWPASS.advice, "center": "use lowpass with center=False, and then slice it"},
)
