"""Weights that the caller gives: convolve."""

from ..._calls.definition import Definition, Measure
from . import convolution

CONVOLVE = Definition(
    "convolve",
    {"taps": Measure.TAPS},
    convolution.checked_taps,
    operation=convolution.operation,
    meaning=convolution.meaning,
    advice={"center": "pad its taps with zeros", "positions": "use gaussian or box"},
)
