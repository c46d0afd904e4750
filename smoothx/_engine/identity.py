"""The filter that changes nothing, which still turns samples into channels and back."""

from __future__ import annotations

from typing import NamedTuple

from .._simd.arguments import Strip
from .._simd.lanes import Lanes, inlined, zeros
from .launch import Job


class _Nothing(NamedTuple):
    pass


@inlined
def copy(strip: Strip, _: _Nothing) -> Lanes:
    check = zeros(strip.x)
    for i in range(len(strip.x)):
        strip.y[i] = sample = strip.x[i]
        check += 0.0 * sample
    return check


COPY = Job(copy, _Nothing())
