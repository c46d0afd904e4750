"""The public function: take blocks in, and yield the samples that are final."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import xarray as xr

from .._calls import catalogue
from .._core import arrays, checks, quantities
from . import records
from .smoother import Smoother


def stream(
    blocks: Iterable[Any],
    name: str,
    *,
    axis: int = 0,
    dim: Hashable | None = None,
    whole_blocks: bool = False,
    **params: Any,
) -> Iterator[Any]:
    """Smooth blocks as they arrive, with the result of smoothing them all at once.

    A sample is yielded once the filter's reach has arrived after it, and the last ones when
    `blocks` ends. Only twice that reach is held. With ``center=False`` there is no delay,
    except at the start of a mode that reflects.

    Parameters
    ----------
    blocks : iterable of arrays, of DataArrays or of Datasets
        Consecutive parts of one record. They may differ in length, but not in shape otherwise.
    name : str
        The filter, such as "expo". Any will do but `whittaker`, `diffuse` and `boxconv`.
    axis : int, default 0
        The axis along which blocks follow each other, and along which to smooth.
    dim : str, optional
        The same by name: the dim, or a 1-D coordinate along it. Datasets need it.
    whole_blocks : bool, default False
        Whether to yield one block for each that came in, of the same length, so that two
        streams can be zipped. A block then waits until all its samples are final.
    **params
        The filter's keywords, such as ``sigma=4``: those of its function for arrays, and of
        its method for the others. "wrap" is no mode for a stream, so `spline` needs another.

    Returns
    -------
    generator
        Of smoothed blocks. Unless `whole_blocks`, their lengths need not be those that came in.

    Examples
    --------
    >>> list(smoothx.stream([[0.0, 3.0, 6.0], [0.0, 3.0]], "box", width=3))
    [array([1., 3.]), array([3., 3.]), array([2.])]
    """
    definition = catalogue.named("name", name, "stream")
    if isinstance(blocks, xr.DataArray | xr.Dataset | str) or not isinstance(blocks, Iterable):
        raise TypeError(f"blocks must be an iterable of arrays, got a {type(blocks).__name__}")
    rows = [
        "weights",
        definition.second,
        *(key for key, each in definition.sizes.items() if each.is_row),
    ]
    for key, value in params.items():
        if isinstance(value, Mapping):
            dim = next(iter(value), None) if dim is None else dim
            if list(value) != [dim]:
                raise ValueError(
                    f"a stream is smoothed along {dim!r} alone, got {key}={checks.shown(value)}"
                )
            params[key] = value[dim]
        elif key not in rows and checks.is_sequence(value) and len(value) == 1:
            params[key] = value[0]  # one for each axis, as a function takes it
    smoother = Smoother(definition, params)
    return _generate(iter(blocks), smoother, axis, dim, checks.flag("whole_blocks", whole_blocks))


def _generate(
    blocks: Iterator[Any], smoother: Smoother, axis: Any, dim: Hashable, whole_blocks: bool
) -> Iterator[Any]:
    held: list[Any] = []
    # All these count samples from the start of the stream. ``ends`` are those of waiting blocks.
    dropped = yielded = seen = 0
    ends: deque[int] = deque()

    def results(
        record: Any, request: Any, stops: list[int], is_last: bool
    ) -> tuple[list[Any], int]:
        weights = records.weights_for(smoother.weights, record, line, dropped, is_last)
        second = records.weights_for(smoother.second, record, line, dropped, is_last)
        final = None if is_last else stops[-1] - dropped
        result, drop = smoother.smooth(record, request, line, weights, second, final)
        cuts = itertools.pairwise([yielded, *stops])
        return [smoother.part(result, line, a - dropped, b - dropped) for a, b in cuts], drop

    for block in blocks:
        if not records.is_labelled(block):
            block = quantities.attach(arrays.as_array(block, "a block"), block)
        if not held:
            line = records.find_line(block, axis, dim)
        else:
            records.check_fits(block, held[0], line)
            if smoother.measurer and line.dim is not None:
                records.check_labels_fit(block, held[0], line)
        seen += line.length(block)
        if whole_blocks:
            ends.append(seen)
        if smoother.could_finish(seen) < max(ends[0] if ends else 0, yielded + 1):
            held.append(records.detached(block))
            continue
        record = records.joined([*held, block], line)
        request = smoother.measure(record, line, seen, yielded > 0, has_ended=False)
        final = dropped + smoother.count_final(request, seen - dropped, yielded > 0)
        stops = [end for end in ends if end <= final] if whole_blocks else [final]
        is_ready = stops and stops[-1] > yielded
        ready, drop = results(record, request, stops, False) if is_ready else ([], 0)
        if is_ready:
            yielded, ends = stops[-1], deque(end for end in ends if end > final)
        held, dropped = [records.detached(line.span(record, drop, None))], dropped + drop
        del block, record, request
        yield from ready
    if held:
        record = records.joined(held, line)
        records.weights_for(smoother.weights, record, line, dropped, True)  # checks their length
        if ends or seen > yielded:
            request = smoother.measure(record, line, seen, yielded > 0, has_ended=True)
            yield from results(record, request, list(ends) or [seen], True)[0]
