"""Smooth data that arrives block by block."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ._core import arrays, checks, filters, quantities
from ._core.arrays import span
from ._core.plan import Plan, extent
from ._functions import averages, planning, splines
from ._xarray import coords, units, variables
from ._xarray.request import check_dims

_REFUSED = ("out", "at", "deriv")


def stream(
    blocks: Iterable[Any], name: str, *, axis: int = 0, dim: Hashable | None = None, **params: Any
) -> Iterator[Any]:
    """Smooth blocks as they arrive, with the result of smoothing them all at once.

    A sample is yielded once the filter's reach has arrived after it, and the last ones when
    `blocks` ends. Only twice that reach is held.

    Parameters
    ----------
    blocks : iterable of arrays, or of DataArrays
        Consecutive parts of one record. They may differ in length, but not in shape otherwise.
    name : {"expo", "gaussian", "box", "triangle", "spline"}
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
    checks.choice("name", name, tuple(filters.BUILDERS))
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
    """The one-shot filter, with sizes in samples, and its reach."""

    def __init__(self, name: str, params: dict[str, Any]) -> None:
        self.name, self.params = name, dict(params)
        self.function = getattr(averages, name, None) or getattr(splines, name)
        own = list(inspect.signature(self.function).parameters.values())[1:]
        defaults = {p.name: p.default for p in own if p.name not in (*_REFUSED, "axis")}
        accepted = [*defaults, "units", "keep_attrs"]
        for key in params:
            if key not in accepted:
                raise TypeError(f"stream of {name} takes {', '.join(accepted)}, got {key}=")
        self.defaults = {
            k: None if v is inspect.Parameter.empty else v for k, v in defaults.items()
        }
        self.units = checks.choice("units", self.params.pop("units", "samples"), coords.UNITS)
        self.keep_attrs = self.params.pop("keep_attrs", None)
        self.weights = self.params.pop("weights", None)
        if checks.per_axis("mode", params.get("mode", defaults["mode"]), 1) == ["wrap"]:
            raise ValueError(
                "a stream cannot have mode='wrap', since its start would wait for its end; "
                "give another, such as mode='nearest'"
            )
        self.is_measured = self.units == "coord" or any(
            units.has_unit(units.unwrapped(params.get(key))) for key in filters.SIZES
        )
        self.plan = None if self.is_measured else self._plan()

    def _plan(self) -> Plan:
        arguments = self.defaults | self.params
        checks.workers(arguments.pop("workers"))
        arguments.pop("weights", None)
        arguments["cval"] = quantities.magnitude(arguments["cval"])
        graded = self.weights is not None and getattr(self.weights, "dtype", None) != np.bool_
        return planning.plan(self.name, (0,), np.dtype(complex), graded, axis=0, **arguments)

    @property
    def reach(self) -> int:
        """Until the coordinate's step is known, 1: enough to wait for a second sample."""
        if self.plan is None:
            return 1
        return sum(max(extent(step.filter)) for step in self.plan.passes) * self.plan.repeat

    def measure(self, record: Any, axis: int) -> None:
        """Convert sizes by the first step seen, and hold the rest of the record to it."""
        if not self.is_measured:
            return
        if not isinstance(record, xr.DataArray):
            raise TypeError("durations and units='coord' need DataArray blocks, got arrays")
        dim = record.dims[axis]
        grid = coords.grid(record, dim)
        if self.plan is None:
            for key in filters.SIZES:
                if self.params.get(key) is not None:
                    size = units.unwrapped(self.params[key])
                    self.params[key] = coords.in_samples(record, dim, key, size, self.units)
            if self.params.get("alpha") is not None:
                self.params["spacing"] = grid.numeric_step("alpha")
            self.plan = self._plan()

    def __call__(self, record: Any, axis: int, offset: int, is_last: bool) -> Any:
        weights = self._weights_of(record, axis, offset, is_last)

        def call(_: Any, weights: Any, data: Any) -> Any:
            extra = {} if weights is None else {"weights": weights}
            if "cval" in self.params:
                like = record.data if isinstance(record, xr.DataArray) else record
                extra["cval"] = quantities.in_unit_of(like, "cval", self.params["cval"])
            return self.function(data, axis=axis, **self.params | extra)

        if isinstance(record, xr.DataArray):
            return variables.apply(record, [record.dims[axis]], call, weights, self.keep_attrs)
        return call(None, weights, record)

    def _weights_of(self, record: Any, axis: int, offset: int, is_last: bool) -> Any:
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
        if length - done <= smoother.reach:
            held.append(_detached(block))
            continue
        record = _joined([*held, block], axis)
        smoother.measure(record, axis)
        final = max(length - smoother.reach, done)
        result = span(smoother(record, axis, offset, False), axis, done, final)
        # A measured record keeps a sample, so that a jump between blocks shows.
        drop = max(final - max(smoother.reach, smoother.is_measured), 0)
        held = [_detached(span(record, axis, drop, None))]
        offset, done, length = offset + drop, final - drop, length - drop
        del block, record
        if result.shape[axis]:
            yield result
    if length > done:
        record = _joined(held, axis)
        smoother.measure(record, axis)
        yield span(smoother(record, axis, offset, True), axis, done, None)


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
