"""Choose the ways in which a plan is tried on an array. All give the same result."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum
from typing import Any

from .._core.arrays import Array, all_finite, is_kernel_ready
from .._core.inputs import Inputs
from . import taps
from .limits import LIMITS
from .plan import Gaps, Plan

FAINT = 1e-9  # sums that have been scaled by a weight below this could underflow float32
SHORT = 7  # the most samples on an axis that is short
_MANY_MAPS = 6
_WORTH_A_MASK = 2**20  # samples that repay looking at their gaps, and two more kernels
_WORTH_A_MATRIX = 2**16

_log = logging.getLogger("smoothx")


class Path(Enum):
    TAPS = "taps"  # the weights themselves are applied, along all axes at once
    SHARED_MASK = "shared mask"  # every map has the same gaps, so their weights are smoothed once
    SHORT_AXIS = "short axis"  # within the paths beside it, a filter runs as a small matrix
    CLEAN = "clean"  # no channel for weights; it stops at the first gap
    TWO_CHANNELS = "two channels"  # the weights are smoothed beside the data
    MEND = "mend"  # the filter bridges gaps, or puts right what they have spoilt
    RANK_TREE = "rank tree"  # a rank filter sorts whole stretches, and not each window


FORCED: list[Path] = []


def choose(
    plan: Plan, inputs: Inputs, y: Array, is_block: bool, is_run: bool = True
) -> Iterator[Path]:
    """The paths to try, in order. What one of them cannot finish goes to the next.

    Small calls end at the first, so the others are worked out only if they are asked for.
    """
    x, is_apart = inputs.x, not is_block and inputs.x is not y
    could_share = is_apart and is_wanted(Path.SHARED_MASK, x.size >= _WORTH_A_MASK)
    could_share = could_share and _count_maps(plan, inputs, y) >= (2 if FORCED else _MANY_MAPS)
    is_plain = is_apart and inputs.weights is None and is_kernel_ready(x, y.dtype)
    if is_plain and (launch := taps.prepared(plan, x, y)):
        # Gaps lengthen the taps as well as doubling them, so many taps can lose on such data.
        may_lose = x.size >= _WORTH_A_MASK and launch.with_gaps > (1.3 if could_share else 2)
        if is_wanted(Path.TAPS, launch.is_faster and not (may_lose and _has_gaps(plan, inputs))):
            yield _logged([Path.TAPS], x, is_run)[0]
    paths = [Path.SHARED_MASK] * could_share
    if is_wanted(Path.SHORT_AXIS, x.size >= _WORTH_A_MATRIX) and not plan.squares:
        paths += [Path.SHORT_AXIS] * any(x.shape[step.axis] <= SHORT for step in plan.passes)
    averages = plan.gaps is Gaps.AVERAGE
    skips_clean = averages and Path.TWO_CHANNELS in FORCED
    if inputs.weights is None and can_be_clean(plan) and not skips_clean:
        paths.append(Path.CLEAN)
    paths.append(Path.MEND if plan.gaps in (Gaps.SOLVE, Gaps.BRIDGE) else Path.TWO_CHANNELS)
    yield from _logged(paths, x, is_run)


def is_wanted(path: Path, is_worth_it: bool) -> bool:
    return path in FORCED if FORCED else is_worth_it


def _logged(paths: list[Path], x: Array, is_run: bool) -> list[Path]:
    if is_run and _log.isEnabledFor(logging.DEBUG):
        names = ", ".join(path.value for path in paths)
        _log.debug("paths for %s samples of %s: %s", x.shape, x.dtype, names)
    return paths


def log_taken(path: Path) -> None:
    if _log.isEnabledFor(logging.DEBUG):
        _log.debug("took the path %r", path.value)


def can_be_clean(plan: Plan) -> bool:
    """Under "shrink", K(w) of clean data must be a product of one vector for each axis."""
    if not plan.shrinks:
        return True
    is_product = not plan.varies or (len(plan.passes) == 1 and plan.min_weight is None)
    return is_product and plan.peak >= FAINT


def axes_before_maps(plan: Plan, inputs: Inputs) -> int:
    """How many leading axes are not smoothed, and have the same weights and fields all along."""
    lead = min(step.axis for step in plan.passes)
    while lead and any(max(other.shape[:lead]) > 1 for other in inputs.others):
        lead -= 1
    return lead


def _has_gaps(plan: Plan, inputs: Inputs) -> bool:
    """Whether the first map has any, which is taken to be typical."""
    return not all_finite(inputs.x[(0,) * axes_before_maps(plan, inputs)])


def _count_maps(plan: Plan, inputs: Inputs, y: Array) -> int:
    """How many maps could share a mask. Only plain means of contiguous maps can."""
    x, lead = inputs.x, axes_before_maps(plan, inputs)
    is_mean = plan.gaps is Gaps.AVERAGE and not plan.squares and plan.repeat == 1
    are_rows = all(a[(0,) * lead].flags.c_contiguous for a in (x, y))
    is_ready = x.dtype.kind == "f" and is_kernel_ready(x, y.dtype)
    return math.prod(x.shape[:lead]) if is_mean and are_rows and is_ready else 0


@contextlib.contextmanager
def forced(*paths: Path, **limits: Any) -> Iterator[None]:
    """For tests: take these paths wherever they are right, however small the array.

    Paths that only save time are otherwise left out. ``limits`` replace those of ``LIMITS``.
    """
    before, usual = FORCED.copy(), vars(LIMITS).copy()
    FORCED[:] = paths
    vars(LIMITS).update(vars(replace(LIMITS, **limits)))
    try:
        yield
    finally:
        FORCED[:] = before
        vars(LIMITS).update(usual)
