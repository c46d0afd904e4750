"""An array whose blocks overlap, each put together straight from the chunks of another.

Rechunking first and then adding halos would copy and hold the data twice.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import Any

from dask.array.core import concatenate3
from dask.base import tokenize
from dask.task_spec import List, Task, TaskRef

from .._core.arrays import Array, Batch, Lazy, Span
from . import lazy

_SMALL = 0.25  # a smaller share of a chunk is cut out by a task, so that the rest need not be held


def _pieces(sizes: Sequence[int], spans: Sequence[Span]) -> list[list[tuple[int, slice]]]:
    """For each span of an axis, the chunks that it meets, and the part of each that it takes."""
    bounds, every = [0, *itertools.accumulate(sizes)], []
    for start, stop in spans:
        met = range(bisect.bisect_right(bounds, start) - 1, bisect.bisect_left(bounds, stop))
        parts = (slice(max(start - bounds[i], 0), min(stop - bounds[i], sizes[i])) for i in met)
        every.append([(i, part) for i, part in zip(met, parts, strict=True) if sizes[i]])
    return every


def _copied(chunk: Array, part: Batch) -> Array:
    return chunk[part].copy()


def _joined(counts: tuple[int, ...], parts: list[Batch], chunks: list[Array]) -> Array:
    nested: Any = [chunk[part] for chunk, part in zip(chunks, parts, strict=True)]
    if len(nested) == 1:
        return nested[0]
    for count in counts[:0:-1]:
        nested = [nested[i : i + count] for i in range(0, len(nested), count)]
    return concatenate3(nested)


def overlapping(x: Lazy, spans: Sequence[Sequence[Span]]) -> Lazy:
    """An array with a block for each of these spans of ``x``, along each axis. None is empty."""
    chunks = tuple(tuple(stop - start for start, stop in own) for own in spans)
    if chunks == x.chunks:
        return x
    name = f"overlap-{tokenize(x, spans)}"
    by_axis = [_pieces(sizes, own) for sizes, own in zip(x.chunks, spans, strict=True)]
    layer: dict[Any, Task] = {}
    for index in itertools.product(*(range(len(own)) for own in spans)):
        met = [own[i] for own, i in zip(by_axis, index, strict=True)]
        parts, sources = [], []
        for k, piece in enumerate(itertools.product(*met)):
            place, part = zip(*piece, strict=True)
            key: Any = (x.name, *place)
            shares = ((p.stop - p.start) / x.chunks[a][i] for a, (i, p) in enumerate(piece))
            if math.prod(shares) < _SMALL:
                own = (f"part_{name}", k, *index)
                layer[own], key, part = Task(own, _copied, TaskRef(key), part), own, ()
            parts.append(part)
            sources.append(TaskRef(key))
        counts = tuple(map(len, met))
        layer[name, *index] = Task((name, *index), _joined, counts, parts, List(*sources))
    return lazy.built(name, layer, chunks, x._meta, [x])
