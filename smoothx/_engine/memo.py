"""Keep what is worked out from a filter, without keeping a filter's arrays alive."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from .._core.cache import remembered
from .plan import Filter

_F = TypeVar("_F", bound=Callable[..., Any])


def memoised(function: _F) -> _F:
    """Remember the results of ``function(filter, n, ...)``, where ``n`` is an axis's length."""
    recent = remembered(function)
    while_alive: WeakKeyDictionary[Filter, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(function)
    def recall(filter: Filter, n: int, *args: Hashable) -> Any:
        if filter.is_even:
            return recent(filter, n, *args)
        known = while_alive.setdefault(filter, {})
        if (n, args) not in known:
            known[n, args] = function(filter, n, *args)
        return known[n, args]

    return cast(_F, recall)
