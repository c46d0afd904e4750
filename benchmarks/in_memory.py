"""Speed and memory on NumPy arrays, on one thread. Name sections to run only those."""

import os
import sys
from importlib.metadata import version

os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")

from bands import bands
from clean import filters, shapes, whittaker, widths
from diffusion import diffusion, gradient
from everyday import first_calls, memory, narrow, small
from fits import long_taps, reml, savgol
from ranks import ranks
from real import coordinates, gaps, layers, spread
from totals import totals

PACKAGES = (
    "numpy numba scipy xarray dask pandas bottleneck numbagg opencv-python-headless ducc0 "
    "gcm-filters whittaker-eilers"
)

if __name__ == "__main__":
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES.split()))
    sections = small, narrow, filters, shapes, widths, gaps, coordinates, memory, spread, layers
    sections += ranks, totals, bands, savgol, long_taps, whittaker, reml, diffusion
    sections += gradient, first_calls
    for section in sections:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
