"""Choose the blocks that a plan runs on, from the chunks that the data comes in."""

from __future__ import annotations

import math
import statistics
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeAlias

import dask
import dask.array as da
import numpy as np
from dask.utils import parse_bytes

from .._core import arrays, checks
from .._core.arrays import Array, Lazy
from .._core.inputs import Inputs
from .._engine.limits import LIMITS
from .._engine.plan import Pass, Plan
from .split import Split

Chunks: TypeAlias = tuple[tuple[int, ...], ...]

_THICK = 16  # samples; in a thinner block, starting each trace costs more than sweeping it


def chunk_bytes() -> int:
    return int(parse_bytes(dask.config.get("array.chunk-size")))


def check_known(x: Lazy, axes: Collection[int]) -> None:
    for axis in axes:
        checks.known_length(x.shape, axis)


def aligned(inputs: Inputs) -> Inputs:
    """Every array in the data's chunks, or in one chunk along an axis that it broadcasts on."""
    x = inputs.x

    def chunked(other: Array | Lazy) -> Lazy:
        pairs = zip(other.shape, x.chunks, strict=True)
        chunks = tuple((1,) if n == 1 else sizes for n, sizes in pairs)
        return (
            other.rechunk(chunks) if isinstance(other, da.Array) else da.from_array(other, chunks)
        )

    return inputs.map(lambda array: x if array is x else chunked(array))


def like(x: Array, other: Lazy) -> Lazy:
    """An in-memory array in the chunks of a lazy one that broadcasts against it."""
    pairs = zip(other.shape, other.chunks, strict=True)
    return da.from_array(x, tuple(-1 if n == 1 else sizes for n, sizes in pairs))


def with_whole(x: Lazy, axes: Collection[int]) -> Lazy:
    """Join ``axes``, and cut the other axes to stay within Dask's chunk size."""
    if all(x.numblocks[axis] == 1 for axis in axes):
        return x
    check_known(x, range(x.ndim))
    other = "auto" if x.size else -1
    return x.rechunk({axis: -1 if axis in axes else other for axis in range(x.ndim)})


def joined_axes(plan: Plan, inputs: Inputs) -> set[int]:
    """The smoothed axes that cannot stay split."""
    axes = {step.axis for step in plan.passes if step.seam(inputs.x.shape[step.axis]).needs_whole}
    for field in inputs.fields:  # a pass does not commute with one along which its field varies
        axes |= {step.axis for step in plan.passes if field.shape[step.axis] > 1}
    filled = {step.axis for step in plan.passes if step.mode == "constant"}
    if plan.shrinks and filled and (plan.varies or filled & axes):  # corners depend on the order
        return {step.axis for step in plan.passes}
    return axes


def split_of(plan: Plan, x: Lazy) -> Split:
    """The plan, with the passes that get borders: those whose axes have several blocks."""
    steps = [step for step in plan.passes if x.numblocks[step.axis] > 1]
    if any(step.mode == "shrink" for step in steps):
        # Borders know that a corner beyond a "shrink" edge is missing. A whole pass does not.
        steps += [step for step in plan.passes if step.mode == "constant" and step not in steps]
    suited = (replace(p, filter=p.filter.for_blocks(max(x.chunks[p.axis]))) for p in steps[::-1])
    thickest = max((max(x.chunks[step.axis]) for step in steps), default=0)
    return Split(plan, tuple(suited), x.shape, arrays.result_dtype(x.dtype), int(thickest))


def summary_thickness(split: Split, step: Pass) -> float:
    """How many samples take the memory of one trace's summary."""
    size = np.dtype(split.storage).itemsize / np.dtype(split.dtype.char.lower()).itemsize
    return step.seam(split.shape[step.axis]).rows * size * (1 + split.plan.squares)


def _thickness(split: Split, step: Pass) -> float:
    """The block thickness that needs the least memory.

    With summaries that are sums, blocks of thickness t hold ``t + summary * reach / t`` samples.
    """
    extent, n = step.filter.extent, split.shape[step.axis]
    if step.seam(n).is_raw:
        return max(_THICK, sum(extent))
    summary = summary_thickness(split, step)
    return max(_THICK, 2 * summary, math.sqrt(summary * min(max(extent), n)))


def grouped(sizes: Sequence[int], least: float) -> tuple[int, ...]:
    """Join neighbours until each group has ``least`` samples. No group is empty."""
    groups = [0]
    for size in sizes:
        if groups[-1] >= least and size:
            groups.append(0)
        groups[-1] += size
    return tuple(groups)


def blocks(split: Split, chunks: Chunks) -> Chunks:
    """Group chunks that are thin beside their summaries, within Dask's chunk size."""

    def samples(each: Sequence[Sequence[int]]) -> int:
        return math.prod(map(max, each))

    result = list(chunks)
    for step in split.passes:
        result[step.axis] = grouped(chunks[step.axis], 1)
    if any(map(math.isnan, split.shape)):
        return tuple(result)
    budget = max(chunk_bytes() // split.dtype.itemsize, samples(chunks))
    smoothed = {step.axis for step in split.plan.passes}
    free = [axis for axis in range(len(chunks)) if axis not in smoothed]
    for step in split.passes:
        sizes, wanted = result[step.axis], LIMITS.block_thickness or _thickness(split, step)
        if 2 * statistics.median(sizes) <= wanted:
            plane = samples(result) // max(sizes)
            # Rather than stay far too thin, cut the axes that are not smoothed.
            fits = budget // plane * math.prod(max(result[axis]) for axis in free)
            result[step.axis] = grouped(
                sizes, max(min(wanted, budget // plane), min(wanted / 2, fits), 1)
            )
    for axis in free:
        if samples(result) > 1.5 * budget:
            most = max(max(result[axis]) * budget // samples(result), 1)
            result[axis] = divided(result[axis], most)
    return tuple(result)


def divided(sizes: Sequence[int], most: int) -> tuple[int, ...]:
    """Cut each size into the fewest like ones of at most ``most``."""
    counts = (max(-(-size // most), 1) for size in sizes)
    return tuple((size + k) // n for size, n in zip(sizes, counts, strict=True) for k in range(n))
