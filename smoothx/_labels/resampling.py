"""The labels of a result whose samples move: those of ``at=``, and those that boxconv adds."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._calls.definition import Measure
from .._core import arrays, checks, quantities
from . import sizes, times, units
from .coords import Grid

_MOST_LABELS = 10**8


def located(grid: Grid, at: Any) -> tuple[NDArray[np.float64], Any]:
    """Where ``at`` lies on an even grid, in samples, and ``at`` as labels like the grid's."""
    distances, labels = distances_of(grid, at)
    wanted = distances / grid.step
    if grid.by_months:
        own = times.distances(grid.labels, grid.labels[0]) / grid.step
        beyond = wanted - np.clip(wanted, 0, own[-1])
        wanted = np.asarray(np.interp(wanted, own, np.arange(len(own))) + beyond)
    return wanted, labels


def distances_of(grid: Grid, at: Any) -> tuple[NDArray[np.float64], Any]:
    """How far ``at`` lies from the first label, and ``at`` as labels like the grid's."""
    if arrays.is_deferred(at):
        raise TypeError("at must be in memory, got a lazy array; compute it first")
    if units.is_amount(at):
        at = _every(grid, at)
        if isinstance(dtype := times.pandas_type(grid.coordinate.variable), pd.DatetimeTZDtype):
            at = pd.DatetimeIndex(at, tz="UTC").tz_convert(dtype.tz)
    plain, labels = _as_times(grid, at) if grid.is_time else (_as_numbers(grid, at),) * 2
    return times.distances(plain, grid.labels[0]), labels


def _every(grid: Grid, text: str) -> NDArray[Any]:
    """Labels a step such as "8D" apart, from the first one to no further than the last."""
    size, first = sizes.parse("at", Measure.PERIOD, text, "samples", ()), grid.labels[0]
    step, span = sizes.scale(grid, size), float(grid.distances[-1])
    if not step * _MOST_LABELS > abs(span):
        raise ValueError(f"{size} would give over {_MOST_LABELS:,} labels; give a longer step")
    sign, count = -1 if span < 0 else 1, int(abs(span) / step * (1 + 1e-9)) + 1
    if size.unit and size.unit.kind == "months" and size.unit.value % 1 == 0 and grid.is_time:
        months = sign * int(size.unit.value)  # of the calendar, and so not all of one length
        dates = np.array([times.shifted(first, k * months) for k in range(count + 1)])
        return dates[np.abs(times.distances(dates, first)) <= abs(span)]
    if grid.labels.dtype.kind in "mM":
        return first + sign * np.arange(count) * pd.Timedelta(f"{step:.9f}s").asm8
    offsets = sign * step * np.arange(count)
    return first + (np.array([timedelta(seconds=s) for s in offsets]) if grid.is_time else offsets)


def _as_numbers(grid: Grid, at: Any) -> NDArray[Any]:
    inner = at.data if isinstance(at, xr.DataArray) else at
    if quantities.is_quantity(inner):
        at = quantities.converted(inner, grid.units)
        if at is None:
            raise TypeError(f"at must be in a unit like {grid.units!r}, got {checks.shown(inner)}")
    checks.finite_array("at", at)
    return np.asarray(at)


def _as_times(grid: Grid, at: Any) -> tuple[NDArray[Any], Any]:
    """Times in the form of the grid's plain labels, and in that of its coordinate."""
    given = at.to_numpy() if isinstance(at, xr.DataArray) else np.asarray(at)  # keeps zones
    first, kind = grid.labels[0], grid.labels.dtype.kind
    dtype = times.pandas_type(grid.coordinate.variable)
    if given.dtype.kind not in ("OUm" if kind == "m" else "OUM") or given.ndim > 1:
        raise TypeError(f"at must be one label like {first!r} or a list, got {checks.shown(at)}")
    if hasattr(first, "calendar"):
        dates = [_in_calendar(each, first.calendar) for each in given.flat]
        return (np.reshape(np.array(dates, object), given.shape),) * 2
    if dtype is not None:
        index = pd.Index(given.ravel())
        if not isinstance(index, pd.PeriodIndex):
            index = pd.DatetimeIndex(index)
        if isinstance(index, pd.DatetimeIndex) and isinstance(dtype, pd.DatetimeTZDtype):
            index = index.tz_localize(dtype.tz) if index.tz is None else index.tz_convert(dtype.tz)
        plain = times.plain(xr.IndexVariable("at", index)).reshape(given.shape)
        return plain, index if given.ndim else np.array(index[0], object)
    if kind != "O" and given.dtype.kind != kind:  # NumPy would round pandas' scalars
        exact = [getattr(label, "asm8", label) for label in given.ravel().tolist()]
        given = np.array(exact, kind + "8").reshape(given.shape)
    return given, given


def _in_calendar(label: Any, calendar: str) -> Any:
    if hasattr(label, "calendar"):
        return label
    text = str(label) if isinstance(label, str) else pd.Timestamp(label).isoformat()
    return xr.date_range(text, periods=1, calendar=calendar, use_cftime=True)[0]


def extended(grid: Grid, count: int) -> Any:
    """The labels of an even grid with ``count`` more, half of them beyond each end."""
    dtype = times.pandas_type(grid.coordinate.variable)
    labels = _by_months(grid, count) if grid.by_months else _by_steps(grid, count)
    if isinstance(dtype, pd.DatetimeTZDtype):
        zone = dtype.tz if grid.by_months else "UTC"
        return pd.DatetimeIndex(labels).tz_localize(zone).tz_convert(dtype.tz)
    if isinstance(dtype, pd.PeriodDtype) and count % 2 == 0:  # no period lies between two others
        return pd.DatetimeIndex(labels).to_period(dtype.freq)
    return labels


def _by_months(grid: Grid, count: int) -> NDArray[Any]:
    dates, months = grid.dates, round(grid.step / grid.month)
    assert dates is not None
    more = range(1, (count + 1) // 2 + 1)
    before = [times.shifted(dates[0], -k * months) for k in reversed(more)]
    after = [times.shifted(dates[-1], k * months) for k in more]
    result = np.array([*before, *dates, *after], dates.dtype)
    return result[:-1] + (result[1:] - result[:-1]) / 2 if count % 2 else result


def _by_steps(grid: Grid, count: int) -> NDArray[Any]:
    labels, n = grid.labels, len(grid.labels)
    steps = np.arange(n + count) - count / 2
    if labels.dtype.kind in "mM":
        result = times.spaced(labels[0], labels[-1], n - 1, steps)
    elif grid.is_time:
        result = labels[0] + np.array([timedelta(seconds=s) for s in steps * grid.step])
    elif labels.dtype.kind in "iu" and count * grid.step % 2 == 0:
        result = int(labels[0]) + (steps * grid.step).astype(np.int64)
    else:
        result = float(labels[0]) + steps * grid.step
    if count % 2 == 0:
        result[count // 2 : count // 2 + n] = labels
    return np.asarray(result)
