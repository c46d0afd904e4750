"""The coordinate of a dim as distances: even, even in months, or uneven."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._core import arrays, checks, quantities, rulers
from .._core.edges import Ruler
from . import metadata, times

_EVENNESS = 1e-4  # of a step; forgives labels that were stored with few digits
IN_SAMPLES = "sizes in samples still work"


@dataclass(frozen=True)
class Grid:
    """A monotonic coordinate. Distances between dates and times are in seconds."""

    dim: Hashable
    labels: NDArray[Any]
    distances: NDArray[np.float64]  # from the first label
    units: Any
    month: float  # in seconds
    rounding: float  # how far a distance can be off through storage
    by_months: bool  # whether the distances count calendar months, each as long as any other

    @property
    def is_time(self) -> bool:
        return self.labels.dtype.kind in "mMO"

    @property
    def step(self) -> float:
        """The mean step, which is negative if the labels descend."""
        return float(self.distances[-1]) / (len(self.labels) - 1)

    @cached_property
    def _jitter(self) -> float:
        return float(np.abs(np.diff(self.distances) - self.step).max())

    @property
    def is_even(self) -> bool:
        step = abs(self.step)
        return self._jitter <= max(_EVENNESS * step, min(self.rounding, step / 4))

    @property
    def error(self) -> float:
        """How far an even step can be off through rounding in the labels, as a fraction."""
        return 2 * self._jitter / abs(float(self.distances[-1]))

    def ruler(self, finest: float = np.inf) -> Ruler:
        return Ruler(len(self.labels), np.abs(self.distances), self.rounding, finest)

    def even(self, remedy: str) -> Grid:
        """This grid, which must be even. ``remedy`` ends the message if it is not."""
        if not self.is_even:
            steps = np.diff(self.distances)
            low, high = (_show(step, self.is_time) for step in (steps.min(), steps.max()))
            raise ValueError(
                f"coordinate {self.dim!r} is uneven, with steps from {low} to {high}; {remedy}"
            )
        return self

    def numeric_step(self, name: str) -> float:
        if self.is_time:
            raise ValueError(
                f"{name} with units='coord' needs a numeric coordinate, but {self.dim!r} holds "
                "times; give a size as a duration, such as '30D', or in samples"
            )
        return abs(self.step)

    def as_labels(self, at: Any) -> NDArray[Any]:
        """``at`` as labels of this coordinate's kind."""
        if arrays.is_deferred(at):
            raise TypeError("at must be in memory, got a lazy array; compute it first")
        inner = at.data if isinstance(at, xr.DataArray) else at
        if quantities.is_quantity(inner):
            at = quantities.converted(inner, self.units)
            if at is None:
                raise TypeError(f"at must be in a unit like {self.units!r}, got {inner!r}")
        labels = at.to_numpy() if isinstance(at, xr.DataArray) else np.asarray(at)  # keeps zones
        kind = self.labels.dtype.kind
        if not self.is_time:
            checks.finite_array("at", at)
        elif kind in "mM" and labels.dtype.kind in "OU":
            # NumPy would round pandas' scalars to microseconds.
            exact = [getattr(label, "asm8", label) for label in labels.ravel().tolist()]
            labels = np.array(exact, kind + "8").reshape(labels.shape)
        elif labels.dtype.kind != kind:
            raise TypeError(f"at must hold labels like {self.labels[0]!r}, got {at!r}")
        return labels

    def positions(self, labels: NDArray[Any]) -> NDArray[np.float64]:
        """Where labels lie on an even grid, in samples."""
        wanted = times.distances(labels, self.labels[0]) / self.step
        if not self.by_months:
            return wanted
        own = times.distances(self.labels, self.labels[0]) / self.step
        beyond = wanted - np.clip(wanted, 0, own[-1])
        return np.asarray(np.interp(wanted, own, np.arange(len(own))) + beyond)

    def extended(self, count: int) -> NDArray[Any]:
        """The labels with ``count`` more, half of them beyond each end."""
        labels, n = self.labels, len(self.labels)
        steps = np.arange(n + count) - count / 2
        if self.by_months:
            months, more = round(self.step / self.month), range(1, (count + 1) // 2 + 1)
            before = [times.shifted(labels[0], -k * months) for k in reversed(more)]
            after = [times.shifted(labels[-1], k * months) for k in more]
            result = np.array([*before, *labels, *after], labels.dtype)
            return result[:-1] + (result[1:] - result[:-1]) / 2 if count % 2 else result
        if labels.dtype.kind in "mM":
            result = times.spaced(labels[0], labels[-1], n - 1, steps)
        elif self.is_time:
            result = labels[0] + np.array([timedelta(seconds=s) for s in steps * self.step])
        elif labels.dtype.kind in "iu" and count * self.step % 2 == 0:
            result = int(labels[0]) + (steps * self.step).astype(np.int64)
        else:
            result = float(labels[0]) + steps * self.step
        if count % 2 == 0:
            result[count // 2 : count // 2 + n] = labels
        return np.asarray(result)


def _labels(obj: xr.DataArray | xr.Dataset, dim: Hashable, remedy: str) -> NDArray[Any]:
    if dim not in obj.coords or obj.coords[dim].dims != (dim,):
        raise ValueError(f"dim {dim!r} has no coordinate to measure along; {remedy}")
    coordinate = obj.coords[dim]
    if coordinate.chunks is not None:
        raise ValueError(f"coordinate {dim!r} is lazy, so load it first; {remedy}")
    labels = coordinate.to_numpy()
    if len(labels) < 2:
        raise ValueError(f"coordinate {dim!r} needs two labels to have a step; {remedy}")
    if labels.dtype.kind not in "iufmM" and not hasattr(labels[0], "timetuple"):
        raise TypeError(
            f"coordinate {dim!r} must hold numbers or times, got {labels[0]!r}; {remedy}"
        )

    if pd.isnull(labels).any() or (labels.dtype.kind == "f" and np.isinf(labels).any()):
        raise ValueError(
            f"coordinate {dim!r} has labels that are NaN, NaT or infinite; drop those samples, as "
            f"in da.isel({dim}=da[{dim!r}].notnull()); {remedy}"
        )
    return labels


def grid(
    obj: xr.DataArray | xr.Dataset,
    dim: Hashable,
    remedy: str = IN_SAMPLES,
    by_months: bool | None = None,
) -> Grid:
    """The coordinate of ``dim``. ``remedy`` ends any error's message.

    An axis that steps by months is measured in them if ``by_months``, or by default if it is not
    even in seconds.
    """
    labels, coordinate = _labels(obj, dim, remedy), obj.coords[dim]
    distances = times.distances(labels, labels[0])
    turn = metadata.full_turn(coordinate)
    if turn and labels.dtype.kind in "iuf" and not _is_sorted(distances):
        distances = np.unwrap(distances, period=turn)  # it may cross 0° or 180°
    if not _is_sorted(distances):
        raise ValueError(
            f"coordinate {dim!r} is not sorted; sort it with sortby({dim!r}); {remedy}"
        )
    if not distances[-1]:
        raise ValueError(f"coordinate {dim!r} needs two different labels to have a step; {remedy}")

    rounding = rulers.rounding_of(labels)
    if labels.dtype.kind in "mMO":
        rounding = times.rounding(labels, coordinate.encoding, distances[-1] / (len(labels) - 1))
    month = times.month(labels, coordinate.attrs)
    plain = Grid(dim, labels, distances, units_of(coordinate), month, rounding, False)
    is_sparse = abs(plain.step) > 20 * times.DAY
    if plain.is_time and is_sparse and (not plain.is_even if by_months is None else by_months):
        numbers = times.month_numbers(labels)
        if numbers is not None:
            return replace(
                plain, distances=month * (numbers - numbers[0]), rounding=1, by_months=True
            )
    return plain


def even_grid(obj: xr.DataArray | xr.Dataset, dim: Hashable, remedy: str = IN_SAMPLES) -> Grid:
    return grid(obj, dim, remedy).even(remedy)


def _is_sorted(distances: NDArray[np.float64]) -> bool:
    earlier, later = distances[:-1], distances[1:]
    return bool((earlier <= later).all() or (earlier >= later).all())


def units_of(coordinate: xr.DataArray) -> Any:
    is_quantity = quantities.is_quantity(coordinate.data)
    return str(quantities.unit(coordinate.data)) if is_quantity else coordinate.attrs.get("units")


def repeats_its_start(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    """Whether the last label is an angle one full turn from the first, as 360° is from 0°."""
    if dim not in obj.indexes or obj.sizes[dim] < 2 or obj[dim].dtype.kind not in "iuf":
        return False
    turn, labels = metadata.full_turn(obj[dim]), obj[dim].to_numpy().astype(float)
    if turn is None:
        return False
    # Two labels a turn apart would unwrap to one.
    labels = np.unwrap(labels, period=turn) if len(labels) > 3 else labels
    return bool(abs(abs(labels[-1] - labels[0]) - turn) < 0.01 * turn / len(labels))


def _show(step: float, is_time: bool) -> str:
    if not is_time:
        return f"{step:.8g}"
    return f"{step / times.DAY:.8g} days" if abs(step) >= times.DAY else f"{step:.8g} s"
