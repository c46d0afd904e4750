"""Sizes that come with a unit, and the units that coordinates name."""

from __future__ import annotations

import math
import re
from collections.abc import Container
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core import arrays, checks, frequencies, quantities
from .._core.cache import remembered

TIMES = ("seconds", "months")


class Amount(NamedTuple):
    value: float
    kind: str  # a base unit of the table below, or else any other unit as it was spelled


# Symbols, in which case matters, and then words, which may also be plural.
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
    (Amount(1e-9, "metres"), "nm", "nanometre nanometer"),
    (Amount(1e-6, "metres"), "um µm μm", "micrometre micrometer micron"),
    (Amount(1e-3, "metres"), "mm MM", "millimetre millimeter"),
    (Amount(1e-2, "metres"), "cm CM", "centimetre centimeter"),
    (Amount(1, "metres"), "m", "metre meter"),
    (Amount(1e3, "metres"), "km Km KM", "kilometre kilometer"),
    (Amount(0.0254, "metres"), "in IN inches", "inch"),
    (Amount(0.3048, "metres"), "ft FT feet", "foot"),
    (Amount(1200 / 3937, "metres"), "us_survey_feet ftus us-ft", "us_survey_foot survey_foot"),
    (Amount(0.9144, "metres"), "yd", "yard"),
    (Amount(1609.344, "metres"), "mi", "mile"),
    (Amount(1852, "metres"), "nmi", "nautical_mile"),
    (Amount(1, "pascals"), "Pa", "pascal"),
    (Amount(1e2, "pascals"), "hpa mb", "hectopascal millibar mbar"),
    (Amount(1e3, "pascals"), "kpa", "kilopascal"),
    (Amount(1e4, "pascals"), "db", "decibar dbar"),
    (Amount(1e5, "pascals"), "", "bar"),
    (Amount(1 / 3600, "degrees"), "", "arcsecond arcsec"),
    (Amount(1 / 60, "degrees"), "", "arcminute arcmin"),
    (Amount(1, "degrees"), "°", "degree deg"),
    (Amount(180 / math.pi, "degrees"), "", "radian rad"),
    (Amount(1, "kelvins"), "K °C", "kelvin celsius"),  # a size is a difference
]
_UNITS = {
    spelling: amount
    for amount, symbols, words in _SPELLINGS
    for spelling in [*symbols.split(), *(word + s for word in words.split() for s in ("", "s"))]
}
_DEGREES = r"(?:delta_)?(?:deg|degrees?)[._]*"
_PATTERNS = {
    re.compile(_DEGREES + "(north|east|true|n|e|t)"): Amount(1, "degrees"),
    re.compile(_DEGREES + "(c|celsius|k|kelvin)"): Amount(1, "kelvins"),
}
_NUMBER = r"\s*((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_TERM = re.compile(_NUMBER + r"([^\W\d]+|°C?)\s*")
_MULTIPLE = re.compile(_NUMBER + r"([^\d\s.].*?)\s*")
_MONTHS_IN = {"Month": 1, "Quarter": 3, "Year": 12}


def has_unit(size: Any) -> bool:
    is_time = isinstance(size, timedelta | np.timedelta64 | pd.offsets.BaseOffset)
    return is_time or isinstance(size, str) or quantities.is_quantity(size)


def is_amount(text: Any) -> bool:
    """Whether this is text such as "8D", and so no date."""
    return isinstance(text, str) and bool(_known_terms(text))


def unit(units: Any) -> Amount | None:
    """The size of a unit such as "ms", "0.3048 m" or "days since 2000-01-01", if it is known."""
    if not isinstance(units, str):
        return None
    name = quantities.without_epoch(units)
    if multiple := _MULTIPLE.fullmatch(name):
        one = unit(multiple[2])
        return one and Amount(float(multiple[1]) * one.value, one.kind)
    # Case matters in a symbol: "MS" is pandas' month start, and "S" the siemens.
    name = name.lower().replace(" ", "_") if len(name) > 2 else name
    matches = (amount for pattern, amount in _PATTERNS.items() if pattern.fullmatch(name))
    return _UNITS.get(name) or next(matches, None)


def amount(name: str, size: Any, others: Container[Any] = ()) -> Amount:
    """A size that has a unit: a known one, a library's, or one of the ``others``."""
    if quantities.is_quantity(size):
        found: Amount | None = _of_quantity(name, size)
    elif isinstance(size, str):
        found = _of_text(size, others)
    elif isinstance(size, pd.offsets.BaseOffset):
        found = _of_offset(size)
    else:
        found = _of_timedelta(size)
    if found is None or not found.value >= 0:
        raise ValueError(
            f"{name} must be a number, a non-negative duration in ns, us, ms, s, min, h, D, W, M "
            "or Y such as '20ms', a length in mm, cm, m, km, ft or mi such as '50m', or an amount "
            f"in the coordinate's unit, got {checks.shown(size)}"
        )
    return found


def period_of(name: str, size: Any) -> Amount | None:
    """The period of a frequency, or the wavelength of a wavenumber. None for any other size."""
    if hertz := frequencies.hertz(name, size):
        return Amount(1 / hertz, "seconds")
    per_metre = quantities.converted(size, "1/m") if quantities.is_quantity(size) else None
    return None if per_metre is None else Amount(1 / checks.positive(name, per_metre), "metres")


def _of_quantity(name: str, size: Any) -> Amount:
    value, spelled = checks.number(name, quantities.magnitude(size), 0), str(quantities.unit(size))
    named = unit(spelled)
    # A month is the calendar's, and the libraries take any plain number for an angle.
    if named and named.kind in ("months", "degrees", "kelvins"):
        return Amount(value * named.value, named.kind)
    for base, kind in ("s", "seconds"), ("m", "metres"), ("Pa", "pascals"), ("K", "kelvins"):
        if (converted := quantities.difference_in(size, base)) is not None:
            return Amount(float(converted), kind)
    return Amount(value, spelled)


@remembered
def _known_terms(text: str) -> list[Amount] | None:
    """The amounts that a text adds up, if it has nothing else and all their units are known."""
    terms = [(float(number), unit(word)) for number, word in _TERM.findall(text)]
    if _TERM.sub("", text) or not all(each for _, each in terms):
        return None
    return [Amount(number * each.value, each.kind) for number, each in terms if each]


def _of_text(text: str, others: Container[Any]) -> Amount | None:
    if (terms := _known_terms(text)) is not None:
        return _sum(terms)
    multiple = _MULTIPLE.fullmatch(text)
    if multiple and multiple[2] in others:
        return unit(text) or Amount(float(multiple[1]), multiple[2])
    return None


def _sum(terms: list[Amount]) -> Amount | None:
    kinds = {each.kind for each in terms}
    return Amount(sum(each.value for each in terms), kinds.pop()) if len(kinds) == 1 else None


def _of_offset(offset: Any) -> Amount | None:
    """The length of a pandas offset. None if that is not fixed, as for business days."""
    if type(offset) is pd.DateOffset:
        plurals = (f"{count * offset.n}{word}" for word, count in offset.kwds.items())
        is_relative = all(word.endswith("s") for word in offset.kwds)  # day=3 names a date
        return _of_text(" ".join(plurals) or f"{offset.n}D", ()) if is_relative else None
    kind = type(offset).__name__
    if period := re.fullmatch("(Month|Quarter|Year)(Begin|End)", kind):
        return Amount(offset.n * _MONTHS_IN[period[1]], "months")
    if kind in ("Day", "Week"):
        return _of_text(f"{offset.n}{kind}", ())
    return Amount(offset.nanos / 1e9, "seconds") if isinstance(offset, pd.offsets.Tick) else None


def _of_timedelta(size: Any) -> Amount | None:
    exact = getattr(size, "asm8", size)  # pandas' own methods round to microseconds
    if isinstance(exact, timedelta):
        return Amount(exact.total_seconds(), "seconds")
    tick = np.datetime_data(exact.dtype)[0]
    if tick in ("Y", "M"):
        return Amount(float(exact / np.timedelta64(1, "M")), "months")
    return None if tick == "generic" else Amount(float(exact / np.timedelta64(1, "s")), "seconds")


def unwrapped(size: Any) -> Any:
    """A size with a unit that came as a 0-d array, as the difference of two labels does."""
    if getattr(size, "shape", None) != () or arrays.is_deferred(size):
        return size
    inner = size.data if hasattr(size, "dims") else size
    if quantities.is_quantity(inner):
        return inner
    return np.asarray(size)[()] if size.dtype.kind in "mO" else size
