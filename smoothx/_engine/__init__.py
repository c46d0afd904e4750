"""A plan on arrays in memory: batches, threads, gaps, and the parameters of kernels.

It may import ``_kernels`` and ``_core``.
"""
