"""median, quantile and despike, and the keywords that come from pandas, against other tools."""

import dask.array as da
import numpy as np
import pandas as pd
import pint
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_close
from scipy import ndimage

import smoothx
from smoothx._engine.paths import Path, forced


@pytest.fixture(params=[Path.CLEAN, Path.RANK_TREE], ids=["lanes", "tree"])
def either_kernel(request):
    with forced(request.param):
        yield


@pytest.fixture
def station(rng):
    times = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(1, 40, 3000).cumsum(), "min")
    return pd.Series(np.where(rng.random(3000) < 0.1, np.nan, rng.normal(size=3000)), times)


def labelled(series):
    return xr.DataArray(series.values, {"time": series.index})


@pytest.mark.parametrize("mode", ["nearest", "constant", "reflect", "mirror", "wrap"])
@pytest.mark.parametrize("width", [3, (5, 1, 7), (1, 41, 1)])
def test_clean_data_gives_scipys_median(width, mode, rng, either_kernel):
    x = rng.normal(size=(20, 45, 37)).astype("f4")
    assert_array_equal(
        smoothx.median(x, width, mode=mode), ndimage.median_filter(x, width, mode=mode)
    )


@pytest.mark.parametrize("width", [2, 21, 700, 5000])
@pytest.mark.parametrize("q", [0, 0.3, 0.5, 1])
def test_a_long_series_gives_pandas_quantile(width, q, rng, either_kernel):
    x = np.where(rng.random(20_000) < 0.03, np.nan, rng.normal(size=20_000).cumsum().round(1))
    expected = pd.Series(x).rolling(width, min_periods=2).quantile(q)
    assert_allclose(
        smoothx.quantile(x, width, q=q, center=False, min_count=2), expected, atol=1e-12
    )


@pytest.mark.parametrize("chunk", [None, 170])
@pytest.mark.parametrize("window", ["6h", 12])
def test_pandas_rolling_by_time_and_by_count(window, chunk, station):
    rolling, data = station.rolling(window, min_periods=9), labelled(station)
    smooth = (data.chunk(time=chunk) if chunk else data).smooth
    options = {"center": False, "mode": "shrink", "min_count": 9}
    assert 0 < rolling.mean().isna().sum() < 1000
    assert_allclose(smooth.median(window, **options), rolling.median(), atol=1e-12)
    assert_allclose(smooth.box(window, **options), rolling.mean(), atol=1e-12)
    assert_allclose(smooth.std(window, ddof=1, **options), rolling.std(), atol=1e-9)
    squares = (station**2).rolling(window, min_periods=9).mean()
    assert_allclose(smooth.rms(window, **options), np.sqrt(squares), atol=1e-9)


@pytest.mark.parametrize("halflife", ["10s", "3h", 7.5])
def test_halflife_is_pandas(halflife, station):
    times = station.index if isinstance(halflife, str) else None
    expected = station.ewm(halflife=halflife, times=times).mean().where(station.notna())
    found = labelled(station).smooth.expo(halflife=halflife, center=False, mode="shrink")
    assert_allclose(found, expected, atol=1e-9)


def test_weights_halve_over_a_halflife():
    weights = smoothx.impulse("expo", 41, halflife=4)
    assert_allclose(weights[[12, 16, 24]] / weights[20], [0.25, 0.5, 0.5])


@pytest.mark.parametrize("width", [20, 401])
def test_hampels_rule_on_heavy_tails(width, rng, either_kernel):
    x = np.where(rng.random(1500) < 0.1, np.nan, rng.standard_t(2, 1500))
    found = smoothx.despike(x, width)
    assert_allclose(found, reference.despike(x, [width], axis=[0], mode=["shrink"]), atol=1e-12)
    assert 50 < np.sum(abs(found - x) > 0) < 200


def test_every_spike_is_found_and_other_samples_keep_their_bits(rng, either_kernel):
    x = np.sin(np.arange(3000) / 50) + rng.normal(0, 0.1, 3000)
    x[[1, 3, 5]] = -0.0, np.inf, np.nan
    x[50::100] += 5
    is_kept = np.ones(3000, bool)
    is_kept[50::100] = False
    found = smoothx.despike(x, 21, floor=1)
    assert_array_equal(found.view("i8") == x.view("i8"), is_kept)


def test_the_sign_of_a_zero_does_not_outlive_its_window(either_kernel):
    assert not np.signbit(smoothx.median(np.tile([-0.0, -0.0, 0.0, 0.0, 0.0], 30), 3)).any()


def test_extreme_and_nearly_equal_values(rng, either_kernel):
    top = np.finfo("f8").max
    assert_array_equal(smoothx.median([top, -top, top, top], 2), [top, 0, 0, top])
    x = 1 + 2.0**-52 * rng.integers(0, 200, 500)
    assert_array_equal(smoothx.median(x, 9, mode="reflect"), ndimage.median_filter(x, 9))


def test_a_window_far_wider_than_the_axis_holds_all_of_it():
    assert_array_equal(smoothx.median([5.0, 1, np.nan, 2], 1e30), [2, 2, np.nan, 2])
    assert smoothx.median(np.float64(3), 5) == 3


def test_packed_and_dimensioned_data_take_floor_and_q_as_values():
    packed = xr.DataArray([10, 10, 14, 10, 10], dims="t", attrs={"scale_factor": -0.5})
    assert packed.smooth.despike(5, floor=2)[2] == 14
    assert packed.smooth.despike(5, floor=1.9)[2] == 10
    assert packed.smooth.quantile(5, q=0)[2] == 14
    units = pint.UnitRegistry()
    metres = units.Quantity([1.0, 1, 3, 1, 1], "m")
    assert smoothx.despike(metres, 5, floor=150 * units.cm)[2] == 1 * units.m
    assert xr.DataArray(metres).smooth.despike(5, floor=250 * units.cm).data[2] == 3 * units.m


X = np.ones((9, 9))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smoothx.quantile(X, 3, q=90), "q must be finite and from 0 to 1, got 90"),
        (lambda: smoothx.despike(X, 3, threshold=-1), "threshold must be finite and from 0"),
        (lambda: smoothx.despike(X, 3, replace="mean"), "replace must be one of 'median', 'nan'"),
        (lambda: smoothx.despike(X, 3, min_count=1), "to fill gaps, use median"),
        (lambda: smoothx.median(X, 3, weights=X / 2), "weights must be 0 or 1"),
        (lambda: smoothx.median(da.ones(9), 3, weights=X[0] / 2).compute(), "must be 0 or 1"),
        (lambda: smoothx.median(X * 1j, 3), "complex numbers have no order"),
        (
            lambda: smoothx.median(X, 10**5, mode="reflect"),
            "can hold 2,097,152 here, but this width",
        ),
        (lambda: smoothx.median(X, 2.5), "width must be a whole number"),
        (lambda: smoothx.box(X, 3, min_count=0), "min_count must be finite and at least 1"),
        (lambda: smoothx.box(X, 3, min_count=1, min_weight=1), "min_count or min_weight"),
        (lambda: smoothx.box(X, 3, min_count=1, exact=True), "leave exact=True out"),
        (lambda: smoothx.std(X, 3, ddof=1, window="expo"), "give window='box'"),
        (lambda: smoothx.std(X, 3, ddof=1, weights=X / 2), "ddof counts samples, so weights"),
        (lambda: smoothx.expo(X, 3, min_count=1), "expo counts no samples; use box$"),
        (lambda: smoothx.expo(X, 3, halflife=1), "exactly one of sigma, a and halflife"),
    ],
)
def test_mistakes_name_their_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize(
    "width", [(1, 1, 3), (5, 1, 1), (1, 7, 1), (3, 3, 1), (1, 5, 5), (3, 3, 3)]
)
def test_small_medians_by_a_network(width, rng):
    x = np.round(rng.normal(size=(20, 30, 40)), 1).astype("f4")
    for mode in "reflect", "nearest":
        expected = ndimage.median_filter(x, width, mode=mode)
        np.testing.assert_array_equal(smoothx.median(x, width, mode=mode), expected)
    x[rng.random(x.shape) < 0.4] = np.nan
    x[3:9, 3:9, 3:9], x[10, 10, 10] = np.nan, np.inf
    for options in {}, {"min_count": 1}:
        with forced(Path.RANK_TREE):
            expected = smoothx.median(x, width, **options)
        assert_close(smoothx.median(x, width, **options), expected, x)


@pytest.mark.parametrize("mode", ["reflect", "mirror", "nearest", "constant", "wrap"])
@pytest.mark.parametrize(
    ("shape", "width"),
    [
        ((9, 80), (3, 3)),
        ((11, 75), (5, 5)),
        ((5, 6, 70), (3, 3, 3)),
        ((9, 70), (7, 1)),
        ((200,), (9,)),
    ],
)
def test_a_network_that_reads_the_data_in_place(shape, width, mode, rng):
    x = rng.normal(size=[n + 3 for n in shape]).astype("f4")[tuple(map(slice, shape))]
    for view, tile in (x, 2**22), (x[::-1], 2**22), (np.tile(x, 3).astype("i2"), 2000):
        with forced(Path.TAPS, cached=30, tile=tile):
            result = smoothx.median(view, width, mode=mode)
        np.testing.assert_array_equal(result, ndimage.median_filter(view, width, mode=mode))
