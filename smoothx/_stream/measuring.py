"""Measure a size along labels that keep coming, as one call on all of them would."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from .._calls.definition import Definition
from .._core.edges import Ruler
from .._labels import coords, labels, sizes, times, units
from .._labels.coords import Grid
from .._labels.sizes import Measured, Size

_NOT_YET = Measured(None)


@dataclass
class Measurer:
    """What the records so far have shown of their coordinate."""

    definition: Definition
    center: bool
    has_started: bool = False  # whether results have been yielded, which later ones must agree with
    has_ended: bool = False
    grid: Grid | None = None  # that of the last record, or None if it had too few labels to tell
    ruler: Ruler | None = None  # that of the last record, once any has been uneven
    month_stamps: Any = None  # all the labels so far, if they have been taken for months
    measured: Measured = _NOT_YET
    first: Grid | None = None  # the even grid that the size was measured along
    seen: int = 0  # the labels so far

    def __call__(self, coordinate: xr.DataArray, size: Size) -> Measured:
        """Measure the size along a record's labels."""
        if size.kind == "metres" and labels.compass(coordinate):
            raise ValueError(
                f"{size} is a distance on the sphere, which needs all of {coordinate.name!r} at "
                "once; join the blocks with xr.concat, lazily if need be, and call the method"
            )
        plain, before = coords.plain_grid(coordinate), self.grid if self.has_started else None
        if before is None:
            self.grid = self.ruler = self.month_stamps = None
            if not self.has_ended and (not plain.has_step or _may_yet_be_months(plain, size)):
                return _NOT_YET
            grid = coords.for_size(plain, size.kind)
        else:
            grid = self._still_in_months(plain, size) if before.by_months else plain
            is_alike = math.isclose(
                grid.step, before.step, rel_tol=coords.EVENNESS + grid.error + before.error
            )
            if not self.definition.uneven and self.first:
                grid = grid.with_absent(sizes.even_remedy(self.definition), self.first, self.seen)
                self.measured = self.measured._replace(grid=grid)
            elif self.ruler is not None or not (grid.is_even and is_alike):
                self.ruler = replace(grid.ruler(), finest=(self.ruler or before.ruler()).least)
        if grid.by_months and self.month_stamps is None:
            self.month_stamps = grid.dates
        self.grid = grid
        if self.ruler is not None or before is None:  # an even step stays as it was first measured
            self.measured = sizes.on_grid(grid, self.definition, size, self.center, self.ruler)
            self.ruler, self.first = self.measured.positions or self.ruler, self.measured.grid
        return self.measured

    def _still_in_months(self, plain: Grid, size: Size) -> Grid:
        months = plain.months
        if months and self.month_stamps is not None:
            self.month_stamps = np.union1d(self.month_stamps, np.asarray(plain.dates))
            months = times.months_of(self.month_stamps)
        if not (months and months.suit(size.kind)):
            raise ValueError(
                f"{plain.name!r} began in steps of months, and must go on so; {labels.IN_SAMPLES}"
            )
        return plain.in_months()


def _may_yet_be_months(grid: Grid, size: Size) -> bool:
    """Whether the first stamps could be months, and could as well be a fixed time apart.

    Those that are 30 days apart pass for months until they have drifted a few days.
    """
    months = grid.months if grid.is_time or size.kind in units.TIMES else None
    if not months or not (
        months.keep_their_place or (months.suit(size.kind) and len(grid.labels) < 4)
    ):
        return False
    assert grid.unit is not None
    seconds = np.rint(np.diff(grid.distances) * grid.in_seconds(grid.unit)).astype(np.int64)
    is_fixed = bool(np.gcd.reduce(np.abs(seconds)) > times.DAY)  # some samples may be absent
    return is_fixed and not math.isclose(grid.step, grid.in_months().step, rel_tol=coords.EVENNESS)
