"""The filter of a stream: which samples of a record it has finished and needs, and its results."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._calls import catalogue, dispatch, planning
from .._calls.definition import Along, Call, Definition, Measure
from .._core import arrays, checks, quantities
from .._core.edges import Reach
from .._core.inputs import Inputs, checked
from .._engine.carried import Carried, can_carry
from .._engine.flows import Statistic
from .._engine.operation import Operation
from .._labels import sizes, thinning, units
from .._labels.request import Request
from . import records
from .measuring import Measurer
from .records import Line

_LABELS_KEPT = 64  # beside a carried state, so that a step can still be told from rounding


class Smoother:
    """``measure`` each record, and ``smooth`` it if ``count_final`` finds new results in it."""

    def __init__(self, definition: Definition, params: dict[str, Any]) -> None:
        self.public, self.params = definition, params
        self.definition, self.options = catalogue.chosen(definition, dict(params))
        self._check_keywords()
        self.units = sizes.check_units(self.params.pop("units", "samples"), None)
        self.weights = self.params.pop("weights", None)
        if isinstance(self.weights, str):
            raise TypeError(
                "a stream cannot know the size of its last cell; give weights as numbers"
            )
        self.second = self.params.get(self.definition.second or "")
        if self.definition.second:
            if self.second is None:
                raise TypeError(f"stream of {definition.title} needs {self.definition.second}=")
            del self.options[self.definition.second]
        self._first = self.dropped = 0  # the places before the last record, and before the next
        self.name, self.size = planning.pop_size(self.definition, self.options)
        default = self.definition.mode or "nearest"
        self.mode = self.definition.checked_mode(self.options.pop("mode", default))
        self.definition.warn_of(self.mode)
        if self.mode == "wrap":
            raise ValueError(
                "a stream cannot have mode='wrap', since its start would wait for its end; "
                "give another, such as mode='nearest'"
            )
        measure, size = self.definition.sizes[self.name], units.unwrapped(self.size)
        if measure is Measure.SIGMA and np.ndim(size):
            raise TypeError(f"a stream needs one {self.name} for all its samples, got an array")
        checks.workers(params.get("workers"))
        self.center = checks.flag("center", params.get("center", True))
        if not self.center:
            catalogue.require(self.definition, "center")
        self.measurer: Measurer | None = None
        self.places: Any = None  # those of the record's samples, if the reach is a distance
        self.length = 0.0  # the size, as such a distance
        self.reach, self.carries = Reach(0, 0), False
        self.pasts: list[
            Carried
        ] = []  # one for each array of a record, which come in a fixed order
        if sizes.is_measured(self.name, measure, size, self.units):
            self.measurer = Measurer(self.definition, self.center)
        else:
            self.reach = self._probe(Along(0, self.mode, {self.name: self.size})).reach(0)

    def _check_keywords(self) -> None:
        own, is_spread = self.definition, self.public.statistic is not Statistic.MEAN
        windows_sizes = {key for each in catalogue.DEFINITIONS for key in each.sizes}
        accepted = [
            key
            for key in [*own.keywords, *self.public.forms]
            if not (is_spread and key in windows_sizes)
        ]
        accepted += ["size", "window", "center"] * is_spread + ["workers", "units", "keep_attrs"]
        accepted += ["center"] * bool(self.public.forms)
        for key in (key for key in self.params if key not in accepted):
            hint = catalogue.advice(own, {}, key)
            raise TypeError(
                f"stream of {own.title} takes {', '.join(dict.fromkeys(accepted))}, got {key}="
                + (f": {hint}" if hint else "")
            )

    def _probe(self, along: Along) -> Operation:
        """Find whether the filter ``carries`` a state, and return its operation for its reach.

        It is made for a section of double precision, whose reach no block's can exceed.
        """
        cval = quantities.magnitude(self.options.get("cval", 0.0))
        options = self.options | {"cval": cval}
        options |= {key: -1 for key, _ in filter(None, [self.definition.dim_keyword])}
        dtype, graded = (
            np.dtype("D" if np.iscomplexobj(cval) else "d"),
            arrays.is_graded(self.weights),
        )
        operation, _ = planning.prepare(
            Call(self.definition, [along], options, (1, 1), dtype, graded)
        )
        self.carries = can_carry(operation)
        return operation

    def could_finish(self, seen: int) -> int:
        """How many samples can be final at most, once so many have been seen."""
        return seen if self.measurer else seen - self.reach.trail

    def measure(
        self, record: Any, line: Line, seen: int, has_started: bool, has_ended: bool
    ) -> Request[Any] | None:
        """Measure the size along a labelled record, and return the request that smooths it."""
        if self.measurer:
            if line.dim is None:
                raise TypeError("sizes with units need DataArray blocks, got arrays")
            self.measurer.has_started, self.measurer.has_ended = has_started, has_ended
            self.measurer.seen = seen
        if line.dim is None:
            return None
        return Request(record, self.public, line.name, self.units, self.params, self.measurer)

    def count_final(self, request: Request[Any] | None, n: int, has_started: bool) -> int:
        """How many of the ``n`` samples of the record just measured have their final results."""
        if (
            self.measurer
            and request
            and not self._find_reach(self.measurer, *request.sizes.values())
        ):
            return 0
        reach, last = self.reach, n - 1 if self.places is None else self.places[-1]
        if not has_started and last < reach.needed(0, 0, math.inf)[1]:
            return 0
        if self.places is None or not reach.trail:
            return n - int(reach.trail)
        return int(np.searchsorted(self.places, last - reach.trail))

    def _find_reach(self, measurer: Measurer, size: sizes.Size) -> bool:
        """Find the reach along the record's labels. False if they do not tell it yet."""
        if (grid := measurer.grid) is None:
            return False
        measured = measurer.measured
        along = measured.along(0, self.mode, self.name, measured.size)
        if not self.definition.uneven:
            self.reach, self.places = self._probe(along).reach(0), measured.slots
            return True
        if measurer.ruler is None and not measurer.has_started and len(grid.labels) < _LABELS_KEPT:
            try:
                self._probe(along)
            except ValueError:  # a size too small for these even steps may suit later ones
                return False
        # Later labels may come at any step, so the reach is a distance and no count of samples.
        ruler = measurer.ruler or grid.ruler()
        self.places = np.abs(grid.distances)
        self.length = size.value * sizes.scale(grid, size) * (1 + 1e-6) + grid.rounding
        distance = self._probe(Along(0, self.mode, {self.name: self.length}, ruler)).farthest
        self.reach = Reach(distance, distance * self.center, self.mode)
        if measurer.has_started or self.places[-1] > self.length:
            return True
        # The step beyond the first end is not settled yet, which matters if the outside is seen.
        # A trailing filter is to have no delay, so it takes a few like steps to be typical.
        is_unseen = self.mode == "shrink" and self.options.get("min_weight") is None
        is_steady = len(ruler.steps) >= 4 and ruler.steps.max() <= 2 * ruler.steps.min()
        return is_unseen or self.mode == "mirror" or (is_steady and not self.center)

    def _first_needed(self, final: int, is_carried: bool) -> int:
        """The first sample of the record that the results from ``final`` on depend on."""
        places = self.places
        if places is None:
            first = final if is_carried else self.reach.needed(final, final, final)[0]
            # A measured record keeps its last step, so that a jump between blocks shows.
            return min(first, final - 2) if self.measurer else first
        own = places[min(final, len(places) - 1)]
        if is_carried:
            return min(final - _LABELS_KEPT, int(np.searchsorted(places, own)) - 1)
        # The step beyond the last end will depend on the samples up to a size from it.
        first = min(self.reach.needed(own, own, own)[0], places[-1] - self.length)
        return int(np.searchsorted(places, first)) - 1

    def smooth(
        self,
        record: Any,
        request: Request[Any] | None,
        line: Line,
        weights: Any,
        second: Any,
        final: int | None,
    ) -> tuple[Any, int]:
        """The record smoothed, and how many of its first samples are not needed after ``final``.

        ``final`` is None for the last record. A lazy record cannot give a state without being
        computed, so its samples are held for as far as the filter reaches.
        """
        is_carried = self.carries and not (records.is_lazy(record) or arrays.is_deferred(weights))
        drop = 0 if final is None else max(self._first_needed(final, is_carried), 0)
        slots = self._slots
        places = drop if slots is None else int(slots[drop])
        earlier: Iterator[Carried] = iter(self.pasts)
        pasts: list[Carried] = []

        def execute(operation: Operation, inputs: Inputs, out: None, workers: Any) -> Any:
            if self.carries and can_carry(operation):
                if operation.carrier and not is_carried:
                    raise TypeError(
                        f"a stream of {operation.name} that looks only back needs blocks in "
                        "memory, since it carries a state; compute each block first"
                    )
                pasts.append(past := next(earlier, None) or (operation.carrier or Carried)())
                operation = past.resumed(operation, inputs.x.shape, places * is_carried)
            return dispatch.run(operation, inputs, out, workers)

        def on_numbers(params: dict[str, Any], out: None) -> Any:
            inputs = checked(record, weights)
            operation, fields = planning.for_function(
                self.public, inputs, params | {"axis": line.axis}
            )
            return execute(operation, inputs._replace(fields=fields), out, params.get("workers"))

        own = dict.fromkeys(filter(None, [self.definition.second]), second)
        if request is None and self.public.is_ratio:
            result = on_numbers(self.params | own, None)
        elif request is None:
            changes = self.public.gives_a_change, self.public.changes
            result = quantities.keeping_unit(on_numbers, record, self.params, None, *changes)
        else:
            request.options |= own | {"weights": weights}
            result = request.run(execute=execute)
        self.pasts = pasts if is_carried or not drop else []
        self._first, self.dropped = self.dropped, self.dropped + places
        return result, drop

    @property
    def _slots(self) -> Any:
        return self.measurer and self.measurer.measured.slots

    def part(self, result: Any, line: Line, start: int, stop: int) -> Any:
        """What is yielded for some samples of the record that was smoothed last."""
        part = line.span(result, start, stop)
        if not self.definition.thins:
            return part
        step = self.definition.thins(self.measurer.measured.size if self.measurer else self.size)
        if self._slots is None:
            index = thinning.kept(step, None, self._first + start)
        else:
            index = thinning.kept(step, self._slots[start:stop], self._first)
        if line.dim is None:
            return arrays.taken(part, line.axis, index).copy()
        return thinning.thinned(part, line.dim, index)
