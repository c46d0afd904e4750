"""Translate the arguments of a method, by dim and in any units, into those of a function."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Generic, NoReturn

import numpy as np
import xarray as xr

from .._core import arrays, checks, edges, quantities
from .._core.arrays import span
from .._core.uneven import Meridian
from . import coords, sizes, sphere, variables
from .dims import check_dims, named_dims, only_dim
from .metadata import Meaning
from .sizes import Measured
from .units import unwrapped
from .variables import Labelled, Resampled


def _on_a_ring(
    function: Callable[[Any, Any], Any], axis: int, closes: bool, data: Any, weights: Any
) -> Any:
    """Call ``function`` without the last sample, which is the first one again."""
    data = arrays.as_array(data)
    if np.ndim(weights) and np.shape(weights)[axis] > 1:
        weights = span(arrays.as_array(weights, "weights"), axis, 0, -1)
    result: Any = function(span(data, axis, 0, -1), weights)
    if not closes:
        return result
    result = np.concatenate([result, span(result, axis, 0, 1)], axis)
    return result.rechunk({axis: data.chunks[axis]}) if arrays.is_lazy(data) else result


def _refuse_sequence(name: str, value: Any) -> None:
    if checks.is_sequence(value):
        raise TypeError(
            f"{name} must be one value or a mapping from dim to value, such as "
            f"{{'x': ..., 'y': ...}}, got {value!r}"
            + ("; a sigma that varies must be a DataArray" if name == "sigma" else "")
        )


def _latitude_first(dims: list[Hashable], compass: Mapping[Hashable, str | None]) -> list[Hashable]:
    """On the sphere, longitude first would double the error."""
    angles = iter(sorted(filter(compass.get, dims), key=lambda dim: compass[dim] != "latitude"))
    return [next(angles) if compass[dim] else dim for dim in dims]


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
        is_spread: bool = False,
    ) -> None:
        """``size`` has the keywords that can give one. Exactly one of them does."""
        self.obj: Labelled = obj
        self.units = checks.choice("units", units, sizes.UNITS)
        self.name, given = checks.exactly_one(**size) if len(size) > 1 else dict(size).popitem()
        self.sizes = self._by_dim(given, dim)
        self.keyword = "size" if is_spread else self.name  # as the function calls it
        default = "wrap" if filter == "spline" else "shrink" if is_spread else "nearest"
        self.modes = self._modes(mode, default)
        self.takes_mode = filter not in ("boxconv", "whittaker")  # their ends are their own
        compass = {d: sphere.direction(obj, d, self.name, each) for d, each in self.sizes.items()}
        self.dims = _latitude_first(list(self.sizes), compass)
        for each in self.dims:
            if compass[each] == "longitude" and sphere.spans_the_globe(obj, each):
                self.modes[each] = "wrap"
        joined = (each for each in self.dims if self.modes[each] == "wrap")
        self.rings = [each for each in joined if coords.repeats_its_start(obj, each)]

        once = obj.isel(dict.fromkeys(self.rings, slice(-1))) if self.rings else obj
        self.measured: dict[Hashable, Measured] = {}
        errors: dict[Hashable, Exception] = {}
        for each, own in self.sizes.items():
            try:
                if compass[each]:
                    self.measured[each] = sphere.measure(once, each, filter, self.name, own)
                elif sizes.is_measured(self.name, own, self.units):
                    self.measured[each] = sizes.measure(once, each, filter, self.name, own, center)
                else:
                    self.measured[each] = Measured(own)
            except (TypeError, ValueError) as error:
                errors[each] = error
        if errors:
            self._raise_first(
                errors, (dim is None or dim is ...) and not isinstance(given, Mapping)
            )
        for each, (_, positions, _) in self.measured.items():
            if isinstance(positions, Meridian) and all(positions.poles):
                self.modes[each] = "nearest"  # it has no edge for the mode to matter at

    def _by_dim(self, size: Any, dim: Any) -> dict[Hashable, Any]:
        if not isinstance(size, Mapping):
            self._check_size(size)
            size = dict.fromkeys(named_dims(self.obj, dim), size)
        dims = check_dims(self.obj.dims, size, self.name)
        if dim is not None:
            dims, named = named_dims(self.obj, dim), dims
            if set(dims) != set(named):
                raise ValueError(
                    f"dim must be left out or match the dims that {self.name} names, "
                    f"{tuple(named)}, got {dim!r}"
                )
        for each in size.values():
            self._check_size(each)
        return {each: unwrapped(size[each]) for each in dims}

    def _check_size(self, size: Any) -> None:
        if self.name == "sigma" and sizes.varies(size):
            variables.check_labels(self.obj, size, "sigma")
        else:
            _refuse_sequence(self.name, size)

    def _modes(self, mode: Any, default: str) -> dict[Hashable, str]:
        _refuse_sequence("mode", mode)
        if not isinstance(mode, Mapping):
            return dict.fromkeys(self.sizes, edges.check_mode(mode))
        for dim in check_dims(self.obj.dims, mode, "mode"):
            edges.check_mode(mode[dim])
        return {dim: mode.get(dim, default) for dim in self.sizes}

    def _raise_first(self, errors: dict[Hashable, Exception], is_everywhere: bool) -> NoReturn:
        (dim, first), fitting = next(iter(errors.items())), list(self.measured)
        if fitting and is_everywhere:
            advice = fitting if len(fitting) > 1 else fitting[0]
            raise ValueError(
                f"{self.name}={self.sizes[dim]!r} cannot be measured along {dim!r}, and every dim "
                f"is smoothed unless some are named; give dim={advice!r}"
            ) from first
        raise first

    def _keywords(self, variable: xr.Variable, dims: list[Hashable]) -> dict[str, list[Any]]:
        """Those that have a value for each axis. Positions and spacing come only if needed."""

        def values(size: Any) -> Any:
            if not sizes.varies(size):
                return size
            ends = {
                d: slice(-1) for d in self.rings if size.sizes.get(d) == variable.sizes.get(d, 0)
            }
            shape = {d: n - (d in self.rings) for d, n in variable.sizes.items()}
            return variables.broadcast(size.isel(ends), "sigma", shape)

        own = [self.measured[dim] for dim in dims]
        keywords = {self.keyword: [values(each.size) for each in own]}
        if any(each.positions is not None for each in own):
            keywords["positions"] = [each.positions for each in own]
        if any(each.spacing != 1 for each in own):
            keywords["spacing"] = [each.spacing for each in own]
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
        def call(variable: xr.Variable, weights: Any, data: Any) -> Any:
            axes = {dim: variable.dims.index(dim) for dim in self.dims if dim in variable.dims}
            keywords = self._keywords(variable, list(axes)) | options
            if self.takes_mode:
                keywords["mode"] = [self.modes[dim] for dim in axes]
            if "cval" in options:
                keywords["cval"] = quantities.in_unit_of(variable.data, "cval", options["cval"])

            def whole(data: Any, weights: Any) -> Any:
                extra = {} if weights is None else {"weights": weights}
                return function(data, axis=list(axes.values()), **keywords, **extra)

            smooth: Callable[[Any, Any], Any] = whole
            for dim in filter(axes.__contains__, self.rings):
                smooth = partial(_on_a_ring, smooth, axes[dim], resampled is None)
            return smooth(data, weights)

        if not any(set(self.dims) & set(v.dims) for v in variables.smoothable(self.obj).values()):
            # Bad arguments are errors even where there is nothing to smooth.
            empty = np.zeros([*self.obj.sizes.values(), 0])
            call(xr.Variable([*self.obj.sizes, object()], empty), None, empty)
        return variables.apply(self.obj, self.dims, call, weights, keep_attrs, resampled, meaning)

    def convolve(self, function: Callable[..., Any], keep_attrs: Any, workers: Any) -> Labelled:
        """Run boxconv, whose result is longer than the data."""
        dim = only_dim(self.dims, "boxconv")
        width = checks.whole("width", self.measured[dim].size, 1, self.obj.sizes[dim])
        resampled = None
        if width > 1:
            remedy = f"boxconv must extend it, so drop it first with drop_vars({dim!r})"
            grid = coords.even_grid(self.obj, dim, remedy) if dim in self.obj.coords else None
            resampled = Resampled(dim, grid and grid.extended(width - 1))
        return self.run(function, keep_attrs, resampled=resampled, workers=workers)

    def evaluate(
        self, spline: Callable[..., Any], keep_attrs: Any, at: Any, deriv: Any, **options: Any
    ) -> Labelled:
        """Run the spline at labels, or for a derivative along the coordinate."""
        dim = only_dim(self.dims, "spline with at= or deriv=")
        resampled = None
        if at is not None:
            labels = at
            if dim in self.obj.coords:
                remedy = f"to give at= in samples, drop it with drop_vars({dim!r})"
                grid = coords.even_grid(self.obj, dim, remedy)
                labels = grid.as_labels(at)
                at = grid.positions(labels)
            spacing = self.measured[dim].spacing
            at, resampled = checks.finite_array("at", at) * spacing, Resampled(dim, labels)

        scale, meaning = 1.0, Meaning(f"derivative along {dim}") if deriv else None
        if deriv and self.units == "coord":
            grid = coords.even_grid(self.obj, dim)
            grid.numeric_step("deriv")
            # The function differentiates by its spacing, and in the order of the samples.
            spacing = self.measured[dim].spacing
            power = checks.whole("deriv", deriv, 0, 2 * checks.MAX_ORDER)
            scale = (spacing / grid.step) ** power
            meaning = Meaning(f"derivative along {dim}", grid.units, power)

        def scaled(data: Any, mode: Any, **keywords: Any) -> Any:
            result = spline(data, mode=mode, at=at, deriv=deriv, **keywords)
            return result if scale == 1 else result * scale

        return self.run(scaled, keep_attrs, resampled=resampled, meaning=meaning, **options)
