"""The tasks of a Dask graph. None changes its inputs, so any may run twice.

Along a split axis each block is first summarised for its neighbours, and then advanced by
one stage. A block has a weight channel only once a gap or a "shrink" edge has reached it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import arrays, edges
from .._core.arrays import resized
from .._core.plan import Gaps, Pass, Plan
from .._engine import gaps, output, passes, penalised
from .._engine.carries import Piece
from .._engine.launch import as_real


@dataclass(frozen=True)
class Stage:
    """A pass along a split axis of ``n`` samples, and then passes along whole axes."""

    plan: Plan
    split: Pass | None
    n: int
    whole: tuple[Pass, ...]
    is_last: bool


@dataclass(frozen=True)
class Block:
    """A block between stages."""

    dtype: np.dtype[Any]  # of the result
    total: NDArray[Any]
    weight: NDArray[Any] | None = None  # None stands for ones
    source: NDArray[Any] | None = None  # the input, kept only if it has gaps or a mask
    source_weights: NDArray[Any] | None = None
    is_raw: bool = False  # whether ``total`` is still the input, gaps and all

    def __sizeof__(self) -> int:
        """Tells a cluster's workers what they hold."""
        return sum(a.nbytes for a in (self.total, self.weight, self.source) if a is not None)


@dataclass(frozen=True)
class Summary:
    """What the samples ``start:stop`` of a split axis pass to the rest."""

    start: int
    stop: int
    ndim: int
    total: list[Piece]
    weight: list[Piece] | None  # None stands for ones

    def __sizeof__(self) -> int:
        return sum(p.head.nbytes + p.tail.nbytes for p in self.total + (self.weight or []))


def whole(x: Any, weights: Any, operation: output.Operation) -> NDArray[Any]:
    """A block that holds its traces whole."""
    weights = None if weights is None else arrays.checked_weights(weights)
    return output.run(operation, np.asanyarray(x), weights, None, 1)


def _open(plan: Plan, x: Any, weights: Any) -> Block:
    if isinstance(x, Block):
        return x
    dtype = arrays.result_dtype(x.dtype)
    values = np.require(arrays.unmask(x), dtype, "A")
    if weights is not None:
        weights = arrays.checked_weights(weights)
        weights = None if (weights == 1).all() else weights
    block = Block(dtype, values, None, x, weights, is_raw=True)
    return block if weights is None else _weighted(plan, block)


def _weighted(plan: Plan, block: Block) -> Block:
    """The block with a weight channel."""
    if block.weight is not None:
        return block
    total = np.empty_like(block.total, plan.sum_dtype(block.dtype))
    weight = gaps.split(block.total, block.source_weights, total)
    return replace(block, total=total, weight=weight, is_raw=False)


def summarise(stage: Stage, start: int, x: Any, weights: Any) -> Summary:
    step = stage.split
    assert step is not None

    def pieces(channel: NDArray[Any]) -> list[Piece]:
        engine = passes.engine(step.filter)
        with np.errstate(all="ignore"):
            return list(engine.summarise(step.filter, as_real(channel), step.axis, start, stage.n))

    block = _open(stage.plan, x, weights)
    total = pieces(block.total)
    if block.is_raw and stage.plan.gaps is Gaps.AVERAGE:
        ends = (end for piece in total for end in (piece.head, piece.tail))
        if not all(map(arrays.all_finite, ends)):
            block = _weighted(stage.plan, block)
            total = pieces(block.total)
    weight = None if block.weight is None else pieces(block.weight)
    return Summary(start, start + block.total.shape[step.axis], block.total.ndim, total, weight)


def _weight_pieces(stage: Stage, summaries: tuple[Summary, ...]) -> list[Piece]:
    pieces: list[Piece] = []
    for each in summaries:
        if each.weight is None:
            assert stage.split is not None
            shape = resized((1,) * each.ndim, stage.split.axis, each.stop - each.start)
            pieces += summarise(stage, each.start, np.broadcast_to(1.0, shape), None).total
        else:
            pieces += each.weight
    return pieces


def merge(stage: Stage, left: Summary, right: Summary) -> Summary:
    def joined(pieces: list[Piece]) -> list[Piece]:
        assert stage.split is not None
        filter = stage.split.filter
        with np.errstate(all="ignore"):
            return list(passes.engine(filter).merge(filter, pieces, stage.n))

    clean = left.weight is None and right.weight is None
    weight = None if clean else joined(_weight_pieces(stage, (left, right)))
    return Summary(left.start, right.stop, left.ndim, joined(left.total + right.total), weight)


def _apply(
    stage: Stage, start: int, x: NDArray[Any], pieces: list[Piece], cval: complex, stop_early: bool
) -> tuple[NDArray[Any], bool]:
    """Run the stage on one channel. Also returns whether all input was finite."""
    y = np.empty_like(x)
    step, finite = stage.split, True
    if step is not None and x.size:
        finite = passes.apply_part(step, x, y, start, stage.n, pieces, cval, stop_early)
        x = y
    if (stage.whole or x is not y) and (finite or not stop_early):
        finite &= passes.apply(stage.whole, x, y, cval, 1, stop_early)
    return y, finite


def _meets_missing(stage: Stage, start: int, block: Block, near: tuple[Summary, ...]) -> bool:
    step = stage.split
    if step is not None and step.mode == "shrink":
        stop = start + block.total.shape[step.axis]
        if edges.near_an_end(start, stop, stage.n, step.filter.reach):
            return True
    shrinks = any(each.mode == "shrink" for each in stage.whole)
    return shrinks or block.weight is not None or any(s.weight is not None for s in near)


def advance(stage: Stage, start: int, x: Any, weights: Any, *near: Summary) -> Any:
    """Take a block through one stage. The last stage gives the result."""
    plan = stage.plan
    block = _open(plan, x, weights)
    pieces = [piece for summary in near for piece in summary.total]
    averages = plan.gaps is Gaps.AVERAGE

    if not _meets_missing(stage, start, block, near):
        total, finite = _apply(stage, start, block.total, pieces, plan.cval, averages)
        if finite or not averages:
            source = block.source
            if finite and block.is_raw and not arrays.is_masked(source):
                source = None
            elif not finite and source is None:
                source = block.total  # has no gaps, as the input had none
            return _finish(stage, Block(block.dtype, total, None, source))

    block = _weighted(plan, block)
    assert block.weight is not None
    total, _ = _apply(stage, start, block.total, pieces, plan.cval, False)
    weight, _ = _apply(stage, start, block.weight, _weight_pieces(stage, near), 1.0, False)
    return _finish(stage, replace(block, total=total, weight=weight))


def _finish(stage: Stage, block: Block) -> Any:
    if not stage.is_last:
        return block
    plan, y = stage.plan, block.total
    source = np.broadcast_to(block.dtype.type(0), y.shape) if block.source is None else block.source
    if block.weight is not None:
        y = np.empty_like(y, block.dtype)
        values = np.require(arrays.unmask(source), block.dtype, "A")
        gaps.join(plan, values, block.source_weights, block.total, block.weight, y)
    elif plan.gaps is Gaps.SOLVE and block.source is not None:
        penalised.mend_spline(plan.passes, arrays.unmask(source), y, split=True)
    return arrays.remask(y, source, plan.fills)
