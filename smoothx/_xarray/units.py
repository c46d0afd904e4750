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
    (Amount(1, "months"), "M mo", "month mon"),
    (Amount(12, "months"), "Y y", "year yr"),
    (Amount(12e3, "months"), "ka", "kyr"),
    (Amount(12e6, "months"), "Ma", "myr"),
    (Amount(1e-6, "metres"), "um µm μm", "micrometre micrometer micron"),
    (Amount(1e-3, "metres"), "mm", "millimetre millimeter"),
    (Amount(1e-2, "metres"), "cm", "centimetre centimeter"),
    (Amount(1, "metres"), "m", "metre meter"),
    (Amount(1e3, "metres"), "km Km KM", "kilometre kilometer"),
    (Amount(0.0254, "metres"), "in inches", "inch"),
    (Amount(0.3048, "metres"), "ft FT feet", "foot"),
    (Amount(1609.344, "metres"), "mi", "mile"),
    (Amount(1852, "metres"), "nmi", "nautical_mile"),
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
    name = quantities.without_epoch(units)
    # Case matters in a symbol: "MS" is pandas' month start, and "S" the siemens.
    return _UNITS.get(name.lower() if len(name) > 2 else name)


def amount(name: str, size: Any) -> Amount | None:
    """A size that has a unit. None for a quantity of another kind, such as a pressure."""
    if quantities.is_quantity(size):
        checks.number(name, quantities.magnitude(size), 0)
        named = unit(str(quantities.unit(size)))
        if named and named.kind == "months":  # the calendar's, not the library's
            return Amount(float(quantities.magnitude(size)) * named.value, "months")
        bases: list[tuple[str, Kind]] = [("s", "seconds"), ("m", "metres")]
        values = ((quantities.converted(size, base), kind) for base, kind in bases)
        return next((Amount(float(v), kind) for v, kind in values if v is not None), None)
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
        elif (tick := np.datetime_data(exact.dtype)[0]) != "generic" and exact.astype(int) >= 0:
            if tick in ("Y", "M"):
                return Amount(float(exact / np.timedelta64(1, "M")), "months")
            return Amount(float(exact / np.timedelta64(1, "s")), "seconds")
    raise ValueError(
        f"{name} must be a number, a non-negative duration in ns, us, ms, s, min, h, D, W, M or Y "
        f"such as '20ms', or a length in mm, cm, m, km, ft or mi such as '50m', got {size!r}"
    )


def unwrapped(size: Any) -> Any:
    """A size with a unit that came as a 0-d array, as the difference of two labels does."""
    if getattr(size, "shape", None) != () or arrays.is_deferred(size):
        return size
    inner = size.data if hasattr(size, "dims") else size
    if quantities.is_quantity(inner):
        return inner
    return np.asarray(size)[()] if size.dtype.kind in "mO" else size
