"""The public function: take blocks in, and yield the samples that are final."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import xarray as xr

from .._core import arrays, checks, quantities
from .._core.arrays import span
from . import records
from .smoother import FUNCTIONS, Smoother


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
    checks.choice("name", name, tuple(FUNCTIONS))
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
    return _generate(iter(blocks), Smoother(name, params, dim), axis)


def _generate(blocks: Iterator[Any], smoother: Smoother, axis: Any) -> Iterator[Any]:
    held: list[Any] = []
    offset = done = length = 0  # samples dropped; held samples already yielded; all held
    for block in blocks:
        if not isinstance(block, xr.DataArray):
            block = quantities.attach(arrays.as_array(block, "a block"), block)
        if held:
            records.check_fits(block, held[0], axis)
            if smoother.measurer and isinstance(block, xr.DataArray):
                smoother.measurer.check_unit(block, held[0], axis)
        else:
            axis = records.find_axis(block, axis, smoother.dim)
        length += block.shape[axis]
        if not smoother.is_worth_trying(length - done, offset + done > 0):
            held.append(records.detached(block))
            continue
        record = records.joined([*held, block], axis)
        drop, final = smoother.settled(record, axis, offset + done > 0)
        result = None
        if final > done:
            result = span(smoother(record, axis, offset, False), axis, done, final)
        final, drop = max(final, done), max(drop, 0) if final > done else 0
        held = [records.detached(span(record, axis, drop, None))]
        offset, done, length = offset + drop, final - drop, length - drop
        del block, record
        if result is not None:
            yield result
    if length > done:
        record = records.joined(held, axis)
        if smoother.measurer:
            smoother.measure(*smoother.measurer.read(record, axis), offset + done > 0)
        yield span(smoother(record, axis, offset, True), axis, done, None)
    elif length:
        smoother.weights_of(records.joined(held, axis), axis, offset, True)
