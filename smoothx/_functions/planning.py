"""Turn the arguments of a linear filter into a checked plan."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from .._core import arrays, checks, edges, quantities, rulers
from .._core.edges import Ruler
from .._engine.plan import Filter, Gaps, Pass, Plan, Statistic
from .._filters.poles import uneven
from .._filters.poles.filters import BUILDERS, SIZES

MAX_REPEAT = 1000
_PLAIN = {type(None), bool, int, float, str}
_PER_AXIS = (*SIZES, "spacing")


def plan(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], graded: bool, **arguments: Any
) -> Plan:
    """Plans are cached, because a call on a short trace takes less time than making one."""
    if all(type(value) in _PLAIN for value in arguments.values()):
        return _plan(name, (0,) * len(shape), dtype, graded, **arguments)
    return _plan.__wrapped__(name, shape, dtype, graded, **arguments)


@lru_cache(maxsize=256, typed=True)
def _plan(
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    graded: bool,
    *,
    axis: Any,
    mode: Any,
    cval: Any,
    min_weight: Any = None,
    repeat: Any = 1,
    statistic: str = "mean",
    positions: Any = None,
    **keywords: Any,
) -> Plan:
    axes = checks.axes(axis, len(shape))
    modes = checks.per_axis("mode", mode, len(axes))
    if "sigma" in keywords:
        keywords["sigma"] = _sigmas(keywords["sigma"], shape, len(axes))
    values = {
        key: checks.per_axis(key, value, len(axes)) if key in _PER_AXIS else [value] * len(modes)
        for key, value in keywords.items()
    }
    places = each_axis(positions, len(axes))
    passes = []
    for i, (each, *row) in enumerate(zip(modes, *values.values(), strict=False)):
        own = dict(zip(values, row, strict=True))
        edges.check_mode(each)
        if name == "spline":
            own["method"] = _spline_method(own["method"], each)
        is_uneven = axes and places[i] is not None
        ruler = rulers.ruler(places[i], shape[axes[i]]) if is_uneven else None
        filter = _filter(name, own, ruler)
        if ruler and rulers.is_one_place(ruler):
            filter, each = filter if ruler.n > 1 else None, "nearest"
        if filter is not None and axes:
            passes.append(Pass(axes[i], filter, each))
    return Plan(
        tuple(passes),
        Gaps.SOLVE if name == "spline" else Gaps.AVERAGE,
        _check_cval(cval, dtype.kind == "c"),
        None if min_weight is None else checks.number("min_weight", min_weight, 1e-6, 1),
        graded,
        check_repeat(repeat),
        Statistic(statistic),
    ).with_reach_for(arrays.result_dtype(dtype))


def each_axis(positions: Any, count: int) -> list[Any]:
    """One array of positions, or None, for each axis."""
    is_nested = isinstance(positions, list | tuple) and all(
        each is None or isinstance(each, Ruler) or checks.is_sequence(each) for each in positions
    )
    if not is_nested and (positions is None or count == 1):
        return [positions] * count
    if not is_nested or len(positions) != count:
        raise ValueError(
            f"positions must be one array or None for each of the {count} axes; "
            "to smooth along one, give axis="
        )
    return list(positions)


def _sigmas(sigma: Any, shape: tuple[int, ...], count: int) -> Any:
    """An array with the dims of the data is one sigma that varies, not one for each axis."""
    if isinstance(sigma, list | tuple) and len(sigma) == count:
        return [_field(each, shape) if checks.is_sequence(each) else each for each in sigma]
    ndim = 1 if isinstance(sigma, list | tuple | range) else getattr(sigma, "ndim", 0)
    is_per_axis = ndim == 1 and (len(shape) > 1 or (len(sigma) == 1 and not arrays.is_lazy(sigma)))
    if ndim and not is_per_axis:
        return [_field(sigma, shape)] * max(count, 1)
    return sigma


def _field(sigma: Any, shape: tuple[int, ...]) -> Any:
    if quantities.is_quantity(sigma):
        raise TypeError("sigma must be plain numbers; only the sizes of xarray methods have units")
    sigma = arrays.as_array(sigma, "sigma")
    if sigma.dtype.kind not in "iuf":
        raise TypeError(f"sigma must hold real numbers, got dtype {sigma.dtype}")
    pairs = zip(sigma.shape, shape, strict=False)
    if sigma.ndim != len(shape) or any(have not in (1, need) for have, need in pairs):
        raise ValueError(
            f"sigma must be one value, one per axis, or an array with the data's shape {shape} "
            f"(or 1 along any axis), got shape {sigma.shape}"
        )
    return arrays.without_repeats(sigma)


def _filter(name: str, keywords: dict[str, Any], ruler: Ruler | None) -> Filter | None:
    if checks.is_sequence(keywords.get("sigma")):
        if keywords.pop("a", None) is not None:
            raise ValueError("give exactly one of sigma and a, got both")
        return uneven.varying(name, along=ruler, **keywords)
    if ruler is None:
        return BUILDERS[name](**keywords)
    if name == "triangle":
        raise ValueError("a triangle needs even samples; on uneven ones use gaussian, expo or box")
    return uneven.box(ruler, **keywords) if name == "box" else uneven.poles(name, ruler, **keywords)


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
