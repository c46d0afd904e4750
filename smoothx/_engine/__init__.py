"""Run a filter on arrays in memory: batches, threads, gaps and tiles.

It names no family of filters. Each of those extends ``Filter``, or makes an ``Operation``.
"""
