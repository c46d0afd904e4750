"""Refuse the files on which the NetCDF library would crash, or give numbers that are not there."""

from __future__ import annotations

import math
import posixpath
from collections.abc import Container
from pathlib import Path
from typing import Any, BinaryIO

_ITEM_BYTES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], 1))  # by the code of each type


def check_whole(path: Path) -> None:
    """The library reads zeros beyond the end of a classic file, so compare it with its header."""
    with path.open("rb") as file:
        if (magic := file.read(4)) not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            return
        try:
            needed = _end_of_data(file, magic[3])
        except (EOFError, LookupError, OSError, OverflowError, ValueError):
            raise ValueError(f"the NetCDF header of {path} is cut short, or damaged") from None
    if needed > (size := path.stat().st_size):
        raise ValueError(f"{path} is cut short: its header claims {needed:,} bytes, of {size:,}")


def _end_of_data(file: BinaryIO, version: int) -> int:
    def number(width: int = 8 if version == 5 else 4) -> int:
        if len(raw := file.read(width)) < width:
            raise EOFError
        return int.from_bytes(raw, "big")

    def skip(count: int) -> None:
        file.seek(count + -count % 4, 1)

    def named_items() -> Any:
        number(4)  # a tag for the kind of list
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in named_items():
            skip(_ITEM_BYTES[number(4)] * number())

    records, dims = number(), [number() for _ in named_items()]
    skip_attributes()
    ends, in_records = [0], []
    for _ in named_items():
        shape = [dims[number()] for _ in range(number())]  # the unlimited dim has a length of 0
        skip_attributes()
        size = _ITEM_BYTES[number(4)] * math.prod(n or 1 for n in shape)
        number()  # the size again, but cut to 32 bits
        start = number(4 if version == 1 else 8)
        in_records.append((start, size)) if 0 in shape else ends.append(start + size)
    record = sum(size + (-size % 4 if len(in_records) > 1 else 0) for _, size in in_records)
    return max(ends + [start + (records - 1) * record + n for start, n in in_records if records])


def unseen_in_hdf5(path: Path, texts: Container[str], seen: Container[str]) -> list[str]:
    """The arrays that the library skips. Numbers that it takes for ``texts`` would crash it."""
    import h5py

    unseen = []

    def visit(name: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or node.is_scale:
            return
        key = posixpath.join("/", name.replace("_nc4_non_coord_", ""))
        if key in texts and h5py.check_string_dtype(node.dtype) is None:
            raise ValueError(f"{name} in {path} holds {node.dtype}, which NetCDF cannot read")
        if key not in seen:
            unseen.append(name)

    with h5py.File(path, locking=False) as file:
        file.visititems(visit)
    return unseen
