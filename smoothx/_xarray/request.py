"""Translate the arguments of a method, by dim and in any units, into those of a function."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Generic, NoReturn

import numpy as np
import xarray as xr

from .._core import checks, edges
from . import coords, labels, resampling, rings, roles, sizes, sphere, variables
from .dims import Named, check_dims, named_dims, only_dim
from .metadata import Meaning
from .sizes import Measured, Size
from .units import unwrapped
from .variables import Call, Labelled, Resampled


def _refuse_sequence(name: str, value: Any) -> None:
    if checks.is_sequence(value):
        raise TypeError(
            f"{name} must be one value or a mapping from dim to value, such as "
            f"{{'x': ..., 'y': ...}}, got {checks.shown(value)}"
            + ("; a sigma that varies must be a DataArray" if name == "sigma" else "")
        )


def _latitude_first(dims: list[Hashable], compass: Mapping[Hashable, str | None]) -> list[Hashable]:
    """On the sphere, longitude first would double the error."""
    angles = iter(sorted(filter(compass.get, dims), key=lambda dim: compass[dim] != "latitude"))
    return [next(angles) if compass.get(dim) else dim for dim in dims]


class Request(Generic[Labelled]):
    """One call of a method: its dims, and the function's keywords that vary by dim."""

    def __init__(
        self,
        obj: Labelled,
        filter: str,
        dim: Any,
        units: Any,
        size: Mapping[str, Any],
        mode: Any = "nearest",
        center: Any = True,
        statistic: str | None = None,
    ) -> None:
        """``size`` has the keywords that can give one. Exactly one of them does.

        For a spread, ``filter`` is the window and ``statistic`` the method.
        """
        self.obj: Labelled = obj
        self.filter, self.method = filter, statistic or filter
        self.units = sizes.check_units(units, sizes.Spellings(obj))
        self.name, given = checks.exactly_one(**size) if len(size) > 1 else dict(size).popitem()
        self.named, self.sizes = self._by_dim(given, dim)
        self.keyword = "size" if statistic else self.name  # as the function calls it
        default = "wrap" if filter == "spline" else "shrink" if statistic else "nearest"
        self.modes = self._modes(mode, default)
        self.takes_mode = filter not in ("boxconv", "whittaker")  # their ends are their own
        self.compass: dict[Hashable, str | None] = {}  # the dims that a length makes a sphere of
        self.rings: dict[Hashable, int] = {}  # how many samples come before the repeats

        center = checks.flag("center", center)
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
        if self.name == "sigma" and sizes.varies(size):
            variables.check_labels(self.obj, size, "sigma")
        else:
            _refuse_sequence(self.name, size)
        return sizes.parse(self.name, unwrapped(size), self.units, sizes.Spellings(self.obj))

    def _modes(self, mode: Any, default: str) -> dict[Hashable, str]:
        _refuse_sequence("mode", mode)
        if not isinstance(mode, Mapping):
            return dict.fromkeys(self.sizes, edges.check_mode(mode))
        given = {
            d: edges.check_mode(mode[n]) for d, n in check_dims(self.obj, mode, "mode").items()
        }
        return {dim: given.get(dim, default) for dim in self.sizes}

    def _measure(self, dim: Hashable, center: bool) -> Measured:
        obj, name, size = self.obj, self.named[dim], self.sizes[dim]
        if not size.is_measured:
            sizes.warn_of_attribute(size, "samples")
            if self.modes[dim] == "wrap" and name in obj.coords:
                self._once_round(dim, obj.coords[name])
            return Measured(size.value)
        is_length = size.kind == "metres"
        if is_length and name not in obj.coords:
            sphere.refuse_curvilinear(obj, dim)
        coordinate = labels.find(obj, name)
        if size.unit:
            coordinate = labels.with_unit(obj, coordinate)
        self.compass[dim] = labels.compass(coordinate) if is_length else None
        if is_length and not self.compass[dim] and labels.units_of(coordinate) is None:
            sphere.refuse_curvilinear(obj, dim)
        if self.compass[dim] == "longitude" and sphere.spans_the_globe(obj, coordinate):
            self.modes[dim] = "wrap"
        if self.modes[dim] == "wrap":
            coordinate = self._once_round(dim, coordinate)
        if self.compass[dim]:
            return sphere.measure(obj, coordinate, self.filter, size, self.named.values())
        sizes.warn_of_attribute(size, labels.units_of(coordinate))
        grid = coords.for_size(coords.plain_grid(coordinate), size.kind)
        return sizes.on_grid(grid, self.filter, size, center)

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

    def _keywords(
        self, name: Hashable, variable: xr.Variable, dims: list[Hashable]
    ) -> dict[str, list[Any]]:
        """Those that have a value for each axis. Positions and spacing come only if needed."""

        def values(size: Any) -> Any:
            if not sizes.varies(size):
                return size
            cuts = {d: n for d, n in self.rings.items() if size.sizes.get(d) == self.obj.sizes[d]}
            shape = {d: self.rings.get(d, n) for d, n in variable.sizes.items()}
            once = size.isel({d: slice(n) for d, n in cuts.items()})
            return variables.broadcast(once, "sigma", shape, name)

        own = [self.measured[dim] for dim in dims]
        keywords = {self.keyword: [values(each.size) for each in own]}
        if any(each.positions is not None for each in own):
            keywords["positions"] = [each.positions for each in own]
        if any(each.spacing != 1 for each in own):
            keywords["spacing"] = [each.spacing for each in own]
        if self.takes_mode:
            keywords["mode"] = [self.measured[dim].mode or self.modes[dim] for dim in dims]
        return keywords

    def run(
        self,
        function: Callable[..., Any],
        keep_attrs: Any,
        weights: Any = None,
        resampled: Resampled | None = None,
        meaning: Meaning | None = None,
        **options: Any,
    ) -> Labelled:
        def on_variable(name: Hashable, variable: xr.Variable, data: Any, **extra: Any) -> Any:
            axes = {dim: variable.dims.index(dim) for dim in self.dims if dim in variable.dims}
            keywords = self._keywords(name, variable, list(axes)) | options
            smooth = partial(function, axis=list(axes.values()), **keywords)
            for dim in filter(axes.__contains__, self.rings):
                smooth = partial(
                    rings.once_round, smooth, axes[dim], self.rings[dim], not resampled
                )
            return smooth(data, **extra)

        if not any(set(self.dims) & set(v.dims) for v in roles.smoothable(self.obj).values()):
            # Bad arguments are errors even where there is nothing to smooth.
            empty = np.zeros([*self.obj.sizes.values(), 0])
            on_variable(None, xr.Variable([*self.obj.sizes, object()], empty), empty)
        cval = options.get("cval")  # each variable restates it in its own unit and packing
        call = Call(self.method, on_variable, keep_attrs, weights, cval, resampled, meaning)
        return variables.apply(self.obj, self.dims, call)

    def convolve(self, function: Callable[..., Any], keep_attrs: Any, workers: Any) -> Labelled:
        """Run boxconv, whose result is longer than the data."""
        dim = only_dim(self.dims, "boxconv")
        name, resampled = self.named[dim], None
        width = checks.whole("width", self.measured[dim].size, 1, self.obj.sizes[dim])
        if width > 1:
            remedy, new = f"boxconv must extend it, so drop it first with drop_vars({name!r})", None
            if name in self.obj.coords:
                grid = coords.even_grid(labels.find(self.obj, name, remedy), remedy)
                new = resampling.extended(grid, width - 1)
            resampled = Resampled(dim, name, new)
        return self.run(function, keep_attrs, resampled=resampled, workers=workers)

    def evaluate(
        self, spline: Callable[..., Any], keep_attrs: Any, at: Any, deriv: Any, **options: Any
    ) -> Labelled:
        """Run the spline at labels, or for a derivative along the coordinate."""
        dim = only_dim(self.dims, "spline with at= or deriv=")
        name, spacing = self.named[dim], self.measured[dim].spacing
        resampled = None
        if at is not None:
            new = at
            if name in self.obj.coords:
                remedy = f"to give at= in samples, drop it with drop_vars({name!r})"
                coordinate = labels.find(self.obj, name, remedy)
                at, new = resampling.located(
                    coords.even_grid(coordinate, remedy, self.sizes[dim].kind), at
                )
            at, resampled = checks.finite_array("at", at) * spacing, Resampled(dim, name, new)

        scale, meaning = 1.0, Meaning(f"derivative along {name}") if deriv else None
        if deriv and self.units != "samples":
            step, per = sizes.step_in(self.obj, name, self.units, "deriv")
            # The function differentiates by its spacing, and in the order of the samples.
            scale = (spacing / step) ** deriv
            meaning = Meaning(f"derivative along {name}", deriv, per)
        elif deriv and name in self.obj.coords:  # the data's own unit would pass for a rate
            meaning = Meaning(f"derivative along {name}", deriv, per_sample=True)

        def scaled(data: Any, mode: Any, **keywords: Any) -> Any:
            result = spline(data, mode=mode, at=at, deriv=deriv, **keywords)
            return result if scale == 1 else result * scale

        return self.run(scaled, keep_attrs, resampled=resampled, meaning=meaning, **options)
