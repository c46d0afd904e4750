"""A small matrix times the rows of a strip, which sums samples into states and moves those."""

from __future__ import annotations

from typing import NamedTuple

from ..._simd.arguments import Strip
from ..._simd.lanes import Lanes, inlined, zeros
from ..._simd.parameters import Matrix
from ..._simd.rows import RUN, section


class Product(NamedTuple):
    matrix: Matrix


@inlined
def dot_products(strip: Strip, product: Product) -> Lanes:
    """``y = matrix @ x``. A sample whose weight is 0 is left out, even if it is not finite."""
    x, y, totals = strip.x, strip.y, strip.work
    for j in range(len(y)):
        totals[j] = zeros(x)
    samples = section(strip.work, len(y), RUN, 1)
    for start in range(0, len(x), RUN):
        count = min(RUN, len(x) - start)
        for k in range(count):
            samples[k] = x[start + k]
        for j in range(len(y)):
            total, weights = totals[j], product.matrix[j]
            for k in range(count):
                if weights[start + k]:
                    total += weights[start + k] * samples[k]
            totals[j] = total
    for j in range(len(y)):
        y[j] = totals[j]
    return zeros(x)
