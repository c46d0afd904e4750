"""The ``.smooth`` accessor: dims by name, sizes along coordinates, and metadata.

It may import every other folder. No other folder imports xarray.
"""
