"""Read the input a second time, rather than hold each block until its neighbours are summarised."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dask
import dask.array as da
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode
from dask.utils import key_split

from .._core.arrays import Lazy
from . import chunking, dask_private, levelled, ordering, tasks
from .dask_private import Alias, MaterializedLayer, convert_legacy_graph
from .faces import Split

# A second reading shares the results of these with the first, since they are small.
_SHARED = (tasks.summarise, levelled.combined, ordering.nothing)
_HELD_CHUNKS = 4  # blocks are held unless they would take over this many times Dask's chunk size
_LONGEST_CHAIN = 4  # each call in a chain that reads twice repeats all the calls before it


class _SecondReading(MaterializedLayer):
    token: str  # that of the call which the reading was made for


def _held_bytes(split: Split, x: Lazy) -> float:
    """The least memory that holding blocks takes: a front as thick as the reach along one axis."""
    counts = [x.numblocks[step.axis] for step in split.passes]
    fronts = []
    for step, count in zip(split.passes, counts, strict=True):
        thickness = x.shape[step.axis] / count
        waiting = 1 + math.ceil(step.filter.extent[1] / thickness)
        fronts.append(min(waiting, count) * math.prod(counts) / count)
    return min(fronts) * math.prod(x.chunksize) * x.dtype.itemsize


def is_wanted(split: Split, x: Lazy) -> bool:
    setting = dask.config.get("smoothx.reread", "auto")
    if isinstance(setting, bool):
        return setting and dask_private.AVAILABLE
    if setting != "auto":
        raise ValueError(
            f"the Dask setting smoothx.reread must be 'auto', True or False, got {setting!r}"
        )
    shares = (chunking.summary_thickness(split, p) / x.chunksize[p.axis] for p in split.passes)
    chain = {layer.token for layer in x.dask.layers.values() if isinstance(layer, _SecondReading)}
    is_large = _held_bytes(split, x) > _HELD_CHUNKS * chunking.chunk_bytes()
    return dask_private.AVAILABLE and is_large and sum(shares) < 1 and len(chain) < _LONGEST_CHAIN


def _name(key: Hashable) -> str:
    return str(key[0] if isinstance(key, tuple) else key)


def _is_shared(task: Any) -> bool:
    function = getattr(task, "func", None)
    return isinstance(task, DataNode) or any(function is each for each in _SHARED)


def _repeated(x: Lazy, specs: Mapping[Any, Any]) -> dict[Any, None]:
    """The keys that a second reading of ``x`` runs again. Empty if it cannot have one."""
    keys: dict[Any, None] = {}
    pending = list(flatten(x.__dask_keys__()))
    while pending:
        key = pending.pop()
        task = specs.get(key)  # a future has no task
        if key in keys or task is None or _is_shared(task):
            continue
        if not type(task).__module__.startswith("dask."):
            return {}  # a cluster's shuffle, which keeps state outside the graph
        keys[key] = None
        pending += task.dependencies
    return keys if all(key in keys for key in flatten(x.__dask_keys__())) else {}


def _copied(task: Any, key: Any, moved: dict[Any, Any]) -> Any:
    if isinstance(task, Alias):  # its own substitute keeps the old key unless its target moves
        return Alias(key, moved.get(task.target, task.target))
    return task.substitute(moved, key=key)


def again(inputs: Sequence[Lazy], token: str) -> list[Lazy]:
    """Copies of the arrays with tasks of their own, back to what is in memory or summarised.

    They are copied together, since they may be parts of one source. Dask's own ``clone`` would
    leave a materialised layer's tasks pointing at the originals.
    """
    graph = HighLevelGraph.merge(*(each.dask for each in inputs))
    layer_of = {key: name for name, layer in graph.layers.items() for key in layer}
    specs = convert_legacy_graph(dict(graph), layer_of)

    @functools.cache
    def renamed(name: str) -> str:
        # Dask cuts long names as it fuses tasks, so what tells copies apart must come early.
        return f"{key_split(name)}-{tokenize(name, token)}-again"

    repeated = [_repeated(each, specs) for each in inputs]
    copies = {
        key: (renamed(_name(key)), *key[1:]) if isinstance(key, tuple) else renamed(key)
        for keys in repeated
        for key in keys
    }
    added: dict[str, dict[Any, Any]] = {}
    needs: dict[str, set[str]] = {}
    for key, copy in copies.items():
        name, used = renamed(layer_of[key]), specs[key].dependencies
        moved = {each: copies[each] for each in used if each in copies}
        added.setdefault(name, {})[copy] = _copied(specs[key], copy, moved)
        homes = ((layer_of[each], each in moved) for each in used if each in layer_of)
        needs.setdefault(name, set()).update(renamed(h) if is_copy else h for h, is_copy in homes)
        needs[name].discard(name)
    layers = dict(graph.layers)
    for name, layer in graph.layers.items():
        if renamed(name) in added:
            layers[renamed(name)] = reading = _SecondReading(
                added[renamed(name)], layer.annotations
            )
            reading.token = token
    whole = HighLevelGraph(layers, {**graph.dependencies, **needs})
    return [
        da.Array(whole, renamed(x.name), x.chunks, meta=x._meta) if keys else x
        for x, keys in zip(inputs, repeated, strict=True)
    ]
