"""A folder for each family: its definitions, functions, methods, weights and kernels."""
