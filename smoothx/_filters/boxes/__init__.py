"""Sums over a window, which cost the same at any width: box, triangle and boxconv."""

from __future__ import annotations

from typing import Any

from ..._calls.definition import Built, Call, Definition, Measure
from ..._core import checks
from ..._engine import run
from ..._engine.operation import Operation
from ..._engine.plan import Gaps, Pass, Plan
from . import counts, uneven, windows


def _width(width: Any) -> int:
    return checks.whole("width", width, 1)


def _convolution(call: Call, built: Built) -> Operation:
    """A trailing box, on traces that are followed by zeros."""
    ((along, width),) = built
    assert along.axis is not None
    n = checks.known_length(call.shape, along.axis)
    if width > n:
        raise ValueError(f"width must be from 1 to the axis length {n}, got {width}")
    passes = (Pass(along.axis, windows.Box(width - 1, 0), "constant"),) if width > 1 else ()
    return run.operation("boxconv", Plan(passes, Gaps.SPREAD), (along.axis, n + width - 1))


_EXACT = Definition(
    "box",
    {"width": Measure.RADIUS},
    windows.exact_box,
    is_mean=True,
    form=" with exact=True",
    advice=dict.fromkeys(["positions", "center", "min_count"], "leave exact=True out"),
)
BOX = Definition(
    "box",
    {"width": Measure.WIDTH},
    windows.box,
    uneven.box,
    operation=counts.operation,
    options=("min_count",),
    is_mean=True,
    forms={"exact": _EXACT},
)
TRIANGLE = Definition(
    "triangle", {"radius": Measure.RADIUS}, windows.triangle, options=("repeat",), is_mean=True
)
BOXCONV = Definition(
    "boxconv",
    {"width": Measure.WIDTH},
    _width,
    mode=None,
    gaps=Gaps.SPREAD,
    operation=_convolution,
    is_mean=True,
    has_one_axis=True,
    needs_whole=True,
    same_weights=BOX,
    advice=dict.fromkeys(["positions", "center", "weights", "min_weight"], "use box"),
)
