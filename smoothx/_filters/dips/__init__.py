"""The dip of layers, and smoothing along it: dip and along_dip."""
