"""Numba kernels. They know neither xarray nor Dask, nor what an edge mode is."""
