"""What all the public functions share: their argument types, and advice on wrong keywords."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar, cast

from numpy.typing import ArrayLike

from .._core import checks
from . import catalogue
from .definition import Definition
from .docstrings import documented

Sizes: TypeAlias = float | Sequence[float]
Axes: TypeAlias = int | Sequence[int] | None
Modes: TypeAlias = str | Sequence[str]
Positions: TypeAlias = ArrayLike | Sequence[ArrayLike | None] | None

_ADVICE = {
    "dim": "give axis=, or use a method, as in da.smooth.expo(4, 'time')",
    "axes": "give axis=, which may be a sequence",
    "units": "sizes are in samples here; the methods of da.smooth know coordinates",
    "output": "give out=",
}
_F = TypeVar("_F", bound=Callable[..., Any])


def public(definition: Definition | None, is_filter: bool = True) -> Callable[[_F], _F]:
    """List a filter, and complete its function: the docstring, and advice on wrong keywords."""

    def decorate(function: Any) -> Any:
        if definition and is_filter:
            catalogue.DEFINITIONS.append(definition)
        function._definition = definition
        return advised(definition, _ADVICE, documented(function))

    return decorate


def advised(definition: Definition | None, advice: Mapping[str, str], function: _F) -> _F:
    return cast(_F, checks.redirect(partial(catalogue.advice, definition, advice))(function))
