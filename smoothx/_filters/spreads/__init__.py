"""The spread in a window of any mean: std and rms."""
