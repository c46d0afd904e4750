"""Filters that penalise roughness: spline and whittaker."""
