"""Sum a cube along each of its axes by a small matrix, all in one reading."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
import numpy as np

from .._simd.build import build
from .._simd.lanes import Array, inlined

_RUN = 1024  # samples of a row that are taken at a time, so that they stay in the nearest cache
_VECTOR = 32


@inlined
def _add(totals: Array, factor: float, samples: Array) -> None:
    for k in range(len(samples)):
        totals[k] += factor * samples[k]


def _sums(x: Array, matrices: Array, sums: Array, gaps: Array) -> None:
    """Add to ``sums[axis]`` the product of ``matrices[axis]`` and the cube along that axis.

    The sums along the last axis have their rows first. If ``gaps`` is not empty, samples that are
    not finite count as 0, and it gets how many there are in each row of the cube.
    """
    (across, down, along), n = matrices, x.shape[2]
    run = n if len(along) else min(n, _RUN)
    room, ends = np.empty(run), np.zeros((len(along), 2), np.intp)
    for r in range(len(along)):
        for k in range(n):
            if along[r, k]:
                ends[r, 0], ends[r, 1] = ends[r, 0] if ends[r, 1] else k, k + 1
        if gaps.size and ends[r, 1] > ends[r, 0] + 1:  # whole vectors are quicker than a remainder
            ends[r, 0], ends[r, 1] = ends[r, 0] & -_VECTOR, min(-(-ends[r, 1] & -_VECTOR), n)
    for i in range(x.shape[0]):
        for start in range(0, n, run):
            stop = min(start + run, n)
            row = room[: stop - start]
            for j in range(x.shape[1]):
                samples, missing, endless = x[i, j, start:stop], 0, x.dtype.type(np.inf)
                for k in range(len(row)):
                    is_kept = abs(samples[k]) < endless or not gaps.size
                    row[k] = samples[k] if is_kept else 0
                    missing += not is_kept
                if missing:
                    gaps[i, j] += missing
                for r in range(len(across)):
                    if across[r, i]:
                        _add(sums[0][r, j, start:stop], across[r, i], row)
                for r in range(len(down)):
                    if down[r, j]:
                        _add(sums[1][i, r, start:stop], down[r, j], row)
                for r in range(len(along)):
                    factors, own = along[r, ends[r, 0] : ends[r, 1]], row[ends[r, 0] : ends[r, 1]]
                    total = 0.0
                    for k in range(len(own)):
                        total += factors[k] * own[k]
                    sums[2][r, i, j] = total


@cache
def sums(item: int) -> Any:
    cube = numba.types.Array(numba.types.Float(f"float{8 * item}"), 3, "C", readonly=True)
    triples = (numba.types.UniTuple(numba.types.Array(numba.f8, n, "C"), 3) for n in (2, 3))
    signature = numba.void(cube, *triples, numba.intp[:, ::1])
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}}
    return build(_sums, f"sums_{item}", numba.njit, signature, **options)
