"""A method's size along one dim, as the function takes it: in samples, or with positions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Container, Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._calls import catalogue
from .._calls.definition import Along, Definition, Measure
from .._core import checks, quantities, rulers
from .._core.checks import MAX_SIZE
from .._core.edges import Ruler
from . import coords, labels, storage, units
from .coords import Grid
from .units import Amount

_IN_WELL_LOGS = {"M": Amount(1, "metres"), "F": Amount(0.3048, "metres")}
# To UDUNITS, pint and astropy the short forms are other units, such as the henry, or none.
_UNMISTAKABLE = {"H": "h", "D": "day", "db": "dbar", "mb": "mbar"}
_UNMISTAKABLE |= {"w": "week", "W": "week", "M": "month", "mo": "month", "y": "year", "Y": "year"}
_COUNTS = ("", "1", "none", "sample", "samples", "count", "cells", "pixels", "dimensionless")
_SHORT = 2**14


class Size(NamedTuple):
    """A size as its caller meant it."""

    name: str  # its keyword
    measure: Measure
    given: Any
    value: Any  # a DataArray if it varies, and two sizes for a band that is measured
    is_measured: bool  # whether it needs the coordinate, or else counts samples
    unit: Amount | None = None  # what ``value`` counts, if not samples or the coordinate's own unit
    quantity: Any = None  # the same in the units library that it came from, if any
    spelling: str | None = None  # the same as text, if that is how it came

    @property
    def kind(self) -> str | None:
        return self.unit and self.unit.kind

    def __str__(self) -> str:
        return f"{self.name}={checks.shown(self.given)}"


class Measured(NamedTuple):
    """A size in samples, or else along the positions."""

    size: Any  # a DataArray if it varies
    positions: Ruler | None = None
    spacing: float = 1.0  # the step that alpha is for
    mode: str | None = None  # set if the coordinate leaves no choice of mode
    grid: Grid | None = None  # what it was measured along

    @property
    def slots(self) -> Any:
        """Where the samples lie on an even grid, if it has places that they lack."""
        return self.grid and self.grid.slots

    def along(self, axis: int, mode: str, name: str, size: Any) -> Along:
        """This size along an axis. ``size`` is its value, as a plain array if it varies."""
        spacing = {} if self.spacing == 1 else {"spacing": self.spacing}
        return Along(axis, self.mode or mode, {name: size, **spacing}, self.positions)


def varies(size: Any) -> bool:
    return isinstance(size, xr.DataArray) and size.ndim > 0


class Spellings(NamedTuple):
    """The units of an object's coordinates, which a size may have though they are not known."""

    obj: xr.DataArray | xr.Dataset

    def __contains__(self, text: object) -> bool:
        return any(labels.units_of(each) == text for each in self.obj.coords.variables.values())


def check_units(text: Any, others: Container[Any] | None) -> str:
    """What plain sizes are in. Any text passes if the coordinates' ``others`` are not known yet."""
    if isinstance(text, str) and (
        text in ("samples", "coord") or units.unit(text) or others is None or text in others
    ):
        return text
    raise ValueError(
        f"units must be one of 'samples', 'coord', or a unit such as 'km', got {checks.shown(text)}"
    )


def is_measured(name: str, measure: Measure, given: Any, plain_units: str) -> bool:
    if measure is Measure.BAND:
        ends = map(units.unwrapped, checks.pair(name, given))
        return any(is_measured(name, Measure.CUTOFF, each, plain_units) for each in ends)
    has_unit = units.has_unit(given) or (varies(given) and _unit_of_field(given) is not None)
    if measure is Measure.PENALTY and has_unit:
        raise TypeError(
            f"{name} must be a number, got {checks.shown(given)}; give a period as cutoff="
        )
    return measure not in (Measure.FACTOR, Measure.TAPS) and (has_unit or plain_units != "samples")


def _unit_of_field(field: xr.DataArray) -> Any:
    if field.dtype.kind == "m":
        return np.timedelta64(1, "s")
    return quantities.attach(1.0, field.data) if quantities.is_quantity(field.data) else None


def parse(
    name: str, measure: Measure, given: Any, plain_units: str, others: Container[Any]
) -> Size:
    """Read a caller's size. ``plain_units`` is its unit, unless it names one itself."""
    if measure is Measure.BAND:
        pair = map(units.unwrapped, checks.pair(name, given))
        a, b = (parse(name, Measure.CUTOFF, each, plain_units, others) for each in pair)
        if a.is_measured or b.is_measured:
            return Size(name, measure, given, (a, b), True, a.unit or b.unit)
        return Size(name, measure, given, (a.value, b.value), False)
    if measure is Measure.CUTOFF and (period := units.period_of(name, given)):
        return Size(name, measure, given, 1, True, period)
    value = given
    if varies(given):
        one = _unit_of_field(given)
        numbers = given.data / one if given.dtype.kind == "m" else storage.values(given.variable)
        value = xr.DataArray(numbers, dims=given.dims)
    elif units.has_unit(given):
        one = given
    else:
        one = None
        if isinstance(given, xr.DataArray) and given.chunks is None:
            value = storage.values(given.variable)
    if not is_measured(name, measure, given, plain_units):
        return Size(name, measure, given, value, False)
    if one is not None:
        quantity = one if quantities.is_quantity(one) else None
        amount = units.amount(name, one, others)
        spelling = one.lstrip("0123456789. ") if isinstance(one, str) else None
        value = value if varies(given) else 1
        return Size(name, measure, given, value, True, amount, quantity, spelling)
    if not varies(given) and measure is not Measure.PENALTY:
        value = checks.number(name, value, 0)
    unit = None if plain_units == "coord" else units.unit(plain_units) or Amount(1, plain_units)
    return Size(name, measure, given, value, True, unit, None, plain_units)


def warn_of_attribute(size: Size, read_as: Any) -> None:
    """Warn if a size's units attribute, which arithmetic may have copied, is being ignored."""
    declared = size.given.attrs.get("units") if isinstance(size.given, xr.DataArray) else None
    is_plain = size.measure in (Measure.FACTOR, Measure.PENALTY, Measure.TAPS)
    if size.unit or declared is None or read_as is None or is_plain:
        return
    if size.is_measured:
        agrees = declared == read_as or (units.unit(declared) or 0) == units.unit(read_as)
    else:
        agrees = str(declared).lower() in _COUNTS
    if not agrees:
        warnings.warn(
            f"{size.name} is read in {read_as}, though its units attribute says {declared!r}; if "
            f"that is true give units={declared!r}, and if not call {size.name}.drop_attrs()",
            stacklevel=checks.caller_level(),
        )


def scale(grid: Grid, size: Size) -> float:
    """What ``size.value`` is multiplied by to be in the unit of the grid's distances."""
    given, own = size.unit, grid.unit
    if given is None:
        if grid.is_time:
            raise ValueError(
                f"{size.name} with units='coord' needs a numeric coordinate, but {grid.name!r} "
                "holds times; give a duration, such as '30D', or a unit, such as units='D'"
            )
        return 1.0
    is_months = given.kind == "months" and (size.spelling == grid.units or _may_be_months(grid))
    if grid.units in _IN_WELL_LOGS and not is_months:
        own = _IN_WELL_LOGS[grid.units]
    if own and given.kind == own.kind:
        return given.value / own.value
    if own and given.kind in units.TIMES and own.kind in units.TIMES:
        return grid.in_seconds(given) / grid.in_seconds(own)
    if given.kind == grid.units and not grid.is_time:
        return given.value
    if size.quantity is not None and grid.units and not grid.is_time:
        converted = quantities.difference_in(size.quantity, grid.units)
        if converted is not None and grid.units not in _IN_WELL_LOGS:
            return float(converted)
    raise ValueError(f"{size} does not fit {grid.name!r}, which has {_misfit(grid)}")


def _may_be_months(grid: Grid) -> bool:
    """Whether the unit M means months. Well logs write metres so, and a depth is no time."""
    attrs = grid.coordinate.attrs
    is_depth = "positive" in attrs or attrs.get("axis") == "Z" or "dep" in str(grid.name).lower()
    return grid.units == "M" and not is_depth


def _misfit(grid: Grid) -> str:
    """What a coordinate has in place of a size's unit, and what to do. It guesses no unit."""
    if grid.is_time:
        return "times; give a duration, such as '30D' or '10min'"
    if grid.units is not None or grid.unit is not None:
        own = grid.units or "degrees"
        return f"units {own!r}; give a number in that unit and units='coord'"
    return (
        f"no units attribute; if you know the unit that its labels are in, set "
        f"da[{grid.name!r}].attrs['units'] to it; if they only count, as line numbers do, give "
        "the size in samples"
    )


def on_grid(
    grid: Grid, definition: Definition, size: Size, center: Any, ruler: Ruler | None = None
) -> Measured:
    """Measure a size along a grid. Given a ``ruler``, even an even grid counts as uneven."""
    if not definition.uneven and grid.slots is None and grid.has_step:
        grid = grid.with_absent(even_remedy(definition))
    return _on_grid(grid, definition, size, center, ruler)._replace(grid=grid)


def even_remedy(definition: Definition) -> str:
    return f"{catalogue.refusal(definition, 'positions')}; {labels.IN_SAMPLES}"


def _on_grid(
    grid: Grid, definition: Definition, size: Size, center: Any, ruler: Ruler | None
) -> Measured:
    if size.measure is Measure.BAND:
        ends = (
            on_grid(grid, definition, a, center).size if a.is_measured else a.value
            for a in size.value
        )
        return (
            Measured(tuple(ends))
            if grid.has_step
            else _at_one_place(size.measure, len(grid.labels))
        )
    measure, factor, count = size.measure, scale(grid, size), len(grid.labels)
    if measure in (Measure.WIDTH, Measure.RADIUS) and not size.value * factor:
        raise ValueError(f"{size.name} must be above 0, got {checks.shown(size.given)}")
    if not definition.uneven:
        if not grid.has_step and (measure is not Measure.WIDTH or count < 2):
            return _at_one_place(measure, count)
        grid.even(even_remedy(definition))
        ruler = None
    elif ruler is None and not (grid.has_step and grid.is_even):
        ruler = grid.ruler()
    if measure is Measure.PENALTY:
        if ruler is None:
            return Measured(size.value, None, abs(grid.step) / factor)
        return Measured(size.value, rulers.of_sorted(grid.distances / factor, 0))
    if ruler is not None:
        return Measured(size.value * factor, ruler)
    samples = size.value * factor / abs(grid.step)
    if measure is Measure.SIGMA:
        return Measured(samples)
    # Rounding in the step must not decide which count is nearest.
    nearest = round(samples) if math.isfinite(samples) else samples
    if math.isclose(
        samples, nearest, rel_tol=max(1e-6 if measure is Measure.WIDTH else 1e-12, grid.error)
    ):
        samples = nearest
    if measure is Measure.WIDTH:
        return Measured(2 * (samples // 2) + 1 if center else -(-samples // 1))
    return Measured(max(samples, 1) if measure is Measure.RADIUS else samples)


def key_for(
    obj: xr.DataArray | xr.Dataset, name: Hashable, size: Size, *others: Hashable
) -> Hashable:
    """All that measuring a size along a short coordinate depends on. None if that is not simple.

    Measuring takes several times as long as smoothing a short series, so it is remembered.
    """
    line = obj.coords.variables.get(name)
    if not isinstance(line, xr.IndexVariable) or type(size.given) not in (str, int, float):
        return None
    # Labels with no unit of their own may get one from a projection.
    has_unit = line.dtype.kind in "mM" or (line.dtype.kind in "iuf" and "units" in line.attrs)
    if not (has_unit and isinstance(line.dtype, np.dtype) and line.size <= _SHORT):
        return None
    notes = repr((line.attrs, line.encoding))
    return name, line.dtype, line.values.tobytes(), notes, size.name, size.given, *others


def step_in(
    obj: xr.DataArray | xr.Dataset, name: Hashable, plain_units: str, who: str
) -> tuple[float, Any]:
    """The signed step of an even coordinate in "coord" or another unit, and that unit's name."""
    one, coordinate = (
        parse(who, Measure.PERIOD, 1, plain_units, Spellings(obj)),
        labels.find(obj, name),
    )
    coordinate = labels.with_unit(obj, coordinate) if one.unit else coordinate
    grid = coords.even_grid(coordinate, kind=one.kind)
    return grid.step / scale(grid, one), unit_name(grid, plain_units if one.unit else None)


def unit_name(grid: Grid, spelling: str | None) -> str | None:
    """A unit as other tools will read it. None stands for the grid's own."""
    spelling = spelling or quantities.without_epoch(grid.units or "") or None
    if spelling == grid.units and spelling in _IN_WELL_LOGS:
        spelling = None if _may_be_months(grid) else {"M": "m", "F": "ft"}[spelling]
    return _UNMISTAKABLE.get(str(spelling), spelling)


def _at_one_place(measure: Measure, count: int) -> Measured:
    """The size at which a filter for even samples gives the mean of all ``count`` of them."""
    endless = {
        Measure.WIDTH: 1,
        Measure.RADIUS: max(count, 1),
        Measure.SIGMA: MAX_SIZE * (count > 1),
        Measure.PENALTY: 1e200,
        Measure.CUTOFF: 1e9,
        Measure.BAND: (1e8, 1e9),
    }
    return Measured(endless.get(measure, MAX_SIZE), mode="wrap")
