"""Complete a docstring from its signature, so that each text is written once.

A parameter is described by the docstring itself, or else by that of its module, or else below. A
method takes whatever it does not say for itself from its function.

x : array_like, masked array or dask.array.Array
    Numbers of any shape. NaN, infinite and masked samples are missing.
axis : int or sequence of int, optional
    The axes to smooth along. By default, all.
dim : str or sequence of str, optional
    The dims to smooth along. By default, those that the size names, or else all.
    A 1-D coordinate can be named in place of its dim, to measure along it.
center : bool, default True
    If False, look only back, toward lower indices, as xarray's `rolling` does.
positions : 1-D array_like, or one such or None per axis, optional
    Where the samples lie, in either order, if not evenly. Sizes are then in the same unit.
spacing : float, default 1.0
    The step between samples. Periods and positions are in the same unit.
mode : {"nearest", "constant", "reflect", "mirror", "wrap", "shrink"}, default "{}"
    What lies beyond the ends, as in `scipy.ndimage`; "shrink" counts it as missing.
    Like the size, it may differ from one axis to the next.
cval : number, default 0.0
    The value beyond a "constant" edge.
weights : array of bool or of non-negative numbers, optional
    How much each sample counts; 0 marks it as missing. Functions broadcast the weights as NumPy
    does, and methods by dim name. A mean also takes "cell", for the size of each sample's cell.
min_weight : float from 1e-6 to 1, optional
    Fill gaps: a sample gets the estimate if the smoothed weights reach this there, and
    NaN if not. By default a missing sample stays missing.
min_count : int, optional
    Fill gaps, as `min_periods` does in pandas: a sample gets the estimate if its window holds so
    many valid samples, and NaN if not. By default a missing sample stays missing.
out : numpy.ndarray, optional
    Where to put the result, whose shape and dtype it must have. It may be `x`.
workers : int, optional
    The most threads to use in memory. By default every usable core for a large array,
    and one inside a Dask task.
units : str, default "samples"
    What plain numbers are in: "samples", "coord" for the unit of the dim's coordinate, or any
    unit that fits it, such as "km".
keep_attrs : bool, optional
    Whether to keep attributes. By default they are kept unless xarray's option says no.
"""

from __future__ import annotations

import inspect
import re
from typing import Any, TypeVar

_F = TypeVar("_F")

_ONE_AXIS = """
axis : int, default -1
    The axis that traces run along.
dim : str, optional
    The dim that traces run along. It may be left out if there is only one.
"""
_ARRAY = """numpy.ndarray, masked array or dask.array.Array
    Of the same kind as `x`, and in floating point."""
_LABELLED = """xarray.DataArray, Dataset or DataTree
    In floating point, with its labels and chunks, and lazy if the data was."""


def _sections(doc: str | None) -> dict[str, str]:
    """By their titles. What comes before the first has an empty one."""
    parts = ["", *re.split(r"(?:^|\n\n)(\w+)\n-{3,}\n", inspect.cleandoc(doc or ""))]
    return {title: text for title, text in zip(parts[::2], parts[1::2], strict=True) if text}


def _described(text: str | None) -> dict[str, str]:
    found = re.finditer(r"^(\w+) : .*(\n    .*)*", text or "", re.MULTILINE)
    return {each[1]: each[0] for each in found}


def _complete(target: Any, inherited: dict[str, str], has_one_axis: bool) -> None:
    if __doc__ is None:  # Python has been told to drop docstrings
        return
    own = _sections(target.__doc__)
    known = _described(__doc__) | _described(_ONE_AXIS * has_one_axis)
    for text in inherited.get("Parameters"), target.__globals__["__doc__"], own.get("Parameters"):
        known |= _described(text)
    own["Parameters"] = "\n".join(
        known.get(name, name).replace('"{}"', f'"{parameter.default}"')
        for name, parameter in inspect.signature(target).parameters.items()
        if name != "self"
    )
    every = inherited | own
    titled = (f"{k}\n{'-' * len(k)}\n{every[k]}" for k in _TITLES if every.get(k))
    target.__doc__ = "\n\n".join([every.get("", ""), *titled])


_TITLES = "Parameters", "Returns", "Examples"


def _has_one_axis(function: Any) -> bool:
    return getattr(inspect.signature(function).parameters.get("axis"), "default", 0) == -1


def documented(function: _F) -> _F:
    _complete(function, {"Returns": _ARRAY}, _has_one_axis(function))
    return function


def of_method(method: Any, function: Any) -> None:
    inherited = _sections(function.__doc__)
    inherited["Returns"] = inherited.get("Returns", "").replace(_ARRAY, _LABELLED)
    # In an example, smoothx.f(data, ...) becomes xr.DataArray(data).smooth.f(...).values.
    call = rf"smoothx\.({method.__name__})\((\[.*?\]|\w+)(?:, )?((?:[^()]|\([^()]*\))*)\)"
    examples = inherited.get("Examples", "")
    inherited["Examples"] = re.sub(call, r"xr.DataArray(\2).smooth.\1(\3).values", examples)
    _complete(method, inherited, _has_one_axis(function))
