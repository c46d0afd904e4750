"""Each filter against its definition: in memory, in chunks, in a stream and as a method.

Compiling takes nearly all the time of ``make test``. So the data here has one type and one width,
and a filter may use only a few kernels. ``test_differential.py`` crosses everything else.
"""

import sys

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from definitions import SIMPLE_CASES
from reference import assert_close

import smoothx
from smoothx._calls import catalogue
from smoothx._core import cache
from smoothx._engine.paths import Path, forced

MOST_KERNELS = 15  # for one filter: half a minute of compiling, at two seconds each


@pytest.fixture(autouse=True)
def _few_kernels(monkeypatch):
    """Every kernel is built by a cached function, so all that a test calls on are counted there."""
    used = set()

    def counted(builder):
        return lambda *key: (used.add((builder, key)), builder(*key))[1]

    for module in [each for name, each in sys.modules.items() if name.startswith("smoothx.")]:
        for name, value in list(vars(module).items()):
            if hasattr(value, "cache_info") and "build" in value.__wrapped__.__code__.co_names:
                monkeypatch.setattr(module, name, counted(value))
    cache.clear()  # what is remembered has its kernels already
    yield
    assert 0 < len(used) <= MOST_KERNELS


@pytest.mark.parametrize("definition", catalogue.DEFINITIONS, ids=lambda each: each.title)
def test_against_the_definition(definition, rng):
    name, x = definition.title, rng.normal(size=(120, 32))
    size, options, by_definition = SIMPLE_CASES[name]
    if "vertical" in definition.options:  # flat layers, with an amplitude that changes along them
        x = (2 + rng.random((120, 1))) * np.ones(32)
    elif catalogue.has(definition, "weights"):
        x[rng.random(x.shape) < 0.1] = np.nan
    function, expected = getattr(smoothx, name), by_definition(x)
    tolerance = {"along_dip": 1e-4, "semblance": 1e-4, "std": 1e-5}.get(name)

    keyword = "size" if name in ("std", "rms", "corr") else next(iter(definition.sizes))
    options = options | {keyword: size}
    results = [function(data, axis=0, **options) for data in (x, da.from_array(x, (40, 32)))]
    with forced(Path.CLEAN):  # so small an array would otherwise run as taps
        results.append(function(x, axis=0, **options))
    labelled = options | ({"y": xr.DataArray(options["y"][:, 0])} if "y" in options else {})
    results.append(getattr(xr.DataArray(x).smooth, name)(dim="dim_0", **labelled))
    if catalogue.has(definition, "stream"):
        results.append(np.concatenate(list(smoothx.stream(np.split(x, 3), name, **options))))
    for result in results:
        assert_close(result, expected, x, tolerance)
