"""Keep what is worked out from a filter, without keeping a filter's arrays alive."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from .._filters.poles.uneven import Uneven
from .plan import Filter

_F = TypeVar("_F", bound=Callable[..., Any])

_LARGE = 2**14  # the tables of an even filter are too large to keep if reach and axis both are


def memoised(function: _F) -> _F:
    """For ``function(filter, n, ...)``, where ``n`` is the length of an axis."""
    recent = lru_cache(maxsize=64)(function)
    while_alive: WeakKeyDictionary[Filter, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(function)
    def recall(filter: Filter, n: int, *args: Hashable) -> Any:
        if not isinstance(filter, Uneven):
            return (recent if min(n, filter.reach) < _LARGE else function)(filter, n, *args)
        known = while_alive.setdefault(filter, {})
        if (n, args) not in known:
            known[n, args] = function(filter, n, *args)
        return known[n, args]

    return cast(_F, recall)
