"""A plan as a Dask graph, whose tasks call the engine.

It may import ``_engine``, ``_kernels`` and ``_core``, and is itself imported only for lazy data.
"""
