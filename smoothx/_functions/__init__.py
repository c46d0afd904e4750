"""The public functions on plain arrays: they check arguments and make a plan.

They may import ``_dask``, ``_engine``, ``_kernels`` and ``_core``.
"""
