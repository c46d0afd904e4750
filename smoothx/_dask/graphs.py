"""Dask graphs. A chunk depends on summaries of the chunks within reach, and on no others."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from .._core import arrays, edges
from .._core.arrays import resized
from .._core.filters import Poles, Spectral, extent
from .._core.plan import Pass, Plan
from .._engine.output import Operation
from . import tasks
from .tasks import Stage

Lazy: TypeAlias = Any
_Node: TypeAlias = tuple[int, int]  # (level, i) summarises 2**level chunks from i * 2**level


def _meta(x: Lazy) -> Any:
    meta = np.empty((0,) * x.ndim, arrays.result_dtype(x.dtype))
    return np.ma.MaskedArray(meta) if arrays.is_masked(x._meta) else meta


def _aligned(weights: Any, x: Lazy) -> Lazy:
    """Weights in the chunks of ``x``, or in one chunk along an axis that they broadcast on."""
    if weights is None:
        return None
    pairs = zip(weights.shape, x.chunks, strict=True)
    chunks = tuple((1,) if n == 1 else sizes for n, sizes in pairs)
    return weights.rechunk(chunks) if arrays.is_lazy(weights) else da.from_array(weights, chunks)


def like(x: Any, weights: Lazy) -> Lazy:
    """An in-memory array in the chunks of its lazy weights."""
    pairs = zip(weights.shape, weights.chunks, strict=True)
    return da.from_array(x, tuple(-1 if n == 1 else sizes for n, sizes in pairs))


def culled(x: Lazy) -> Lazy:
    """``x`` with only the tasks that it needs, in one layer."""
    layer = dict(x.dask.cull(set(flatten(x.__dask_keys__()))))
    return da.Array(
        HighLevelGraph({x.name: layer}, {x.name: set()}), x.name, x.chunks, meta=x._meta
    )


def check_known(x: Lazy, axes: Sequence[int]) -> None:
    for axis in axes:
        if math.isnan(x.shape[axis]):
            raise ValueError(
                f"x must have known chunk sizes along axis {axis}; call x.compute_chunk_sizes()"
            )


def with_whole(x: Lazy, axes: Sequence[int]) -> Lazy:
    """Join ``axes``, and cut the other axes to stay within Dask's chunk size."""
    if all(x.numblocks[axis] == 1 for axis in axes):
        return x
    check_known(x, range(x.ndim))
    other = "auto" if x.size else -1
    return x.rechunk({axis: -1 if axis in axes else other for axis in range(x.ndim)})


def _blockwise(operation: Operation, x: Lazy, weights: Any) -> Lazy:
    index = tuple(range(x.ndim))
    weights = _aligned(weights, x)
    return da.blockwise(
        tasks.whole,
        index,
        *(x, index),
        *(weights, None if weights is None else index),
        operation=operation,
        name=f"{operation.name}-{tokenize(x, weights, operation)}",
        adjust_chunks=dict([operation.resize]) if operation.resize else None,
        align_arrays=False,
        meta=_meta(x),
    )


def by_traces(operation: Operation, x: Lazy, weights: Any, axis: int) -> Lazy:
    """An operation that needs whole traces. The result has the chunks of ``x``."""
    result = _blockwise(operation, with_whole(x, [axis]), weights)
    chunks = resized(x.chunks, axis, result.chunks[axis]) if operation.resize else x.chunks
    return result if x.numblocks[axis] == 1 else result.rechunk(chunks)


def pooled(measure: Callable[..., Any], x: Lazy, axis: int, length: int) -> Any:
    """Compute ``measure(block, axis)`` on whole traces, and add the results in quadrature."""
    chunks = resized((1,) * x.ndim, axis, length)
    meta = np.empty((0,) * x.ndim)
    parts = with_whole(x, [axis]).map_blocks(measure, axis, chunks=chunks, meta=meta)
    others = tuple(other for other in range(x.ndim) if other != axis)
    return da.reduction(parts, _norm, _norm, others, dtype=np.float64).compute()


def _norm(x: Any, axis: tuple[int, ...], keepdims: Any) -> Any:
    return np.hypot.reduce(x, axis, keepdims=keepdims)


def padded(x: Lazy, axis: int, count: int) -> Lazy:
    """``x`` with ``count`` zeros added to its last chunk along ``axis``."""
    if not count:
        return x
    sizes = x.chunks[axis]
    zeros = da.zeros(
        resized(x.shape, axis, count), chunks=resized(x.chunks, axis, -1), dtype=x.dtype
    )
    if arrays.is_masked(x._meta):
        zeros = da.ma.masked_array(zeros)
    return da.concatenate([x, zeros], axis).rechunk({axis: (*sizes[:-1], sizes[-1] + count)})


def smooth(operation: Operation, x: Lazy, weights: Any) -> Lazy:
    """Run the plan that is ``operation``'s recipe."""
    plan: Plan = operation.recipe
    chunks = x.chunks
    split = [step for step in plan.passes if x.numblocks[step.axis] > 1]
    check_known(x, [step.axis for step in split])
    too_wide = [
        step.axis
        for step in split
        if not isinstance(step.filter, Poles) and sum(extent(step.filter)) >= x.shape[step.axis]
    ]
    x = with_whole(x, too_wide)
    if x.size == 0 or all(x.numblocks[step.axis] == 1 for step in plan.passes):
        x = _blockwise(operation, x, weights)
    else:
        weights = _aligned(weights, x)
        for _ in range(plan.repeat):
            x = _staged(operation, x, weights)
    return x.rechunk(chunks) if too_wide else x


def _affordable(step: Pass, sizes: Sequence[int]) -> Pass:
    """Overlap-save pays only while its halos are smaller than the chunks."""
    spline = step.filter
    if isinstance(spline, Spectral) and 2 * spline.reach > max(sizes):
        return replace(step, filter=spline.as_recursion())
    return step


def _stages(plan: Plan, x: Lazy) -> list[Stage]:
    """One stage for each split axis. "shrink" goes last, as it does in memory."""
    stages: list[Stage] = []
    for step in sorted(plan.passes, key=lambda p: (p.mode == "shrink", x.numblocks[p.axis] == 1)):
        if x.numblocks[step.axis] > 1:
            split = _affordable(step, x.chunks[step.axis])
            stages.append(Stage(plan, split, x.shape[step.axis], (), False))
        else:
            last = stages.pop() if stages else Stage(plan, None, 0, (), False)
            stages.append(replace(last, whole=(*last.whole, step)))
    return [*stages[:-1], replace(stages[-1], is_last=True)]


def _within_reach(step: Pass, bounds: list[int], i: int) -> Iterator[tuple[int, int]]:
    """Disjoint runs of the chunks that chunk ``i`` needs, none on both sides of it."""
    n, count, start, stop = bounds[-1], len(bounds) - 1, bounds[i], bounds[i + 1]
    lead, trail = extent(step.filter)
    at_end = edges.near_an_end(start, stop, n, step.filter.reach)
    if at_end and not edges.fills(step.mode):
        lead = trail = step.filter.reach
        yield i, i + 1

    def first_from(position: int) -> int:
        return max(bisect.bisect_right(bounds, position) - 1, 0)

    def last_before(position: int) -> int:
        return min(bisect.bisect_left(bounds, position), count)

    low, high = min(first_from(start - lead), i), max(last_before(stop + trail), i + 1)
    yield low, i
    yield i + 1, high
    if step.mode == "wrap":
        yield 0, min(last_before(stop + trail - n), low)
        yield max(first_from(start - lead + n), high), count


def _cover(low: int, high: int) -> Iterator[_Node]:
    """The fewest nodes of the tree of summaries that make up chunks ``low:high``."""
    while low < high:
        level = (high - low).bit_length() - 1
        if low:
            level = min(level, (low & -low).bit_length() - 1)
        yield level, low >> level
        low += 1 << level


def _staged(operation: Operation, x: Lazy, weights: Lazy) -> Lazy:
    token = tokenize(x, weights, operation)
    inputs = [x] if weights is None else [x, weights]
    layer: dict[Any, Any] = {}
    source = x.name
    for number, stage in enumerate(_stages(operation.recipe, x)):
        label = operation.name if stage.is_last else f"{operation.name}_stage{number}"
        names = source, f"{operation.name}_summary{number}-{token}", f"{label}-{token}"
        _add_stage(layer, stage, names, x.chunks, None if number else weights)
        source = names[-1]
    graph = HighLevelGraph.from_collections(source, layer, dependencies=inputs)
    return da.Array(graph, source, x.chunks, meta=_meta(x))


def _add_stage(
    layer: dict[Any, Any],
    stage: Stage,
    names: tuple[str, str, str],
    chunks: tuple[tuple[int, ...], ...],
    weights: Lazy,
) -> None:
    source, summaries, target = names
    axis = stage.split.axis if stage.split else 0
    bounds = [0, *itertools.accumulate(chunks[axis])]
    needs = [
        [node for run in _within_reach(stage.split, bounds, i) for node in _cover(*run)]
        if stage.split
        else []
        for i in range(len(chunks[axis]))
    ]

    def inputs(index: tuple[int, ...]) -> tuple[Any, ...]:
        held = None
        if weights is not None:
            pairs = zip(index, weights.numblocks, strict=True)
            held = TaskRef((weights.name, *(i % count for i, count in pairs)))
        return stage, bounds[index[axis]], TaskRef((source, *index)), held

    def summary(index: tuple[int, ...], level: int, i: int) -> Any:
        index = resized(index, axis, i)
        key: Any = (summaries, level, *index)
        if key not in layer:
            if level:
                halves = (summary(index, level - 1, 2 * i + half) for half in (0, 1))
                layer[key] = Task(key, tasks.merge, stage, *halves)
            else:
                layer[key] = Task(key, tasks.summarise, *inputs(index))
        return TaskRef(key)

    for index in itertools.product(*(range(len(sizes)) for sizes in chunks)):
        near = (summary(index, *node) for node in needs[index[axis]])
        key = (target, *index)
        layer[key] = Task(key, tasks.advance, *inputs(index), *near)
