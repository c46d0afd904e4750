"""Arithmetic on labels that may be times, in any calendar."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DAY = 86400
_YEAR = 365.2425 * DAY
_DAYS = {
    "360_day": 360,
    "noleap": 365,
    "365_day": 365,
    "all_leap": 366,
    "366_day": 366,
    "julian": 365.25,
}


def month(labels: NDArray[Any], attrs: Mapping[Any, Any]) -> float:
    """The seconds in a twelfth of the calendar's mean year."""
    days = _DAYS.get(str(getattr(labels[0], "calendar", attrs.get("calendar"))).lower())
    return (DAY * days if days else _YEAR) / 12


def month_numbers(labels: NDArray[Any]) -> NDArray[np.int64] | None:
    """The month of each stamp, if the axis steps by months. None if it does not.

    It does if the stamps are a fixed number of months apart, whatever their days, or if they
    keep to one day of the month, however many months are absent.
    """
    if labels.dtype.kind == "M":
        months = labels.astype("M8[M]")
        numbers, days = months.astype(np.int64), (labels - months) // np.timedelta64(1, "D") + 1
    elif hasattr(labels[0], "month"):
        numbers, days = np.array([(12 * t.year + t.month, t.day) for t in labels]).T
    else:
        return None
    steps = np.diff(numbers)
    if not (steps > 0).all() and not (steps < 0).all():
        return None
    elapsed = abs(distances(labels[-1:], labels[0])[0])
    is_fixed = (steps == steps[0]).all() and elapsed > 20 * DAY * abs(steps.sum())
    return numbers if is_fixed or np.ptp(days) <= 3 else None


def shifted(label: Any, months: int) -> Any:
    """The same day of another month, or that month's last."""
    if isinstance(label, np.datetime64):
        return (pd.Timestamp(label) + pd.DateOffset(months=months)).asm8.astype(label.dtype)
    year, rest = divmod(12 * label.year + label.month - 1 + months, 12)
    first = label.replace(year=year, month=rest + 1, day=1)
    return first.replace(day=min(label.day, getattr(first, "daysinmonth", 28)))


def spaced(first: Any, last: Any, per: int, steps: NDArray[Any]) -> NDArray[Any]:
    """``first + steps * (last - first) / per``, in the coarsest unit that holds half a step."""
    for tick in ("s", "ms", "us", "ns"):
        dtype = np.promote_types(first.dtype, f"{first.dtype.kind}8[{tick}]")
        start, stop = (int(each.astype(dtype).astype(np.int64)) for each in (first, last))
        if (stop - start) % (2 * per) == 0:
            break
    # Python's integers do not overflow.
    halves = (2 * steps).astype(np.int64).astype(object)
    return (start + (halves * (stop - start) + per) // (2 * per)).astype(np.int64).astype(dtype)


def _tick(dtype: np.dtype[Any]) -> float:
    """The seconds in the last digit of a time."""
    return float(np.ones((), dtype.str.replace("M8", "m8")) / np.timedelta64(1, "s"))


def distances(labels: NDArray[Any], origin: Any) -> NDArray[np.float64]:
    if labels.dtype.kind in "mM":
        # Whole seconds first: a difference of nanoseconds overflows after 292 years.
        whole, first = (a.astype(f"{labels.dtype.kind}8[s]") for a in (labels, origin))
        second = np.timedelta64(1, "s")
        return np.asarray((whole - first) / second + ((labels - whole) - (origin - first)) / second)
    if labels.dtype.kind == "O":
        seconds = [(label - origin).total_seconds() for label in labels.flat]
        return np.reshape(seconds, labels.shape)
    if labels.dtype.kind in "iu" and isinstance(origin, np.integer):
        return np.asarray(labels.astype(np.int64) - origin.astype(np.int64), np.float64)
    return labels.astype(np.float64) - float(origin)


def rounding(labels: NDArray[Any], encoding: Mapping[Any, Any], step: float) -> float:
    """Times are cut to their last digit, and may have been floats that count from an epoch."""
    tick = 1e-6 if labels.dtype.kind == "O" else _tick(labels.dtype)
    ends = labels[[0, -1]]
    since = re.search(r"since\s+(-?\d+)-(\d+)-(\d+)", str(encoding.get("units")))
    elapsed = abs(step) * len(labels)
    if labels.dtype.kind == "m":
        elapsed = np.abs(ends / np.timedelta64(1, "s")).max()
    elif labels.dtype.kind == "M":
        year, month, day = map(int, since.groups()) if since else (1970, 1, 1)
        epoch = np.datetime64(12 * (year - 1970) + month - 1, "M") + np.timedelta64(day - 1, "D")
        elapsed = np.abs(distances(ends, epoch)).max()
    elif since:
        elapsed += _YEAR * (abs(ends[0].year - int(since[1])) + 1)
    stored = np.dtype(encoding.get("dtype", float))
    precision = np.finfo(stored if stored.kind == "f" else float).eps
    # A tick near the step is no rounding: it would forgive a missing sample.
    return 2 * float(precision * elapsed) + (tick if 20 * tick < abs(step) else 0)
