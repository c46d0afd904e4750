"""The arrays that callers pass: their types, masks and weights."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_instance(x: Any, module: str, *names: str) -> bool:
    """``isinstance`` for the classes of a module that need not be imported."""
    loaded = sys.modules.get(module)
    return isinstance(x, tuple(getattr(loaded, name, ()) for name in names))


def is_lazy(x: Any) -> bool:
    return type(x) is not np.ndarray and is_instance(x, "dask.array", "Array")


def is_masked(x: Any) -> bool:
    return isinstance(x, np.ma.MaskedArray)


def as_array(x: Any, name: str = "x") -> Any:
    """A NumPy, masked or Dask array of numbers."""
    if type(x) is not np.ndarray and not is_masked(x) and not is_lazy(x):
        if is_instance(x, "xarray", "DataArray", "Dataset"):
            raise TypeError(
                f"{name} must be a NumPy or Dask array, got a {type(x).__name__}; use the "
                "methods of its .smooth accessor, as in da.smooth.expo(4, 'time'), or pass da.data"
            )
        x = np.asarray(x)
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
    """Scan without a temporary array."""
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


def as_weights(weights: Any, shape: tuple[int, ...]) -> Any:
    """Weights with one axis for each in ``shape``, of the same length or of 1."""
    weights = as_array(weights, "weights")
    if weights.dtype.kind == "c":
        raise TypeError(f"weights must be booleans or real numbers, got dtype {weights.dtype}")
    pairs = zip(weights.shape[::-1], shape[::-1], strict=False)
    if weights.ndim > len(shape) or any(have not in (1, need) for have, need in pairs):
        raise ValueError(
            f"weights must broadcast against the data's shape {shape}, got shape {weights.shape}"
        )
    weights = weights[(None,) * (len(shape) - weights.ndim) + (...,)]
    if is_lazy(weights):
        return weights
    if not is_masked(weights):
        weights = weights[(*(slice(None if step else 1) for step in weights.strides), ...)]
    return checked_weights(weights)


def checked_weights(weights: NDArray[Any]) -> NDArray[Any]:
    weights = np.asarray(np.ma.filled(weights, 0))
    if weights.dtype.kind != "b" and weights.size:
        for extreme in weights.min(), weights.max():
            if not 0 <= extreme < np.inf:
                hint = "; give missing samples a weight of 0" if extreme != extreme else ""
                raise ValueError(f"weights must be finite and non-negative, got {extreme}{hint}")
    return weights
