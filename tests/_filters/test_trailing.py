"""Filters that look only back."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reference import assert_close

import smoothx

pytestmark = pytest.mark.usefixtures("either_path")

eager_and_chunked = pytest.mark.parametrize("wrap", [np.asarray, lambda x: da.from_array(x, 37)])


@pytest.fixture
def series(rng):
    return pd.Series(np.where(rng.random(300) < 0.1, np.nan, rng.normal(size=300)))


@eager_and_chunked
@pytest.mark.parametrize(("width", "periods"), [(1, 1), (6, 6), (7, 3), (90, 1)])
def test_box_is_rolling(width, periods, wrap, series):
    options = {"center": False, "mode": "shrink", "min_weight": periods / width}
    result = smoothx.box(wrap(series.to_numpy()), width, **options)
    assert_close(result, series.rolling(width, min_periods=periods).mean())


@eager_and_chunked
@pytest.mark.parametrize(("mode", "adjust"), [("nearest", False), ("shrink", True)])
def test_expo_is_ewm(mode, adjust, wrap, series):
    series = series if adjust else series.fillna(0)
    expected = series.ewm(alpha=1 - smoothx.decay_from_sigma(7), adjust=adjust).mean()
    result = smoothx.expo(wrap(series.to_numpy()), 7, center=False, mode=mode)
    assert_close(result, expected.where(series.notna()))


def test_expo_is_rolling_exp(series):
    data = xr.DataArray(series.to_numpy(), dims="t")
    result = data.chunk(50).smooth.expo(a=0.8, center=False, mode="shrink", min_weight=1e-6)
    assert_close(result, data.rolling_exp(t=0.2, window_type="alpha").mean())


def test_durations_cover_as_many_days(series):
    series.index = pd.date_range("2020", periods=300, name="time")
    for each in series.fillna(0), series.dropna():
        result = each.to_xarray().smooth.box("30D", center=False, mode="shrink")
        assert_close(result, each.rolling("30D").mean())
    halflife = pd.Timedelta(days=np.log(0.5) / np.log(smoothx.decay_from_sigma(5)))
    result = each.to_xarray().smooth.expo("5D", center=False, mode="shrink")
    assert_close(result, each.ewm(halflife=halflife, times=each.index).mean())


@pytest.mark.parametrize(("name", "size"), [("expo", {"sigma": 3}), ("box", {"width": 6})])
def test_response_and_impulse(name, size):
    smooth, wave = getattr(smoothx, name), np.exp(2j * np.pi * np.arange(100) * 0.07)
    gain = smoothx.response(name, 0.07, center=False, **size)
    assert_close(smooth(wave, center=False, mode="wrap", **size), gain * wave)
    weights = smoothx.impulse(name, 201, center=False, **size)
    assert not weights[:100].any()
    assert weights @ np.exp(-2j * np.pi * 0.07 * np.arange(-100, 101)) == pytest.approx(gain)


def test_a_long_trace_in_segments(rng):
    series = pd.Series(rng.normal(size=30_001))
    x = series.to_numpy()
    assert_close(
        smoothx.expo(x, a=0.999, center=False, mode="shrink"), series.ewm(alpha=0.001).mean(), x
    )
    assert_close(smoothx.box(x, 40, center=False, mode="shrink"), series.rolling(40, 1).mean(), x)


@pytest.mark.parametrize("name", ["gaussian", "triangle", "spline"])
def test_other_filters_have_no_trailing_form(name):
    data = xr.DataArray(np.ones(9))
    for call in (
        getattr(data.smooth, name),
        lambda *a, **k: getattr(smoothx, name)(data.values, *a, **k),
    ):
        with pytest.raises(TypeError, match=r"no trailing form; .*use box or expo"):
            call(3, center=False)
    with pytest.raises(TypeError, match="center must be True or False"):
        smoothx.box(data.values, 3, center="no")


def test_where_expo_and_an_unadjusted_ewm_part():
    """These are the figures in the manual."""
    series = pd.Series([np.nan, 1, 101])
    assert smoothx.expo(series, a=2 / 3, center=False)[-1] == pytest.approx(61)
    assert series.ewm(alpha=1 / 3, adjust=False).mean().iloc[-1] == pytest.approx(34.3, abs=0.05)
