"""Arithmetic on labels that may be times, in any calendar."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._core import quantities

DAY = 86400
_FEW_DAYS = 4
_FINE = [(tick, 1) for tick in ("s", "ms", "us", "ns")]  # whole numbers of these make a second
_YEAR = 365.2425 * DAY
_DAYS = {
    "360_day": 360,
    "noleap": 365,
    "365_day": 365,
    "all_leap": 366,
    "366_day": 366,
    "julian": 365.25,
}


def plain(variable: xr.Variable) -> NDArray[Any]:
    """Labels as NumPy's times if they can be: zoned ones in UTC, and periods by their starts."""
    index = _index(variable)
    if isinstance(index, pd.PeriodIndex):
        return np.asarray(index.to_timestamp())
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray(index if index.tz is None else index.tz_convert(None))
    return variable.to_numpy()


def pandas_type(variable: xr.Variable) -> Any:
    """The dtype of times that NumPy has none for: zoned ones, and periods. Otherwise None."""
    dtype = getattr(_index(variable), "dtype", None)
    return dtype if isinstance(dtype, pd.DatetimeTZDtype | pd.PeriodDtype) else None


def _index(variable: xr.Variable) -> Any:
    if isinstance(variable.dtype, np.dtype) and variable.dtype.kind != "O":
        return None
    is_index = isinstance(variable, xr.IndexVariable)
    return variable.to_index() if is_index else pd.Index(variable.data)


def on_the_wall(labels: NDArray[Any], dtype: Any) -> NDArray[Any]:
    """Times as the clocks of their zone show them."""
    if not isinstance(dtype, pd.DatetimeTZDtype):
        return labels
    return np.asarray(pd.DatetimeIndex(labels, tz="UTC").tz_convert(dtype.tz).tz_localize(None))


def standard_units(units: Any) -> str:
    """Units of time as xarray and cftime need them. They misread a zone such as "0:00"."""

    def zone(found: re.Match[str]) -> str:
        return f"{found[1]}{found[2] or '+'}{int(found[3]):02}:{found[4] or '00'}"

    text = quantities.EPOCH.sub(" since ", str(units))
    return re.sub(r"(:\d[\d.]*)\s+([-+]?)(\d\d?):?(\d\d)?\s*$", zone, text)


def decoded(labels: NDArray[Any], units: Any, calendar: Any) -> NDArray[Any] | None:
    """The dates that numbers stand for. None if their units name no date that can be read."""
    attrs = {"units": standard_units(units), "calendar": calendar or "standard"}
    with warnings.catch_warnings(), contextlib.suppress(ValueError, OverflowError, ImportError):
        warnings.simplefilter("ignore")  # about the type of the result, which does not matter
        dates = xr.coders.CFDatetimeCoder().decode(xr.Variable("time", labels, attrs)).to_numpy()
        return dates if dates.dtype.kind in "MO" else None
    return None


def month(labels: NDArray[Any], attrs: Mapping[Any, Any]) -> float:
    """The seconds in a twelfth of the calendar's mean year."""
    calendar = getattr(labels[0] if len(labels) else None, "calendar", attrs.get("calendar"))
    days = _DAYS.get(str(calendar).lower())
    return (DAY * days if days else _YEAR) / 12


class Months(NamedTuple):
    """Stamps that each lie in a month of their own."""

    numbers: NDArray[Any]
    keep_their_place: bool  # in the month, to a few days
    are_regular: bool  # whether they are a fixed number of months apart

    def suit(self, kind: str | None) -> bool:
        """Whether the stamps count as months for a size in this kind of unit."""
        return self.keep_their_place or (self.are_regular and kind != "seconds")


def months_of(dates: NDArray[Any]) -> Months | None:
    if dates.dtype.kind == "M":
        months, day = dates.astype("M8[M]"), np.timedelta64(1, "D")
        numbers, days = months.astype(np.int64), (dates - months) // day
        lengths = ((months + 1).astype("M8[D]") - months) // day
    elif hasattr(dates[0], "month"):
        parts = [(12 * t.year + t.month, t.day, getattr(t, "daysinmonth", 31)) for t in dates]
        numbers, days, lengths = np.array(parts).T
    else:
        return None
    return _months(numbers, min(np.ptp(days), np.ptp(lengths - days)))


def months_near(elapsed: NDArray[np.float64]) -> Months | None:
    """The months of times that have no dates, such as decimal years, given in mean months."""
    numbers = np.rint(elapsed)
    months = _months(numbers, np.ptp(elapsed - numbers) * _YEAR / 12 / DAY)
    return months if months and months.keep_their_place else None


def _months(numbers: NDArray[Any], wander: float) -> Months | None:
    steps = np.diff(numbers)
    if not (steps > 0).all() and not (steps < 0).all():
        return None
    return Months(numbers, bool(wander <= _FEW_DAYS), bool((steps == steps[0]).all()))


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


def ticks(labels: NDArray[Any]) -> tuple[NDArray[np.int64], int]:
    """Times as whole numbers, and how many of those make a second."""
    if labels.dtype.kind == "O":
        tick = timedelta(microseconds=1)
        return np.array([(label - labels[0]) // tick for label in labels], np.int64), 10**6
    exact = labels.astype(np.promote_types(labels.dtype, f"{labels.dtype.kind}8[s]"), copy=False)
    return exact.view(np.int64), round(1 / _tick(exact.dtype))


def distances(labels: NDArray[Any], origin: Any) -> NDArray[np.float64]:
    if labels.dtype.kind in "mM":
        if labels.size and labels.dtype == origin.dtype and np.datetime_data(labels.dtype) in _FINE:
            (counts, rate), start = ticks(labels), int(origin.astype(np.int64))
            if max(int(counts.max()), start) - min(int(counts.min()), start) < 2**62:
                return np.asarray((counts - start) / rate)
        # Whole seconds first: a difference of nanoseconds overflows after 292 years.
        whole, first = (a.astype(f"{labels.dtype.kind}8[s]") for a in (labels, origin))
        second = np.timedelta64(1, "s")
        return np.asarray((whole - first) / second + ((labels - whole) - (origin - first)) / second)
    if labels.dtype.kind == "O":
        seconds = [(label - origin).total_seconds() for label in labels.flat]
        return np.reshape(seconds, labels.shape)
    if labels.dtype.kind in "iu" and isinstance(origin, np.integer):  # floats would round them
        return np.asarray(labels.astype(np.int64) - origin.astype(np.int64), np.float64)
    return labels.astype(np.float64) - float(origin)


def rounding(labels: NDArray[Any], encoding: Mapping[Any, Any], step: float) -> float:
    """How far a distance can be off. Times are cut to a last digit, and may have been floats."""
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
