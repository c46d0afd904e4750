"""Even coordinates, and the sizes and positions that are measured along them."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._core import arrays, checks, quantities
from . import metadata
from .units import Amount, amount, has_unit, unit

_EVENNESS = 1e-4  # of a step; forgives labels that were stored with few digits
_YEAR = 365.2425 * 86400
UNITS = ("samples", "coord")
_PLAIN = "give a number and units='coord'"
IN_SAMPLES = "sizes in samples still work"


@dataclass(frozen=True)
class Grid:
    """An even coordinate. The step of dates and times is in seconds."""

    dim: Hashable
    labels: NDArray[Any]
    step: float
    units: Any
    error: float  # how far the step can be off through rounding in the labels, as a fraction

    @property
    def is_time(self) -> bool:
        return self.labels.dtype.kind in "mMO"

    def numeric_step(self, name: str) -> float:
        if self.is_time:
            raise ValueError(
                f"{name} with units='coord' needs a numeric coordinate, but {self.dim!r} holds "
                "times; give a size as a duration, such as '30D', or in samples"
            )
        return abs(self.step)

    def samples(self, name: str, size: Any) -> float:
        """The steps in a duration, or in a length in the coordinate's units."""
        if not has_unit(size):
            return checks.number(name, size, 0) / self.numeric_step(name)
        given = amount(name, size)
        own = Amount(1, "seconds") if self.is_time else unit(self.units)
        if given and own and given.kind == own.kind:
            return given.value / own.value / abs(self.step)
        if quantities.is_quantity(size) and self.units and not self.is_time:
            length = quantities.converted(size, self.units)
            if length is not None:
                return float(length) / abs(self.step)
        has = "no units attribute" if self.units is None else f"units {self.units!r}"
        if self.is_time:
            has, remedy = "times", "give a duration, such as '30D'"
        elif self.units is None:
            example = "ms" if given else str(quantities.unit(size))
            remedy = f"name them, as in da[{self.dim!r}].attrs['units'] = {example!r}, or {_PLAIN}"
        else:
            remedy = _PLAIN
        raise ValueError(f"{name}={size!r} does not fit {self.dim!r}, which has {has}; {remedy}")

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
        return _distances(labels, self.labels[0]) / self.step

    def extended(self, count: int) -> NDArray[Any]:
        """The labels with ``count`` more, half of them beyond each end."""
        labels, n = self.labels, len(self.labels)
        steps = np.arange(n + count) - count / 2
        if labels.dtype.kind in "mM":
            result = _times(labels[0], labels[-1], n - 1, steps)
        elif self.is_time:
            result = labels[0] + np.array([timedelta(seconds=s) for s in steps * self.step])
        elif labels.dtype.kind in "iu" and count * self.step % 2 == 0:
            result = int(labels[0]) + (steps * self.step).astype(np.int64)
        else:
            result = float(labels[0]) + steps * self.step
        if count % 2 == 0:
            result[count // 2 : count // 2 + n] = labels
        return np.asarray(result)


def _times(first: Any, last: Any, per: int, steps: NDArray[Any]) -> NDArray[Any]:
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


def _distances(labels: NDArray[Any], origin: Any) -> NDArray[np.float64]:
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


def _time_rounding(labels: NDArray[Any], encoding: Mapping[Any, Any], step: float) -> float:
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
        elapsed = np.abs(_distances(ends, epoch)).max()
    elif since:
        elapsed += _YEAR * (abs(ends[0].year - int(since[1])) + 1)
    stored = np.dtype(encoding.get("dtype", float))
    precision = np.finfo(stored if stored.kind == "f" else float).eps
    # A tick near the step is no rounding: it would forgive a missing sample.
    return 2 * float(precision * elapsed) + (tick if 20 * tick < abs(step) else 0)


def _rounding(labels: NDArray[Any], encoding: Mapping[Any, Any], step: float) -> float:
    """How far a step can be off through storage. float64 labels may have been float32."""
    if labels.dtype.kind in "mMO":
        return _time_rounding(labels, encoding, step)
    if labels.dtype.kind != "f":
        return 0.0
    with np.errstate(over="ignore"):
        single = labels.astype(np.float32)
    return 2 * float(np.spacing(np.abs(single if (single == labels).all() else labels).max()))


def grid(obj: xr.DataArray | xr.Dataset, dim: Hashable, remedy: str = IN_SAMPLES) -> Grid:
    """The coordinate of ``dim``, which must be even. ``remedy`` ends any error's message."""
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

    distances = _distances(labels, labels[0])
    steps, step = np.diff(distances), float(distances[-1]) / (len(labels) - 1)
    jitter = np.abs(steps - step).max()
    rounding = _rounding(labels, coordinate.encoding, step) if np.isfinite(step) else 0
    if not (step and jitter <= max(_EVENNESS * abs(step), min(rounding, abs(step) / 4))):
        low, high = (
            _show(value, labels.dtype.kind in "mMO") for value in (steps.min(), steps.max())
        )
        raise ValueError(f"coordinate {dim!r} is uneven, with steps from {low} to {high}; {remedy}")
    return Grid(dim, labels, step, units_of(coordinate), 2 * jitter / abs(distances[-1]))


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
    return f"{step / 86400:.8g} days" if abs(step) >= 86400 else f"{step:.8g} s"


def in_samples(
    obj: xr.DataArray | xr.Dataset, dim: Hashable, name: str, size: Any, units: str
) -> Any:
    """The size keyword ``name`` of a method, as the function takes it."""
    if name == "alpha" and has_unit(size):
        raise TypeError(f"alpha must be a number, got {size!r}; give a period as cutoff=")
    if name in ("a", "alpha") or not (units == "coord" or has_unit(size)):
        return size
    if has_unit(size):
        amount(name, size)  # a bad size matters more than a bad coordinate
    along = grid(obj, dim)
    samples = along.samples(name, size)
    if name in ("width", "radius") and not samples:
        raise ValueError(f"{name} must be above 0, got {size!r}")
    # Rounding in the step must not decide which odd count is nearest.
    nearest = round(samples) if math.isfinite(samples) else samples
    if name == "width":
        is_whole = math.isclose(samples, nearest, rel_tol=max(1e-6, along.error))
        return 2 * ((nearest if is_whole else samples) // 2) + 1
    if name == "radius":
        is_whole = math.isclose(samples, nearest, rel_tol=max(1e-12, along.error))
        return max(nearest if is_whole else samples, 1)
    return samples
