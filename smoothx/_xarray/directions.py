"""Variables that hold a direction, whose mean is that of unit vectors: 350° and 10° give north."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._core import arrays
from .._core.arrays import Array
from . import labels, roles, units

_STANDARD = re.compile(
    r"\w+_(from|to)_direction(_at_\w+)?|direction_of_\w+|\w+_azimuth_angle"
    r"|platform_(course|orientation)"
)
_NAMED = re.compile(r"[a-z]*direction|(?!nadir)[a-z]*dir|m?wd|heading|azimuth|bearing|course")
# These words name a scatter or a change of direction, which is an ordinary number.
_ABOUT = re.compile(
    r"[a-z]*std[a-z]*|sd|sdev|sigma|deviation|variance|spread(ing)?|width|err(or)?|uncertainty"
    r"|accuracy|diff(erence)?|bias|rmse?|shear|derivative"
)


def full_turn(name: Hashable, variable: xr.Variable) -> float | None:
    """The length of a circle in the variable's unit, if it holds directions."""
    attrs, spelled = variable.attrs, labels.units_of(variable)
    is_standard = _STANDARD.fullmatch(str(attrs.get("standard_name")))
    unit = units.unit("degrees" if is_standard and spelled is None else spelled)
    if not unit or unit.kind != "degrees" or variable.dtype.kind not in "iuf":
        return None
    words = roles.words(f"{name} {attrs.get('long_name')} {attrs.get('standard_name')}")
    is_named = any(map(_NAMED.fullmatch, words)) and not any(map(_ABOUT.fullmatch, words))
    is_scatter = re.search("standard_deviation|variance|range", str(attrs.get("cell_methods")))
    return 360 / unit.value if (is_standard or is_named) and not is_scatter else None


def mean(
    smooth: Callable[..., Any], variable: xr.Variable, turn: float, angles: Any, **extra: Any
) -> Any:
    """``smooth(angles, **extra)`` on unit vectors.

    The result lies from 0 to a full turn, or about 0 if the variable's declared range does.
    """
    if "cval" in extra:
        extra["cval"] = complex(np.exp(2j * np.pi * extra["cval"] / turn))
    angles = angles.astype(arrays.result_dtype(angles.dtype), copy=False)
    before = _by_blocks(_vectors, angles, turn)
    after = smooth(before, **extra)
    least = np.min(variable.attrs.get("valid_range", variable.attrs.get("valid_min", 0)))
    result = _by_blocks(_angles, after, turn, -turn / 2 if least < 0 else 0.0)
    if after.shape != before.shape:
        return result
    return np.where(after == before, angles, result)  # such as the samples of no weight


def _by_blocks(function: Callable[..., Array], x: Any, *numbers: float) -> Any:
    if not arrays.is_lazy(x):
        return function(x, *numbers)
    return x.map_blocks(function, *numbers, meta=function(x._meta, *numbers))


def _vectors(angles: Array, turn: float) -> Array:
    with np.errstate(invalid="ignore"):
        return np.exp(angles * (2j * np.pi / turn))


def _angles(vectors: Array, turn: float, least: float) -> Array:
    angles = (np.angle(vectors) * (turn / (2 * np.pi)) - least) % turn
    angles = np.where(angles < turn, angles, 0) + least  # just below 0 rounds to a full turn
    # Directions that cancel have no mean.
    return np.where(np.abs(vectors) > 8 * np.finfo(angles.dtype).eps, angles, np.nan)
