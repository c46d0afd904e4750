"""Even coordinates, and the sizes and positions that are measured along them."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _checks, _durations

_EVENNESS = 1e-4  # of a step; forgives labels that were stored with few digits
UNITS = ("samples", "coord")
IN_SAMPLES = "sizes in samples still work"


@dataclass(frozen=True)
class Grid:
    """An even coordinate. The step of dates and times is in seconds."""

    dim: Hashable
    labels: NDArray[Any]
    step: float
    units: Any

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
        if not _durations.is_duration(size):
            return _checks.number(name, size, 0) / self.numeric_step(name)
        seconds = _durations.seconds(name, size)
        unit = 1 if self.is_time else _durations.unit_seconds(self.units)
        if unit is None:
            has = "no units attribute" if self.units is None else f"units {self.units!r}"
            raise ValueError(
                f"{name}={size!r} needs a time coordinate, but {self.dim!r} has {has}; name its "
                f"unit of time, as in da[{self.dim!r}].attrs['units'] = 'ms', or give a number "
                "and units='coord'"
            )
        return seconds / unit / abs(self.step)

    def as_labels(self, at: Any) -> NDArray[Any]:
        """``at`` as labels of this coordinate's kind."""
        labels = at.to_numpy() if isinstance(at, xr.DataArray) else np.asarray(at)  # keeps zones
        kind = self.labels.dtype.kind
        if not self.is_time:
            _checks.finite_array("at", labels)
        elif kind in "mM" and labels.dtype.kind in "OU":
            labels = labels.astype(kind + "8")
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
            result = labels[0] + _timedeltas(steps, labels[-1] - labels[0], n - 1)
        elif self.is_time:
            result = labels[0] + np.array([timedelta(seconds=s) for s in steps * self.step])
        elif labels.dtype.kind in "iu" and count * self.step % 2 == 0:
            result = int(labels[0]) + (steps * self.step).astype(np.int64)
        else:
            result = float(labels[0]) + steps * self.step
        if count % 2 == 0:
            result[count // 2 : count // 2 + n] = labels
        return np.asarray(result)


def _timedeltas(steps: NDArray[Any], span: np.timedelta64, per: int) -> NDArray[Any]:
    """``steps * span / per``, in the coarsest unit that holds half a step."""
    for unit in ("s", "ms", "us", "ns"):
        span = span.astype(np.promote_types(span.dtype, f"m8[{unit}]"))
        if span.astype(np.int64) % (2 * per) == 0:
            return np.asarray((2 * steps).astype(np.int64) * (span // (2 * per)))
    return np.asarray(steps * (span.astype(np.int64) / per)).round().astype(span.dtype)


def _distances(labels: NDArray[Any], origin: Any) -> NDArray[np.float64]:
    if labels.dtype.kind in "mM":
        return np.asarray((labels - origin) / np.timedelta64(1, "s"))
    if labels.dtype.kind == "O":
        seconds = [(label - origin).total_seconds() for label in labels.flat]
        return np.reshape(seconds, labels.shape)
    if labels.dtype.kind in "iu" and isinstance(origin, np.integer):
        return np.asarray(labels.astype(np.int64) - origin.astype(np.int64), np.float64)
    return labels.astype(np.float64) - float(origin)


def _rounding(labels: NDArray[Any]) -> float:
    """How far a step can be off through storage. float64 labels may have been float32."""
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
    labels = coordinate.to_numpy()
    if len(labels) < 2:
        raise ValueError(f"coordinate {dim!r} needs two labels to have a step; {remedy}")
    if labels.dtype.kind not in "iufmM" and not hasattr(labels[0], "timetuple"):
        raise TypeError(
            f"coordinate {dim!r} must hold numbers or times, got {labels[0]!r}; {remedy}"
        )

    distances = _distances(labels, labels[0])
    steps, step = np.diff(distances), float(distances[-1]) / (len(labels) - 1)
    result = Grid(dim, labels, step, coordinate.attrs.get("units"))
    tolerance = max(_EVENNESS * abs(step), min(_rounding(labels), abs(step) / 4))
    if not (step and np.abs(steps - step).max() <= tolerance):
        low, high = (_show(value, result.is_time) for value in (steps.min(), steps.max()))
        raise ValueError(f"coordinate {dim!r} is uneven, with steps from {low} to {high}; {remedy}")
    return result


def _show(step: float, is_time: bool) -> str:
    if not is_time:
        return f"{step:.8g}"
    return f"{step / 86400:.8g} days" if abs(step) >= 86400 else f"{step:.8g} s"


def in_samples(
    obj: xr.DataArray | xr.Dataset, dim: Hashable, name: str, size: Any, units: str
) -> Any:
    """The size keyword ``name`` of a method, as the function takes it."""
    if name == "alpha" and _durations.is_duration(size):
        raise TypeError(f"alpha must be a number, got {size!r}; give a period as cutoff=")
    if name in ("a", "alpha") or not (units == "coord" or _durations.is_duration(size)):
        return size
    if _durations.is_duration(size):
        _durations.seconds(name, size)  # a bad size matters more than a bad coordinate
    samples = grid(obj, dim).samples(name, size)
    if name in ("width", "radius") and not samples:
        raise ValueError(f"{name} must be above 0, got {size!r}")
    # Rounding in the step must not decide which odd count is nearest.
    nearest = round(samples) if math.isfinite(samples) else samples
    if name == "width":
        return 2 * ((nearest if math.isclose(samples, nearest, rel_tol=1e-6) else samples) // 2) + 1
    if name == "radius":
        return max(nearest if math.isclose(samples, nearest, rel_tol=1e-12) else samples, 1)
    return samples
