"""What is remembered between calls: how much, and that it changes no result."""

import gc
import logging
import tracemalloc
import weakref

import numpy as np
import pytest
import xarray as xr

import smoothx
from smoothx._core import cache


def test_it_is_bounded_in_bytes(rng):
    x = rng.normal(size=40_000)
    smoothx.gaussian(x, 499, mode="reflect")
    cache.clear()
    tracemalloc.start()
    for sigma in np.linspace(500, 1000, 100).tolist():
        smoothx.gaussian(x, sigma, mode="reflect")
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.1 * cache.LIMIT


def test_it_holds_nothing_of_the_callers():
    def series():
        hours = ("t", np.arange(20.0), {"units": "h"})
        return xr.DataArray(np.arange(20.0), {"t": hours, "other": ("t", np.ones(20))}, "t")

    def slope(data):
        return data.assign_attrs(units="K").smooth.savgol("5h", order=1, deriv=1)

    first = series()
    slope(first)
    first.t.attrs["units"] = "days"
    owned = [weakref.ref(each) for each in (first.data, first.other.data)]
    del first
    gc.collect()
    assert [each() is None for each in owned] == [True, True]
    assert slope(series()).units == "K/h"
    np.testing.assert_allclose(slope(series()), 1)


@pytest.mark.parametrize(("name", "size"), [("box", 21), ("expo", 2), ("gaussian", 1)])
def test_the_path_does_not_depend_on_how_a_call_is_made(name, size, rng, caplog):
    x, smooth = rng.normal(size=(300, 100)).astype("f4"), getattr(smoothx, name)
    results = [smooth(x, np.int64(size), 0), smooth(x, [size], [0])]
    results.append(getattr(xr.DataArray(x).smooth, name)(size, "dim_0"))
    with caplog.at_level(logging.DEBUG, "smoothx"):
        results.append(smooth(x, size, 0))
    assert "took the path" in caplog.text
    for result in results:
        np.testing.assert_array_equal(result, smooth(x, size, 0))
