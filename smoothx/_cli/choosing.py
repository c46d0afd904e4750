"""Which variables a job smooths, and along which dims, where its options do not say."""

from __future__ import annotations

import argparse
from collections.abc import Hashable
from typing import Any

import xarray as xr

from .._labels import labels, roles
from .._labels.dims import vertical_dim
from . import decoding
from .stored import Group, Source


def smoothable(group: Group, ds: xr.Dataset) -> list[str]:
    """The group's own variables that are data by the library's rule, and no dates."""
    data = roles.smoothable(ds)
    return [name for name, a in group.variables.items() if name in data and not decoding.is_date(a)]


def _data(source: Source, group: str, dims: list[str]) -> list[str]:
    """Those that are not positions either, and have the most dims."""
    ds = decoding.dataset(source, group)
    found = [ds[name] for name in smoothable(source.groups[group], ds)]
    found = [a for a in found if a.size > 1 and not labels.compass(a) and "axis" not in a.attrs]
    found = [a for a in found if f"{a.name}_dim_0" not in a.dims] or found  # Zarr's with no names
    found = [a for a in found if all(dim in a.dims or dim in a.coords for dim in dims)] or found
    return [str(each.name) for each in found if each.ndim == max(other.ndim for other in found)]


def variables(source: Source, args: argparse.Namespace) -> tuple[str, list[str]]:
    """The group and the variables to smooth. Where several could be meant, it asks."""
    groups = {key: own for key, own in source.groups.items() if args.group in (None, key)}
    holders = [key for key, own in groups.items() if set(args.var or ()) <= set(own.variables)]
    if args.var and len(holders) > 1:
        raise ValueError(f"several groups have that variable; give --group one of {holders}")
    if args.var and holders:
        return holders[0], list(dict.fromkeys(args.var))
    every = [(key, name) for key in groups for name in _data(source, key, getattr(args, "dim", []))]
    names = ", ".join(dict.fromkeys(name for _, name in every))
    if args.var:
        raise ValueError(
            f"no variable {' and '.join(map(repr, args.var))}; give --var among {names}"
        )
    if not every:
        raise ValueError("no variable holds data to smooth; name one with --var")
    if len(every) > 1:
        also = ", and --group" * (len(dict(every)) > 1)
        raise ValueError(f"several variables hold data; give --var one or more of {names}{also}")
    return every[0][0], [every[0][1]]


def dims(data: xr.DataArray, apart: tuple[str, ...], keywords: dict[str, Any]) -> list[Hashable]:
    """Those with more than one sample, but for any that lie ``apart`` and the vertical."""
    found = [dim for dim, n in data.sizes.items() if n > 1 and dim not in apart]
    if "vertical" in keywords:
        keywords["vertical"] = vertical_dim(data, keywords["vertical"])
    return [dim for dim in found if dim != keywords.get("vertical")]
