"""Check the arguments of dip and along_dip, and make their operations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._calls.definition import Built, Call
from ..._core import arrays, checks
from ..._core.arrays import Array
from ..._core.checks import MAX_SIZE
from ..._core.inputs import Inputs
from ..._engine.operation import Operation
from . import measuring, semblance, smoothing, windows

WIDEST_WINDOW = 1e6
_STEEPEST = 1e38  # dips are held in float32, and two are added


def roles(
    who: str, shape: tuple[int, ...], dtype: np.dtype[Any], axis: Any, vertical: Any
) -> tuple[list[int], int]:
    """The lateral axes, and the vertical one."""
    if dtype.kind == "c":
        raise TypeError(f"{who} needs real data, got {dtype}; take its real part")
    if len(shape) < 2:
        raise ValueError(f"{who} needs a vertical dim and a lateral one, got {len(shape)} in all")
    vertical = checks.axis(vertical, len(shape))
    lateral = [a for a in checks.axes(axis, len(shape)) if axis is not None or a != vertical]
    if vertical in lateral or not lateral:
        raise ValueError(
            f"axis must name lateral axes, and not the vertical one, {vertical}; "
            f"got {checks.shown(axis)}"
        )
    return lateral, vertical


def _roles_in(call: Call) -> tuple[list[int], int]:
    axes = [along.axis for along in call.alongs]
    return roles(
        call.definition.name, call.shape, call.dtype, axes, call.options.get("vertical", -1)
    )


def checked_sigma(sigma: Any) -> float:
    return checks.number("sigma", sigma, 0, MAX_SIZE)


def _check_dip(dip: Array) -> None:
    if np.ma.is_masked(dip) or not arrays.all_finite(np.asarray(dip)):
        raise ValueError("dip must be finite everywhere; fill it with 0 where it is not known")
    if dip.size and max(-float(dip.min()), float(dip.max())) > _STEEPEST:
        raise ValueError(
            f"dip must be at most {_STEEPEST:g} samples a trace; if larger values mark where it "
            "is not known, put 0 in their place"
        )


def given_dips(call: Call) -> list[Any]:
    """The caller's dips, checked: one for each lateral axis, or none."""
    dip, shape, (lateral, vertical) = call.options.get("dip"), call.shape, _roles_in(call)
    if dip is None:
        return []
    is_several = isinstance(dip, list | tuple) and all(np.ndim(d) == len(shape) for d in dip)
    given = [arrays.as_array(each, "dip") for each in (dip if is_several else [dip])]
    shapes, whole = [each.shape for each in given], [*lateral, vertical]
    fits = all(
        len(own) == len(shape)
        and arrays.broadcasts(own, shape)
        and all(own[a] == shape[a] for a in whole)
        for own in shapes
    )
    if not fits or len(given) != len(lateral):
        raise ValueError(
            f"dip must be one array of the data's shape {shape} for each of the "
            f"{len(lateral)} lateral axes, got {'shapes' if is_several else 'shape'} {shapes}"
        )
    for each in given:
        if each.dtype.kind not in "iuf":
            raise TypeError(f"dip must hold real numbers, got dtype {each.dtype}")
        if not arrays.is_lazy(each):
            _check_dip(each)
    return given


def _recipe(call: Call, built: Built, mute: Any) -> smoothing.Recipe:
    passes = zip(_moved(*_roles_in(call)), (sigma for _, sigma in built), strict=True)
    keep_faults = checks.flag("keep_faults", call.options.get("keep_faults", False))
    return smoothing.Recipe(tuple(passes), checks.flag("mute", mute), keep_faults)


def _by_sweeps(call: Call, recipe: smoothing.Recipe, function: Callable[..., None]) -> Operation:
    measures_dips = call.options.get("dip") is None
    halos = {axis: recipe.halo(axis, measures_dips, call.graded) for axis in recipe.sigmas}
    operation = windows.by_halos(call.definition.name, partial(function, recipe), halos)
    # A sweep has no end, so its halo is only nearly enough. In memory it needs none.
    return _turned(operation, _roles_in(call)[1])._replace(in_tiles=False, check_field=_check_dip)


def smoothing_operation(call: Call, built: Built) -> Operation:
    mute = call.options.get("mute")
    if mute is None:  # given dips may steer another quantity, in which 0 is a value like any other
        mute = call.options.get("dip") is None
    return _by_sweeps(call, _recipe(call, built, mute), smoothing.smooth)


def semblance_operation(call: Call, built: Built) -> Operation:
    window = checks.number("window", call.options.get("window", 4), 0, WIDEST_WINDOW)
    recipe = _recipe(call, built, call.options.get("mute", True))
    operation = _by_sweeps(call, recipe, partial(semblance.fill, window))
    return operation._replace(fills=True)


def dip_operations(lateral: Sequence[int], vertical: int, sigma: Any, mute: Any) -> list[Operation]:
    """One operation for each lateral axis, which measures the dip along it."""
    count, moved = len(lateral), _moved(lateral, vertical)
    if checks.is_sequence(sigma) and len(sigma) != count + 1:
        raise ValueError(
            f"sigma must be one value, or one for each of the {count} lateral axes and then one "
            f"for the vertical, got {checks.shown(sigma)}"
        )
    every = checks.per_axis("sigma", sigma, count + 1)
    *across, down = (checks.number("sigma", each, 0, WIDEST_WINDOW) for each in every)
    down *= 1 if checks.is_sequence(sigma) else 2
    window = windows.Window(dict(zip(moved, across, strict=True)), down)
    mute = checks.flag("mute", mute)
    return [_turned(measuring.dip_along(axis, window, mute), vertical) for axis in moved]


def _moved(lateral: Sequence[int], vertical: int) -> list[int]:
    """Where the lateral axes are, once the vertical one has been moved last."""
    return [axis - (axis > vertical) for axis in lateral]


def _turned(operation: Operation, vertical: int) -> Operation:
    """An operation whose vertical axis is the last, for data that has it anywhere."""
    halos = tuple((axis + (axis >= vertical), reach) for axis, reach in operation.halos)
    function = partial(_with_vertical_last, operation.function, vertical)
    return operation._replace(function=function, halos=halos, whole=(vertical,), innermost=vertical)


def _with_vertical_last(
    function: Callable[..., None], vertical: int, inputs: Inputs, out: Array, workers: int
) -> None:
    if out.size:
        moved = inputs.map(lambda array: np.moveaxis(array, vertical, -1))
        inner = inputs.inner[:vertical] + inputs.inner[vertical + 1 :]
        function(moved._replace(inner=inner), np.moveaxis(out, vertical, -1), workers)
