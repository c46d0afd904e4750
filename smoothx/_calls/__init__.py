"""The steps from a call of any filter to its result.

``planning`` resolves the arguments by a ``Definition`` into an operation. ``dispatch`` runs it.
"""
