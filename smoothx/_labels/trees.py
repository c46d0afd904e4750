"""Run a method on each node of a DataTree that has the dims."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import xarray as xr

from . import dims, projections


def _is_by_dim(value: Any) -> bool:
    return isinstance(value, Mapping) and not isinstance(value, xr.Dataset)


def _mappings_above(node: Any, ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The nearest grid mappings, for a node that has none. xarray passes down only indexes."""
    for each in node, *node.parents:
        found = {
            k: v for k, v in each.variables.items() if projections.is_mapping(v) and not v.ndim
        }
        if found:
            return {name: own for name, own in found.items() if name not in ds.variables}
    return {}


def map_nodes(
    tree: xr.DataTree, method: Callable[..., xr.Dataset], arguments: Mapping[str, Any]
) -> xr.DataTree:
    """Call ``method(node, **arguments)``, with the dims cut down to those of each node."""
    nodes = {node.relative_to(tree): node.to_dataset(inherit=True) for node in tree.subtree}
    every = {name: dim for ds in nodes.values() for name, dim in dims.dims_by_name(ds).items()}
    by_dim = {key: value for key, value in arguments.items() if _is_by_dim(value)}
    named: list[Hashable] = list(every)
    for key, mapping in by_dim.items():
        dims.check_names(every, mapping, key)
        named = named if key == "mode" else list(mapping)
    dim, vertical = arguments.get("dim"), arguments.get("vertical")
    listed = None if dim is None or dim is ... else dims.listed(every, dim)
    if listed is not None:
        named = list(dims.check_names(every, listed, "dim").values())
    if vertical is not None:
        dims.check_names(every, [vertical], "vertical")

    def on_node(ds: xr.Dataset) -> xr.Dataset:
        has = dims.dims_by_name(ds).__contains__
        if (vertical is not None and not has(vertical)) or not any(map(has, named)):
            return ds
        own = {key: {d: v for d, v in each.items() if has(d)} for key, each in by_dim.items()}
        own_dims = {} if listed is None else {"dim": list(filter(has, listed))}
        return method(ds, **{**arguments, **own, **own_dims})

    results = {}
    for path, ds in nodes.items():
        try:
            borrowed = _mappings_above(tree if path == "." else tree[path], ds)
            results[path] = on_node(ds.assign_coords(borrowed)).drop_vars(borrowed)
        except Exception as error:
            error.add_note(f"in the node {path!r} of the tree")
            raise
    return xr.DataTree.from_dict(results, name=tree.name)
