"""Sums of exponentials: expo and gaussian."""
