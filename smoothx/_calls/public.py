"""What all the public functions share: their argument types, and advice on wrong keywords."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar, cast

from numpy.typing import ArrayLike

from .._core import checks
from . import catalogue
from .definition import Definition
from .docstrings import with_shared_text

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


def public(
    definition: Definition | None, advice: Mapping[str, str] = _ADVICE
) -> Callable[[_F], _F]:
    """Complete a filter's function: its docstring, and advice on keywords that it does not take."""
    redirect = checks.redirect(partial(catalogue.advice, definition, advice))
    return cast(Any, lambda function: redirect(with_shared_text(function)))
