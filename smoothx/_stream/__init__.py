"""Smooth data that arrives block by block, as the third driver beside memory and Dask."""
