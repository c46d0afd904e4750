"""Along an axis of a few samples, a filter is a small matrix, which costs less than its edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._simd.arguments import Strip
from .._simd.frame import OnGap
from .._simd.lanes import Lanes, inlined, zeros
from .._simd.parameters import Matrix, Numbers
from .flows import Flow, plain
from .launch import Job, launch
from .limits import LIMITS
from .paths import SHORT, Path, log_taken
from .seam import Seam


class Affine(NamedTuple):
    matrix: Matrix
    offsets: Numbers  # what a constant beyond the ends adds


@inlined
def short_traces(strip: Strip, filter: Affine) -> Lanes:
    """``matrix @ trace + offsets``, for each of the short traces that lie end to end in ``x``."""
    x, trace, n, check = strip.x, strip.work, len(filter.matrix), zeros(strip.x)
    for start in range(0, len(x), n):
        for k in range(n):
            trace[k] = sample = x[start + k]
            check += 0.0 * sample
        for j in range(n):
            total, weights = zeros(x) + filter.offsets[j], filter.matrix[j]
            for k in range(n):
                total += weights[k] * trace[k]
            strip.y[start + j] = total
    return check


def is_suited(flow: Flow, axis: int) -> bool:
    """Whether to use a matrix. It spreads a gap over its trace, so the flow must stop at one."""
    return flow.by_matrix and flow.stops and flow.x.shape[axis] <= SHORT


def apply(seam: Seam, flow: Flow, fill: float, axis: int, workers: int) -> bool:
    """Find the matrix by running ``seam``, which is along axis 0, on the identity, and apply it."""
    log_taken(Path.SHORT_AXIS)
    x, y, n = flow.x, flow.y, flow.x.shape[axis]
    columns = np.eye(n, n + 1)
    seam.whole(plain(columns, columns)._replace(scale=flow.scale), (fill * np.eye(1, n + 1, n),), 1)
    job = Job(short_traces, Affine(columns[:, :n], columns[:, n]), n)
    flow = flow._replace(scale=None)
    if axis + 1 < x.ndim or not (x.flags.c_contiguous and y.flags.c_contiguous):
        return launch(job, flow, (), axis, workers)
    body = x.size - x.size % (n * LIMITS.short_row)
    rows = [a.reshape(-1)[:body].reshape(-1, n * LIMITS.short_row) for a in (x, y)]
    rest = [a.reshape(-1)[body:].reshape(-1, n) for a in (x, y)]
    if not launch(job, plain(*rows)._replace(on_gap=OnGap.STOP), (), 1, workers):
        is_spared = flow.on_gap is OnGap.SPARE_DEAD
        return is_spared and launch(job, flow, (), axis, workers)
    return launch(job, flow._replace(arrays=plain(*rest).arrays), (), 1)
