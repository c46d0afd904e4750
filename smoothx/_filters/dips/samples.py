"""Which samples of a section count, and a copy of them that is safe to square."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, is_graded, is_valid
from ..._core.inputs import Inputs

_HIGHEST = 55  # the power of two that samples may reach; sums of their squares still fit float32
_WILD = 40  # a sample that is this power of two above most others cannot set the scale
_PROBES = 2**12


def live(inputs: Inputs, mute: bool) -> Array:
    """Which samples are valid. With ``mute``, the zeros at the two ends of a trace are not."""
    x, valid = inputs.x, is_valid(inputs.x, inputs.weights)
    if not mute:
        return valid
    ends = [0, -1]
    if (valid[..., ends] & (x[..., ends] != 0)).all():
        return valid
    is_signal, places = valid & (x != 0), np.arange(x.shape[-1], dtype=np.int32)
    top, bottom = (each.argmax(-1, keepdims=True) for each in (is_signal, is_signal[..., ::-1]))
    top[~np.take_along_axis(is_signal, top, -1)] = len(places)  # a trace of zeros is dead
    valid &= places >= top.astype(np.int32)
    valid &= places[::-1] >= bottom.astype(np.int32)
    return valid


def shares_of(weights: Array | None) -> Array | None:
    """Weights as shares of the largest. None if they only mark what is missing."""
    if weights is None or not is_graded(weights):
        return None
    return np.divide(weights, weights.max() or 1, dtype=np.float64)


def squarable(x: Array, lateral: Sequence[int]) -> Array:
    """A float32 copy, with each cube of a batch scaled by a power of two. NaN stays NaN."""
    axes = (*lateral, x.ndim - 1)
    ends = (extreme.reduce(x, axes, keepdims=True) for extreme in (np.fmax, np.fmin))
    largest = np.frexp(np.nan_to_num(np.maximum(*map(np.abs, ends))))[1]
    usual = _usual_size(x, axes).reshape(largest.shape)
    top = np.minimum(largest, np.where(usual > 0, np.frexp(usual)[1] + _WILD, largest))
    scale = np.ldexp(x.dtype.type(1), np.minimum(_HIGHEST - top, np.finfo(x.dtype).maxexp - 1))
    scaled = np.multiply(x, scale, out=np.empty(x.shape, np.float32), casting="same_kind")
    if (top < largest).any():
        np.clip(scaled, -(2.0**_HIGHEST), 2.0**_HIGHEST, out=scaled)
    return scaled


def _usual_size(x: Array, axes: Sequence[int]) -> Array:
    """For each cube, a size that nine in ten of its samples are below, of those that are not 0."""
    cubes = np.moveaxis(x, axes, range(-len(axes), 0))
    lengths = cubes.shape[-len(axes) :]
    count = min(int(np.prod(lengths)), _PROBES)
    places = np.random.default_rng(0).integers(lengths, size=(count, len(axes)))
    sizes = np.sort(np.nan_to_num(np.abs(cubes[(..., *places.T)])), -1)
    above = np.count_nonzero(sizes, -1, keepdims=True) // 10
    return np.take_along_axis(sizes, count - 1 - above, -1)
