"""Durations, and the units of time that coordinates name, in seconds."""

from __future__ import annotations

import re
from datetime import timedelta
from typing import Any

import numpy as np

_SECONDS = {
    spelling: seconds
    for seconds, symbols, words in [
        (1e-9, "ns", "nanosecond nsec"),
        (1e-6, "us µs μs", "microsecond usec"),
        (1e-3, "ms", "millisecond msec millisec"),
        (1.0, "s", "second sec"),
        (60.0, "", "minute min"),
        (3600.0, "h H", "hour hr"),
        (86400.0, "d D", "day"),
        (604800.0, "w W", "week"),
    ]
    for spelling in [*symbols.split(), *(word + s for word in words.split() for s in ("", "s"))]
}
_TERM = re.compile(r"\s*(\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|\.\d+)\s*([^\W\d]+)\s*")


def is_duration(size: Any) -> bool:
    return isinstance(size, str | timedelta | np.timedelta64)


def unit_seconds(units: Any) -> float | None:
    """The length of a unit such as "ms" or "days since 2000-01-01". None if it is no time."""
    if not isinstance(units, str):
        return None
    unit = units.split(" since ")[0].strip()
    # Case matters in a symbol: "MS" is pandas' month start, and "S" the siemens.
    return _SECONDS.get(unit.lower() if len(unit) > 2 else unit)


def seconds(name: str, size: Any) -> float:
    if isinstance(size, str):
        terms = [(float(number), unit_seconds(unit)) for number, unit in _TERM.findall(size)]
        if terms and not _TERM.sub("", size) and all(unit for _, unit in terms):
            return sum(number * unit for number, unit in terms if unit)
    elif isinstance(size, timedelta):
        if size >= timedelta(0):
            return size.total_seconds() + 1e-9 * getattr(size, "nanoseconds", 0)
    elif np.datetime_data(size.dtype)[0] not in ("Y", "M", "generic") and size.astype(int) >= 0:
        return float(size / np.timedelta64(1, "s"))
    raise ValueError(
        f"{name} must be a number, or a non-negative duration in ns, us, ms, s, min, h, D or W "
        f"such as '20ms', got {size!r}; months and years have no fixed length, and for "
        "a distance give a number and units='coord'"
    )


def unwrapped(size: Any) -> Any:
    """A duration that came as a 0-d array, as the difference of two labels does, on its own."""
    is_wrapped = getattr(size, "shape", None) == () and size.dtype.kind in "mO"
    return np.asarray(size)[()] if is_wrapped else size
