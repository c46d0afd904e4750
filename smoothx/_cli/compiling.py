"""``smoothx compile``: run each filter on small arrays of the usual kinds, to fill the cache."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._calls.definition import Measure
from .._core import checks
from .._engine.plan import Gaps
from .options import FILTERS, arguments
from .segy import kernels as segy_kernels

# A narrow size and a wide one, since they run in different kernels.
_SIZES: dict[Measure, list[Any]] = {
    Measure.SIGMA: [1.5, 20],
    Measure.WIDTH: [5, 61],
    Measure.RADIUS: [3, 30],
    Measure.PENALTY: [100],
    Measure.CUTOFF: [10],
    Measure.BAND: [(5, 20)],
    Measure.TAPS: [[1, 2, 1], np.ones(61)],
}


def run(names: Sequence[str]) -> None:
    clean = xr.DataArray(np.random.default_rng(0).normal(size=(128, 64)), dims=["x", "z"])
    gappy = clean.where(abs(clean) < 2)
    if not names:
        segy_kernels.ibm(False), segy_kernels.ibm(True)
    for name in [checks.choice("filter", each, list(FILTERS)) for each in names] or FILTERS:
        definition, start = FILTERS[name], time.perf_counter()
        has_gaps = definition.gaps not in (Gaps.SOLVE, Gaps.SPREAD)
        sizes = _SIZES[next(iter(definition.sizes.values()))]
        options = {"q": 0.5} if "q" in definition.options else {}
        needs_second = next(iter(arguments(name))) == definition.second
        for size, data, dtype in itertools.product(sizes, [clean, gappy][: 1 + has_gaps], "fd"):
            for each in data.astype(dtype), data.astype(dtype).chunk(x=64):
                given = *[each] * needs_second, size, "x"
                getattr(each.smooth, name)(*given, **options).compute(scheduler="sync")
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
