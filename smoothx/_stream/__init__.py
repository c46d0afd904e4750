"""Smooth data that arrives block by block.

It may import every other folder.
"""
