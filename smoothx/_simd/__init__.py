"""The Numba code: loops over SIMD lanes, compiled on first use.

It may import ``_core``.
"""
