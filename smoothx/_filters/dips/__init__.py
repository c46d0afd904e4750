"""The dip of layers, and smoothing along it. These are no linear filters, so they have halos."""

from dataclasses import replace

from ..._engine.plan import Gaps
from ..definition import Definition, Measure
from . import calls

ALONG_DIP = Definition(
    "along_dip",
    {"sigma": Measure.SIGMA},
    calls.checked_sigma,
    mode=None,
    gaps=Gaps.OWN,
    operation=calls.smoothing_operation,
    options=("vertical", "keep_faults", "weights"),
    fields=calls.given_dips,
    advice={
        "mode": "its edges are always those of mode='shrink'",
        "out": "it returns a new array",
        "positions": "reindex to put NaN in the traces that are absent",
    },
)
DIP = replace(ALONG_DIP, name="dip")  # it is no filter, but refuses the same keywords
