"""A kernel's parameters: a NamedTuple, which travels to the kernel as a row of integers.

Its fields are annotated as ``int``, ``float``, one of the arrays below, or another such NamedTuple.
A kernel reads them by name. An array has a length and can be indexed, a matrix as ``m[i][j]``.
"""

from __future__ import annotations

import itertools
import operator
import struct
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, TypeAlias, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model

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


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[0], context.cast(builder, args[1], signature.args[1], types.intp)
    fields = [builder.extract_value(args[0], k) for k in range(3)]
    item = context.get_data_type(getattr(types, kind.item))
    return pointer_to(context, builder, fields, index, item)


@lower_builtin(operator.getitem, _ArrayType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, pointer = signature.args[0], _pointer(context, builder, signature, args)
    if kind.ndim == 1:
        return builder.load(pointer)
    inner = (builder.extract_value(args[0], k) for k in (3, 4))
    return _array(builder, kind.row, [builder.ptrtoint(pointer, WORD), *inner])


@lower_builtin(operator.setitem, _ArrayType, types.Integer, types.Number)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _pointer(context, builder, signature, args))
    return context.get_dummy_value()


@intrinsic
def values_at(_: Any, like: Any, address: Any, count: Any) -> Any:
    """``count`` numbers in a row at an address, of the type ``like``, or of that array's."""
    kind, item = _ArrayType(like.dtype.name, 1), WORD(like.dtype.bitwidth // 8)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _array(builder, kind, [args[1], item, args[2]])

    return kind(like, types.intp, types.intp), lower


@cache
def _hints(record: type) -> list[Any]:
    return list(get_type_hints(record, include_extras=True).values())


def bits(number: float) -> int:
    return struct.unpack("q", struct.pack("d", number))[0]


def _packed(value: Any, hint: Any, arrays: list[Any]) -> list[int]:
    """The integers that stand for a value. What they point to is added to ``arrays``."""
    if hint in (int, float):
        return [bits(value) if hint is float else int(value)]
    if isinstance(value, tuple) and type(value) is hint:
        pairs = zip(value, _hints(hint), strict=True)
        return [word for pair in pairs for word in _packed(*pair, arrays)]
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


def _unpacked(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        fields = [_unpacked(context, builder, each, words) for each in kind]
        return context.make_tuple(builder, kind, fields)
    if isinstance(kind, _ArrayType):
        return _array(builder, kind, [next(words) for _ in range(kind.words.count)])
    return builder.bitcast(next(words), DOUBLE) if kind == types.float64 else next(words)


def unpacked(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    """Emit the code that reads parameters of this Numba type back from an address."""
    first = builder.inttoptr(address, WORD.as_pointer())
    words = (builder.load(builder.gep(first, [WORD(k)])) for k in itertools.count())
    return _unpacked(context, builder, kind, words)


def reader(record: type) -> Any:
    """A function for compiled code, which reads parameters of this class from their address."""
    kind = numba_type(record)

    @intrinsic
    def read(_: Any, address: Any) -> Any:
        return kind(types.intp), lambda context, builder, _, args: unpacked(
            context, builder, kind, *args
        )

    return read


class Packed:
    """Parameters at an ``address``, which stays good for as long as this object lives."""

    def __init__(self, parameters: tuple[Any, ...]) -> None:
        self.parameters: Any = parameters
        arrays: list[Any] = []
        words = np.array(_packed(parameters, type(parameters), arrays), np.intp)
        self.address, self._alive = int(words.ctypes.data), (words, arrays)
