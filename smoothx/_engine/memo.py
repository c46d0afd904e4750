"""Keep what is worked out from a filter, without keeping a filter's arrays alive."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from .plan import Filter

_F = TypeVar("_F", bound=Callable[..., Any])

_LARGE = 2**14  # the tables of an even filter are too large to keep if reach and axis both are


def memoised(function: _F) -> _F:
    """Remember the results of ``function(filter, n, ...)``, where ``n`` is an axis's length."""
    recent = lru_cache(maxsize=64)(function)
    while_alive: WeakKeyDictionary[Filter, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(function)
    def recall(filter: Filter, n: int, *args: Hashable) -> Any:
        if filter.is_even:
            return (recent if min(n, filter.reach) < _LARGE else function)(filter, n, *args)
        known = while_alive.setdefault(filter, {})
        if (n, args) not in known:
            known[n, args] = function(filter, n, *args)
        return known[n, args]

    return cast(_F, recall)
