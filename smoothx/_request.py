"""Translate the arguments of a method, by dim and in any units, into those of a function."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Generic

import numpy as np

from . import _checks, _coords, _durations, _edges, _labelled
from ._labelled import Labelled, Resampled


def check_dims(obj: Any, dims: Iterable[Hashable], argument: str = "dim") -> list[Hashable]:
    result = list(dims)
    for dim in result:
        if not isinstance(dim, Hashable) or dim not in obj.dims:
            raise ValueError(f"{argument} must name dims among {tuple(obj.dims)}, got {dim!r}")
    if len(set(result)) < len(result):
        raise ValueError(f"{argument} must not have a repeated entry, got {result!r}")
    return result


def named_dims(obj: Any, dim: Any) -> list[Hashable]:
    """The dims that ``dim`` names. None names every dim of the data."""
    if dim is None or dim is ...:
        variables = _labelled.smoothable(obj).values()
        return list(dict.fromkeys(each for variable in variables for each in variable.dims))
    is_one = isinstance(dim, str) or not isinstance(dim, Iterable)
    is_one |= isinstance(dim, tuple) and dim in tuple(obj.dims)
    return check_dims(obj, [dim] if is_one else dim)


def only_dim(dims: list[Hashable], who: str) -> Hashable:
    if len(dims) != 1:
        raise ValueError(f"{who} works along one dim, got {tuple(dims)}; choose it with dim=")
    return dims[0]


def _refuse_sequence(name: str, value: Any) -> None:
    if _checks.is_sequence(value):
        raise TypeError(
            f"{name} must be one value or a mapping from dim to value, such as "
            f"{{'x': ..., 'y': ...}}, got {value!r}"
        )


class Request(Generic[Labelled]):
    """One call of a method: its dims, and the function's keywords that vary by dim."""

    def __init__(self, obj: Labelled, dim: Any, units: Any, **sizes: Any) -> None:
        self.obj: Labelled = obj
        self.units = _checks.choice("units", units, _coords.UNITS)
        self.name, size = _checks.exactly_one(**sizes) if len(sizes) > 1 else sizes.popitem()
        _refuse_sequence(self.name, size)
        if isinstance(size, Mapping):
            self.dims = check_dims(obj, size, self.name)
            if dim is not None and set(named_dims(obj, dim)) != set(self.dims):
                raise ValueError(
                    f"dim must be left out or match the dims that {self.name} names, "
                    f"{tuple(self.dims)}, got {dim!r}"
                )
        else:
            self.dims = named_dims(obj, dim)
            size = dict.fromkeys(self.dims, size)
        self.sizes = {d: _durations.unwrapped(size[d]) for d in self.dims}
        samples = {
            d: _coords.in_samples(obj, d, self.name, s, units) for d, s in self.sizes.items()
        }
        self.by_dim = {self.name: samples}

    def with_mode(self, mode: Any, default: str) -> Request[Labelled]:
        _refuse_sequence("mode", mode)
        if isinstance(mode, Mapping):
            for dim in check_dims(self.obj, mode, "mode"):
                _edges.check_mode(mode[dim])
            self.by_dim["mode"] = {dim: mode.get(dim, default) for dim in self.dims}
        else:
            self.by_dim["mode"] = dict.fromkeys(self.dims, _edges.check_mode(mode))
        return self

    def with_spacing(self) -> Request[Labelled]:
        """Give alpha the coordinate's step as h. A cutoff is in samples by now."""
        if self.units == "coord" and self.name == "alpha":
            steps = {d: _coords.grid(self.obj, d).numeric_step("alpha") for d in self.dims}
            self.by_dim["spacing"] = steps
        return self

    def run(
        self,
        function: Callable[..., Any],
        keep_attrs: Any,
        weights: Any = None,
        resampled: Resampled | None = None,
        **options: Any,
    ) -> Labelled:
        def call(data: Any, axes: Mapping[Hashable, int], weights: Any) -> Any:
            keywords = {key: [values[dim] for dim in axes] for key, values in self.by_dim.items()}
            if weights is not None:
                keywords["weights"] = weights
            return function(data, axis=list(axes.values()), **keywords, **options)

        if not any(set(self.dims) & set(v.dims) for v in _labelled.smoothable(self.obj).values()):
            # Bad arguments are errors even where there is nothing to smooth.
            empty = np.zeros([*(self.obj.sizes[dim] for dim in self.dims), 0])
            call(empty, {dim: i for i, dim in enumerate(self.dims)}, None)
        return _labelled.apply(self.obj, self.dims, call, weights, keep_attrs, resampled)

    def convolve(self, function: Callable[..., Any], keep_attrs: Any, workers: Any) -> Labelled:
        """Run boxconv, whose result is longer than the data."""
        dim = only_dim(self.dims, "boxconv")
        width = _checks.whole("width", self.by_dim["width"][dim], 1, self.obj.sizes[dim])
        resampled = None
        if width > 1:
            remedy = f"boxconv must extend it, so drop it first with drop_vars({dim!r})"
            grid = _coords.grid(self.obj, dim, remedy) if dim in self.obj.coords else None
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
                grid = _coords.grid(self.obj, dim, remedy)
                labels = grid.as_labels(at)
                at = grid.positions(labels)
            spacing = self.by_dim.get("spacing", {dim: 1})[dim]
            at, resampled = _checks.finite_array("at", at) * spacing, Resampled(dim, labels)

        scale = 1.0
        if deriv and self.units == "coord":
            grid = _coords.grid(self.obj, dim)
            grid.numeric_step("deriv")
            # The function differentiates by its spacing, and in the order of the samples.
            spacing = self.by_dim.get("spacing", {dim: 1})[dim]
            scale = (spacing / grid.step) ** _checks.whole("deriv", deriv, 0, 2 * _checks.MAX_ORDER)

        def scaled(data: Any, **keywords: Any) -> Any:
            result = spline(data, at=at, deriv=deriv, **keywords)
            return result if scale == 1 else result * scale

        return self.run(scaled, keep_attrs, resampled=resampled, **options)
