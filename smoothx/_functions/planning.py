"""Turn the arguments of a linear filter into a checked plan."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from .._core import checks, edges
from .._core.filters import BUILDERS, SIZES
from .._core.plan import Gaps, Pass, Plan

MAX_REPEAT = 1000
_PLAIN = {type(None), int, float, str}
_PER_AXIS = (*SIZES, "spacing")


def plan(name: str, ndim: int, is_complex: bool, **arguments: Any) -> Plan:
    """Plans are cached, because a call on a short trace takes less time than making one."""
    plain = all(type(value) in _PLAIN for value in arguments.values())
    return (_plan if plain else _plan.__wrapped__)(name, ndim, is_complex, **arguments)


@lru_cache(maxsize=256, typed=True)
def _plan(
    name: str,
    ndim: int,
    is_complex: bool,
    *,
    axis: Any,
    mode: Any,
    cval: Any,
    min_weight: Any = None,
    repeat: Any = 1,
    **keywords: Any,
) -> Plan:
    axes = checks.axes(axis, ndim)
    modes = checks.per_axis("mode", mode, len(axes))
    values = {
        key: checks.per_axis(key, value, len(axes)) if key in _PER_AXIS else [value] * len(modes)
        for key, value in keywords.items()
    }
    passes = []
    for i, (each, *row) in enumerate(zip(modes, *values.values(), strict=False)):
        own = dict(zip(values, row, strict=True))
        edges.check_mode(each)
        if name == "spline":
            own["method"] = _spline_method(own["method"], each)
        filter = BUILDERS[name](**own)
        if filter is not None and axes:
            passes.append(Pass(axes[i], filter, each))
    return Plan(
        tuple(passes),
        Gaps.SOLVE if name == "spline" else Gaps.AVERAGE,
        _check_cval(cval, is_complex),
        None if min_weight is None else checks.number("min_weight", min_weight, 1e-6, 1),
        repeat=check_repeat(repeat),
    )


def check_repeat(repeat: Any) -> int:
    return checks.whole("repeat", repeat, 1, MAX_REPEAT)


def _spline_method(method: Any, mode: str) -> Any:
    if mode == "shrink":
        raise ValueError(
            "spline has no mode='shrink'; for free ends, use whittaker, one dim at a time"
        )
    if method is None:
        return "fft" if mode == "wrap" else "recursive"
    return method


def _check_cval(cval: Any, is_complex: bool) -> complex:
    if is_complex and isinstance(cval, complex | np.complexfloating):
        return complex(checks.number("cval", cval.real), checks.number("cval", cval.imag))
    if isinstance(cval, float | np.floating) and np.isnan(cval):
        raise ValueError("cval must be finite, got nan; for a missing outside, use mode='shrink'")
    return checks.number("cval", cval)
