"""The penalty on roughness that the spline and Whittaker's smoother share."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.checks import MAX_SIZE


def roughness(freq: Any, order: int) -> Any:
    """The squared gain of the difference of this order."""
    return (2 * np.sin(np.pi * (freq - np.round(freq)))) ** (2 * order)


def stiffness(alpha: Any, cutoff: Any, order: int, spacing: Any) -> float:
    """The weight of squared differences, ``alpha * h**(1 - 2 * order)``.

    Beyond the limits that are applied here a result would not change.
    """
    name, value = checks.exactly_one(alpha=alpha, cutoff=cutoff)
    size = checks.number(name, value, 0)
    spacing = checks.positive("spacing", spacing)
    if name == "cutoff":
        log = -2 * order * math.log(2 * math.sin(math.pi / period("cutoff", size, spacing)))
    elif size == 0 or (spacing == 1 and 1e-200 < size < 1e200):
        return size
    else:
        log = math.log(size) + (1 - 2 * order) * math.log(spacing)
    return math.exp(min(max(log, -460), 460))


def period(name: str, length: float, spacing: float) -> float:
    """A period in samples, which sampling must be able to show."""
    samples = length / spacing
    if samples < 2 * (1 - 1e-6):
        raise ValueError(
            f"{name} must be a period of at least two samples, got {samples:g} samples"
        )
    return min(max(samples, 2), MAX_SIZE)
