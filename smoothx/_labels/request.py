"""Resolve the arguments of a method, which are by dim and in any units, into a call by axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Generic, NoReturn

import numpy as np
import xarray as xr

from .._calls import catalogue, dispatch, planning
from .._calls.definition import Along, Definition, Measure
from .._core import cache, checks
from .._core.inputs import checked
from . import absent, coords, labels, rings, roles, sizes, sphere, variables
from .dims import Named, check_dims, named_dims, only_dim
from .metadata import Meaning
from .sizes import Measured, Size
from .units import unwrapped
from .variables import Labelled, Resampled, Treatment


def _refuse_sequence(name: str, value: Any) -> None:
    if checks.is_sequence(value):
        raise TypeError(
            f"{name} must be one value or a mapping from dim to value, such as "
            f"{{'x': ..., 'y': ...}}, got {checks.shown(value)}"
            + ("; a sigma that varies must be a DataArray" if name == "sigma" else "")
        )


def _latitude_first(dims: list[Hashable], compass: Mapping[Hashable, str | None]) -> list[Hashable]:
    """The dims in the order to smooth them. On the sphere, longitude first doubles the error."""
    angles = iter(sorted(filter(compass.get, dims), key=lambda dim: compass[dim] != "latitude"))
    return [next(angles) if compass.get(dim) else dim for dim in dims]


class Request(Generic[Labelled]):
    """One call of a method: its dims, and its size and mode along each."""

    def __init__(
        self,
        obj: Labelled,
        definition: Definition,
        dim: Any,
        units: Any,
        keywords: Mapping[str, Any],
        measure: Callable[[xr.DataArray, Size], Measured] | None = None,
    ) -> None:
        """``measure`` replaces the usual way to measure a size along a coordinate."""
        self.obj: Labelled = obj
        self.definition, self.options = catalogue.chosen(definition, dict(keywords))
        self.units, self._own_measure = sizes.check_units(units, sizes.Spellings(obj)), measure
        self.name, given = planning.pop_size(self.definition, self.options)
        self.named, self.sizes = self._by_dim(given, dim)
        default = self.definition.mode or "nearest"
        self.modes = self._modes(self.options.pop("mode", default), default)
        if self.definition.cautions and not measure:  # a stream warns once, for itself
            self.definition.warn_of(self.modes)
        self.compass: dict[Hashable, str | None] = {}  # the dims that a length makes a sphere of
        self.rings: dict[Hashable, int] = {}  # how many samples come before the repeats

        center = checks.flag("center", self.options.get("center", True))
        self.measured: dict[Hashable, Measured] = {}
        errors: dict[Hashable, Exception] = {}
        for each in self.sizes:
            try:
                self.measured[each] = self._measure(each, center)
            except (TypeError, ValueError) as error:
                errors[each] = error
        if errors:
            is_everywhere = (dim is None or dim is ...) and not isinstance(given, Mapping)
            self._raise_first(errors, is_everywhere)
        self.dims = _latitude_first(list(self.sizes), self.compass)
        if self.definition.has_one_axis:
            only_dim(self.dims, self.definition.name)
        self.meaning: Meaning | None = None
        if self.definition.measuring:
            self.definition.measuring(self)

    def _by_dim(self, size: Any, dim: Any) -> tuple[Named, dict[Hashable, Size]]:
        if not isinstance(size, Mapping):
            named, one = named_dims(self.obj, dim), self._parsed(size)
            return named, dict.fromkeys(named, one)
        named = keys = check_dims(self.obj, size, self.name)
        if dim is not None:
            named = named_dims(self.obj, dim)
            clash = any(len({each, own, keys.get(each)}) > 2 for each, own in named.items())
            if clash or set(named) != set(keys):
                raise ValueError(
                    f"dim must be left out or match the dims that {self.name} names, "
                    f"{tuple(size)}, got {checks.shown(dim)}"
                )
            named = {each: keys[each] if own == each else own for each, own in named.items()}
        return named, {each: self._parsed(size[keys[each]]) for each in named}

    def _parsed(self, size: Any) -> Size:
        measure = self.definition.sizes[self.name]
        if measure is Measure.TAPS:
            return Size(
                self.name,
                measure,
                size,
                size.data if isinstance(size, xr.DataArray) else size,
                False,
            )
        if measure is Measure.SIGMA and sizes.varies(size):
            catalogue.require(self.definition, "varying", TypeError)
            variables.check_labels(self.obj, size, self.name)
        elif measure is not Measure.BAND:
            _refuse_sequence(self.name, size)
        return sizes.parse(
            self.name, measure, unwrapped(size), self.units, sizes.Spellings(self.obj)
        )

    def _modes(self, mode: Any, default: str) -> dict[Hashable, str]:
        _refuse_sequence("mode", mode)
        if not isinstance(mode, Mapping):
            return dict.fromkeys(self.sizes, self.definition.checked_mode(mode))
        given = {
            d: self.definition.checked_mode(mode[n])
            for d, n in check_dims(self.obj, mode, "mode").items()
        }
        return {dim: given.get(dim, default) for dim in self.sizes}

    def _measure(self, dim: Hashable, center: bool) -> Measured:
        obj, name, size = self.obj, self.named[dim], self.sizes[dim]
        if not size.is_measured:
            sizes.warn_of_attribute(size, "samples")
            if self.modes[dim] == "wrap" and name in obj.coords:
                self._once_round(dim, obj.coords[name])
            return Measured(size.value)
        is_simple = not (size.kind == "metres" or self._own_measure) and self.modes[dim] != "wrap"
        if is_simple and (key := sizes.key_for(obj, name, size, self.units, center)):
            return cache.recalled((self.definition, key), partial(self._along_a_copy, dim, center))
        is_length = size.kind == "metres"
        if is_length and name not in obj.coords:
            sphere.refuse_curvilinear(obj, dim)
        coordinate = labels.find(obj, name)
        if size.unit:
            coordinate = labels.with_unit(obj, coordinate)
        if self._own_measure:
            return self._own_measure(coordinate, size)
        self.compass[dim] = labels.compass(coordinate) if is_length else None
        if self.compass[dim]:
            sphere.refuse_scattered(obj, coordinate)
        if is_length and not self.compass[dim] and labels.units_of(coordinate) is None:
            sphere.refuse_curvilinear(obj, dim)
        if self.compass[dim] == "longitude" and sphere.spans_the_globe(obj, coordinate):
            self.modes[dim] = "wrap"
        if self.modes[dim] == "wrap":
            coordinate = self._once_round(dim, coordinate)
        if self.compass[dim]:
            return sphere.measure(obj, coordinate, self.definition, size, self.named.values())
        sizes.warn_of_attribute(size, labels.units_of(coordinate))
        return self._on_grid(coordinate, size, center)

    def _on_grid(self, coordinate: xr.DataArray, size: Size, center: bool) -> Measured:
        grid = coords.for_size(coords.plain_grid(coordinate), size.kind)
        return sizes.on_grid(grid, self.definition, size, center)

    def _along_a_copy(self, dim: Hashable, center: bool) -> Measured:
        """What is remembered must share nothing with an array that its owner can change."""
        line = labels.find(self.obj, self.named[dim]).variable.to_base_variable()
        own = xr.DataArray(line.copy(deep=True), name=self.named[dim])
        own.encoding = dict(line.encoding)
        return self._on_grid(own, self.sizes[dim], center)

    def _once_round(self, dim: Hashable, coordinate: xr.DataArray) -> xr.DataArray:
        count = rings.distinct(self.obj, coordinate)
        if count == coordinate.size:
            return coordinate
        self.rings[dim] = count
        return coordinate[:count]

    def _raise_first(self, errors: dict[Hashable, Exception], is_everywhere: bool) -> NoReturn:
        (dim, first), fitting = next(iter(errors.items())), list(self.measured)
        if fitting and is_everywhere:
            advice = fitting if len(fitting) > 1 else fitting[0]
            raise ValueError(
                f"{self.sizes[dim]} cannot be measured along {dim!r}, and every dim "
                f"is smoothed unless some are named; give dim={advice!r}"
            ) from first
        raise first

    def _along(self, dim: Hashable, name: Hashable, variable: xr.Variable) -> Along:
        measured = self.measured[dim]
        size = self._plain(measured.size, self.name, name, variable)
        return measured.along(variable.dims.index(dim), self.modes[dim], self.name, size)

    def _lengths(self, dims: list[Hashable]) -> dict[Hashable, int]:
        """Those of some dims, and of the others that their sizes and coordinates lie along."""
        needed = {*dims}
        for name in self.obj.coords:
            own: Any = self.obj.coords[name].dims
            needed.update(own if {*own} & {*dims} else ())
        for measured in self.measured.values():
            needed.update(getattr(measured.size, "dims", ()))
        return {dim: n for dim, n in self.obj.sizes.items() if dim in needed}

    def _plain(self, field: Any, role: str, name: Hashable, variable: xr.Variable) -> Any:
        """A DataArray as numbers that broadcast against a variable, without repeated angles."""
        if not sizes.varies(field):
            return field
        cuts = {d: n for d, n in self.rings.items() if field.sizes.get(d) == self.obj.sizes[d]}
        shape = {d: self.rings.get(d, n) for d, n in variable.sizes.items()}
        once = field.isel({d: slice(n) for d, n in cuts.items()})
        return variables.broadcast(once, role, shape, name)

    def _variable(self, role: str, name: Any) -> Any:
        """The variable that text names. Anything else stands for itself."""
        if not isinstance(name, str):
            return name
        if name not in self.obj.coords and name not in getattr(self.obj, "data_vars", ()):
            raise ValueError(f"{role} must be a DataArray or name a variable, got {name!r}")
        return self.obj[name]

    def run(
        self,
        resampled: Resampled | None = None,
        meaning: Meaning | None = None,
        own_options: Callable[[Hashable, xr.Variable], dict[str, Any]] | None = None,
        execute: Callable[..., Any] = dispatch.run,
    ) -> Labelled:
        """Filter each variable, with any options of its own. ``execute`` runs each operation."""
        definition, options = self.definition, dict(self.options)
        keep_attrs, weights, workers = (
            options.pop(key, None) for key in ("keep_attrs", "weights", "workers")
        )
        cells: dict[Hashable, xr.DataArray] = {}
        if isinstance(weights, str):
            planning.check_cells(definition, weights, options)
            # A length on the sphere counts the cells' areas already.
            plain = (dim for dim in self.dims if not self.compass.get(dim))
            weights, cells = None, {d: sphere.cell_sizes(self.obj, self.named[d]) for d in plain}
        required: dict[str, Hashable] = {}  # the dim that a keyword names
        if definition.dim_keyword:
            key, find = definition.dim_keyword
            required[key] = find(self.obj, options.get(key), self.dims)

        def on_variable(name: Hashable, variable: xr.Variable, data: Any, **extra: Any) -> Any:
            dims = [dim for dim in self.dims if dim in variable.dims]
            alongs = [self._along(dim, name, variable) for dim in dims]
            own = options | {key: variable.dims.index(dim) for key, dim in required.items()}
            own |= variables.restated(definition, own, variable)
            if key := definition.second:
                given = self._variable(key, own[key])
                variables.check_labels(self.obj, given, key)
                own[key] = self._plain(given, key, name, variable)
            own |= own_options(name, variable) if own_options else {}

            def on_array(x: Any, weights: Any = None, **cval: Any) -> Any:
                inputs = checked(x, weights)
                operation, fields = planning.for_alongs(definition, alongs, own | cval, inputs)
                return execute(operation, inputs._replace(fields=fields), None, workers)

            if own_cells := [cells[dim] for dim in dims if dim in cells]:
                extra["weights"] = variables.weights_for(math.prod(own_cells), name, variable)
            smooth: Callable[..., Any] = on_array
            for dim in (dim for dim in dims if self.measured[dim].slots is not None):
                grid = variable.dims.index(dim), self.measured[dim].slots
                own |= {k: absent.spread_out(v, *grid, variable.ndim) for k, v in own.items()}
                smooth = partial(absent.as_gaps, smooth, *grid)
            for dim in filter(dims.__contains__, self.rings):
                axis = variable.dims.index(dim)
                smooth = partial(rings.once_round, smooth, axis, self.rings[dim], not resampled)
            return smooth(data, **extra)

        if not any(set(self.dims) & set(v.dims) for v in roles.smoothable(self.obj).values()):
            # Bad arguments are errors even where there is nothing to smooth.
            lengths: dict[Hashable, int] = self._lengths([*self.dims, *required.values()])
            empty = np.zeros([*lengths.values(), 0])
            on_variable(None, xr.Variable([*lengths, object()], empty), empty)
        meaning = meaning or self.meaning
        given = [each.size for each in self.measured.values()]
        if definition.meaning and (prefix := definition.meaning(given)):
            meaning = Meaning(
                prefix, is_ratio=definition.is_ratio, is_anomaly=definition.is_anomaly
            )
        cval = options.get("cval")  # each variable restates it in its own unit and packing
        done = definition.cell_method(options) if definition.cell_method else None
        treatment = Treatment(
            definition, on_variable, keep_attrs, weights, cval, resampled, meaning, done
        )
        return variables.apply(self.obj, self.dims, treatment, required.values())
