"""Sizes that come with a unit, and the units that coordinates name."""

from __future__ import annotations

import re
from datetime import timedelta
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._core import arrays, checks, quantities

Kind: TypeAlias = Literal["seconds", "months", "metres"]


class Amount(NamedTuple):
    value: float
    kind: Kind


_SPELLINGS: list[tuple[Amount, str, str]] = [
    (Amount(1e-9, "seconds"), "ns", "nanosecond nsec"),
    (Amount(1e-6, "seconds"), "us µs μs", "microsecond usec"),
    (Amount(1e-3, "seconds"), "ms", "millisecond msec millisec"),
    (Amount(1, "seconds"), "s", "second sec"),
    (Amount(60, "seconds"), "", "minute min"),
    (Amount(3600, "seconds"), "h H", "hour hr"),
    (Amount(86400, "seconds"), "d D", "day"),
    (Amount(604800, "seconds"), "w W", "week"),
]
_UNITS = {
    spelling: amount
    for amount, symbols, words in _SPELLINGS
    for spelling in [*symbols.split(), *(word + s for word in words.split() for s in ("", "s"))]
}
_TERM = re.compile(r"\s*(\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|\.\d+)\s*([^\W\d]+)\s*")


def has_unit(size: Any) -> bool:
    return isinstance(size, str | timedelta | np.timedelta64) or quantities.is_quantity(size)


def unit(units: Any) -> Amount | None:
    """The size of a unit such as "ms" or "days since 2000-01-01", if it is known."""
    if not isinstance(units, str):
        return None
    name = units.split(" since ")[0].strip()
    # Case matters in a symbol: "MS" is pandas' month start, and "S" the siemens.
    return _UNITS.get(name.lower() if len(name) > 2 else name)


def amount(name: str, size: Any) -> Amount | None:
    """A size that has a unit. None for a quantity of another kind, such as a pressure."""
    if quantities.is_quantity(size):
        checks.number(name, quantities.magnitude(size), 0)
        value = quantities.converted(size, "s")
        return None if value is None else Amount(float(value), "seconds")
    if isinstance(size, str):
        terms = [(float(number), unit(word)) for number, word in _TERM.findall(size)]
        known = [Amount(number * each.value, each.kind) for number, each in terms if each]
        kinds = {each.kind for each in known}
        if len(kinds) == 1 and len(known) == len(terms) and not _TERM.sub("", size):
            return Amount(sum(each.value for each in known), kinds.pop())
    else:
        exact = getattr(size, "asm8", size)  # pandas' own methods round to microseconds
        if isinstance(exact, timedelta):
            if exact >= timedelta(0):
                return Amount(exact.total_seconds(), "seconds")
        elif (
            np.datetime_data(exact.dtype)[0] not in ("Y", "M", "generic") and exact.astype(int) >= 0
        ):
            return Amount(float(exact / np.timedelta64(1, "s")), "seconds")
    raise ValueError(
        f"{name} must be a number, or a non-negative duration in ns, us, ms, s, min, h, D or W "
        f"such as '20ms', got {size!r}; months and years have no fixed length, and for "
        "a distance give a number and units='coord'"
    )


def unwrapped(size: Any) -> Any:
    """A size with a unit that came as a 0-d array, as the difference of two labels does."""
    if getattr(size, "shape", None) != () or arrays.is_deferred(size):
        return size
    inner = size.data if hasattr(size, "dims") else size
    if quantities.is_quantity(inner):
        return inner
    return np.asarray(size)[()] if size.dtype.kind in "mO" else size
