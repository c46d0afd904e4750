"""The one-shot filter of a stream, and which samples of a record it needs and has finished."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._core import arrays, checks, quantities
from .._core.arrays import span
from .._engine.plan import Plan, extent
from .._filters.poles import filters
from .._functions import planning, spreads
from .._functions.averages import box, expo, gaussian, triangle
from .._functions.splines import spline
from .._xarray import sizes, units, variables
from .._xarray.coords import Grid
from .._xarray.sizes import Size
from .._xarray.spreads import MEANINGS
from .._xarray.variables import Call
from .measuring import Measurer, may_yet_be_months

FUNCTIONS: dict[str, Callable[..., Any]] = {
    function.__name__: function
    for function in (expo, box, triangle, gaussian, spline, spreads.std, spreads.rms)
}
_REFUSED = ("axis", "out", "at", "deriv", "positions")


class Smoother:
    def __init__(self, name: str, params: dict[str, Any], dim: Hashable) -> None:
        self.dim = dim
        self.name, self.params, self.function = name, dict(params), FUNCTIONS[name]
        own = list(inspect.signature(self.function).parameters.values())[1:]
        defaults = {p.name: p.default for p in own if p.name not in _REFUSED}
        accepted = [*defaults, "units", "keep_attrs"]
        for key in params:
            if key not in accepted:
                raise TypeError(f"stream of {name} takes {', '.join(accepted)}, got {key}=")
        self.defaults = {
            k: None if v is inspect.Parameter.empty else v for k, v in defaults.items()
        }
        plain_units = sizes.check_units(self.params.pop("units", "samples"), None)
        self.keep_attrs = self.params.pop("keep_attrs", None)
        self.weights = self.params.pop("weights", None)
        (self.mode,) = checks.per_axis("mode", params.get("mode", defaults["mode"]), 1)
        if self.mode == "wrap":
            raise ValueError(
                "a stream cannot have mode='wrap', since its start would wait for its end; "
                "give another, such as mode='nearest'"
            )
        self.filter, self.center = name, params.get("center", True)
        self.keyword = kind = next(
            (k for k in (*filters.SIZES, "size") if params.get(k) is not None), ""
        )
        if name in MEANINGS:
            self.filter = params.get("window", defaults["window"])
            kind, *_ = spreads.keywords(self.filter, params.get("size"), self.center)
        size = units.unwrapped(params.get(self.keyword))
        if np.size(size) > 1 and kind == "sigma":
            raise TypeError("a stream needs one sigma for all its samples, got an array")
        self.measurer = None
        if self.keyword and sizes.is_measured(kind, size, plain_units):
            self.measurer = Measurer(self.filter, kind, size, plain_units, self.center, dim)
        self.plan = None if self.measurer else self._plan()

    def _plan(self, n: int = 0) -> Plan:
        arguments = self.defaults | self.params
        checks.workers(arguments.pop("workers"))
        arguments.pop("weights", None)
        arguments["cval"] = quantities.magnitude(arguments["cval"])
        if self.name in MEANINGS:
            own = [arguments.pop(key) for key in ("window", "size", "center")]
            arguments |= spreads.keywords(*own)
        graded = arrays.is_graded(self.weights)
        return planning.plan(self.filter, (n,), np.dtype(complex), graded, axis=0, **arguments)

    def reach(self, has_started: bool) -> tuple[int, int]:
        """How many samples to keep before the next output, and to wait for after it."""
        assert self.plan is not None
        lead, trail = extent(self.plan.passes[0].filter) if self.plan.passes else (0, 0)
        if self.mode in ("reflect", "mirror"):  # beyond an end lies the other side
            lead, trail = max(lead, trail), trail if has_started else max(lead, trail)
        return lead * self.plan.repeat, trail * self.plan.repeat

    def is_worth_trying(self, waiting: int, has_started: bool) -> bool:
        return waiting > (0 if self.measurer else self.reach(has_started)[1])

    def settled(self, record: Any, axis: int, has_started: bool) -> tuple[int, int]:
        """Where the samples that must be kept begin, and those whose results could still change."""
        n = record.shape[axis]
        if self.measurer:
            if not isinstance(record, xr.DataArray):
                raise TypeError("sizes with units need DataArray blocks, got arrays")
            grid, size = self.measurer.read(record, axis)
            if not grid.has_step or (not has_started and may_yet_be_months(grid, size)):
                return 0, 0
            grid = self.measure(grid, size, has_started)
            if self.filter not in ("triangle", "spline"):
                return self._settled_by_distance(grid, size, has_started)
        lead, trail = self.reach(has_started)
        # A measured record keeps its last step, so that a jump between blocks shows.
        return n - trail - max(lead, 2 if self.measurer else 0), n - trail

    def _settled_by_distance(self, grid: Grid, size: Size, has_started: bool) -> tuple[int, int]:
        """Later labels may come at any step, so a count of samples would not do."""
        assert self.plan is not None and self.measurer is not None
        places = np.abs(grid.distances)
        distance = length = size.value * sizes.scale(grid, size) * (1 + 1e-6) + grid.rounding
        if not has_started and places[-1] <= length and self._awaits_the_outside(grid, length):
            return 0, 0
        if self.filter == "box":
            distance /= 2 if self.center else 1
        else:  # a tail falls by the same factor in each sigma, whatever the step
            least = (self.measurer.ruler or grid.ruler()).least
            even = filters.BUILDERS[self.filter](max(distance / least, 1))
            assert isinstance(even, filters.Poles)
            tail = min((getattr(p.filter, "tail", 1) for p in self.plan.passes), default=1)
            distance = least * replace(even, tail=tail).reach
        final = int(np.searchsorted(places, places[-1] - distance))
        if not self.center and (has_started or final or self.mode not in ("reflect", "mirror")):
            final = len(places)
        # The step beyond the last end will depend on the samples up to a size from it.
        first = min(places[min(final, len(places) - 1)] - distance, places[-1] - length)
        return int(np.searchsorted(places, first)) - 1, final

    def _awaits_the_outside(self, grid: Grid, length: float) -> bool:
        """Whether to wait for the samples that settle the step beyond the first end.

        A trailing filter is to have no delay, so it takes a few like steps to be typical.
        """
        is_unseen = self.mode == "shrink" and self.params.get("min_weight") is None
        if is_unseen or self.mode == "mirror":
            return False
        steps = grid.ruler().steps
        return bool(self.center or len(steps) < 4 or steps.max() > 2 * steps.min())

    def measure(self, plain: Grid, size: Size, has_started: bool) -> Grid:
        """Set the filter's size for a record, and return the grid that it was measured on."""
        assert self.measurer is not None
        if measured := self.measurer.measure(plain, size, has_started):
            self.params |= {self.keyword: measured.size, "mode": measured.mode or self.mode}
            self.params |= {"spacing": measured.spacing} if "spacing" in self.defaults else {}
            self.params.pop("positions", None)
            self.params |= {"positions": measured.positions} if measured.positions else {}
            self.plan = self._plan(len(plain.labels))
        assert self.measurer.grid is not None
        return self.measurer.grid

    def __call__(self, record: Any, axis: int, offset: int, is_last: bool) -> Any:
        weights = self.weights_of(record, axis, offset, is_last)
        smooth = partial(self.function, axis=axis, **self.params)
        if not isinstance(record, xr.DataArray):
            return smooth(record) if weights is None else smooth(record, weights=weights)

        def on_variable(_: Hashable, __: xr.Variable, data: Any, **extra: Any) -> Any:
            return smooth(data, **extra)

        cval, meaning = self.params.get("cval", 0.0), MEANINGS.get(self.name)
        call = Call(self.name, on_variable, self.keep_attrs, weights, cval, None, meaning)
        return variables.apply(record, [record.dims[axis]], call)

    def weights_of(self, record: Any, axis: int, offset: int, is_last: bool) -> Any:
        """Weights that vary along the stream span all of it, and this cuts out a part."""
        weights = self.weights
        if isinstance(weights, xr.DataArray) and isinstance(record, xr.DataArray):
            dim = record.dims[axis]
            along = weights.dims.index(dim) if dim in weights.dims else -1
        else:
            along = axis - record.ndim + np.ndim(weights)
        if along < 0 or np.shape(weights)[along] == 1:
            return weights
        have, stop = np.shape(weights)[along], offset + record.shape[axis]
        if have < stop or (is_last and have > stop):
            raise ValueError(f"weights must be as long as the stream, {stop} so far, got {have}")
        return span(
            np.asarray(weights) if isinstance(weights, list) else weights, along, offset, stop
        )
