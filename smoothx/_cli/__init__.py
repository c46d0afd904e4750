"""The ``smoothx`` command: a filter from one file to another.

The modules of the formats and of the picture need the extra "cli", and are imported only when used.
"""
