"""An operation as a Dask graph, whose tasks call the engine.

Dask is slow to import, so this folder is itself imported only for lazy data.
"""
