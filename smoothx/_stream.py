"""Smooth data that arrives block by block."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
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
from ._xarray import coords, sizes, units, variables
from ._xarray.coords import Grid
from ._xarray.dims import check_dims
from ._xarray.spreads import MEANINGS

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
        The same by name, for DataArrays.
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
                raise ValueError(f"a stream is smoothed along {dim!r} alone, got {key}={value!r}")
            params[key] = value[dim]
    return _generate(iter(blocks), _Smoother(name, params), axis, dim)


class _Smoother:
    """The one-shot filter, and which samples of a record it needs and has finished with."""

    def __init__(self, name: str, params: dict[str, Any]) -> None:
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
        unit = checks.choice("units", self.params.pop("units", "samples"), sizes.UNITS)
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
        self.is_measured = bool(self.keyword) and sizes.is_measured(self.kind, self.size, unit)
        self.plan = None if self.is_measured else self._plan()
        self.grid: Grid | None = None  # of the last record, once samples have been yielded
        self.ruler: Ruler | None = None  # the same, once any record has been uneven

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
            labels = record.indexes.get(record.dims[axis])
            if n < 2 or (labels is not None and (labels == labels[0]).all()):
                return 0, 0  # no step is known yet
            grid = self.measure(record, axis, has_started)
            if self.filter not in ("triangle", "spline"):
                return self._settled_by_distance(grid, has_started)
        lead, trail = self.reach(has_started)
        # A measured record keeps its last step, so that a jump between blocks shows.
        return n - trail - max(lead, 2 * self.is_measured), n - trail

    def _settled_by_distance(self, grid: Grid, has_started: bool) -> tuple[int, int]:
        """Later labels may come at any step, so a count of samples would not do."""
        assert self.plan is not None
        places = np.abs(grid.distances)
        distance = sizes.length(grid, self.kind, self.size) * (1 + 1e-6) + grid.rounding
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
        first = places[min(final, len(places) - 1)] - distance
        return int(np.searchsorted(places, first)) - 1, final

    def measure(self, record: xr.DataArray, axis: int, has_started: bool) -> Grid:
        """Convert the size for this record, in a way that agrees with what has been yielded."""
        before, dim = self.grid if has_started else None, record.dims[axis]
        grid = coords.grid(record, dim, by_months=before is None or before.by_months)
        if before is not None and before.by_months and not grid.by_months:
            raise ValueError(
                f"{dim!r} began in steps of months, and must go on so; {coords.IN_SAMPLES}"
            )
        is_alike = before is None or math.isclose(
            grid.step, before.step, rel_tol=1e-4 + grid.error + before.error
        )
        if self.ruler is not None or not (grid.is_even and is_alike):
            finest = np.inf if before is None else (self.ruler or before.ruler()).least
            self.ruler = grid.ruler(finest)
        if self.ruler is not None or before is None:
            size, ruler, spacing = sizes.on_grid(
                grid, self.filter, self.kind, self.size, self.center, self.ruler
            )
            self.params[self.keyword] = size
            self.params |= {} if ruler is None else {"positions": ruler}
            self.params |= {} if spacing == 1 else {"spacing": spacing}
            self.plan = self._plan(len(grid.labels))
        self.grid = grid
        return grid

    def __call__(self, record: Any, axis: int, offset: int, is_last: bool) -> Any:
        weights = self.weights_of(record, axis, offset, is_last)

        def call(_: Any, weights: Any, data: Any) -> Any:
            extra = {} if weights is None else {"weights": weights}
            if "cval" in self.params:
                like = record.data if isinstance(record, xr.DataArray) else record
                extra["cval"] = quantities.in_unit_of(like, "cval", self.params["cval"])
            return self.function(data, axis=axis, **self.params | extra)

        if isinstance(record, xr.DataArray):
            dims, meaning = [record.dims[axis]], MEANINGS.get(self.name)
            return variables.apply(record, dims, call, weights, self.keep_attrs, None, meaning)
        return call(None, weights, record)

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


def _generate(blocks: Iterator[Any], smoother: _Smoother, axis: Any, dim: Any) -> Iterator[Any]:
    held: list[Any] = []
    offset = done = length = 0  # samples dropped; held samples already yielded; all held
    for block in blocks:
        if not isinstance(block, xr.DataArray):
            block = quantities.attach(arrays.as_array(block, "a block"), block)
        if held:
            _check_fits(block, held[0], axis)
        else:
            axis = _find_axis(block, axis, dim)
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
            smoother.measure(record, axis, offset + done > 0)
        yield span(smoother(record, axis, offset, True), axis, done, None)
    elif length:
        smoother.weights_of(_joined(held, axis), axis, offset, True)


def _find_axis(block: Any, axis: Any, dim: Any) -> int:
    if dim is None:
        return checks.axis(axis, block.ndim)
    if not isinstance(block, xr.DataArray):
        raise TypeError(f"dim={dim!r} needs DataArray blocks, got arrays; give axis= instead")
    return block.dims.index(check_dims(block.dims, [dim])[0])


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
        dim = blocks[0].dims[axis]
        return xr.concat(blocks, dim, coords="minimal", compat="override", join="exact")
    return (np.ma.concatenate if any(map(arrays.is_masked, blocks)) else np.concatenate)(
        blocks, axis
    )
