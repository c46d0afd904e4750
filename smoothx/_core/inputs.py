"""The arrays of one call, which are cut, chunked and checked together."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

from . import arrays
from .arrays import Batch


class Inputs(NamedTuple):
    """The data, in memory or lazy, and the arrays that broadcast against it."""

    x: Any
    weights: Any = None
    fields: tuple[Any, ...] = ()  # what a filter reads at each sample, such as sigmas or dips
    inner: Batch = ()  # the part of a tile that results are wanted for; the rest is its halo
    origin: tuple[int, ...] = ()  # where a tile starts in the whole array

    @property
    def others(self) -> tuple[Any, ...]:
        """Every array but the data."""
        return self.fields if self.weights is None else (self.weights, *self.fields)

    @property
    def region(self) -> Batch:
        """``inner``, with a start and a stop along every axis."""
        parts = zip(
            itertools.chain(self.inner, itertools.repeat(slice(None))), self.x.shape, strict=False
        )
        return tuple(slice(*part.indices(n)[:2]) for part, n in parts)

    def map(self, change: Callable[[Any], Any]) -> Inputs:
        weights = None if self.weights is None else change(self.weights)
        return Inputs(change(self.x), weights, tuple(map(change, self.fields)))

    def cut(self, batch: Batch) -> Inputs:
        return self.map(lambda array: arrays.cut(array, batch)) if batch else self


def checked(x: Any, weights: Any) -> Inputs:
    """A caller's data and weights, out of their containers."""
    x = arrays.as_array(x)
    return Inputs(x, None if weights is None else arrays.as_weights(weights, x.shape))
