"""The graph of a plan. A block depends on the faces of the blocks within reach, and no others."""

from __future__ import annotations

import bisect
import contextlib
import itertools
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, TypeAlias, cast

import dask.array as da
from dask.base import tokenize
from dask.task_spec import DataNode, List, Task, TaskRef

from .._core.arrays import Lazy, is_lazy, resized
from .._core.inputs import Inputs
from .._engine import run
from .._engine.limits import LIMITS
from .._engine.operation import Operation
from .._engine.plan import Pass, Plan
from . import chunking, faces, lazy, levelled, mapping, ordering, rereading, tasks, tiles
from .split import Split

Index: TypeAlias = tuple[int, ...]
_Node: TypeAlias = tuple[int, int]  # (level, i) summarises 2**level blocks from i * 2**level

_REHEARSED: ContextVar[list[list[float]] | None] = ContextVar("rehearsed", default=None)
_STEERED = 10_000  # blocks along an axis; with more, steering would cost more than a few fronts


@contextlib.contextmanager
def rehearsal() -> Iterator[list[list[float]]]:
    """Collect each lazy call's overlaps, by axis. The calls build no graph, and give no data."""
    token = _REHEARSED.set(overlaps := list[list[float]]())
    try:
        yield overlaps
    finally:
        _REHEARSED.reset(token)


def apply(operation: Operation, inputs: Inputs) -> Lazy:
    """Run an operation on inputs of which some are lazy. The result has the first such type."""
    if (rehearsed := _REHEARSED.get()) is not None:
        rehearsed.append([operation.overlap(axis) for axis in range(inputs.x.ndim)])
        shape = resized(inputs.x.shape, *operation.resize) if operation.resize else inputs.x.shape
        return da.empty(shape, dtype=operation.dtype(inputs.x.dtype), chunks=-1)
    given = next(each for each in (inputs.x, *inputs.others) if is_lazy(each))
    inputs = inputs.map(lazy.ordinary)
    if not is_lazy(inputs.x):
        inputs = inputs._replace(x=chunking.like(inputs.x, given))
    plan = operation.plan
    result = _smooth(operation, plan, inputs) if plan else tiles.apply(operation, inputs)
    return lazy.as_type_of(given, result)


def _smooth(operation: Operation, plan: Plan, inputs: Inputs) -> Lazy:
    """Run an operation's plan. The result has the chunks of the data."""
    x = inputs.x
    if operation.resize:
        axis, length = operation.resize
        if x.numblocks[axis] == 1:
            return mapping.by_traces(operation, inputs, [axis])
        x = mapping.padded(x, axis, length - x.shape[axis])
        operation, inputs = run.operation(operation.name, plan), Inputs(x)
    chunks = x.chunks
    chunking.check_known(x, [step.axis for step in plan.passes if x.numblocks[step.axis] > 1])
    x = chunking.with_whole(x, chunking.joined_axes(plan, inputs))
    if x.size and any(x.numblocks[step.axis] > 1 for step in plan.passes):
        x = x.rechunk(chunking.blocks(chunking.split_of(plan, x), x.chunks), method="tasks")
    inputs = chunking.aligned(inputs._replace(x=x))
    if x.size == 0 or all(x.numblocks[step.axis] == 1 for step in plan.passes):
        x = mapping.blockwise(operation, inputs)
    else:
        for _ in range(plan.repeat):
            split = chunking.split_of(replace(plan, repeat=1), x)
            x = _with_seams(operation, split, inputs._replace(x=x))
    return x if x.chunks == chunks else x.rechunk(chunks, method="tasks")


def _within_reach(step: Pass, bounds: list[int], i: int) -> Iterator[tuple[int, int]]:
    """Disjoint runs of the other blocks that block ``i`` needs.

    [0 .. wrapped)   ...   [low .. i)  i  (i .. high)   ...   [wrapped .. count)
    """
    n, count = bounds[-1], len(bounds) - 1
    start, stop = step.reach.needed(bounds[i], bounds[i + 1], n)

    def first_from(position: int) -> int:
        return max(bisect.bisect_right(bounds, position) - 1, 0)

    def last_before(position: int) -> int:
        return min(bisect.bisect_left(bounds, position), count)

    low, high = min(first_from(start), i), max(last_before(stop), i + 1)
    yield low, i
    yield i + 1, high
    if step.mode == "wrap":
        yield 0, min(last_before(stop - n), low)
        yield max(first_from(start + n), high), count


def _cover(low: int, high: int) -> Iterator[_Node]:
    """Nodes of the tree of summaries that make up blocks ``low:high``."""
    if high - low <= LIMITS.few_blocks:
        yield from ((0, i) for i in range(low, high))
        return
    while low < high:
        level = (high - low).bit_length() - 1
        if low:
            level = min(level, (low & -low).bit_length() - 1)
        yield level, low >> level
        low += 1 << level


def _with_seams(operation: Operation, split: Split, inputs: Inputs) -> Lazy:
    """Give each block a summary, an exchange along each split axis but the last, and a finish."""
    name, (x, weights, fields, *_) = operation.name, inputs
    rereads = rereading.is_wanted(split, x)
    token = tokenize(name, split, x, weights, fields, rereads)
    summary, result = f"{name}_summary-{token}", f"{name}-{token}"
    second = [x, weights]
    if rereads:
        large = [x] if weights is None or weights.npartitions < x.npartitions else [x, weights]
        second[: len(large)] = rereading.again(large, token)

    layer: dict[Any, Any] = {}
    record: Any = split
    if not all(step.filter.is_even for step in split.plan.passes):
        key = f"{name}_plan-{token}"  # so that its positions travel only once to each worker
        layer[key], record = DataNode(key, split), TaskRef(key)
    axes = [step.axis for step in split.passes]
    bounds = [[0, *itertools.accumulate(x.chunks[axis])] for axis in axes]
    needs = [
        [
            [(0, i), *(node for each in _within_reach(step, own, i) for node in _cover(*each))]
            for i in range(len(own) - 1)
        ]
        for step, own in zip(split.passes, bounds, strict=True)
    ]

    def block(array: Lazy | None, index: Index) -> TaskRef | None:
        if array is None:
            return None
        return TaskRef((array.name, *(i % n for i, n in zip(index, array.numblocks, strict=True))))

    def near(k: int, index: Index) -> list[TaskRef]:
        nodes = needs[k][index[axes[k]]]
        own, *others = (faces_of(k, level, resized(index, axes[k], i)) for level, i in nodes)
        return [own, *(map(outgoing, others) if k == len(axes) - 1 > 1 else others)]

    def outgoing(whole: TaskRef) -> TaskRef:
        """Before the last of three exchanges, two thirds of a block's faces are for it alone."""
        key: Any = (f"{name}_outgoing-{token}", *cast(Any, whole.key)[1:])
        layer[key] = Task(key, levelled.combined, record, faces.outgoing, whole)
        return TaskRef(key)

    def faces_of(k: int, level: int, index: Index) -> TaskRef:
        """The faces of a node of the tree, once they have been exchanged along ``k`` axes."""
        key: Any = (summary, k, level, *index)
        if key not in layer:
            if level:
                halves = (resized(index, axes[k], 2 * index[axes[k]] + half) for half in (0, 1))
                parts = (faces_of(k, level - 1, half) for half in halves)
                layer[key] = Task(key, levelled.combined, record, faces.merge, *parts)
            elif k:
                layer[key] = Task(
                    key, levelled.combined, record, faces.exchange, *near(k - 1, index)
                )
            else:
                spans = tuple(
                    (b[index[a]], b[index[a] + 1]) for a, b in zip(axes, bounds, strict=True)
                )
                own = block(x, index), block(weights, index)
                layer[key] = Task(key, tasks.summarise, record, spans, rereads, *own)
        return TaskRef(key)

    counts, widths = [len(own) for own in needs], [max(map(len, own)) for own in needs]
    longest = counts.index(max(counts))
    ranks = None
    if 2 * widths[longest] < counts[longest] < _STEERED:
        ranks = ordering.ranks(name, token, x, axes[longest])
    for index in itertools.product(*map(range, x.numblocks)):
        own = List(*(block(field, index) for field in fields)) if fields else ()
        blocks = *(block(array, index) for array in (ranks, *second)), own
        arguments = record, *blocks, *near(len(axes) - 1, index)
        layer[result, *index] = Task((result, *index), tasks.finish, *arguments)
    used = x, weights, ranks, *second, *fields
    return lazy.built(result, layer, x.chunks, mapping.meta(operation, x), used)
