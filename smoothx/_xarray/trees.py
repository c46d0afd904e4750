"""Run a method on each node of a DataTree that has the dims."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import xarray as xr

from .dims import check_dims, listed_dims


def _is_by_dim(value: Any) -> bool:
    return isinstance(value, Mapping) and not isinstance(value, xr.Dataset)


def map_nodes(
    tree: xr.DataTree, method: Callable[..., xr.Dataset], arguments: Mapping[str, Any]
) -> xr.DataTree:
    """Call ``method(node, **arguments)``, with the dims cut down to those of each node."""
    nodes = {node.relative_to(tree): node.to_dataset(inherit=True) for node in tree.subtree}
    every = list(dict.fromkeys(dim for ds in nodes.values() for dim in ds.dims))
    by_dim = {key: value for key, value in arguments.items() if _is_by_dim(value)}
    named: list[Hashable] | None = None
    for key, mapping in by_dim.items():
        check_dims(every, mapping, key)
        named = named if key == "mode" else list(mapping)
    dim = arguments.get("dim")
    listed = None if dim is None or dim is ... else listed_dims(every, dim)
    named = named if listed is None else listed
    vertical = arguments.get("vertical")
    if vertical is not None:
        check_dims(every, [vertical], "vertical")

    def on_node(ds: xr.Dataset) -> xr.Dataset:
        is_flat = vertical is not None and vertical not in ds.dims
        if is_flat or not any(dim in ds.dims for dim in (every if named is None else named)):
            return ds
        own = {key: {d: v for d, v in each.items() if d in ds.dims} for key, each in by_dim.items()}
        dims = {} if listed is None else {"dim": [dim for dim in listed if dim in ds.dims]}
        return method(ds, **{**arguments, **own, **dims})

    results = {}
    for path, ds in nodes.items():
        try:
            results[path] = on_node(ds)
        except Exception as error:
            error.add_note(f"in the node {path!r} of the tree")
            raise
    return xr.DataTree.from_dict(results, name=tree.name)
