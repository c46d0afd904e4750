"""Argument checks. Each error names the argument, what was given and what is accepted."""

from __future__ import annotations

import functools
import inspect
import math
import numbers
import reprlib
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import is_deferred
from .quantities import is_quantity

_P = ParamSpec("_P")
_R = TypeVar("_R")

MAX_ORDER = 12
MAX_SIZE = 1e100  # the squares of sizes must stay finite


def shown(value: Any) -> str:
    """A caller's value for a message, on one short line."""
    if getattr(value, "ndim", 0) and (value.size > 4 or hasattr(value, "dims")):
        return f"a {type(value).__name__} of shape {value.shape}"
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    brief.maxlevel = 2
    return " ".join(brief.repr(value).split())[:120]


def caller_level() -> int:
    """The ``stacklevel`` at which a warning points to the code that called smoothx."""
    frames = enumerate(traceback.walk_stack(sys._getframe(1)), 1)
    modules = ((level, frame.f_globals.get("__name__", "")) for level, (frame, _) in frames)
    return next((level for level, name in modules if not name.startswith("smoothx.")), 1)


def _refuse_wrapped(name: str, value: Any) -> None:
    """Refuse a value with a unit or a lazy one, which NumPy would strip or compute in silence."""
    if is_deferred(value):
        raise TypeError(f"{name} must be in memory, got a lazy value; compute it first")
    inner = value.data if hasattr(value, "dims") else value
    if any(map(is_quantity, inner if isinstance(inner, list | tuple) else [inner])):
        raise TypeError(
            f"{name} must be a plain number, got {shown(inner)}; only the sizes of xarray methods "
            "may have a unit, which they convert by the coordinate's"
        )


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from ``low`` to ``high``."""
    if isinstance(value, str | timedelta | np.timedelta64):
        raise TypeError(
            f"{name} must be a number, got {shown(value)}; only the sizes of xarray methods "
            "may be durations, as in da.smooth.expo('20ms', 'time')"
        )
    if not isinstance(value, float | int):
        _refuse_wrapped(name, value)
    if getattr(value, "shape", None) == () and not np.ma.is_masked(value):
        value = np.asarray(value).item()
    is_real = isinstance(value, float | int | numbers.Real) and not isinstance(value, bool)
    if not is_real:
        raise TypeError(f"{name} must be a real number, got {shown(value)}")
    if not (low <= value <= high and abs(value) <= 1.7976931348623157e308):
        bounds = "" if low == -math.inf else f" and at least {low:g}"
        bounds = bounds if high == math.inf else f" and from {low:g} to {high:g}"
        raise ValueError(f"{name} must be finite{bounds}, got {shown(value)}")
    return float(value)


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be above 0, got {shown(value)}")
    return result


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    result = number(name, value, low, high)
    if not result.is_integer():
        raise ValueError(f"{name} must be a whole number, got {shown(value)}")
    return int(result)


def finite_array(name: str, value: Any) -> NDArray[np.float64]:
    _refuse_wrapped(name, value)
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {shown(value)}")
    if not np.isfinite(array).all() or np.ma.is_masked(value):
        raise ValueError(f"{name} must be finite, got {shown(value)}")
    return array.astype(np.float64, copy=False)


def order(value: Any) -> int:
    return whole("order", value, 1, MAX_ORDER)


def workers(value: Any) -> int | None:
    return None if value is None else whole("workers", value, 1)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {shown(value)}")
    return bool(value)


def choice(
    name: str, value: Any, accepted: Sequence[str], synonyms: Mapping[str, str] | None = None
) -> str:
    if isinstance(value, str) and value in accepted:
        return value
    meant = (synonyms or {}).get(value) if isinstance(value, str) else None
    hint = f"; here that is called {meant!r}" if meant else ""
    raise ValueError(
        f"{name} must be one of {', '.join(map(repr, accepted))}, got {shown(value)}{hint}"
    )


def exactly_one(**options: Any) -> tuple[str, Any]:
    """The name and value of the one option that is not None."""
    given = [(name, value) for name, value in options.items() if value is not None]
    if len(given) != 1:
        *others, last = options
        got = " and ".join(f"{name}={shown(value)}" for name, value in given)
        got = got or ("none" if len(others) > 1 else "neither")
        raise ValueError(f"give exactly one of {', '.join(others)} and {last}, got {got}")
    return given[0]


def known_length(shape: tuple[int, ...], axis: int) -> int:
    """The length of an axis, which a lazy array may not know."""
    if math.isnan(shape[axis]):
        raise ValueError(
            f"x must have known chunk sizes along axis {axis}; call x.compute_chunk_sizes()"
        )
    return shape[axis]


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def pair(name: str, value: Any) -> tuple[Any, Any]:
    if not is_sequence(value) or len(value) != 2:
        raise TypeError(f"{name} must be a pair of ends, such as (4, 20), got {shown(value)}")
    return value[0], value[1]


def axis(value: Any, ndim: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        hint = "; to smooth by name, call da.smooth's methods" if isinstance(value, str) else ""
        raise TypeError(f"axis must be an integer, got {shown(value)}{hint}")
    if not -ndim <= value < ndim:
        raise ValueError(f"axis {value} is out of range for an array of {ndim} dimensions")
    return int(value) % ndim


def axes(value: Any, ndim: int) -> tuple[int, ...]:
    if value is None:
        return tuple(range(ndim))
    if not is_sequence(value):
        return (axis(value, ndim),)
    result = tuple(axis(each, ndim) for each in value)
    if len(set(result)) < len(result):
        raise ValueError(f"axis must not have a repeated entry, got {shown(value)}")
    return result


def one_axis(value: Any, ndim: int, who: str) -> int:
    result = axes(-1 if value is None else value, ndim)
    if len(result) != 1:
        raise ValueError(f"{who} works along one axis, got axis={shown(value)}")
    return result[0]


def per_axis(name: str, value: Any, count: int) -> list[Any]:
    """One value for each axis. With no axes one value remains, so that it is still checked."""
    if not is_sequence(value):
        return [value] * max(count, 1)
    if len(value) != count:
        raise ValueError(f"{name} must be one value or one per axis ({count}), got {shown(value)}")
    return list(value)


def redirect(advice: Callable[[str], str | None]) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Answer an unknown keyword with its ``advice``, or else with the accepted ones."""

    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        accepted = [name for name in inspect.signature(function).parameters if name != "self"]

        @functools.wraps(function)
        def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            for name in kwargs:
                if name not in accepted:
                    hint = advice(name) or f"its arguments are {', '.join(accepted)}"
                    raise TypeError(f"{function.__name__}() takes no {name}=: {hint}")
            return function(*args, **kwargs)

        return checked

    return decorate
