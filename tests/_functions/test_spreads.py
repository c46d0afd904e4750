"""The moving standard deviation and root mean square."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from reference import AVERAGES, MODES, assert_close

import smoothx

eager_and_chunked = pytest.mark.parametrize("wrap", [np.asarray, lambda x: da.from_array(x, 25)])


@eager_and_chunked
@pytest.mark.parametrize("center", [True, False])
def test_std_is_pandas(center, wrap, rng):
    series = pd.Series(np.where(rng.random(300) < 0.1, np.nan, rng.normal(size=300)))
    result = smoothx.std(wrap(series.to_numpy()), 11, center=center, min_weight=3 / 11)
    assert_close(result, series.rolling(11, 3, center).std(ddof=0))
    result = smoothx.std(wrap(series.to_numpy()), 2, window="expo", center=False)
    assert_close(result, series.ewm(alpha=0.5).std(bias=True).where(series.notna()))


def test_std_by_time_is_pandas(rng):
    days = pd.to_datetime(np.sort(rng.choice(900, 400, replace=False)), unit="D").rename("time")
    series = pd.Series(rng.normal(size=400), days)
    result = series.to_xarray().chunk(60).smooth.std("30D", center=False)
    assert_close(result, series.rolling("30D").std(ddof=0))


@eager_and_chunked
@pytest.mark.parametrize("axes", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize("gappy", [False, True])
def test_small_changes_in_float32_temperatures(axes, gappy, wrap, rng):
    x = (288 + 0.05 * rng.normal(size=(70, 80))).astype("f4")
    x[rng.random(x.shape) < 0.03 * gappy] = np.nan
    padded = np.pad(
        x.astype("f8"), [(4 * (a in axes),) * 2 for a in (0, 1)], constant_values=np.nan
    )
    windows = sliding_window_view(padded, [9] * len(axes), axes).reshape(*x.shape, -1)
    result = np.asarray(smoothx.std(wrap(x), 9, axes))
    assert result.dtype == "f4"
    assert_allclose(result, np.where(np.isnan(x), np.nan, np.nanstd(windows, -1)), rtol=1e-5)


@eager_and_chunked
def test_a_spike_leaves_no_trail(wrap, rng):
    x = rng.normal(size=200)
    x[50] = 1e9
    windows = sliding_window_view(x[51:], 7)
    assert_close(smoothx.std(wrap(x), 7)[54:-3], windows.std(1))
    assert_close(smoothx.rms(wrap(x), 7)[54:-3], np.sqrt((windows**2).mean(1)))


@eager_and_chunked
@pytest.mark.parametrize("window", AVERAGES)
@pytest.mark.parametrize("size", [1, 7, 3000])
def test_a_constant_has_no_spread(window, size, wrap):
    for mode in set(MODES) - {"constant"}:
        x = np.full((40, 60), -288.1)
        assert_array_equal(smoothx.std(wrap(x), size, window=window, mode=mode), 0)
    x[3, 4] = np.nan
    assert_array_equal(smoothx.std(wrap(x), size, window=window), 0 * x)
    assert_close(smoothx.rms(wrap(x), size, window=window), -x)


@eager_and_chunked
def test_complex_data_has_a_real_spread(wrap, rng):
    x = (rng.normal(size=90) + 1j * rng.normal(size=90)).astype("c8")
    result = smoothx.std(wrap(x), 5)
    assert result.dtype == "f4"
    assert_close(result[2:-2], sliding_window_view(x.astype("c16"), 5).std(1))


def test_masks_and_integers():
    x = np.ma.masked_equal(np.array([1, 3, -9, 30000, -30000], "i2"), -9)
    assert smoothx.std(x, 3).tolist() == [1, 1, None, 30000, 30000]


def test_attributes_stay_true():
    attrs = {"units": "K", "standard_name": "air_temperature", "valid_min": 200, "source": "model"}
    ds = xr.Dataset({"air": ("t", [288.0, 290], attrs | {"add_offset": 1, "scale_factor": 2})})
    result = ds.smooth.std(3, "t").air
    name = "moving standard deviation of air_temperature"
    assert result.attrs == {"units": "K", "source": "model", "long_name": name}
    assert_close(result, [2, 2])


def test_a_spread_of_celsius_is_a_difference():
    import pint

    x = pint.Quantity(np.array([10.0, 14.0]), "degC")
    assert_close(smoothx.std(x, 3).to("K").magnitude, [2, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": "hann"}, "window must be one of 'box', 'expo'"),
        ({"window": "gaussian", "center": False}, "only box and expo"),
        ({"window": "triangle", "center": False}, "only box and expo"),
        ({"size": None}, "size must be given"),
        ({"size": 2.5}, "whole number"),
    ],
)
@pytest.mark.parametrize("name", ["std", "rms"])
def test_bad_arguments(name, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(smoothx, name)(np.ones(9), **{"size": 3, **arguments})
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(xr.DataArray(np.ones(9)).smooth, name)(**{"size": 3, **arguments})
