"""Compile a kernel on first use, through a disk cache that many processes can share."""

from __future__ import annotations

import contextlib
import hashlib
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock


def build(
    function: Callable[..., Any], variant: str, decorator: Callable[..., Any], *args: Any
) -> np.ufunc:
    """Apply ``numba.guvectorize`` or ``numba.vectorize``, with ``args``, to ``function``.

    ``variant`` tells this build from all others of the same function.
    """
    name = f"{variant}_{_fingerprint()}"
    function = _renamed(function, name)
    try:
        folder = Path(numba.njit(cache=True)(function).stats.cache_path)
        # Numba stores a gufunc as two entries. If two processes each write one, the pair
        # does not match and crashes whoever loads it.
        with FileLock(folder / f"{name}.lock"):
            try:
                return decorator(*args, cache=True)(function).ufunc
            except Exception:
                # A damaged or half-written entry must not trouble the next process too.
                for entry in folder.glob(f"*{name}*.nb[ic]"):
                    with contextlib.suppress(OSError):
                        entry.unlink()
                raise
    except Exception:
        # The cache is only a convenience. A fault in the kernel itself is raised again here.
        return decorator(*args, cache=False)(function).ufunc


@cache
def _fingerprint() -> str:
    """Cover what Numba's own check misses: helpers in other files, and bounds checking."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


def _renamed(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Numba names cache files, and machine code, after the function."""
    copy = types.FunctionType(
        function.__code__, function.__globals__, name, closure=function.__closure__
    )
    copy.__qualname__ = name
    return copy
