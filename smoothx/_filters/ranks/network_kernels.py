"""Small medians by a sorting network, with neighbouring windows in the lanes.

Missing samples become +inf and -inf in turn, which leaves the median of the valid ones in the
middle, or just before it. The code is written out for each size of window, without a branch.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numba
import numpy as np

from ..._simd import lanes
from ..._simd.build import build
from ..._simd.rows import NEIGHBOURS, REGISTER, neighbours_at, put_at, register_at

COUNTS = (3, 5, 7, 9, 25, 27)  # each takes a second or more to compile

_SOURCE = """
def network(like, offsets, sources, targets, size, share, fills):
    for row in range(len(sources)):
        source, target = sources[row], targets[row]
        for start in range(0, size, STEP):
            at = min(start, size - STEP)
            {loads}
            own, total = v0, {total}
            filler = zeros(own) + np.inf
            if not equal(total - total, zeros(own)):
                {fills}
            {exchanges}
            middle = if_below(0.0, filler, v{m}, (1.0 - share) * v{m_1} + share * v{m})
            put_at(target + at, middle if fills else if_below(own - own, 1.0, middle, own))
"""
_LOAD = "v{0} = load(like, source + offsets[{0}] + at)"
_FILL = (
    "gap = v{0} - v{0}; v{0} = if_below(gap, 1.0, v{0}, filler); "
    "filler = if_below(gap, 1.0, filler, 0.0 - filler)"
)


def _merge_sort(n: int) -> Iterator[tuple[int, int]]:
    """The pairs that Batcher's odd-even merge sort puts in order."""
    run = 1
    while run < n:
        step = run
        while step:
            for start in range(step % run, n - step, 2 * step):
                for i in range(start, min(start + step, n - step)):
                    if i // (2 * run) == (i + step) // (2 * run):
                        yield i, i + step
            step //= 2
        run *= 2


def _exchanges(n: int) -> list[str]:
    """Those of a sort that the two middle samples depend on."""
    needed, lines = {n // 2 - 1, n // 2}, []
    for a, b in reversed(list(_merge_sort(n))):
        if {a, b} & needed:
            needed |= {a, b}
            pair = f"v{a}, v{b}"
            lines.append(f"{pair} = if_below({pair}, {pair}), if_below(v{b}, v{a}, {pair})")
    return lines[::-1]


@cache
def median(count: int, dtype: str) -> Any:
    """A function that gives the medians for rows of ``size`` bytes, at least ``NEIGHBOURS``.

    ``sources`` and ``targets`` are the rows' addresses. A window is at ``offsets`` bytes from a
    place in its source, and the first of them is its own sample's.
    """
    source = _SOURCE.format(
        loads="; ".join(map(_LOAD.format, range(count))),
        total=" + ".join(f"v{k}" for k in range(count)),
        fills="; ".join(map(_FILL.format, range(count))),
        exchanges="; ".join(_exchanges(count)),
        m=count // 2,
        m_1=count // 2 - 1,
    )
    # A few samples fit in the registers four times over, which hides the wait for each comparison.
    load, step = (neighbours_at, NEIGHBOURS) if count < 10 else (register_at, REGISTER)
    scope: dict[str, Any] = {"np": np, "__name__": __name__, "load": load, "STEP": step}
    scope |= {each.__name__: each for each in (put_at, lanes.equal, lanes.if_below, lanes.zeros)}
    exec(compile(source, __file__, "exec"), scope)
    signature = f"void({dtype}[::1], intp[::1], intp[::1], intp[::1], intp, f8, b1)"
    return build(scope["network"], f"{count}_{dtype}", numba.njit, signature, nogil=True)
