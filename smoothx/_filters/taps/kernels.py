"""Any weights on a strip, in float64 and with all its channels."""

from __future__ import annotations

from typing import NamedTuple

from ..._simd.arguments import Strip
from ..._simd.lanes import Lanes, inlined, zeros
from ..._simd.parameters import Numbers


class Weights(NamedTuple):
    lead: int  # how many of them are for the samples before an output's own
    weights: Numbers


@inlined
def weighted_sums(strip: Strip, taps: Weights) -> Lanes:
    """The trace is first put between its halos, since ``y`` may be ``x``."""
    x, padded, n, (lead, weights) = strip.x, strip.work, len(strip.x), taps
    check = zeros(x)
    for i in range(n + len(weights) - 1):
        sample = x[i - lead] if lead <= i < n + lead else strip.border[i if i < lead else i - n]
        padded[i] = sample
        check += 0.0 * sample
    for i in range(n):
        total = zeros(x)
        for k in range(len(weights)):
            total += weights[k] * padded[i + k]
        strip.y[i] = total
    return check
