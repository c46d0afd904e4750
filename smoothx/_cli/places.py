"""Where a file or a store is: a path here, or a URL that fsspec knows. No secret is ever shown."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

_URL = re.compile(r"([a-z][\w+.:-]*://)([^/\s'\"]*@)?([^\s?#'\"]*)([?#][^\s'\"]*)?", re.IGNORECASE)
_SHORTEST_SECRET = 6  # a shorter value, as in "sv=2", would match anywhere in a message


@dataclass(frozen=True)
class Url:
    """It answers the few questions that the command asks of a ``Path``."""

    system: Any
    path: str
    shown: str

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, part: str) -> Url:
        if not part:
            return self
        return replace(self, path=f"{self.path}/{part}", shown=f"{self.shown}/{part}")

    @property
    def name(self) -> str:
        return posixpath.basename(self.shown)

    @property
    def suffix(self) -> str:
        return posixpath.splitext(self.shown)[1]

    def exists(self) -> bool:
        self.system.invalidate_cache()  # Zarr writes through a file system of its own
        return self.system.exists(self.path)

    def resolve(self) -> Url:
        return self

    def read_text(self) -> str:
        return self.system.cat_file(self.path).decode()


Place: TypeAlias = Path | Url


def place(word: str) -> Place:
    if not _URL.match(word):
        return Path(word)
    if word.startswith("file://"):
        return Path(unquote(word.removeprefix("file://").removeprefix("localhost")))
    from fsspec.core import url_to_fs

    try:
        system, path = url_to_fs(word)
    except ImportError as error:
        raise ValueError(f"cannot open {redacted(word)}: {error}") from error
    return Url(system, path.rstrip("/"), redacted(word).rstrip("/"))


def located(where: Place) -> tuple[Any, str]:
    """A file system of fsspec's, and the path within it."""
    if isinstance(where, Url):
        return where.system, where.path
    from fsspec.implementations.local import LocalFileSystem

    return LocalFileSystem(auto_mkdir=True), where.resolve().as_posix()


def store(where: Place) -> Any:
    """What Zarr opens for a place."""
    from zarr.storage import FsspecStore, LocalStore

    if isinstance(where, Path):
        return LocalStore(where)
    return FsspecStore.from_mapper(where.system.get_mapper(where.path))


def redacted(text: str, words: Iterable[str] = ()) -> str:
    """Without the user, password and query of any URL, or those of ``words`` wherever they are."""
    text = _URL.sub(r"\1\3", text)
    for found in filter(None, map(_URL.search, words)):
        parts = re.split(r"[:@?#]|&?\w+=", f"{found[2] or ''}{found[4] or ''}")
        for secret in (each for part in parts for each in (part, unquote(part))):
            text = text.replace(secret, "…") if len(secret) >= _SHORTEST_SECRET else text
    return text
