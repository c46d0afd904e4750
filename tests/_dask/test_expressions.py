"""Arrays of the dask-array package go in, and come out as such."""

import subprocess
import sys

import dask
import dask.array as da
import numpy as np
import pytest
from reference import assert_close
from test_memory import Held

import smoothx

dx = pytest.importorskip("dask_array")

CALLS = [("expo", 3), ("box", 5), ("median", 3), ("whittaker", 4), ("lowpass", 6), ("std", 5)]


@pytest.mark.parametrize(("name", "size"), CALLS)
@pytest.mark.parametrize("reread", [False, True])
def test_a_chain_keeps_the_type(name, size, reread, rng):
    x, smooth = rng.normal(size=(80, 64)), getattr(smoothx, name)
    x[3, 40] = np.nan
    with dask.config.set({"smoothx.reread": reread}):
        result = smooth(smooth(dx.from_array(x, 32) + 1, size) * 2, size)
    assert isinstance(result, dx.Array)
    assert result.chunks == ((32, 32, 16), (32, 32))
    assert_close(result[5:].compute(), smooth(smooth(x + 1, size) * 2, size)[5:], 2 * x)


def test_the_data_decides_the_type(rng):
    x, weights = rng.normal(size=(40, 40)), rng.random((40, 40))
    pairs = (x, dx.from_array(weights, 20), dx), (da.from_array(x, 20), dx.from_array(weights), da)
    for data, own, kind in (*pairs, (dx.from_array(x, 20), da.from_array(weights), dx)):
        result = smoothx.expo(data, 3, weights=own)
        assert isinstance(result, kind.Array)
        assert_close(result.compute(), smoothx.expo(x, 3, weights=weights))


def test_streams_and_analysis(rng):
    x = rng.normal(size=(90, 8)).cumsum(0)
    lazy = dx.from_array(x, 30)
    blocks = list(smoothx.stream([lazy[:30], lazy[30:]], "box", width=5))
    assert all(isinstance(each, dx.Array) for each in blocks)
    assert_close(np.concatenate([each.compute() for each in blocks]), smoothx.box(x, 5, 0))
    assert smoothx.gcv(lazy, 0) == pytest.approx(smoothx.gcv(x, 0), rel=1e-4)


@pytest.mark.parametrize("reread", [False, True])
def test_a_long_cube_is_never_held(reread):
    cube = dx.random.default_rng(0).random((2304, 96, 96), chunks=32)
    with dask.config.set({"smoothx.reread": reread}):
        result = smoothx.expo(cube, 1).max()
    with Held() as held:
        result.compute(scheduler="sync")
    assert 0 < held.peak < cube.nbytes / 6


def test_as_xarrays_chunk_manager():
    script = """
import dask_array, dask_array.xarray, numpy as np, smoothx, xarray as xr
dask_array.xarray.register()
values = np.random.default_rng(0).random((60, 40))
x = xr.DataArray(values, dims=["t", "x"], attrs={"_FillValue": 0})
x = x.assign_coords(t=xr.date_range("2000", periods=60))
result = x.chunk(t=20).smooth.gaussian("3D", "t", weights=x.chunk(t=30))
assert isinstance(result.data, dask_array.Array)
xr.testing.assert_allclose(result.compute(), x.smooth.gaussian("3D", "t", weights=x))
"""
    subprocess.run([sys.executable, "-c", script], check=True)
