"""What a derivative along a coordinate is per, and so the spacing that it is taken with."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..._calls.definition import Measure
from ..._core import checks, quantities
from ..._labels import coords, labels, sizes, units
from ..._labels.coords import Grid
from ..._labels.metadata import Meaning
from ..._labels.request import Request
from ..._labels.sizes import Measured, Size

_COUNT_AND_UNIT = re.compile(r"\s*([\d.]*(?:[eE][-+]?\d+)?)\s*([^\d\s.][^\d]*?)\s*(\d.*)?")


def measure(request: Request[Any]) -> None:
    """Give a request the spacing for its derivative, and say what the result then is."""
    (dim,), per = request.dims, request.options.pop("per", None)
    own = request.named[dim], request.sizes[dim], request.measured[dim]
    deriv = checks.whole("deriv", request.options.get("deriv", 0), 0)
    request.measured[dim], request.meaning = _of_derivative(request.obj, *own, deriv, per)


def _of_derivative(
    obj: xr.DataArray | xr.Dataset,
    name: Hashable,
    size: Size,
    measured: Measured,
    deriv: int,
    per: Any,
) -> tuple[Measured, Meaning | None]:
    """The size with the spacing for this derivative, and what the result then is."""
    prefix = f"derivative along {name}"
    if per is not None:
        one_unit(obj, per)  # it is checked even if it is not needed
    if not deriv:
        return measured, None
    if per is None and not size.is_measured:
        is_labelled = name in obj.coords  # the data's own unit would then pass for a rate
        return measured, Meaning(prefix, deriv * is_labelled, per_sample=is_labelled)
    grid = measured.grid
    if not size.is_measured:
        remedy = "per= needs even steps, unless the width has a unit too"
        coordinate = labels.with_unit(obj, labels.find(obj, name, remedy))
        grid = coords.even_grid(coordinate, remedy, one_unit(obj, per).kind)
    if grid is None:  # a stream has too few labels so far
        return measured, None
    if per is None:
        per = unit_of(size) if grid.is_time else 1
    one = one_unit(obj, per)
    length = checks.positive("per", one.value * sizes.scale(grid, one))
    step = 1 if measured.positions else grid.step
    return measured._replace(spacing=step / length), Meaning(prefix, deriv, name_of(grid, one))


def one_unit(obj: xr.DataArray | xr.Dataset, per: Any) -> Size:
    if checks.is_sequence(per):
        raise TypeError(f"per must be one duration, length or unit, got {checks.shown(per)}")
    is_bare = isinstance(per, str) and not per.strip()[:1].isdigit() and not per.startswith(".")
    given = f"1{per}" if is_bare else units.unwrapped(per)
    return sizes.parse("per", Measure.PERIOD, given, "coord", sizes.Spellings(obj))


def unit_of(size: Size) -> Any:
    """The unit in which a duration was written. That of a timedelta is the second."""
    if size.quantity is not None:
        return quantities.attach(1, size.quantity)
    found = _COUNT_AND_UNIT.fullmatch(
        size.given if isinstance(size.given, str) else size.spelling or "s"
    )
    return found[2] if found else "s"


def name_of(grid: Grid, one: Size) -> str | None:
    """Such as "year" or "10 year". None if it is the unknown unit of the coordinate."""
    found = _COUNT_AND_UNIT.fullmatch(one.given) if isinstance(one.given, str) else None
    count, spelling = one.value, None
    if found and not found[3]:
        count, spelling = float(found[1]), found[2]
    elif one.quantity is not None:
        count, spelling = quantities.magnitude(one.quantity), str(quantities.unit(one.quantity))
    elif one.unit:
        count, spelling = one.unit.value, {"seconds": "s"}.get(one.unit.kind, one.unit.kind)
    name = sizes.unit_name(grid, spelling)
    return name and (name if count == 1 else f"{count:.12g} {name}")
