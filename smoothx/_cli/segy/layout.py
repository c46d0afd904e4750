"""Where the traces of a SEG-Y file lie. No claim of a header counts until the file's size fits it.

Bytes count from 1, as in the standard.
"""

from __future__ import annotations

import contextlib
import re
import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

HEADER, _STANZA, _FILE_HEADERS = 240, 3200, 3600  # bytes
FORMAT, IBM, IEEE = 3225, 1, 5
# The type of each format's samples. NumPy has none for IBM floats, or for three bytes.
TYPES = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
TYPES |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}
NAMED_FORMATS = {"ibm": IBM, "ieee": IEEE}

COUNT, LONG_COUNT, _ORDER, _REVISION, _STANZAS = 3221, 3269, 3297, 3501, 3505
_EXTRA_HEADERS, TRACES, _FIRST_TRACE, _TRAILERS = 3507, 3513, 3521, 3529
OWN_COUNT, OWN_LONG_COUNT, OWN_EXTRA_HEADERS = 115, HEADER + 137, HEADER + 157  # in a trace's
INTERVAL, LONG_INTERVAL, OWN_INTERVAL = 3217, 3273, 117
_MOST_STANZAS = 10_000  # that are searched, where their count is not given
_SAMPLED = 64  # the traces at which a length is tried


@dataclass(frozen=True)
class Layout:
    """A run of like records, each of some headers and then some samples."""

    path: Path
    binary: bytes  # the textual and the binary header
    order: Any  # of the bytes: "<" or ">"
    code: int  # the format of the samples
    start: int = _FILE_HEADERS
    headers: int = HEADER  # bytes in each record
    length: int = 0  # samples in each record
    count: int = 0

    @property
    def sample_size(self) -> int:
        return int(TYPES[self.code][1])

    @property
    def record_size(self) -> int:
        return self.headers + self.length * self.sample_size

    @property
    def stop(self) -> int:
        return self.start + self.count * self.record_size

    @property
    def is_float(self) -> bool:
        return self.code == IBM or TYPES[self.code][0] == "f"

    @property
    def revision(self) -> int:
        """Revision 1 had its two bytes as one number, so writers differ on their order."""
        major, minor = self.binary[_REVISION - 1 : _REVISION + 1]
        return major or (minor if self.order == "<" else min(minor, 1))

    def number(self, byte: int, kind: str, since: int = 0) -> Any:
        """A field of the binary header. In an earlier revision than its own it holds anything."""
        is_defined = not since or self.revision == since
        return struct.unpack_from(self.order + kind, self.binary, byte - 1)[0] if is_defined else 0


def of(path: Path, named_format: str | None) -> Layout:
    size = path.stat().st_size
    with path.open("rb") as file:
        if len(binary := file.read(_FILE_HEADERS)) < _FILE_HEADERS:
            raise ValueError(f"{path} is too short to be SEG-Y")
        problems = []
        for order in _orders(path, binary):
            layout = Layout(path, binary, order, 0)
            code = NAMED_FORMATS.get(str(named_format)) or layout.number(FORMAT, "H")
            if code not in TYPES:
                raise ValueError(
                    f"{path} is no SEG-Y that can be read, as its sample format is {code}; if it "
                    "holds floats, give --format ibm or --format ieee"
                )
            for start in _starts(file, layout):
                try:
                    return _with_traces(file, replace(layout, code=code, start=start), size)
                except ValueError as error:
                    problems.append(error)
    raise problems[0]


def _orders(path: Path, binary: bytes) -> str:
    """Revision 2 has a mark. The format's code is small, so its zero byte also shows the order."""
    mark, (first, second) = binary[_ORDER - 1 : _ORDER + 3].hex(), binary[FORMAT - 1 : FORMAT + 1]
    if mark == "02010403":
        raise ValueError(f"{path} has its bytes swapped in pairs, which cannot be read")
    by_code = "><" if bool(first) == bool(second) else "<" if first else ">"
    return by_code if len(by_code) == 1 else {"01020304": ">", "04030201": "<"}.get(mark, by_code)


def _is_text(stanza: bytes, pattern: str) -> bool:
    texts = (stanza.decode(codec).replace(" ", "") for codec in ("latin-1", "cp037"))
    return any(re.search(pattern, text, re.IGNORECASE) for text in texts)


def _starts(file: BinaryIO, layout: Layout) -> list[int]:
    """Where the first trace may lie, the likeliest first."""
    count = layout.number(_STANZAS, "h")
    if count == -1:  # the last one says that it is
        file.seek(_FILE_HEADERS)
        ends = (_is_text(file.read(_STANZA), r"\(\(SEG:EndText") for _ in range(_MOST_STANZAS))
        count = next((k + 1 for k, is_last in enumerate(ends) if is_last), 0)
    stated = layout.number(_FIRST_TRACE, "Q", since=2) or _FILE_HEADERS + _STANZA * max(count, 0)
    return [stated] + [_FILE_HEADERS] * (not layout.revision)


def _field(file: BinaryIO, layout: Layout, record: int, byte: int, kind: str) -> int:
    """A field of the record at this place in the file, or 0 if that is beyond its end."""
    file.seek(record + byte - 1)
    with contextlib.suppress(struct.error):
        return int(struct.unpack(layout.order + kind, file.read(struct.calcsize(kind)))[0])
    return 0


def _own_length(file: BinaryIO, layout: Layout, record: int) -> int:
    long = layout.headers > HEADER and _field(file, layout, record, OWN_LONG_COUNT, "I")
    return long or _field(file, layout, record, OWN_COUNT, "H")


def _with_traces(file: BinaryIO, layout: Layout, size: int) -> Layout:
    """The binary header and the first trace each give a length, and either may be stale."""
    path, start = layout.path, layout.start
    if not _FILE_HEADERS <= start <= size - HEADER:
        raise ValueError(
            f"{path} has no traces: they should start at byte {start + 1:,} of its {size:,}"
        )
    # Revision 2.1 cut this field from four bytes to two.
    extra = layout.number(_EXTRA_HEADERS, "H", since=2)
    extra = extra or (not layout.binary[_REVISION] and layout.number(_EXTRA_HEADERS, "I", since=2))
    extra = min(extra, _field(file, layout, start, OWN_EXTRA_HEADERS, "H") or extra)
    layout = replace(layout, headers=HEADER * (1 + extra))
    stated = layout.number(LONG_COUNT, "I", since=2) or layout.number(COUNT, "H")
    own = _own_length(file, layout, start)
    tried = (_counted(file, replace(layout, length=n), size) for n in sorted({stated, own} - {0}))
    fitting = {each.length: each for each in tried if each.count}
    # A multiple of the true record also lands on headers, so the shortest that does is the one.
    for each in fitting.values():
        traces = {*range(min(each.count, 8)), *range(0, each.count, -(-each.count // _SAMPLED))}
        seen = [_own_length(file, each, start + i * each.record_size) for i in traces]
        if own and seen.count(own) >= 0.75 * len(seen):
            return each
    if stated in fitting:
        return fitting[stated]
    if not stated and not own:
        raise ValueError(f"the traces of {path} have no samples; give another file")
    check_equal_lengths(layout, size)
    raise ValueError(
        f"{path} is cut short, or is no SEG-Y: its {size - start:,} bytes of traces are no whole "
        f"number of records with {stated or own:,} samples in format {layout.code}"
    )


def _counted(file: BinaryIO, layout: Layout, size: int) -> Layout:
    """With the count of the records that fill the file up to its trailer, or 0 if none does."""
    room, trailers = size - layout.start, layout.number(_TRAILERS, "i", since=2)
    if trailers >= 0:
        counts = [trailers]
    elif traces := layout.number(TRACES, "Q", since=2):
        counts = [max(room - traces * layout.record_size, 0) // _STANZA]
    else:
        counts = list(range(min(room // _STANZA, _MOST_STANZAS), -1, -1))
    for stanzas in counts:
        count, rest = divmod(room - stanzas * _STANZA, layout.record_size)
        if count > 0 and not rest:
            file.seek(size - stanzas * _STANZA)
            if len(counts) == 1 or not stanzas or _is_text(file.read(80), r"\A\(\("):
                return replace(layout, count=count)
    return layout


def check_equal_lengths(layout: Layout, stop: int) -> None:
    """Refuse a file whose traces, each of the length that it gives, lead exactly to the end."""
    at, lengths = layout.start, set()
    with layout.path.open("rb") as file:
        while at < stop and (length := _own_length(file, layout, at)):
            at += layout.headers + length * layout.sample_size
            lengths.add(length)
    if at == stop and len(lengths) > 1:
        raise ValueError(
            f"the traces of {layout.path} differ in length, from {min(lengths)} to "
            f"{max(lengths)} samples; pad them to one length first"
        )


def field(records: Any, layout: Layout, byte: int, kind: str) -> Any:
    """A field of every record's headers, as a view."""
    dtype = np.dtype(layout.order + kind)
    return records[:, byte - 1 : byte - 1 + dtype.itemsize].view(dtype)[:, 0]
