"""Conversions between the sizes of filters that have the same variance."""

from __future__ import annotations

import math

from .._core import checks
from .._core.checks import MAX_SIZE


def decay_from_sigma(sigma: float) -> float:
    """The decay factor of the exponential filter with this standard deviation.

    Parameters
    ----------
    sigma : float
        In samples, from 0 up.

    Returns
    -------
    float
        The ``a`` of `expo`.

    Examples
    --------
    >>> round(smoothx.decay_from_sigma(6.06), 3)
    0.792
    """
    variance = checks.number("sigma", sigma, 0, MAX_SIZE) ** 2
    return variance / (1 + variance + math.sqrt(1 + 2 * variance))


def sigma_from_box(half_width: float) -> float:
    """The standard deviation of the boxcar of width ``2 * half_width + 1``.

    Parameters
    ----------
    half_width : float
        In samples, from 0 up.

    Returns
    -------
    float
        The ``sigma`` that smooths as much.

    Examples
    --------
    >>> round(smoothx.sigma_from_box(10), 2)
    6.06
    """
    m = checks.number("half_width", half_width, 0, MAX_SIZE)
    return math.sqrt(m * (m + 1) / 3)


def sigma_from_triangle(radius: float) -> float:
    """The standard deviation of the triangle of this radius.

    Parameters
    ----------
    radius : float
        In samples, from 1 up.

    Returns
    -------
    float
        The ``sigma`` that smooths as much.

    Examples
    --------
    >>> smoothx.sigma_from_triangle(5)
    2.0
    """
    r = checks.number("radius", radius, 1, MAX_SIZE)
    return math.sqrt((r - 1) * (r + 1) / 6)
