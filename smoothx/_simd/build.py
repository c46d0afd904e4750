"""Compile a kernel on first use, through a disk cache that many processes can share."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import sys
import tempfile
import types
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout

from .numba_private import AppDirs, CacheImpl, cpu_target, global_compiler_lock

_log = logging.getLogger("smoothx")
_patience = 10.0  # seconds to wait for another process's lock

if hasattr(os, "register_at_fork"):
    # A fork waits for any compilation. The child would inherit locks that no thread could free.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def build(
    function: Callable[..., Any],
    variant: str,
    decorator: Callable[..., Any],
    *args: Any,
    kernel: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Apply one of Numba's decorators, with ``args`` and ``options``, to ``function``.

    ``variant`` tells this build from all others of the same function. If ``function`` is only a
    wrapper, ``kernel`` is what it calls, so that a change in the kernel's source is noticed.
    """
    config: Any = numba.config
    if config.DISABLE_JIT:
        raise RuntimeError(
            "smoothx's kernels exist only as machine code, so they cannot run with "
            "NUMBA_DISABLE_JIT set; unset it"
        )
    with global_compiler_lock:
        source = (kernel or function).__code__.co_filename
        name = (kernel or function).__name__.strip("_")
        function = _renamed(function, f"{name}_{variant}_{_fingerprint(source)}")
        # The cache is only a convenience. A fault in the kernel itself is raised again below.
        with contextlib.suppress(Exception):
            return _through_cache(function, decorator(*args, cache=True, **options))
        _log.info("compiling %s, which cannot be cached", function.__name__)
        return decorator(*args, cache=False, **options)(function)


class _Locator:
    """Tells Numba where a kernel of ours is cached.

    Its own locators pass over a folder that cannot be written, and may go by a file's time. Here
    a kernel's name stands for its source.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def from_function(cls, function: Any, _: str) -> _Locator | None:
        folder = getattr(function, "smoothx_cache", None)
        return folder and cls(folder)

    def ensure_cache_path(self) -> None:
        pass

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"


CacheImpl._locator_classes.insert(0, _Locator)


def _folders() -> Iterator[Path]:
    config: Any = numba.config
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR, "smoothx")
    yield Path(__file__).with_name("__pycache__")
    yield Path(AppDirs("numba", appauthor=False).user_cache_dir, "smoothx")


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def _through_cache(function: Any, compile: Callable[..., Any]) -> Any:
    """Numba stores a gufunc in several files, and crashes on a set that does not match.

    So one process at a time writes a set, and then seals it with a digest of the files. A set is
    read from any folder up to the first that can be written.
    """
    global _patience
    name = function.__name__

    def entries() -> list[Path]:
        return sorted(folder.glob(f"*.{name}-*.nb[ic]"))  # one name may be the end of another

    def digest() -> bytes:
        contents = [(entry.name, entry.read_bytes()) for entry in entries()]
        return hashlib.sha256(repr(contents).encode()).digest()

    def is_sealed() -> bool:
        with contextlib.suppress(OSError):
            return seal.read_bytes() == digest()
        return False

    for folder in _folders():
        function.smoothx_cache, seal = folder, folder / f"{name}.seal"
        if is_sealed():
            _log.debug("loading %s", name)
            return compile(function)
        if _is_writable(folder):
            break
    else:
        raise PermissionError("no folder can be written")
    try:
        with FileLock(folder / f"{name}.lock", timeout=_patience):
            if is_sealed():  # another process has compiled it while this one waited
                _log.debug("loading %s", name)
            else:
                _log.info("compiling %s", name)
                for entry in entries():
                    entry.unlink()
            compiled = compile(function)
            seal.write_bytes(digest())
            return compiled
    except Timeout:
        _patience = 0.0  # a process that hangs may hold other locks too
        raise


@cache
def _fingerprint(source: str) -> str:
    """Tell builds apart by the processor, the versions, bounds checking and the code.

    Numba would notice a change only in the file of the function itself. A kernel may also call
    anything in this folder, and in the files beside its own whose names end in "kernels".
    """
    config: Any = numba.config
    machine = cpu_target.target_context.codegen().magic_tuple()
    settings = machine, sys.version, numba.__version__, config.BOUNDSCHECK
    digest = hashlib.sha256(repr(settings).encode())
    own = Path(source)
    files = *Path(__file__).parent.glob("*.py"), *own.parent.glob("*kernels.py"), own
    for text in sorted({file.read_bytes() for file in files if file.exists()}):
        digest.update(text)
    return digest.hexdigest()[:12]


def _renamed(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """A copy of a function under another name, which Numba gives its cache files and code."""
    copy = types.FunctionType(
        function.__code__, function.__globals__, name, closure=function.__closure__
    )
    copy.__qualname__ = name
    return copy
