"""The arrays that callers pass: their types, masks and weights."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .cache import remembered
from .quantities import is_instance, is_quantity, magnitude

if TYPE_CHECKING:
    import dask.array

_T = TypeVar("_T")

Array: TypeAlias = NDArray[Any]
Lazy: TypeAlias = "dask.array.Array"
Span: TypeAlias = tuple[int, int]  # the start and the stop of some samples along an axis
Batch: TypeAlias = tuple[slice, ...]  # one slice for each leading axis

_ROUNDED_ZERO = -1e-6  # a weight above this is 0 but for rounding, as float32's cos(90°) is


def is_lazy(x: Any) -> bool:
    if type(x) is np.ndarray:
        return False
    return is_instance(x, "dask.array.core", "Array") or is_expression(x)


def is_expression(x: Any) -> bool:
    """Whether it is an array of the dask-array package."""
    return is_instance(x, "dask_array", "Array")


def is_masked(x: Any) -> bool:
    return isinstance(x, np.ma.MaskedArray)


def is_deferred(x: Any) -> bool:
    """Whether asking for the values of ``x`` would start a computation, of Dask's or another's."""
    if is_instance(x, "xarray", "DataArray", "Variable"):
        return x.chunks is not None
    if isinstance(x, list | tuple):
        return any(is_deferred(item) for item in x if not isinstance(item, float | int))
    x = magnitude(x)
    return hasattr(x, "__dask_graph__") or hasattr(x, "compute")


def _check_chunk_type(x: Any, name: str) -> None:
    if is_instance(x, "dask.array", "Array") and hasattr(x, "expr"):
        raise TypeError(
            f"{name} is a Dask array with query planning, which smoothx cannot extend; set "
            "array.query-planning to False in Dask's configuration before importing dask.array"
        )
    if is_lazy(x) and not isinstance(x._meta, np.ndarray | np.generic):
        kind = type(x._meta)
        raise TypeError(
            f"{name} must have NumPy chunks, got {kind.__module__}.{kind.__name__}; convert them "
            "with map_blocks, as in x.map_blocks(lambda chunk: chunk.todense())"
        )


def _unwrapped(x: Any, name: str) -> Any:
    """The array inside any container, with the mask that the container carries."""
    if is_instance(x, "xarray", "DataArray", "Dataset", "DataTree"):
        raise TypeError(
            f"{name} must be a NumPy or Dask array, got a {type(x).__name__}; use the "
            "methods of its .smooth accessor, as in da.smooth.expo(4, 'time'), or pass da.data"
        )
    x = magnitude(x.data if is_instance(x, "xarray", "Variable") else x)
    _check_chunk_type(x, name)
    if is_lazy(x) or is_masked(x):
        return x
    if is_deferred(x):
        raise TypeError(
            f"{name} must be a NumPy or Dask array, got a lazy {type(x).__module__}."
            f"{type(x).__name__}; make it one Dask array, or compute it first"
        )
    if hasattr(x, "todense"):
        raise TypeError(f"{name} must be dense, got a sparse array; convert it with todense()")
    if hasattr(x, "unmasked"):  # astropy's masked arrays
        return np.ma.MaskedArray(x.unmasked, x.mask)
    if isinstance(x, list | tuple):
        return _from_list(x, name)
    array = np.asanyarray(x.__array__() if hasattr(x, "__array__") else x)
    return array if is_masked(array) else np.asarray(array)


def _from_list(items: Any, name: str) -> NDArray[Any]:
    if all(isinstance(item, float | int) for item in items):
        return np.asarray(items)
    if any(map(is_quantity, items)):
        raise TypeError(f"{name} must be one quantity, got a list of them; use np.stack")
    arrays = [
        np.ma.masked_all((), bool)
        if item is np.ma.masked
        else _unwrapped(getattr(item, "variable", item), name)
        for item in items
    ]
    return np.ma.stack(arrays) if any(map(is_masked, arrays)) else np.asarray(arrays)


def as_array(x: Any, name: str = "x") -> Any:
    """A NumPy, masked or Dask array of numbers."""
    if type(x) is not np.ndarray:
        x = _unwrapped(x, name)
    if x.dtype.kind not in "biufc" or x.dtype.char in "gG":
        raise TypeError(
            f"{name} must be numeric: booleans, integers, or real or complex numbers of at "
            f"most double precision, got dtype {x.dtype}"
        )
    return x


def result_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.promote_types(dtype, np.float32)


def is_kernel_ready(x: NDArray[Any], dtype: np.dtype[Any]) -> bool:
    return x.dtype == dtype and x.flags.aligned


def all_finite(x: NDArray[Any]) -> bool:
    """Whether every sample is finite. The scan needs no temporary array."""
    if not x.size:
        return True
    if x.dtype.kind == "c":
        return all_finite(x.real) and all_finite(x.imag)
    return bool(np.isfinite(x.max()) and np.isfinite(x.min()))


def unmask(x: NDArray[Any]) -> NDArray[Any]:
    """A plain array. That of a masked array is a copy, with NaN in its gaps."""
    if not is_masked(x):
        return np.asarray(x)
    plain = np.array(x, result_dtype(x.dtype))
    np.copyto(plain, np.nan, where=np.ma.getmask(x))
    return plain


def remask(y: NDArray[Any], x: NDArray[Any], fills: bool) -> NDArray[Any]:
    """Mask ``y`` if ``x`` was: where ``x`` was or, if gaps were filled, where some remain."""
    if not isinstance(x, np.ma.MaskedArray):
        return y
    mask = np.isnan(y) if fills else np.ma.getmaskarray(x).copy()
    if not fills:
        np.copyto(y, x.data, where=mask)
    return np.ma.MaskedArray(y, mask, fill_value=x.fill_value if x.dtype == y.dtype else None)


def broadcasts(own: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    """Whether one shape can be stretched to another."""
    pairs = zip(own[::-1], shape[::-1], strict=False)
    return len(own) <= len(shape) and all(have in (1, need) for have, need in pairs)


def as_weights(weights: Any, shape: tuple[int, ...]) -> Any:
    """Weights with one axis for each in ``shape``, of the same length or of 1."""
    weights = as_array(weights, "weights")
    if weights.dtype.kind == "c":
        raise TypeError(f"weights must be booleans or real numbers, got dtype {weights.dtype}")
    if not broadcasts(weights.shape, shape):
        raise ValueError(
            f"weights must broadcast against the data's shape {shape}, got shape {weights.shape}"
        )
    weights = weights[(None,) * (len(shape) - weights.ndim) + (...,)]
    return weights if is_lazy(weights) else checked_weights(without_repeats(weights))


def as_field(field: Any, name: str, shape: tuple[int, ...]) -> Any:
    """Real numbers with one axis for each in ``shape``, of the same length or of 1."""
    if is_quantity(field):
        raise TypeError(
            f"{name} must be plain numbers; only the sizes of xarray methods have units"
        )
    field = as_array(field, name)
    if field.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got dtype {field.dtype}")
    if not broadcasts(field.shape, shape):
        raise ValueError(
            f"{name} must be one value, one per axis, or an array with the data's shape {shape} "
            f"(or 1 along any axis), got shape {field.shape}"
        )
    return without_repeats(field[(None,) * (len(shape) - field.ndim) + (...,)])


def is_graded(weights: Any) -> bool:
    """Whether weights may be other than 0 and 1."""
    return weights is not None and getattr(weights, "dtype", None) != np.bool_


def is_valid(x: Array, weights: Array | None) -> Array:
    return np.isfinite(x) if weights is None else np.isfinite(x) & (weights > 0)


def check_marks(weights: Array | None, why: str) -> None:
    """Refuse weights that do more than mark what is missing."""
    if is_graded(weights) and not np.isin(np.asarray(weights), [0, 1]).all():
        raise ValueError(f"{why} weights must be 0 or 1, to say what is missing")


def without_repeats(x: Any) -> Any:
    """One sample along each axis that an array in memory was broadcast along."""
    if is_lazy(x) or is_masked(x):
        return x
    return x[(*(slice(None if step else 1) for step in x.strides), ...)]


def checked_weights(weights: NDArray[Any]) -> NDArray[Any]:
    weights = np.asarray(np.ma.filled(weights, 0))
    if weights.dtype.kind != "b" and weights.size:
        least = weights.min()
        for extreme in least, weights.max():
            if not _ROUNDED_ZERO < float(extreme) < np.inf:
                hint = "; give missing samples a weight of 0" if extreme != extreme else ""
                raise ValueError(f"weights must be finite and non-negative, got {extreme}{hint}")
        if least < 0:
            return np.maximum(weights, 0)
    return weights


def span(x: NDArray[Any], axis: int, start: int | None, stop: int | None) -> NDArray[Any]:
    return x[(slice(None),) * axis + (slice(start, stop),)]


def taken(x: Any, axis: int, index: slice | Array) -> Any:
    return x[(slice(None),) * axis + (index,)]


def folded(x: Array, axis: int, step: int, length: int) -> Array:
    """A view of all the segments that fit, ``step`` apart, so that they can fill a kernel's lanes.

    They count along ``axis``, and their samples along the next. An axis that broadcasts still does.
    """
    n, strides = x.shape[axis], x.strides
    own = (1, 1) if n == 1 else ((n - length) // step + 1, length)
    shape = *x.shape[:axis], *own, *x.shape[axis + 1 :]
    return as_strided(x, shape, (*strides[:axis], step * strides[axis], *strides[axis:]))


def owned(x: Any, axis: int) -> Any:
    """A copy of a view that steps along an axis. Lazy chunks are made regular, as a store needs."""
    if not is_lazy(x):
        return x.copy("K")
    x = x.rechunk({axis: max(*x.chunks[axis], 1)})
    return x.map_blocks(operator.methodcaller("copy"), meta=x._meta)


def resized(shape: tuple[_T, ...], axis: int, length: _T) -> tuple[_T, ...]:
    return (*shape[:axis], length, *shape[axis + 1 :])


def cut(x: Array, batch: Batch) -> Array:
    """A batch of an array, which may broadcast against the one that the batch was cut for."""
    if not batch:
        return x
    return x[
        tuple(slice(None) if n == 1 else part for n, part in zip(x.shape, batch, strict=False))
    ]


def along(values: Array, axis: int, ndim: int) -> Array:
    """``values``, with its first axis as the ``axis`` of an array of ``ndim`` dims."""
    return values.reshape((1,) * axis + values.shape + (1,) * (ndim - axis - values.ndim))


def by_stride(x: Array) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The axes from the outermost in memory to the innermost, and the order that undoes that."""
    return _by_stride(x.strides)


@remembered
def _by_stride(strides: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    order = sorted(range(len(strides)), key=lambda dim: -abs(strides[dim]))
    return tuple(order), tuple(map(order.index, range(len(order))))


def flattened(x: Array) -> Array:
    """``x`` with one sample along each axis that it does not vary along."""
    for axis in by_stride(x)[0]:
        first = span(x, axis, 0, 1)
        if x.shape[axis] > 1 and (span(x, axis, -1, None) == first).all() and (x == first).all():
            x = first
    return x.copy() if x.base is not None else x


def planes_like(x: Array, axis: int, count: int) -> NDArray[np.float64]:
    """Room for ``count`` float64 planes across ``axis``, laid out as ``x`` is."""
    # NumPy would put an axis of one sample anywhere.
    shape, (order, back) = resized(x.shape, axis, count), by_stride(x)
    return np.empty([shape[dim] for dim in order]).transpose(back)


def stacked(arrays: list[Array], axis: int) -> NDArray[np.float64]:
    """Arrays that broadcast against the largest, end to end along ``axis``, in float64."""
    like = max(arrays, key=lambda each: sum(n != 1 for n in resized(each.shape, axis, 1)))
    whole, start = planes_like(like, axis, sum(each.shape[axis] for each in arrays)), 0
    for each in arrays:
        span(whole, axis, start, start + each.shape[axis])[...] = each
        start += each.shape[axis]
    return whole


def as_real(x: Array) -> Array:
    """Complex data as pairs of reals along a new last axis."""
    return x[..., None].view(x.real.dtype) if x.dtype.kind == "c" else x
