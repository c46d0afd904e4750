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

from .._core import arrays
from .._core.arrays import Array, Lazy
from .._engine.halos import Haloed
from .._engine.plan import Pass, Plan, extent
from .._filters.poles.filters import Spectral
from .._filters.poles.jobs import state_rows
from .._filters.poles.uneven import UnevenPoles, Varying
from .faces import Split

Chunks: TypeAlias = tuple[tuple[int, ...], ...]

_THICK = 16  # samples; in a thinner block, starting each trace costs more than sweeping it


def chunk_bytes() -> int:
    return int(parse_bytes(dask.config.get("array.chunk-size")))


def check_known(x: Lazy, axes: Collection[int]) -> None:
    for axis in axes:
        if math.isnan(x.shape[axis]):
            raise ValueError(
                f"x must have known chunk sizes along axis {axis}; call x.compute_chunk_sizes()"
            )


def aligned(other: Array | Lazy, x: Lazy) -> Lazy:
    """An array in the chunks of ``x``, or in one chunk along an axis that it broadcasts on."""
    chunks = tuple(
        (1,) if n == 1 else sizes for n, sizes in zip(other.shape, x.chunks, strict=True)
    )
    return other.rechunk(chunks) if isinstance(other, da.Array) else da.from_array(other, chunks)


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


def _needs_whole(step: Pass, n: int) -> bool:
    filter = step.filter
    if isinstance(filter, UnevenPoles):
        return filter.ruler.masses is not None
    return isinstance(filter, Varying) or (isinstance(filter, Haloed) and sum(extent(filter)) >= n)


def joined_axes(plan: Plan, shape: Sequence[int]) -> set[int]:
    """The smoothed axes that cannot stay split."""
    axes = {step.axis for step in plan.passes if _needs_whole(step, shape[step.axis])}
    for sigma in plan.sigmas:  # a pass does not commute with one along which its sigma varies
        axes |= {step.axis for step in plan.passes if sigma.shape[step.axis] > 1}
    filled = {step.axis for step in plan.passes if step.mode == "constant"}
    if plan.shrinks and filled and (plan.varies or filled & axes):  # corners depend on the order
        return {step.axis for step in plan.passes}
    return axes


def split_of(plan: Plan, x: Lazy) -> Split:
    """The passes that get borders. Overlap-save pays only while its halos are thin."""
    steps = [step for step in plan.passes if x.numblocks[step.axis] > 1]
    if any(step.mode == "shrink" for step in steps):
        # Borders know that a corner beyond a "shrink" edge is missing. A whole pass does not.
        steps += [step for step in plan.passes if step.mode == "constant" and step not in steps]
    for k, step in enumerate(steps):
        if isinstance(step.filter, Spectral) and 2 * step.filter.reach > max(x.chunks[step.axis]):
            steps[k] = replace(step, filter=step.filter.as_recursion())
    return Split(plan, tuple(reversed(steps)), x.shape, arrays.result_dtype(x.dtype))


def summary_thickness(split: Split, step: Pass) -> float:
    """How many samples take the memory of one trace's summary."""
    filter = step.filter
    assert not isinstance(filter, Varying)
    rows = 2 * filter.reach if isinstance(filter, Haloed) else 2 * state_rows(filter)
    size = np.dtype(split.storage).itemsize / np.dtype(split.dtype.char.lower()).itemsize
    return rows * size * (1 + split.plan.squares)


def _thickness(split: Split, step: Pass) -> float:
    """A good one for blocks. For poles, t holds t + 2 * reach / t * summary: least at the root."""
    if isinstance(step.filter, Haloed):
        return max(_THICK, sum(extent(step.filter)))
    summary, reach = summary_thickness(split, step), max(extent(step.filter))
    return max(_THICK, 2 * summary, math.sqrt(summary * min(reach, split.shape[step.axis])))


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
        sizes, wanted = result[step.axis], _thickness(split, step)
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
