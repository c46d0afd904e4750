"""What all the methods of ``.smooth`` share: their argument types, advice, and trees."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import timedelta
from typing import Any, Generic, TypeAlias, TypeVar, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._calls import docstrings
from .._calls.definition import Definition
from .._calls.public import advised
from .request import Request
from .trees import map_nodes
from .variables import Labelled

Size: TypeAlias = float | str | timedelta | np.timedelta64 | xr.DataArray
Sizes: TypeAlias = Size | Mapping[Any, Size]
Numbers: TypeAlias = float | Mapping[Any, float]
Dims: TypeAlias = str | Iterable[Hashable] | None
Modes: TypeAlias = str | Mapping[Any, str]
Weights: TypeAlias = xr.DataArray | ArrayLike | None
Units: TypeAlias = str

_ADVICE = {
    "positions": "give a size with a unit, or units='coord', to use the coordinate",
    "axis": "name the dim, as in dim='time'",
    "dims": "give dim=, which may be a list",
    "out": "methods return a new object; for out=, call the function on da.data",
    "spacing": "give units='coord', or a unit, to use the coordinate's step",
}
_F = TypeVar("_F", bound=Callable[..., Any])


def smoothing(function: Any, on_trees: bool = True) -> Callable[[_F], _F]:
    """Complete a function's method: its docstring, advice on wrong keywords, and trees."""

    def decorate(method: _F) -> _F:
        docstrings.of_method(method, function)

        @functools.wraps(method)
        def on_any(self: Any, *args: Any, **kwargs: Any) -> Any:
            if not (on_trees and isinstance(self._obj, xr.DataTree)):
                return method(self, *args, **kwargs)
            _, *arguments = inspect.signature(method).bind(self, *args, **kwargs).arguments.items()
            return map_nodes(
                self._obj, lambda ds, **own: method(type(self)(ds), **own), dict(arguments)
            )

        return cast(_F, advised(function._definition, _ADVICE, on_any))

    return decorate


class Methods(Generic[Labelled]):
    def __init__(self, obj: Labelled) -> None:
        self._obj: Labelled = obj

    def _array(self, method: str, arguments: str = "") -> xr.DataArray:
        """The object, for a method that takes only a DataArray."""
        if not isinstance(self._obj, xr.DataArray):
            raise TypeError(
                f"{method} needs a DataArray, got a {type(self._obj).__name__}; "
                f"use ds[name].smooth.{method}({arguments})"
            )
        return self._obj


def requested(
    definition: Definition, /, self: Methods[Labelled], dim: Any, units: Any, **keywords: Any
) -> Request[Labelled]:
    """The request that a method's arguments make. Most pass their ``locals()`` straight here."""
    return Request(self._obj, definition, dim, units, keywords)
