"""Sums over a window: box, triangle and boxconv."""
