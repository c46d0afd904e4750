"""The public functions on plain arrays, and the steps from a call to its result.

``planning`` resolves the arguments and makes an operation, and ``dispatch`` runs it.
"""
