"""Measure a size along labels that keep coming, as one call on all of them would."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from .._core.edges import Ruler
from .._xarray import coords, labels, sizes, times, units
from .._xarray.coords import Grid
from .._xarray.sizes import Measured, Size
from .._xarray.storage import SCALING


@dataclass
class Measurer:
    """A size with a unit, and what the records so far have shown of their coordinate."""

    filter: str
    keyword: str
    size: Any
    plain_units: str
    center: Any
    dim: Hashable  # or a coordinate along it; None for the dim of the stream's axis
    grid: Grid | None = None  # of the last record
    ruler: Ruler | None = None  # the same, once any record has been uneven
    month_stamps: Any = None  # all so far, if they have been taken for months

    def _coordinate(self, record: xr.DataArray, axis: int) -> xr.DataArray:
        return labels.find(record, record.dims[axis] if self.dim is None else self.dim)

    def check_unit(self, block: xr.DataArray, first: xr.DataArray, axis: int) -> None:
        coordinate, earlier = (self._coordinate(each, axis) for each in (block, first))
        own, usual = labels.units_of(coordinate), labels.units_of(earlier)
        is_alike = own == usual or None in (own, usual)
        packings = ([each.attrs.get(key) for key in SCALING] for each in (coordinate, earlier))
        if not is_alike or operator.ne(*packings):
            raise ValueError(
                f"every block must have {coordinate.name!r} in {usual!r} and packed alike, got "
                f"one in {own!r}; convert its labels, or let xarray decode them"
            )

    def read(self, record: xr.DataArray, axis: int) -> tuple[Grid, Size]:
        """The true distances between a record's labels, and the size to measure along them."""
        size = sizes.parse(self.keyword, self.size, self.plain_units, sizes.Spellings(record))
        coordinate = self._coordinate(record, axis)
        coordinate = labels.with_unit(record, coordinate) if size.unit else coordinate
        if size.kind == "metres" and labels.compass(coordinate):
            raise ValueError(
                f"{size} is a distance on the sphere, which needs all of {coordinate.name!r} at "
                "once; join the blocks with xr.concat, lazily if need be, and call the method"
            )
        return coords.plain_grid(coordinate), size

    def measure(self, plain: Grid, size: Size, has_started: bool) -> Measured | None:
        """The size for this record, in a way that agrees with what has been yielded.

        None if it is the same as for the last record.
        """
        before = self.grid if has_started else None
        if before is None:
            grid, self.ruler, self.month_stamps = coords.for_size(plain, size.kind), None, None
        else:
            grid = self._still_in_months(plain, size) if before.by_months else plain
            is_alike = math.isclose(
                grid.step, before.step, rel_tol=coords.EVENNESS + grid.error + before.error
            )
            if self.ruler is not None or not (grid.is_even and is_alike):
                self.ruler = replace(grid.ruler(), finest=(self.ruler or before.ruler()).least)
        if grid.by_months and self.month_stamps is None:
            self.month_stamps = grid.dates
        self.grid = grid
        if self.ruler is None and before is not None:
            return None
        measured = sizes.on_grid(grid, self.filter, size, self.center, self.ruler)
        self.ruler = measured.positions or self.ruler
        return measured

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


def may_yet_be_months(grid: Grid, size: Size) -> bool:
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
