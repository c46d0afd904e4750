"""Sums of exponentials, which run as recursions: expo and gaussian."""

from ..._calls.definition import Definition, Measure
from . import filters, uneven, varying

_SIGMA = {"sigma": Measure.SIGMA}

EXPO = Definition(
    "expo",
    _SIGMA | {"a": Measure.FACTOR, "halflife": Measure.PERIOD},
    filters.expo,
    uneven.expo,
    varying.expo,
    is_mean=True,
)
GAUSSIAN = Definition(
    "gaussian", _SIGMA, filters.gaussian, uneven.gaussian, varying.gaussian, is_mean=True
)
