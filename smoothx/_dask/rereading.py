"""Read the input a second time, rather than hold each block until its neighbours are summarised."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import dask
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode
from dask.utils import key_split, parse_bytes

from .._core.arrays import Lazy
from . import chunking, dask_private, lazy, levelled, ordering, tasks
from .dask_private import Alias, MaterializedLayer, convert_legacy_graph, load_store_chunk
from .split import Split

# A second reading shares the results of these with the first, since they are small.
_SHARED = (tasks.summarise, levelled.combined, ordering.nothing)
# The share of the memory for the blocks that must wait; Dask holds two or three times as many.
# One machine cannot spill them, and its memory also holds the user's other data.
_OF_A_CLUSTER, _OF_A_MACHINE = 1 / 6, 1 / 64
_UNKNOWN = 2**29  # bytes for those blocks, where the memory cannot be found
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


def _room() -> float:
    """The bytes that waiting blocks may take on the current cluster, or else on this machine."""
    with contextlib.suppress(KeyError, ValueError):
        info = sys.modules["distributed"].get_client().scheduler_info()
        limits = (worker["memory_limit"] or 0 for worker in info.get("workers", {}).values())
        return _OF_A_CLUSTER * (info.get("total_memory") or sum(limits)) or _UNKNOWN
    found = []
    with contextlib.suppress(AttributeError, ValueError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit in "memory.max", "memory/memory.limit_in_bytes":  # a container's
        with contextlib.suppress(OSError, ValueError):
            found.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return _OF_A_MACHINE * min(found, default=0) or _UNKNOWN


def is_wanted(split: Split, x: Lazy) -> bool:
    setting = dask.config.get("smoothx.reread", "auto")
    if isinstance(setting, bool):
        return setting and dask_private.AVAILABLE
    try:
        room = _room() if setting == "auto" else parse_bytes(setting)
    except (AttributeError, TypeError, ValueError):
        raise ValueError(
            "the Dask setting smoothx.reread must be 'auto', True, False or a size such as "
            f"'2GB', got {setting!r}"
        ) from None
    shares = (chunking.summary_thickness(split, p) / x.chunksize[p.axis] for p in split.passes)
    is_worth_it = _held_bytes(split, x) > room and sum(shares) < 1
    return dask_private.AVAILABLE and is_worth_it and _chain(x) < _LONGEST_CHAIN


def _chain(x: Lazy) -> int:
    """How many of the calls behind an array read twice."""
    return len({each.token for each in x.dask.layers.values() if isinstance(each, _SecondReading)})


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
        if getattr(task, "func", None) is load_store_chunk:
            return {}  # it would write again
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
    whole, graph = HighLevelGraph.merge(*(each.dask for each in inputs)), lazy.needed(*inputs)
    # Culling adds a token to the name of each layer.
    homes = {
        name: name if name in whole.layers else name.rpartition("-")[0] for name in graph.layers
    }
    layer_of = {key: homes[name] for name, layer in graph.layers.items() for key in layer}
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
        own = ((layer_of[each], each in moved) for each in used if each in layer_of)
        needs.setdefault(name, set()).update(renamed(h) if is_copy else h for h, is_copy in own)
        needs[name].discard(name)
    layers = dict(whole.layers)
    for name, layer in whole.layers.items():
        if renamed(name) in added:
            reading = _SecondReading(added[renamed(name)], layer.annotations)
            layers[renamed(name)], reading.token = reading, token
    whole = HighLevelGraph(layers, {**whole.dependencies, **needs})
    return [
        lazy.built(renamed(x.name), whole, x.chunks, x._meta) if keys else x
        for x, keys in zip(inputs, repeated, strict=True)
    ]
