"""Translate the arguments of a method, by dim and in any units, into those of a function."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any, Generic

import numpy as np
import xarray as xr

from .._core import arrays, checks, edges, quantities
from .._core.arrays import span
from . import coords, variables
from .metadata import Meaning
from .units import unwrapped
from .variables import Labelled, Resampled


def check_dims(
    known: Iterable[Hashable], dims: Iterable[Hashable], argument: str = "dim"
) -> list[Hashable]:
    result, known = list(dims), tuple(known)
    for dim in result:
        if not isinstance(dim, Hashable) or dim not in known:
            raise ValueError(f"{argument} must name dims among {known}, got {dim!r}")
    if len(set(result)) < len(result):
        raise ValueError(f"{argument} must not have a repeated entry, got {result!r}")
    return result


def listed_dims(known: Iterable[Hashable], dim: Any) -> list[Hashable]:
    """One dim, or several, as a list."""
    is_one = isinstance(dim, str) or not isinstance(dim, Iterable)
    is_one |= isinstance(dim, tuple) and dim in tuple(known)
    return check_dims(known, [dim] if is_one else dim)


def named_dims(obj: xr.DataArray | xr.Dataset, dim: Any) -> list[Hashable]:
    """The dims that ``dim`` names. None names every dim of the data."""
    if dim is None or dim is ...:
        data = variables.smoothable(obj).values()
        return list(dict.fromkeys(each for variable in data for each in variable.dims))
    return listed_dims(obj.dims, dim)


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


def only_dim(dims: list[Hashable], who: str) -> Hashable:
    if len(dims) != 1:
        raise ValueError(f"{who} works along one dim, got {tuple(dims)}; choose it with dim=")
    return dims[0]


def _refuse_sequence(name: str, value: Any) -> None:
    if checks.is_sequence(value):
        raise TypeError(
            f"{name} must be one value or a mapping from dim to value, such as "
            f"{{'x': ..., 'y': ...}}, got {value!r}"
        )


class Request(Generic[Labelled]):
    """One call of a method: its dims, and the function's keywords that vary by dim."""

    def __init__(self, obj: Labelled, dim: Any, units: Any, **sizes: Any) -> None:
        self.obj: Labelled = obj
        self.units = checks.choice("units", units, coords.UNITS)
        self.name, size = checks.exactly_one(**sizes) if len(sizes) > 1 else sizes.popitem()
        _refuse_sequence(self.name, size)
        self.is_everywhere = (dim is None or dim is ...) and not isinstance(size, Mapping)
        if isinstance(size, Mapping):
            self.dims = check_dims(obj.dims, size, self.name)
            if dim is not None and set(named_dims(obj, dim)) != set(self.dims):
                raise ValueError(
                    f"dim must be left out or match the dims that {self.name} names, "
                    f"{tuple(self.dims)}, got {dim!r}"
                )
        else:
            self.dims = named_dims(obj, dim)
            size = dict.fromkeys(self.dims, size)
        self.sizes = {d: unwrapped(size[d]) for d in self.dims}
        self.by_dim = {self.name: self._in_samples()}

    def _in_samples(self) -> dict[Hashable, Any]:
        samples, errors = {}, {}
        for dim, size in self.sizes.items():
            try:
                samples[dim] = coords.in_samples(self.obj, dim, self.name, size, self.units)
            except (TypeError, ValueError) as error:
                errors[dim] = error
        if not errors:
            return samples
        dim, first = next(iter(errors.items()))
        if samples and self.is_everywhere:
            fitting = next(iter(samples)) if len(samples) == 1 else list(samples)
            raise ValueError(
                f"{self.name}={self.sizes[dim]!r} cannot be measured along {dim!r}, and every dim "
                f"is smoothed unless some are named; give dim={fitting!r}"
            ) from first
        raise first

    def with_mode(self, mode: Any, default: str) -> Request[Labelled]:
        _refuse_sequence("mode", mode)
        if isinstance(mode, Mapping):
            for dim in check_dims(self.obj.dims, mode, "mode"):
                edges.check_mode(mode[dim])
            self.by_dim["mode"] = {dim: mode.get(dim, default) for dim in self.dims}
        else:
            self.by_dim["mode"] = dict.fromkeys(self.dims, edges.check_mode(mode))
        return self

    def with_spacing(self) -> Request[Labelled]:
        """Give alpha the coordinate's step as h. A cutoff is in samples by now."""
        if self.units == "coord" and self.name == "alpha":
            steps = {d: coords.grid(self.obj, d).numeric_step("alpha") for d in self.dims}
            self.by_dim["spacing"] = steps
        return self

    def run(
        self,
        function: Callable[..., Any],
        keep_attrs: Any,
        weights: Any = None,
        resampled: Resampled | None = None,
        meaning: Meaning | None = None,
        **options: Any,
    ) -> Labelled:
        modes = self.by_dim.get("mode", {})
        joined = (d for d in self.dims if modes.get(d) == "wrap" or options.get("periodic"))
        rings = [dim for dim in joined if coords.repeats_its_start(self.obj, dim)]

        def call(variable: xr.Variable, weights: Any, data: Any) -> Any:
            axes = {dim: variable.dims.index(dim) for dim in self.dims if dim in variable.dims}
            keywords = {key: [values[dim] for dim in axes] for key, values in self.by_dim.items()}
            keywords |= options
            if "cval" in options:
                keywords["cval"] = quantities.in_unit_of(variable.data, "cval", options["cval"])

            def whole(data: Any, weights: Any) -> Any:
                extra = {} if weights is None else {"weights": weights}
                return function(data, axis=list(axes.values()), **keywords, **extra)

            smooth: Callable[[Any, Any], Any] = whole
            for dim in filter(axes.__contains__, rings):
                smooth = partial(_on_a_ring, smooth, axes[dim], resampled is None)
            return smooth(data, weights)

        if not any(set(self.dims) & set(v.dims) for v in variables.smoothable(self.obj).values()):
            # Bad arguments are errors even where there is nothing to smooth.
            empty = np.zeros([*(self.obj.sizes[dim] for dim in self.dims), 0])
            call(xr.Variable([*self.dims, object()], empty), None, empty)
        return variables.apply(self.obj, self.dims, call, weights, keep_attrs, resampled, meaning)

    def convolve(self, function: Callable[..., Any], keep_attrs: Any, workers: Any) -> Labelled:
        """Run boxconv, whose result is longer than the data."""
        dim = only_dim(self.dims, "boxconv")
        width = checks.whole("width", self.by_dim["width"][dim], 1, self.obj.sizes[dim])
        resampled = None
        if width > 1:
            remedy = f"boxconv must extend it, so drop it first with drop_vars({dim!r})"
            grid = coords.grid(self.obj, dim, remedy) if dim in self.obj.coords else None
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
                grid = coords.grid(self.obj, dim, remedy)
                labels = grid.as_labels(at)
                at = grid.positions(labels)
            spacing = self.by_dim.get("spacing", {dim: 1})[dim]
            at, resampled = checks.finite_array("at", at) * spacing, Resampled(dim, labels)

        scale, meaning = 1.0, Meaning(f"derivative along {dim}") if deriv else None
        if deriv and self.units == "coord":
            grid = coords.grid(self.obj, dim)
            grid.numeric_step("deriv")
            # The function differentiates by its spacing, and in the order of the samples.
            spacing = self.by_dim.get("spacing", {dim: 1})[dim]
            power = checks.whole("deriv", deriv, 0, 2 * checks.MAX_ORDER)
            scale = (spacing / grid.step) ** power
            meaning = Meaning(f"derivative along {dim}", grid.units, power)

        def scaled(data: Any, **keywords: Any) -> Any:
            result = spline(data, at=at, deriv=deriv, **keywords)
            return result if scale == 1 else result * scale

        return self.run(scaled, keep_attrs, resampled=resampled, meaning=meaning, **options)
