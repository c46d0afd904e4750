"""sum, min, max, corr, decimate and the live pass filters, against pandas and SciPy."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reference import assert_close
from scipy import ndimage, signal

import smoothx
from smoothx._engine.paths import forced


@pytest.fixture
def rain(rng):
    days = pd.date_range("2000", periods=900, name="time")[rng.random(900) < 0.8]
    return pd.Series(
        np.where(rng.random(len(days)) < 0.1, np.nan, rng.integers(0, 9, len(days))), days
    )


@pytest.mark.parametrize("name", ["sum", "min", "max"])
def test_trailing_days_as_pandas_has_them(name, rain):
    data = rain.to_xarray().assign_attrs(units="mm")
    result = getattr(data.chunk(100).smooth, name)("7D", center=False, min_count=2)
    np.testing.assert_array_equal(result, getattr(rain.rolling("7D", min_periods=2), name)())
    assert result.cell_methods.startswith(f"time: {name}") and result.units == "mm"


def test_the_extremes_of_data_that_is_packed_upside_down():
    packed = xr.DataArray(np.int16([1, 5, 2]), dims="t", attrs={"scale_factor": -2.0})
    assert list(packed.smooth.max(3, keep_attrs=False)) == [-2, -2, -4]


def test_a_complex_total(rng):
    x = rng.normal(size=(9, 8)) + 1j * rng.normal(size=(9, 8))
    assert_close(
        smoothx.sum(x, 3, mode="constant", cval=1j), 9 * smoothx.box(x, 3, mode="constant", cval=1j)
    )


def test_importing_everything_hides_nothing():
    exec("from smoothx import *", scope := {})
    assert not {"sum", "min", "max"} & set(scope) and "corr" in scope


@pytest.mark.parametrize("mode", ["shrink", "nearest", "constant"])
def test_a_correlation_of_kelvins_and_pascals_beside_a_mute(mode, rng):
    common = rng.normal(size=2000)
    t, p = (
        np.float32(a + b * (common + rng.normal(size=2000))) for a, b in ((288, 0.3), (1e5, 40))
    )
    t[500:700] = p[500:700] = 0
    t[900] = np.nan
    windows = np.lib.stride_tricks.sliding_window_view(np.float64([t, p]), 21, 1).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        expected = [np.corrcoef(each[:, np.isfinite(each[0])])[0, 1] for each in windows]
    assert_close(smoothx.corr(t, p, 21, mode=mode, min_count=2)[10:-10], expected, tolerance=2e-7)


def test_an_index_with_a_map_by_days_and_in_a_stream(rain, rng):
    maps = rain.to_xarray() + xr.DataArray(
        rng.normal(size=(len(rain), 3)), {"x": [1, 2, 3]}, ["time", "x"]
    )
    result = rain.to_xarray().smooth.corr(
        maps.chunk(time=99), "30D", "time", center=False, min_count=9
    )
    expected = rain.rolling("30D", min_periods=9).corr(maps.sel(x=2).to_series())
    assert_close(result.sel(x=2), expected, tolerance=1e-9)
    assert result.units == "1"
    both = xr.Dataset({"rain": rain.to_xarray(), "flow": maps})
    blocks = (both.isel(time=slice(i, i + 50)) for i in range(0, len(rain), 50))
    live = smoothx.stream(
        blocks, "corr", dim="time", y="rain", size="30D", center=False, min_count=9
    )
    assert_close(xr.concat(live, "time").flow, result, tolerance=1e-9)


@pytest.fixture
def record(rng):
    time = xr.date_range("2020", periods=3000, freq="ms")
    return xr.DataArray(rng.normal(size=(3000, 4)), {"time": time}, ["time", "x"], "strain")


def test_decimating_by_a_rate_keeps_its_phase_over_a_missing_file(record, tmp_path):
    is_there = (np.arange(3000) // 333) != 4
    expected = record.where(record.time.isin(record.time[is_there])).smooth.lowpass(
        25, "time", order=8
    )
    expected, given = expected[::10][is_there[::10]], record[is_there]
    lazy = given.chunk(time=333).smooth.decimate("100Hz", "time")
    lazy.to_zarr(tmp_path / "out.zarr")
    blocks = (given[i : i + 333] for i in range(0, len(given), 333))
    streamed = xr.concat(smoothx.stream(blocks, "decimate", step="10ms"), "time")
    for result in given.smooth.decimate("100Hz", "time"), lazy, streamed:
        xr.testing.assert_allclose(result, expected)


def test_decimating_several_axes(rng):
    x = rng.normal(size=(50, 41))
    expected = smoothx.lowpass(smoothx.lowpass(x, 5, 0, order=8)[::2], 7.5, 1, order=8)[:, ::3]
    result = smoothx.decimate(x, [2, 3], [0, 1])
    assert result.flags.owndata
    assert_close(result, expected)
    assert_close(xr.DataArray(x).smooth.decimate({"dim_0": 2, "dim_1": 3}), expected)
    assert smoothx.decimate(da.from_array(x, 7), [2, 3], [0, 1]).chunks == (
        (4,) * 6 + (1,),
        (3,) * 4 + (2,),
    )
    np.testing.assert_array_equal(smoothx.decimate(x, 1), x)
    with pytest.raises(ValueError, match="whole number of samples"):
        smoothx.decimate(x, 2.5)


def test_decimating_drops_cell_bounds():
    x = ("x", np.arange(20.0), {"bounds": "edges"})
    ds = xr.Dataset({"a": ("x", np.ones(20)), "edges": (("x", "two"), np.ones((20, 2)))}, {"x": x})
    result = ds.smooth.decimate(2, "x")
    assert list(result) == ["a"] and not result.x.attrs and ds.x.attrs


def test_a_live_band_has_no_lag(record):
    sections = signal.butter(4, [1, 40], "bandpass", fs=1000, output="sos")
    blocks = (record[i : i + 100] for i in range(0, 3000, 100))
    options = {"band": ("1Hz", "40Hz"), "center": False, "mode": "constant"}
    results = list(smoothx.stream(blocks, "bandpass", **options))
    assert {len(each) for each in results} == {100}
    assert_close(np.concatenate(results), signal.sosfilt(sections, record, 0), record)
    assert abs(smoothx.response("lowpass", 0.1, cutoff=10, center=False)) == pytest.approx(0.5**0.5)
    impulse = smoothx.impulse("bandpass", 41, band=(1, 40), fs=1000, center=False)
    assert_close(impulse, signal.sosfilt(sections, np.eye(41)[20]))
    with pytest.raises(TypeError, match="blocks in memory"):
        list(smoothx.stream([record.chunk()], "bandpass", **options))


def test_a_line_passes_an_odd_edge():
    line = 3 + 0.5 * np.arange(40)
    assert_close(smoothx.lowpass(line, 1000, mode="odd"), line)
    assert_close(smoothx.highpass(line, 9, mode="odd"), 0 * line, line)


def test_on_the_command(record, run):
    xr.Dataset({"a": record, "b": record**3}).to_netcdf("in.nc")
    run("corr in.nc corr.zarr --var a --y b --size 21 --dim time")
    assert_close(xr.open_zarr("corr.zarr").a, record.smooth.corr(record**3, 21, "time"))
    run("decimate in.nc out.zarr --var a --size 100Hz --dim time --then max --size 3 --dim time")
    expected = record.smooth.decimate(10, "time").smooth.max(3, "time")
    xr.testing.assert_allclose(xr.open_zarr("out.zarr").a, expected)


@pytest.mark.parametrize("name", ["sum", "max", "corr"])
@pytest.mark.parametrize("center", [False, True])
def test_a_long_series_as_pandas_has_it(name, center, rng):
    x, y = np.where(rng.random((2, 20_001)) < 0.05, np.nan, rng.normal(size=(2, 20_001)))
    others = [y] * (name == "corr")
    rolling = pd.Series(x).rolling(31, min_periods=20, center=center)
    result = getattr(smoothx, name)(x, *others, 31, center=center, min_count=20)
    assert_close(result, getattr(rolling, name)(*map(pd.Series, others)))


def test_a_long_mute_in_one_array_leaves_the_correlation_elsewhere(rng):
    x, y = rng.normal(size=(2, 3000))
    x[200:] = 0
    whole, start = (smoothx.corr(x[:n], y[:n], 3, window="expo")[:100] for n in (3000, 200))
    assert_close(whole, start)


def test_long_narrow_tiles_keep_their_halos_on_both_axes(rng):
    x = rng.normal(size=(300, 24))
    with forced(tile=1500, long=20):
        np.testing.assert_array_equal(
            smoothx.max(x, 3, mode="nearest"), ndimage.maximum_filter(x, 3, mode="nearest")
        )
