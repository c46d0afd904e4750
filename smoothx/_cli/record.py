"""The record of an unfinished job into Zarr, from which ``--resume`` goes on.

It is one JSON file: its ``version``; digests of the job's ``options`` and its ``input``; whether
all but the results ``is_copied``; and for each result the blocks that are ``done``, as bits that
are compressed by zlib and then spelled in base64.
"""

from __future__ import annotations

import base64
import hashlib
import json
import time
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import Array
from . import places
from .places import Place

NAME = "smoothx-record.json"
VERSION = 1
_PAUSE = 1.0  # seconds between two savings
_STAMPS = "size", "mtime", "ETag", "etag", "LastModified", "last_modified", "updated", "generation"


def identity(options: Any, inputs: Sequence[Place]) -> dict[str, str]:
    """What must not change while a job is unfinished. The input is judged by its listing."""
    listing = hashlib.sha256()
    for system, path in map(places.located, inputs):
        for name, info in sorted(system.find(path, detail=True).items()):
            listing.update(repr([name, *map(info.get, _STAMPS)]).encode())
    return {
        "options": hashlib.sha256(repr(options).encode()).hexdigest(),
        "input": listing.hexdigest(),
    }


class Record:
    def __init__(self, place: Place | None = None, job: dict[str, str] | None = None) -> None:
        """Without a place it is kept only in memory."""
        self.place, self.saved, self._bits = place, 0.0, dict[str, Array]()
        self.notes: dict[str, Any] = {"version": VERSION, **(job or {}), "is_copied": False}

    def load(self, name: object) -> None:
        assert self.place is not None
        advice = "give --overwrite to start again"
        try:
            found = json.loads(self.place.read_text())
            version = found["version"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"the record of the unfinished {name} is damaged; {advice}") from None
        if version != VERSION:
            raise ValueError(
                f"the unfinished {name} was begun by a later smoothx; use that, or {advice}"
            )
        for key, verb in ("options", "have"), ("input", "has"):
            if found.get(key) != self.notes[key]:
                raise ValueError(f"the {key} {verb} changed since {name} was begun; {advice}")
        self.notes = found

    def done(self, variable: str, counts: tuple[int, ...]) -> Array:
        """Which of a result's blocks have been written. Mark each here once it has."""
        bits = np.zeros(counts, bool)
        if text := self.notes.get("done", {}).get(variable):
            packed = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
            bits[...] = np.unpackbits(packed, count=bits.size).reshape(counts)
        self._bits[variable] = bits
        return bits

    def save(self, is_due: bool = True) -> None:
        if self.place is None or not (is_due or time.monotonic() > self.saved + _PAUSE):
            return
        self.notes.setdefault("done", {}).update(self._spelled())
        text, self.saved = json.dumps(self.notes), time.monotonic()
        if isinstance(self.place, Path):  # a rename leaves the old record or the new, never half
            (new := self.place.with_suffix(".new")).write_text(text)
            new.replace(self.place)
        else:
            self.place.system.pipe_file(self.place.path, text.encode())

    def _spelled(self) -> Iterable[tuple[str, str]]:
        for name, bits in self._bits.items():
            yield name, base64.b64encode(zlib.compress(np.packbits(bits).tobytes())).decode()
