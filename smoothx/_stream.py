"""Smooth data that arrives block by block."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ._core import arrays, checks, filters, quantities
from ._core.arrays import span
from ._core.edges import Ruler
from ._core.plan import Plan, extent
from ._functions import planning, spreads
from ._functions.averages import box, expo, gaussian, triangle
from ._functions.splines import spline
from ._xarray import coords, labels, sizes, storage, times, units, variables
from ._xarray.coords import Grid
from ._xarray.dims import check_dims
from ._xarray.sizes import Size
from ._xarray.spreads import MEANINGS
from ._xarray.variables import Call

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    function.__name__: function
    for function in (expo, box, triangle, gaussian, spline, spreads.std, spreads.rms)
}
_REFUSED = ("axis", "out", "at", "deriv", "positions")


def stream(
    blocks: Iterable[Any], name: str, *, axis: int = 0, dim: Hashable | None = None, **params: Any
) -> Iterator[Any]:
    """Smooth blocks as they arrive, with the result of smoothing them all at once.

    A sample is yielded once the filter's reach has arrived after it, and the last ones when
    `blocks` ends. Only twice that reach is held. With ``center=False`` there is no delay.

    Parameters
    ----------
    blocks : iterable of arrays, or of DataArrays
        Consecutive parts of one record. They may differ in length, but not in shape otherwise.
    name : {"expo", "gaussian", "box", "triangle", "spline", "std", "rms"}
        The filter.
    axis : int, default 0
        The axis along which blocks follow each other, and along which to smooth.
    dim : str, optional
        The same by name, for DataArrays: the dim, or a 1-D coordinate along it.
    **params
        The filter's keywords, such as ``sigma=4``: those of its function for arrays, and of
        its method for DataArrays. "wrap" is no mode for a stream, so `spline` needs another.

    Returns
    -------
    generator
        Of smoothed blocks, whose lengths need not match those that came in.

    Examples
    --------
    >>> list(smoothx.stream([[0.0, 3.0, 6.0], [0.0, 3.0]], "box", width=3))
    [array([1., 3.]), array([3., 3.]), array([2.])]
    """
    checks.choice("name", name, tuple(_FUNCTIONS))
    if isinstance(blocks, xr.DataArray | xr.Dataset | str) or not isinstance(blocks, Iterable):
        raise TypeError(f"blocks must be an iterable of arrays, got a {type(blocks).__name__}")
    for key, value in params.items():
        if isinstance(value, Mapping):
            dim = next(iter(value), None) if dim is None else dim
            if list(value) != [dim]:
                raise ValueError(
                    f"a stream is smoothed along {dim!r} alone, got {key}={checks.shown(value)}"
                )
            params[key] = value[dim]
    return _generate(iter(blocks), _Smoother(name, params, dim), axis)


class _Smoother:
    """The one-shot filter, and which samples of a record it needs and has finished with."""

    def __init__(self, name: str, params: dict[str, Any], dim: Hashable) -> None:
        self.dim = dim
        self.name, self.params, self.function = name, dict(params), _FUNCTIONS[name]
        own = list(inspect.signature(self.function).parameters.values())[1:]
        defaults = {p.name: p.default for p in own if p.name not in _REFUSED}
        accepted = [*defaults, "units", "keep_attrs"]
        for key in params:
            if key not in accepted:
                raise TypeError(f"stream of {name} takes {', '.join(accepted)}, got {key}=")
        self.defaults = {
            k: None if v is inspect.Parameter.empty else v for k, v in defaults.items()
        }
        self.units = sizes.check_units(self.params.pop("units", "samples"), None)
        self.keep_attrs = self.params.pop("keep_attrs", None)
        self.weights = self.params.pop("weights", None)
        (self.mode,) = checks.per_axis("mode", params.get("mode", defaults["mode"]), 1)
        if self.mode == "wrap":
            raise ValueError(
                "a stream cannot have mode='wrap', since its start would wait for its end; "
                "give another, such as mode='nearest'"
            )
        self.filter, self.center = name, params.get("center", True)
        self.keyword = self.kind = next(
            (k for k in (*filters.SIZES, "size") if params.get(k) is not None), ""
        )
        if name in MEANINGS:
            self.filter = params.get("window", defaults["window"])
            self.kind, *_ = spreads.keywords(self.filter, params.get("size"), self.center)
        self.size = units.unwrapped(params.get(self.keyword))
        if np.size(self.size) > 1 and self.kind == "sigma":
            raise TypeError("a stream needs one sigma for all its samples, got an array")
        self.is_measured = bool(self.keyword) and sizes.is_measured(
            self.kind, self.size, self.units
        )
        self.plan = None if self.is_measured else self._plan()
        self.grid: Grid | None = None  # of the last record, once samples have been yielded
        self.ruler: Ruler | None = None  # the same, once any record has been uneven
        self.month_stamps: Any = None  # all so far, if they have been taken for months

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
        return waiting > (0 if self.is_measured else self.reach(has_started)[1])

    def settled(self, record: Any, axis: int, has_started: bool) -> tuple[int, int]:
        """Where the samples that must be kept begin, and those whose results could still change."""
        n = record.shape[axis]
        if self.is_measured:
            if not isinstance(record, xr.DataArray):
                raise TypeError("sizes with units need DataArray blocks, got arrays")
            grid, size = self.read(record, axis)
            if not grid.has_step or (not has_started and _may_yet_be_months(grid, size)):
                return 0, 0
            grid = self.measure(grid, size, has_started)
            if self.filter not in ("triangle", "spline"):
                return self._settled_by_distance(grid, size, has_started)
        lead, trail = self.reach(has_started)
        # A measured record keeps its last step, so that a jump between blocks shows.
        return n - trail - max(lead, 2 * self.is_measured), n - trail

    def _settled_by_distance(self, grid: Grid, size: Size, has_started: bool) -> tuple[int, int]:
        """Later labels may come at any step, so a count of samples would not do."""
        assert self.plan is not None
        places = np.abs(grid.distances)
        distance = length = size.value * sizes.scale(grid, size) * (1 + 1e-6) + grid.rounding
        if not has_started and places[-1] <= length and self._awaits_the_outside(grid, length):
            return 0, 0
        if self.filter == "box":
            distance /= 2 if self.center else 1
        else:  # a tail falls by the same factor in each sigma, whatever the step
            least = grid.ruler().least if self.ruler is None else self.ruler.least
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

    def along(self, record: xr.DataArray, axis: int) -> Hashable:
        """The name of the coordinate that sizes are measured along."""
        return record.dims[axis] if self.dim is None else self.dim

    def check_units(self, block: Any, first: Any, axis: int) -> None:
        if not isinstance(block, xr.DataArray):
            return
        own, usual = (each.attrs.get("units") for each in (block, first))
        if own != usual and None not in (own, usual):
            message = f"a block in {own!r} is smoothed as if it were in {usual!r}, as the first is"
            warnings.warn(message, stacklevel=checks.caller_level())
        if self.is_measured:
            name = self.along(block, axis)
            own, usual = (labels.units_of(labels.find(each, name)) for each in (block, first))
            if own != usual and None not in (own, usual):
                raise ValueError(
                    f"every block must have {name!r} in {usual!r}, got one in {own!r}; convert "
                    "its labels, or let xarray decode them"
                )

    def read(self, record: xr.DataArray, axis: int) -> tuple[Grid, Size]:
        """The true distances between a record's labels, and the size to measure along them."""
        size = sizes.parse(self.kind, self.size, self.units, sizes.Spellings(record))
        coordinate = labels.find(record, self.along(record, axis))
        coordinate = labels.with_unit(record, coordinate) if size.unit else coordinate
        if size.kind == "metres" and labels.compass(coordinate):
            raise ValueError(
                f"{size} is a distance on the sphere, which needs all of {coordinate.name!r} at "
                "once; join the blocks with xr.concat, lazily if need be, and call the method"
            )
        return coords.plain_grid(coordinate), size

    def measure(self, plain: Grid, size: Size, has_started: bool) -> Grid:
        """Convert the size for this record, in a way that agrees with what has been yielded."""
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
        if self.ruler is not None or before is None:
            measured = sizes.on_grid(grid, self.filter, size, self.center, self.ruler)
            self.ruler = measured.positions or self.ruler
            own = {"positions": measured.positions, "mode": measured.mode or self.mode}
            own |= {self.keyword: measured.size, "spacing": measured.spacing}
            self.params |= {k: v for k, v in own.items() if k in self.defaults or k == "positions"}
            if measured.positions is None:
                del self.params["positions"]
            self.plan = self._plan(len(grid.labels))
        self.grid = grid
        return grid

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


def _may_yet_be_months(grid: Grid, size: Size) -> bool:
    """Whether the first stamps could be months, and could as well be a fixed time apart.

    Those that are 30 days apart pass for months until they have drifted a few days.
    """
    months = grid.months if grid.is_time or size.kind in units.TIMES else None
    if not months or not (
        months.keep_their_place or (months.suit(size.kind) and len(grid.labels) < 4)
    ):
        return False
    steps = np.abs(np.diff(grid.distances))
    is_fixed = np.allclose(steps / steps.min(), np.rint(steps / steps.min()), rtol=1e-6)
    return is_fixed and not math.isclose(grid.step, grid.in_months().step, rel_tol=coords.EVENNESS)


def _generate(blocks: Iterator[Any], smoother: _Smoother, axis: Any) -> Iterator[Any]:
    held: list[Any] = []
    offset = done = length = 0  # samples dropped; held samples already yielded; all held
    for block in blocks:
        if not isinstance(block, xr.DataArray):
            block = quantities.attach(arrays.as_array(block, "a block"), block)
        if held:
            _check_fits(block, held[0], axis)
            smoother.check_units(block, held[0], axis)
        else:
            axis = _find_axis(block, axis, smoother.dim)
        length += block.shape[axis]
        if not smoother.is_worth_trying(length - done, offset + done > 0):
            held.append(_detached(block))
            continue
        record = _joined([*held, block], axis)
        drop, final = smoother.settled(record, axis, offset + done > 0)
        result = None
        if final > done:
            result = span(smoother(record, axis, offset, False), axis, done, final)
        final, drop = max(final, done), max(drop, 0) if final > done else 0
        held = [_detached(span(record, axis, drop, None))]
        offset, done, length = offset + drop, final - drop, length - drop
        del block, record
        if result is not None:
            yield result
    if length > done:
        record = _joined(held, axis)
        if smoother.is_measured:
            smoother.measure(*smoother.read(record, axis), offset + done > 0)
        yield span(smoother(record, axis, offset, True), axis, done, None)
    elif length:
        smoother.weights_of(_joined(held, axis), axis, offset, True)


def _find_axis(block: Any, axis: Any, dim: Any) -> int:
    if dim is None:
        return checks.axis(axis, block.ndim)
    if not isinstance(block, xr.DataArray):
        raise TypeError(f"dim={dim!r} needs DataArray blocks, got arrays; give axis= instead")
    return block.dims.index(next(iter(check_dims(block, [dim]))))


def _check_fits(block: Any, first: Any, axis: int) -> None:
    def form(x: Any) -> str:
        shape = ", ".join("any" if i == axis else str(n) for i, n in enumerate(x.shape))
        return f"shape ({shape})" + (f" and dims {x.dims}" if isinstance(x, xr.DataArray) else "")

    if form(block) != form(first):
        raise ValueError(f"every block must have {form(first)}, got one of {form(block)}")


def _detached(block: Any) -> Any:
    """A copy that neither changes with its source nor keeps the rest of it alive."""
    data = block.data if isinstance(block, xr.DataArray) else block
    if not arrays.is_lazy(quantities.magnitude(data)):
        return block.copy()
    from ._dask import mapping

    data = quantities.attach(mapping.culled(quantities.magnitude(data)), data)
    return block.copy(data=data) if isinstance(block, xr.DataArray) else data


def _joined(blocks: list[Any], axis: int) -> Any:
    if isinstance(blocks[0], xr.DataArray):
        dim, first = blocks[0].dims[axis], blocks[0].variable
        if not all(storage.is_stored_alike(block.variable, first) for block in blocks):
            repacked = (storage.stored_like(block.variable, first) for block in blocks)
            pairs = zip(blocks, repacked, strict=True)
            blocks = [xr.DataArray(data, block.coords, name=block.name) for block, data in pairs]
        return xr.concat(blocks, dim, coords="minimal", compat="override", join="exact")
    return (np.ma.concatenate if any(map(arrays.is_masked, blocks)) else np.concatenate)(
        blocks, axis
    )
