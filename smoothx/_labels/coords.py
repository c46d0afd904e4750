"""A coordinate as distances: even, even in months, or uneven."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._core import rulers
from .._core.edges import Ruler
from . import labels as reading
from . import times, units
from .labels import IN_SAMPLES
from .times import Months
from .units import Amount

EVENNESS = 1e-4  # of a step; forgives labels that were stored with few digits
_JITTER = 0.1  # of a step: how far a label may lie from an even grid, for a filter that needs one
# An even grid may have this many times as many places as there are labels, or so many in any case.
_SPARSEST, _FEW_PLACES = 20, 4096


@dataclass(frozen=True)
class Grid:
    """A monotonic coordinate. Distances between dates and times are in seconds."""

    coordinate: xr.DataArray
    labels: NDArray[Any]
    distances: NDArray[np.float64]  # from the first label
    rounding: float  # how far a distance can be off through storage
    by_months: bool = False  # whether the distances count calendar months, all of one length
    slots: NDArray[np.intp] | None = None  # each label's place on an even grid, if some are absent

    @property
    def name(self) -> Any:
        return self.coordinate.name

    @property
    def units(self) -> Any:
        return reading.units_of(self.coordinate)

    @property
    def is_time(self) -> bool:
        return self.labels.dtype.kind in "mMO"

    @cached_property
    def unit(self) -> Amount | None:
        """The unit of the distances, if it is known."""
        if self.is_time:
            return Amount(1, "seconds")
        turn = reading.full_turn(self.coordinate)
        return Amount(360 / turn, "degrees") if turn else units.unit(self.units)

    @cached_property
    def month(self) -> float:
        """The length of a mean month in this calendar, in seconds."""
        return times.month(self.labels, self.coordinate.attrs)

    def in_seconds(self, amount: Amount) -> float:
        return amount.value * (self.month if amount.kind == "months" else 1)

    @property
    def has_step(self) -> bool:
        return bool(len(self.labels) and self.distances[-1])

    @property
    def step(self) -> float:
        """The mean step, which is negative if the labels descend."""
        return float(self.distances[-1]) / self.span

    @property
    def span(self) -> int:
        """The count of steps from the first label to the last."""
        return len(self.labels) - 1 if self.slots is None else int(self.slots[-1])

    @cached_property
    def _jitter(self) -> float:
        counts = 1 if self.slots is None else np.diff(self.slots)
        return float(np.abs(np.diff(self.distances) - counts * self.step).max())

    @property
    def is_even(self) -> bool:
        step = abs(self.step)
        return self._jitter <= max(EVENNESS * step, min(self.rounding, step / 4))

    @property
    def error(self) -> float:
        """How far an even step can be off through rounding in the labels, as a fraction."""
        return 2 * self._jitter / abs(float(self.distances[-1]))

    def ruler(self) -> Ruler:
        if not self.has_step:
            return rulers.of_sorted(self.distances, 0)
        if not self.is_time and not self.by_months and _is_sorted(self.labels):
            return rulers.of_sorted(self.labels, self.rounding)
        # Times that were stored as floats still have their rounding, so their ticks are not exact.
        was_float = np.dtype(self.coordinate.encoding.get("dtype", int)).kind == "f"
        if not self.is_time or self.by_months or was_float:
            return rulers.of_sorted(self.distances, self.rounding)
        ticks, rate = times.ticks(self.labels)
        return rulers.of_sorted(ticks, self.rounding, rate)

    def even(self, remedy: str) -> Grid:
        """This grid, which must be even or nearly so. ``remedy`` ends the message if it is not."""
        if not self.has_step:
            raise ValueError(
                f"coordinate {self.name!r} needs two different labels to have a step; {remedy}"
            )
        if not self.is_even and not self._is_near_even:
            steps = np.diff(self.distances)
            low, high = (_show(step, self.is_time) for step in (steps.min(), steps.max()))
            raise ValueError(
                f"coordinate {self.name!r} is uneven, with steps from {low} to {high}; {remedy}"
            )
        return self

    @property
    def _is_near_even(self) -> bool:
        slots = np.arange(len(self.labels)) if self.slots is None else self.slots
        return _is_near_a_line(self.distances / self.step - slots, slots / self.span)

    def with_absent(self, remedy: str, earlier: Grid | None = None, seen: int = 0) -> Grid:
        """The same as ``even``, but labels may be absent.

        A stream gives the grid of its first record, whose step holds, and its count of labels.
        """
        if earlier is None and (not self.has_step or self.is_even or self._is_near_even):
            return self.even(remedy)
        steps = np.abs(np.diff(self.distances))
        if not steps.all():
            return self.even(remedy)
        step = abs(earlier.step) if earlier else steps[steps < 1.55 * steps.min()].mean()
        counts = np.maximum(np.rint(steps / step), 1)
        grid = self
        if counts.max() > 1 and counts.sum() < 2**62:
            grid = replace(self, slots=np.r_[0, counts.astype(np.intp).cumsum()])
        slack = 2 * _JITTER * (1 / grid.span + 1 / (earlier or grid).span) + EVENNESS
        if earlier and abs(grid.step / earlier.step - 1) > slack:
            was, now = (_show(each.step, self.is_time) for each in (earlier, self))
            raise ValueError(
                f"coordinate {self.name!r} is uneven, with steps of {was} and then {now}; {remedy}"
            )
        if not (grid.is_even or grid._is_near_even):
            return self.even(remedy)
        if grid.span > max(_SPARSEST * max(len(self.labels), seen), _FEW_PLACES):
            raise ValueError(
                f"coordinate {self.name!r} is uneven: its {len(self.labels):,} labels lie on an "
                f"even grid of {grid.span + 1:,}, which is too empty to fill with gaps; smooth the "
                f"stretches between its long holes apart; {remedy}"
            )
        return grid

    @cached_property
    def dates(self) -> NDArray[Any] | None:
        """The labels as dates of the local calendar, if they have any."""
        if self.is_time:
            return times.on_the_wall(self.labels, times.pandas_type(self.coordinate.variable))
        return times.decoded(self.labels, self.units, self.coordinate.attrs.get("calendar"))

    @cached_property
    def months(self) -> Months | None:
        """The month of each label, if they are times and each has a month to itself."""
        if not self.has_step or not self.unit or self.unit.kind not in units.TIMES:
            return None
        seconds = self.in_seconds(self.unit)
        if abs(self.step) * seconds < 20 * times.DAY:
            return None
        if self.dates is not None:
            return times.months_of(self.dates)
        return times.months_near(self.distances * seconds / self.month)

    def in_months(self) -> Grid:
        assert self.months is not None and self.unit is not None
        month = self.month / self.in_seconds(self.unit)
        distances = month * (self.months.numbers - self.months.numbers[0])
        return replace(self, distances=distances, rounding=1e-9 * month, by_months=True)


def plain_grid(coordinate: xr.DataArray, remedy: str = IN_SAMPLES) -> Grid:
    """The true distances between labels. ``remedy`` ends any error's message."""
    labels = reading.checked(coordinate, remedy)
    if not len(labels):
        return Grid(coordinate, labels, np.zeros(0), 0.0)
    distances = times.distances(labels, labels[0])
    if not _is_sorted(distances) and (turn := reading.full_turn(coordinate)):
        distances = np.unwrap(distances, period=turn)  # it may cross 0° or 180°
    if not _is_sorted(distances):
        name = coordinate.name
        raise ValueError(
            f"coordinate {name!r} is not sorted; sort it with sortby({name!r}); {remedy}"
        )
    rounding = rulers.rounding_of(labels)
    if labels.dtype.kind in "mMO":
        step = distances[-1] / max(len(labels) - 1, 1)
        rounding = times.rounding(labels, coordinate.encoding, step)
    return Grid(coordinate, labels, distances, rounding)


def for_size(plain: Grid, kind: str | None) -> Grid:
    """The grid on which to measure a size of this kind of unit: in months, if that suits both.

    Stamps that keep their place in the month are months. So are any that are a fixed number of
    months apart, unless the size is in days or they are exactly even as they stand.
    """
    months = plain.months if plain.is_time or kind in units.TIMES else None
    if months is None or (plain.is_even and not (kind == "months" and months.keep_their_place)):
        return plain
    return plain.in_months() if months.suit(kind) else plain


def even_grid(coordinate: xr.DataArray, remedy: str = IN_SAMPLES, kind: str | None = None) -> Grid:
    return for_size(plain_grid(coordinate, remedy), kind).even(remedy)


def _is_sorted(distances: NDArray[Any]) -> bool:
    earlier, later = distances[:-1], distances[1:]
    return bool((earlier <= later).all() or (earlier >= later).all())


def _is_near_a_line(errors: NDArray[np.float64], along: NDArray[np.float64]) -> bool:
    """Whether some even grid lies close to all labels, given their errors in mean steps."""
    band = 2.002 * _JITTER  # with room for rounding
    if not band < np.ptp(errors) <= 2 * band:  # only then does the grid's tilt decide
        return bool(np.ptp(errors) <= band)
    from scipy.optimize import minimize_scalar

    best = minimize_scalar(lambda tilt: np.ptp(errors - tilt * along), bounds=(-band, band))
    return bool(best.fun <= band)


def _show(step: float, is_time: bool) -> str:
    if not is_time:
        return f"{step:.8g}"
    return f"{step / times.DAY:.8g} days" if abs(step) >= times.DAY else f"{step:.8g} s"
