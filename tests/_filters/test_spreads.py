"""The moving standard deviation and root mean square."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from reference import AVERAGES, MODES, accuracy, assert_close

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


def streamed(x, **options):
    blocks = smoothx.stream(np.array_split(x, 9), "std", **options)
    return np.concatenate(list(blocks))


WAYS = {
    "memory": lambda x, **options: smoothx.std(x, axis=0, **options),
    "chunks": lambda x, **options: smoothx.std(da.from_array(x, 25), axis=0, **options).compute(),
    "stream": streamed,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("level", "step", "dtype"), [(101325, 0.375, "f4"), (1.7e9, 2, "f8")])
def test_a_small_spread_on_a_large_offset(way, level, step, dtype):
    x = (level + step * (np.arange(100) % 2)).astype(dtype)
    assert_close(WAYS[way](x, size=2)[1:], np.full(99, step / 2))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("window", AVERAGES)
@pytest.mark.parametrize("missing", [0, 0.03, 0.9])
def test_each_trace_may_have_an_offset_of_its_own(way, window, missing, rng):
    x = rng.integers(-64, 64, (300, 5)) / 64
    x[rng.random(x.shape) < missing], x[100:160, 1] = np.nan, np.nan
    options = {"size": 5, "window": window, "min_weight": 0.01}
    result = WAYS[way](x + np.array([0, 1e5, -1.7e9, 1e12, 1e5]), **options)
    expected = reference.spread("std", window, x, 5, axis=0, min_weight=0.01)
    assert_close(result, expected, x, 1e-5)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("offset", [0, 1.7e9])
@pytest.mark.parametrize("spike", [1e15, -9999, 0])
@pytest.mark.parametrize("where", [0, 24, 50, 101, slice(50, 60)])
def test_a_spike_on_an_offset_leaves_no_trail(way, offset, spike, where, rng):
    x = offset + rng.integers(-64, 64, 203) / 64
    x[where] = spike
    expected = sliding_window_view(x - offset, 7).std(1)
    assert_allclose(WAYS[way](x, size=7)[3:-3], expected, rtol=1e-5)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("window", "size"), [("box", 7), ("expo", 0.1)])
def test_a_long_run_of_a_huge_value_spoils_no_other_sample(way, window, size, rng):
    x, options = rng.normal(size=200), {"size": size, "window": window, "min_weight": 1e-3}
    x[170] = np.nan
    expected = smoothx.std(x, **options)
    x[:140] = 1e9
    result = WAYS[way](x, **options)
    assert_close(result[165:], expected[165:], tolerance=1e-5)
    assert result[:100].max() < 1e-30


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
    assert_close(
        result[2:-2], sliding_window_view(x.astype("c16"), 5).std(1), tolerance=accuracy("f4")
    )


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
        ({"window": "hann"}, "window must be one of 'box', .*'expo'"),
        ({"window": "gaussian", "center": False}, "no trailing form; give window='box' or 'expo'"),
        ({"window": "triangle", "center": False}, "no trailing form; give window='box' or 'expo'"),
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


@pytest.mark.parametrize("offset", [2.0**20, 2.0**20 * 1j])
def test_an_offset_in_one_part_of_complex_data(offset):
    """Most samples vary too much for their level to be obvious, and the last few hardly at all."""
    x = np.r_[np.arange(60.0) % 11 * 3000, [0, 1] * 5] * (1 + 1j)
    assert smoothx.std(x + offset, 2)[-1] == pytest.approx(0.5**0.5)
