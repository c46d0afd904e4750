"""A kernel's parameters: a NamedTuple, which travels to the kernel as a row of integers.

Its fields are annotated as ``int``, ``float``, one of the arrays below, or another such NamedTuple.
A kernel reads them by name. An array has a length and can be indexed, a matrix as ``m[i][j]``.
"""

from __future__ import annotations

import operator
import struct
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, TypeAlias, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from .lanes import DOUBLE, WORD
from .rows import Indexable, pointer_to

Indices: TypeAlias = Annotated[Any, "intp", 1]
Numbers: TypeAlias = Annotated[Any, "float64", 1]
IndexMatrix: TypeAlias = Annotated[Any, "intp", 2]
Matrix: TypeAlias = Annotated[Any, "float64", 2]


class _ArrayType(Indexable):
    """An address, and then a stride and a length for each dim."""

    def __init__(self, item: str, ndim: int) -> None:
        self.item, self.ndim, self.words = item, ndim, ir.ArrayType(WORD, 1 + 2 * ndim)
        super().__init__(f"Parameter{ndim}{item}")

    @property
    def row(self) -> Any:
        return _ArrayType(self.item, 1) if self.ndim > 1 else getattr(types, self.item)


@register_model(_ArrayType)
class _ArrayModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _ArrayType) -> None:
        super().__init__(manager, kind, kind.words)


def _array(builder: Any, kind: _ArrayType, words: list[Any]) -> Any:
    array = kind.words(None)
    for k, word in enumerate(words):
        array = builder.insert_value(array, word, k)
    return array


@lower_builtin(len, _ArrayType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 2)


@lower_builtin(operator.getitem, _ArrayType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[0], context.cast(builder, args[1], signature.args[1], types.intp)
    words = [builder.extract_value(args[0], k) for k in range(kind.words.count)]
    item = DOUBLE if kind.item == "float64" else WORD
    pointer = pointer_to(context, builder, words[:3], index, item)
    if kind.ndim == 1:
        return builder.load(pointer)
    return _array(builder, kind.row, [builder.ptrtoint(pointer, WORD), *words[3:]])


@cache
def _hints(record: type) -> list[Any]:
    return list(get_type_hints(record, include_extras=True).values())


def bits(number: float) -> int:
    return struct.unpack("q", struct.pack("d", number))[0]


def packed(value: Any, hint: Any, arrays: list[Any]) -> list[int]:
    """The integers that stand for a value. What they point to is added to ``arrays``."""
    if hint in (int, float):
        return [bits(value) if hint is float else int(value)]
    if isinstance(value, tuple) and type(value) is hint:
        pairs = zip(value, _hints(hint), strict=True)
        return [word for pair in pairs for word in packed(*pair, arrays)]
    item, ndim = hint.__metadata__
    arrays.append(array := np.asarray(value, item))
    assert array.ndim == ndim
    return [
        array.ctypes.data,
        *(n for k in range(ndim) for n in (array.strides[k], array.shape[k])),
    ]


def numba_type(hint: Any) -> Any:
    if hint in (int, float):
        return types.float64 if hint is float else types.intp
    if hasattr(hint, "__metadata__"):
        return _ArrayType(*hint.__metadata__)
    return types.BaseTuple.from_types([*map(numba_type, _hints(hint))], hint)


def unpacked(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Emit the code that reads a value of this Numba type back from the next integers."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(
            builder, kind, [unpacked(context, builder, k, words) for k in kind]
        )
    if isinstance(kind, _ArrayType):
        return _array(builder, kind, [next(words) for _ in range(kind.words.count)])
    return builder.bitcast(next(words), DOUBLE) if kind == types.float64 else next(words)
