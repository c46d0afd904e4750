"""Variables that hold a direction, whose mean is that of unit vectors: 350° and 10° give north."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._core import arrays, quantities
from .._core.arrays import Array
from . import labels, roles, units

_STANDARD = re.compile(
    r"\w+_(from|to)_direction(_at_\w+)?|direction_of_\w+|\w+_azimuth_angle"
    r"|platform_(course|orientation)"
)
_NAMED = re.compile(r"[a-z]*direction|(?!nadir)[a-z]*dir|m?wd|heading|azimuth|bearing|course")
# These words name a scatter or a change of direction, which is an ordinary number.
_ABOUT = re.compile(
    r"[a-z]*std[a-z]*|sd|sdev|deviation|variance|spread(ing)?|width|err(or)?|uncertainty"
    r"|accuracy|diff(erence)?|bias|rmse?|shear|derivative|residual"
)
_DEGREES = re.compile(r"(\w+[ _])?(deg|°)[^/]*(?<!-1)$", re.IGNORECASE)  # but no rate of turning


def full_turn(name: Hashable, variable: xr.Variable) -> float | None:
    """The length of a circle in the variable's unit, if it holds directions."""
    attrs = variable.attrs
    if not attrs and not quantities.is_quantity(variable.data):  # it has no unit of angle
        return None
    is_standard = _STANDARD.fullmatch(str(attrs.get("standard_name")))
    words = roles.words(f"{name} {attrs.get('long_name')} {attrs.get('standard_name')}")
    is_named = any(map(_NAMED.fullmatch, words)) and not any(map(_ABOUT.fullmatch, words))
    is_named &= "sigma" not in roles.words(name)  # in a long name it may be a model's level
    is_scatter = re.search("standard_deviation|variance|range", str(attrs.get("cell_methods")))
    if not (is_standard or is_named) or is_scatter or variable.dtype.kind not in "iuf":
        return None
    spelled = labels.units_of(variable)
    if unit := units.unit(spelled):
        return 360 / unit.value if unit.kind == "degrees" else None
    return 360.0 if (is_standard and spelled is None) or _DEGREES.match(str(spelled)) else None


def mean(smooth: Callable[..., Any], turn: float, angles: Any, **extra: Any) -> Any:
    """Smooth angles as unit vectors, by calling ``smooth(vectors, **extra)``.

    The two ways to write a direction, from 0° to 360° and from -180° to 180°, differ only in the
    west. A mean there is written as the westerly samples in its window are.
    """
    angles = angles.astype(arrays.result_dtype(angles.dtype), copy=False)

    def smoothed(form: Callable[[Array, float], Array]) -> tuple[Any, Any]:
        own = {key: form(np.array(extra[key]), turn).item() for key in extra.keys() & {"cval"}}
        samples = _by_blocks(form, angles, turn)
        return samples, smooth(samples, **extra | own)

    (before, after), (_, signs) = smoothed(_vectors), smoothed(_westerly_signs)
    result = _by_blocks(_angles, after, turn)
    result = np.where((result > turn / 2) & (signs < 0), result - turn, result)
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


def _westerly_signs(angles: Array, turn: float) -> Array:
    """-1 for a negative angle, 1 for one beyond half a turn, and 0 for those between."""
    with np.errstate(invalid="ignore"):
        return 0 * angles + (angles > turn / 2) - (angles < 0)


def _angles(vectors: Array, turn: float) -> Array:
    angles = np.angle(vectors) * (turn / (2 * np.pi)) % turn
    angles = np.where(angles < turn, angles, 0)  # just below 0 rounds to a full turn
    # Directions that cancel have no mean.
    return np.where(np.abs(vectors) > 8 * np.finfo(angles.dtype).eps, angles, np.nan)
