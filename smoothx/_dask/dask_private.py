"""The parts of Dask that it does not promise to keep. No other module imports them.

Only reading twice and steering need them. Without them a graph holds its blocks and leaves the
order of its tasks to Dask, which gives the same result in more memory.
"""

try:
    from dask._task_spec import Alias, convert_legacy_graph
    from dask.array.core import load_store_chunk
    from dask.highlevelgraph import MaterializedLayer
except ImportError:
    Alias = convert_legacy_graph = MaterializedLayer = object  # type: ignore[assignment, misc]
    load_store_chunk = object  # type: ignore[assignment]
    AVAILABLE = False
else:
    AVAILABLE = True

__all__ = ["AVAILABLE", "Alias", "MaterializedLayer", "convert_legacy_graph", "load_store_chunk"]
