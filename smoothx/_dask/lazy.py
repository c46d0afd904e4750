"""Make a lazy array from tasks, and take or give one of the dask-array package."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import dask.array as da
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph

from .._core.arrays import Lazy, is_expression


def built(
    name: str, layer: Mapping[Any, Any], chunks: Any, meta: Any, used: Iterable[Lazy | None] = ()
) -> Lazy:
    """An array from a whole graph, or from a layer whose tasks may refer to the ``used``."""
    distinct: dict[str, Any] = {each.name: each for each in used if each is not None}
    if isinstance(layer, HighLevelGraph):
        graph = layer
    elif distinct:
        graph = HighLevelGraph.from_collections(name, layer, dependencies=list(distinct.values()))
    else:
        graph = HighLevelGraph({name: layer}, {name: set()})
    return da.Array(graph, name, chunks, meta=meta)


def needed(*arrays: Lazy) -> HighLevelGraph:
    """The graph of some arrays, without the tasks that their blocks do not need."""
    graph = HighLevelGraph.merge(*(each.dask for each in arrays))
    return graph.cull(set(flatten([each.__dask_keys__() for each in arrays])))


def culled(x: Lazy) -> Lazy:
    """``x`` with only the tasks that it needs, in one layer."""
    own = ordinary(x)
    return as_type_of(x, built(own.name, dict(needed(own)), own.chunks, own._meta))


def ordinary(x: Any) -> Any:
    """One of Dask's own arrays in place of an expression. Anything else stays as it is."""
    return built(x.name, x.__dask_graph__(), x.chunks, x._meta) if is_expression(x) else x


def as_type_of(given: Lazy, x: Lazy) -> Lazy:
    if not is_expression(given):
        return x
    from dask_array.core import from_graph

    return from_graph(dict(x.dask), x._meta, x.chunks, list(flatten(x.__dask_keys__())), x.name)
