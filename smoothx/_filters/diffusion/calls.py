"""Check a call of diffuse, and run it on batches of whole maps."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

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
    """The arrays of the directions, and last any obstacles."""
    found = [arrays.as_field(own, key, call.shape) for (_, key), own in _given(call).items()]
    if (obstacles := call.options.get("obstacles")) is None:
        return found
    return [
        *found,
        arrays.as_field(
            arrays.as_array(obstacles, "obstacles").astype("f4"), "obstacles", call.shape
        ),
    ]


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
    least, has_obstacles = call.options.get("min_weight"), call.options.get("obstacles") is not None
    least = None if least is None else checks.number("min_weight", least, 1e-6, 1)
    function = partial(_fill, tuple(directions), steps, _Gaps(has_obstacles, least))
    whole = tuple(each.axis for each in directions)
    return Operation("diffuse", function, whole=whole, fills=least is not None, cost=30)


class _Gaps(NamedTuple):
    has_obstacles: bool
    min_weight: float | None

    @property
    def are_walls(self) -> bool:
        return not self.has_obstacles and self.min_weight is None

    def open_cells(self, inputs: Inputs) -> Array:
        """Those that heat flows through."""
        if self.are_walls:
            return arrays.is_valid(*inputs[:2])
        is_open = inputs.fields[-1] == 0 if self.has_obstacles else np.True_
        return np.broadcast_to(is_open, inputs.x.shape)


def _fill(
    directions: tuple[Direction, ...],
    steps: int,
    gaps: _Gaps,
    inputs: Inputs,
    out: Array,
    workers: int,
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
        own = own if gaps.are_walls else own._replace(weights=None)  # they weigh the data instead
        with np.errstate(all="ignore"):
            solver = Solver(cells_of(directions, own, valid), steps, out.real.dtype, workers)
        known[:] = [(place, valid, solver)]
        return solver

    def fill_batch(batch: Batch, spare: int) -> None:
        own = inputs.cut(batch)
        is_open = gaps.open_cells(own)
        valid = is_open if gaps.are_walls else is_open & arrays.is_valid(*own[:2])
        heat, solver = np.zeros_like(own.x, out.dtype), solver_for(batch, own, is_open, spare)
        np.copyto(heat, own.x, where=valid)
        if gaps.are_walls:
            solver.run(heat, spare)
        else:
            _through_gaps(solver, heat, valid, own.weights, gaps.min_weight, spare)
        np.copyto(heat, own.x, where=~(valid if gaps.min_weight is None else is_open))
        out[batch] = heat

    work = threads.batches(out, axes, LIMITS.cached, least=1)
    if inputs.x is out and len(work) > 1:  # an error in a later batch must leave the data as it was
        for batch in work:
            own = inputs.cut(batch)
            solver_for(batch, own, gaps.open_cells(own), workers)
    threads.share(fill_batch, work, workers)


def _through_gaps(
    solver: Solver,
    heat: Array,
    valid: Array,
    weights: Array | None,
    least: float | None,
    workers: int,
) -> None:
    """Make ``heat`` D(w x) / D(w). It is in float64 on the way, since a weight may be faint."""
    weight = np.multiply(valid, 1 if weights is None else weights, dtype=np.float64)
    total = heat * weight
    for each in total, weight:
        solver.run(each, workers)
    with np.errstate(all="ignore"):
        heat[...] = np.where(weight >= (least or 0) * (1 - 1e-6), total / weight, np.nan)
