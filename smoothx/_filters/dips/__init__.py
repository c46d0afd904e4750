"""The dip of layers, smoothing along it, and semblance. None is linear, so they have halos."""

from dataclasses import replace

from ..._calls.definition import Definition, Measure
from ..._engine.plan import Gaps
from ..._labels.dims import vertical_dim
from . import calls

ALONG_DIP = Definition(
    "along_dip",
    {"sigma": Measure.SIGMA},
    calls.checked_sigma,
    mode=None,
    gaps=Gaps.OWN,
    operation=calls.smoothing_operation,
    options=("vertical", "keep_faults", "mute", "weights"),
    fields=calls.given_dips,
    dim_keyword=("vertical", vertical_dim),
    advice={
        "mode": "its edges are always those of mode='shrink'",
        "out": "it returns a new array",
        "positions": "interpolate the traces to even steps",
    },
)
SEMBLANCE = replace(
    ALONG_DIP,
    name="semblance",
    operation=calls.semblance_operation,
    options=("vertical", "window", "mute", "weights"),
    meaning=lambda _: "semblance",
    is_ratio=True,
    advice={key: ALONG_DIP.advice[key] for key in ("mode", "positions")},
)
DIP = replace(ALONG_DIP, name="dip")  # it is no filter, but refuses the same keywords
