"""Elementwise steps of smoothing round gaps, which NumPy's masked forms do slowly."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from .build import build


def presence(x: Any) -> float:
    return 1.0 if x - x == 0 else 0.0


def weighted(x: Any, weight: Any) -> Any:
    return x * weight if weight > 0 else weight


def mean_where_finite(x: Any, total: Any, weight: Any) -> Any:
    mean = np.divide(total, weight)
    return mean if x - x == 0 else x


@cache
def elementwise(function: Callable[..., Any], result: str, *arguments: str) -> np.ufunc:
    """Compile one of the functions above for the named dtypes."""
    variant = "_".join([function.__name__, result, *arguments])
    return build(function, variant, numba.vectorize, [f"{result}({', '.join(arguments)})"]).ufunc
