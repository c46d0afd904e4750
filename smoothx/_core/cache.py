"""One cache for all that is worked out from a call's arguments, with a limit in bytes."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable
from enum import Enum
from functools import partial, wraps
from types import FunctionType, MethodType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")

LIMIT = 2**25  # bytes
_LARGEST = LIMIT // 8  # a larger result would soon push out all the others
_SHARED = (type, Enum, FunctionType, ModuleType, np.dtype)  # these live on in any case


class _Store:
    """It is emptied when it is full, which needs no lock that a fork could leave held."""

    def __init__(self) -> None:
        self.results: dict[Any, Any] = {}
        self.size = 0

    def keep(self, key: Any, result: Any) -> None:
        size = bytes_held((key, result))
        if size <= _LARGEST:
            if self.size + size > LIMIT:
                self.clear()
            self.results[key] = result
            self.size += size

    def clear(self) -> None:
        self.results.clear()
        self.size = 0


_store = _Store()
clear = _store.clear


def remembered(function: _F) -> _F:
    """Keep a function's results by its arguments. No caller may change a result."""
    results = _store.results

    @wraps(function)
    def recall(*arguments: Any) -> Any:
        key = function, arguments
        try:
            return results[key]
        except KeyError:
            pass
        _store.keep(key, result := function(*arguments))
        return result

    return cast(_F, recall)


def recalled(key: Hashable, make: Callable[[], _T]) -> _T:
    """The same for a result whose key is not simply its arguments."""
    if (result := _store.results.get(key)) is None:
        _store.keep(key, result := make())
    return result


def bytes_held(root: Any) -> int:
    """About how much memory an object keeps alive."""
    total, seen, pending = 0, set(), [root]
    while pending and total <= _LARGEST:
        each = pending.pop()
        if id(each) in seen or isinstance(each, _SHARED):
            continue
        seen.add(id(each))
        total += sys.getsizeof(each)  # of an array, this counts the samples that it owns
        if isinstance(each, np.ndarray):
            pending.append(each.base)
        elif isinstance(each, tuple | list | frozenset):
            pending += each
        elif isinstance(each, dict):
            pending += each.values()
        elif isinstance(each, partial):
            pending += each.func, each.args, each.keywords
        elif isinstance(each, MethodType):
            pending.append(each.__self__)
        elif hasattr(each, "__dict__"):
            pending.append(vars(each))
    return total
