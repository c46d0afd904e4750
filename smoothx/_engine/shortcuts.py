"""Remember how a plan runs on a small array, which takes less time to smooth than to lay out."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._core.arrays import Array
from .._core.cache import remembered
from .._core.inputs import Inputs
from .._simd.frame import OnGap
from . import gaps, passes, paths, taps
from .paths import Path
from .plan import Gaps, Plan

# A path, and a function that fills y from x by it or says that it cannot.
Shortcut: TypeAlias = tuple[Path, Callable[[Array, Array], bool]]

_SMALL = 2**18  # samples, which are too few for a second thread
_FAR = 2**14  # the tables of a filter that reaches further are too large to keep


def can_serve(x: Any) -> bool:
    is_small = type(x) is np.ndarray and 0 < x.size <= _SMALL and x.dtype.char in "fd"
    return is_small and x.flags.forc and x.flags.aligned and x.dtype.isnative and not paths.FORCED


@remembered
def for_plan(plan: Plan, shape: tuple[int, ...], is_by_rows: bool, dtype: Any) -> list[Shortcut]:
    """The launches that the plan's first paths come to on such an array, the quickest first."""
    if not (plan.passes and plan.suits_taps and plan.gaps is Gaps.AVERAGE):
        return []
    x, y = (np.empty(shape, dtype, "C" if is_by_rows else "F") for _ in range(2))
    chosen, launch = (
        list(paths.choose(plan, Inputs(x), y, False, is_run=False)),
        taps.prepared(plan, x, y),
    )
    found: list[Shortcut] = (
        [(Path.TAPS, partial(launch.run, workers=1))] if launch and Path.TAPS in chosen else []
    )
    is_single = len(plan.passes) == 1 and Path.CLEAN in chosen and Path.SHORT_AXIS not in chosen
    is_single &= plan.passes[0].filter.reach < _FAR
    if is_single and not (launch and launch.is_faster_at_once):
        flow, cval = gaps.clean(plan, x, y, OnGap.STOP), gaps.constant(plan, x)
        found[:0] = (
            [(Path.CLEAN, walk.run)]
            if (walk := passes.one_walk(plan.passes[0], flow, cval))
            else []
        )
    return found


def take(shortcuts: list[Shortcut], x: Array) -> Array | None:
    """The result, unless none of them can give it, as when there is a gap."""
    for path, shortcut in shortcuts:
        if shortcut(x, y := np.empty_like(x)):
            paths.log_taken(path)
            return y
    return None
