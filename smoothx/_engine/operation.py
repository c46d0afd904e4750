"""A call that has been checked and is ready to run, in memory, on Dask's blocks or on a stream."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core import arrays
from .._core.arrays import Array
from .._core.edges import Reach
from .._core.inputs import Inputs
from .plan import Plan


class Operation(NamedTuple):
    """A function that fills an output, as ``function(inputs, out, workers)``, and how to cut it.

    A linear filter has a ``plan``, whose seams join the pieces. Any other needs some axes
    ``whole``, and along others needs ``halos``: the samples around each piece. Without halos,
    ``out`` may be the data itself.
    """

    name: str
    function: Callable[[Inputs, Array, int], None]
    plan: Plan | None = None
    whole: tuple[int, ...] = ()
    halos: tuple[tuple[int, Reach], ...] = ()  # each with its axis
    in_tiles: bool = True  # whether to cut an array in memory too, which needs exact halos
    stays_cached: bool = False  # whether those tiles are to be so small as to stay in cache
    farthest: float = 0.0  # the distance that a halo stands for, if the samples are uneven
    fills_halos: bool = False  # whether the function knows no ``inner`` part, and fills it all
    fills: bool = False  # whether missing samples get new values
    keeps_mask: bool = True  # whether a masked array gives one
    is_real: bool = False  # whether the result is real even for complex data
    gives_doubles: bool = False  # whether it is float64 for any data
    resize: tuple[int, int] | None = None  # an axis, and its length in the result
    drops_axis: bool = False  # whether that axis has one sample, and is left out of the result
    innermost: int | None = None  # an axis along which ``out`` must be contiguous
    cost: int = 1  # about how many times longer a sample takes than in a linear filter
    check_field: Callable[[Array], object] | None = None  # for the blocks of a lazy field
    carrier: Callable[[], Any] | None = None  # makes what carries its state through a stream

    def dtype(self, given: np.dtype[Any]) -> np.dtype[Any]:
        dtype = np.dtype(np.float64) if self.gives_doubles else arrays.result_dtype(given)
        return np.dtype(dtype.char.lower()) if self.is_real else dtype

    def cuts(self) -> tuple[list[int], dict[int, Reach]]:
        """The axes that cannot be cut, and the halos of those that can. A circle stays whole."""
        whole = {*self.whole, *(axis for axis, reach in self.halos if reach.mode == "wrap")}
        return sorted(whole), {axis: reach for axis, reach in self.halos if axis not in whole}

    def reach(self, axis: int) -> Reach:
        """How many samples an output needs on each side along an axis."""
        for step in self.plan.passes if self.plan else ():
            if self.plan and step.axis == axis:
                lead, trail = step.filter.extent
                return Reach(self.plan.repeat * lead, self.plan.repeat * trail, step.mode)
        return dict(self.halos).get(axis, Reach(0, 0))

    def overlap(self, axis: int) -> float:
        """How far parts of an axis must overlap to be run apart. Infinite if they cannot be."""
        steps = [step for step in (self.plan.passes if self.plan else ()) if step.axis == axis]
        is_whole = axis in self.whole or (self.resize or [None])[0] == axis
        if is_whole or not all(step.filter.is_even for step in steps):
            return math.inf
        lead, trail, mode = self.reach(axis)
        return {"wrap": math.inf, "interp": lead + trail}.get(mode, max(lead, trail))
