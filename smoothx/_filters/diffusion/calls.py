"""Check a call of diffuse, and run it on batches of whole maps."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._calls.definition import Built, Call
from ..._core import arrays, checks
from ..._core.arrays import Array, Batch, along, span
from ..._core.edges import Ruler
from ..._core.inputs import Inputs
from ..._engine import threads
from ..._engine.limits import LIMITS
from ..._engine.operation import Operation
from .cells import Direction, Field, cells_of
from .solving import Solver

_ARRAYS = ("sigma", "spacing", "latitude", "longitude")  # the keywords that may be fields
_MOST_STEPS = 10_000


def even(sigma: Any, spacing: Any = None, periodic: Any = False) -> Direction:
    """What is an array is checked against the data, once it is known which cells are valid."""
    if not np.ndim(sigma):
        sigma = checks.number("sigma", sigma, 0, checks.MAX_SIZE)
    if not np.ndim(spacing):
        spacing = 1.0 if spacing is None else checks.positive("spacing", spacing)
    return Direction(0, sigma, spacing, checks.flag("periodic", periodic))


def uneven(ruler: Ruler, sigma: Any, spacing: Any = None, periodic: Any = False) -> Direction:
    """A cell reaches half way to its neighbours. On the sphere, the ruler has its area too."""
    direction = even(sigma, None, periodic)
    first, last = (sum(ruler.ends) / 2,) * 2 if periodic else ruler.ends
    steps = np.r_[first, ruler.steps, last]
    sizes = (steps[1:] + steps[:-1]) / 2
    with np.errstate(all="ignore"):
        breadths = 1.0 if ruler.masses is None else ruler.masses * sizes.mean() / sizes
    return direction._replace(sizes=sizes, distances=steps[1:], breadths=breadths)


def _given(call: Call) -> dict[tuple[int, str], Any]:
    """The arrays among the keywords, by their axis and name."""
    every = ((a.axis, key, a.keywords.get(key, 0)) for a in call.alongs for key in _ARRAYS)
    return {(axis, key): own for axis, key, own in every if axis is not None and np.ndim(own)}


def fields(call: Call) -> list[Any]:
    return [arrays.as_field(own, key, call.shape) for (_, key), own in _given(call).items()]


def operation(call: Call, built: Built) -> Operation:
    places, directions = {key: Field(k) for k, key in enumerate(_given(call))}, []
    for (axis, _, keywords, ruler), each in built:
        if axis is None or each is None:
            continue
        own = each._asdict() | {"axis": axis}
        for key in ("sizes", "distances", "breadths") if ruler else ():
            own[key] = along(np.atleast_1d(own[key]), axis, len(call.shape))
        for key, name in zip(_ARRAYS, ("sigma", "sizes", "latitude", "longitude"), strict=True):
            own[name] = places.get((axis, key), own[name])
        own |= {"sizes": None} if keywords.get("on_the_globe") else {}
        directions.append(Direction(**own))
    steps = checks.whole("steps", call.options.get("steps", 16), 1, _MOST_STEPS)
    function = partial(_fill, tuple(directions), steps)
    return Operation("diffuse", function, whole=tuple(each.axis for each in directions), cost=30)


def _fill(
    directions: tuple[Direction, ...], steps: int, inputs: Inputs, out: Array, workers: int
) -> None:
    if not (directions and out.size):
        out[...] = inputs.x
        return
    axes = [each.axis for each in directions]
    free = [axis for axis in range(out.ndim) if axis not in axes]
    varying = [a for a in free if any(other.shape[a] > 1 for other in inputs.others)]
    inputs = inputs._replace(fields=tuple(map(arrays.unmask, inputs.fields)))
    known: list[tuple[object, Array, Solver]] = []  # the latest solver, with what it is for

    def solver_for(batch: Batch, own: Inputs, valid: Array, workers: int) -> Solver:
        """Maps with the same mask share their factors."""
        for axis in free:
            first = span(valid, axis, 0, 1)
            valid = first if valid.shape[axis] > 1 and (valid == first).all() else valid
        place = [batch[axis] for axis in varying if batch]
        for earlier, mask, solver in known[:]:
            if earlier == place and np.array_equal(mask, valid):
                return solver
        known.clear()
        with np.errstate(all="ignore"):
            solver = Solver(cells_of(directions, own, valid), steps, out.real.dtype, workers)
        known[:] = [(place, valid, solver)]
        return solver

    def fill_batch(batch: Batch, spare: int) -> None:
        own = inputs.cut(batch)
        valid = arrays.is_valid(*own[:2])
        heat = np.zeros_like(own.x, out.dtype)
        np.copyto(heat, own.x, where=valid)
        solver_for(batch, own, valid, spare).run(heat, spare)
        np.copyto(heat, own.x, where=~valid)
        out[batch] = heat

    work = threads.batches(out, axes, LIMITS.cached, least=1)
    if inputs.x is out and len(work) > 1:  # an error in a later batch must leave the data as it was
        for batch in work:
            own = inputs.cut(batch)
            solver_for(batch, own, arrays.is_valid(*own[:2]), workers)
    threads.share(fill_batch, work, workers)
