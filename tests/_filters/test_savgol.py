"""savgol against SciPy, np.polyfit and polynomials, and the units of its derivatives."""

from datetime import timedelta

import dask.array as da
import numpy as np
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from reference import assert_close
from scipy import signal

import smoothx


@pytest.mark.parametrize("mode", ["interp", "nearest", "constant", "mirror", "wrap"])
@pytest.mark.parametrize(
    ("width", "order", "deriv"), [(21, 2, 0), (5, 4, 3), (51, 3, 1), (3, 0, 0)]
)
def test_clean_data_gives_scipys_filter(width, order, deriv, mode, rng):
    x = rng.normal(size=(200, 20))
    expected = signal.savgol_filter(x, width, order, deriv, 0.5, 0, mode)
    options = {"order": order, "deriv": deriv, "spacing": 0.5, "mode": mode}
    for data in x, da.from_array(x, 30):
        assert_close(smoothx.savgol(data, width, 0, **options), expected)
    assert_close(smoothx.savgol(x, width, 0, weights=np.ones(20), **options), expected)


@pytest.mark.parametrize("deriv", [0, 1])
def test_each_window_is_polyfits_with_gaps_weights_and_clustered_times(deriv, rng):
    t, weights = rng.choice([1e-3, 1e-3, 1, 3], 400).cumsum(), rng.random(400) ** 2
    x = np.where(rng.random(400) < 0.2, np.nan, rng.normal(size=400))
    found = smoothx.savgol(
        x, 30, positions=t, weights=weights, deriv=deriv, mode="shrink", min_count=3
    )
    for i, place in enumerate(t):
        used = (abs(t - place) <= 15 + 1e-8) & np.isfinite(x)
        fit = np.polyfit(t[used] - place, x[used], 2, w=np.sqrt(weights[used]))
        assert_allclose(found[i], fit[-1 - deriv], atol=1e-9)


@pytest.mark.parametrize("order", [1, 3, 8])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_polynomial_comes_back_also_far_from_the_origin(order, sign, rng):
    steps = rng.integers(1, 9, 300).cumsum()
    curve = np.polynomial.Chebyshev(rng.normal(size=order + 1), (0, steps[-1]))
    x = np.where(rng.random(300) < 0.2, np.nan, curve(steps))
    options = {"positions": 10**18 + sign * steps, "order": order, "min_count": 1}
    assert_close(smoothx.savgol(x, 200, **options), curve(steps))
    assert_close(
        smoothx.savgol(x, 200, deriv=1, **options), sign * curve.deriv()(steps), tolerance=1e-9
    )


def test_one_long_series_with_gaps_is_as_one_of_many(rng):
    x = np.where(rng.random(20_000) < 0.03, np.nan, rng.normal(size=20_000))
    assert_close(smoothx.savgol(x, 21), smoothx.savgol(np.tile(x, (70, 1)), 21)[0])


def test_with_too_few_samples_the_degree_falls():
    x = np.array([1, np.nan, 3, *[np.nan] * 5, 7])
    assert_allclose(
        smoothx.savgol(x, 5, mode="shrink", min_count=1)[[1, 4, 5, 6]], [2, 3, np.nan, 7]
    )
    assert_allclose(
        smoothx.savgol(x, 5, mode="shrink", deriv=1)[[0, 1, 2, 8]], [1, np.nan, 1, np.nan]
    )


def test_a_small_trend_on_a_large_offset_survives_float32():
    x = (288 + np.arange(2000) / 2**13).astype("f4")
    assert_allclose(smoothx.savgol(x, 361, order=1, deriv=1), 2**-13, rtol=1e-6)


@pytest.fixture
def warming():
    time = xr.date_range("1950", periods=600, freq="MS")
    return xr.DataArray(288 + 0.02 * np.arange(600) / 12, {"time": time}, attrs={"units": "K"})


@pytest.mark.parametrize(
    ("width", "per", "slope", "units"),
    [
        ("30Y", "10Y", 0.2, "K/(10 year)"),
        ("30Y", None, 0.02, "K/year"),
        ("121M", None, 0.02 / 12, "K/month"),
        (121, "Y", 0.02, "K/year"),
        (121, None, 0.02 / 12, None),
        (timedelta(days=3000), None, 0.02 / 31_556_952, "K/s"),
    ],
)
def test_a_trend_has_real_units(width, per, slope, units, warming):
    uneven = [] if isinstance(width, int) else [warming.drop_isel(time=[5, 99]).chunk(time=70)]
    for data in warming, warming[::-1], *uneven:
        sign = -1 if units is None and data.time[0] > data.time[1] else 1
        trend = data.smooth.savgol(width, order=1, deriv=1, per=per)
        assert_allclose(trend, sign * slope, rtol=1e-4)
        assert trend.attrs.get("units") == units


def test_streams_quantities_and_depths_have_their_units_too(warming):
    options = {"width": "10Y", "order": 1, "deriv": 1, "per": "10Y"}
    blocks = (warming[i : i + 50] for i in range(0, 600, 50))
    streamed = xr.concat(list(smoothx.stream(blocks, "savgol", dim="time", **options)), "time")
    assert_allclose(streamed, np.full(600, 0.2))
    assert streamed.units == "K/(10 year)"
    quantity = warming.copy(data=pint.Quantity(warming.values, "degC")).smooth.savgol(**options)
    assert_allclose(quantity.data.to("K/year").magnitude, 0.02)
    depth = xr.DataArray([0, 10, 30, 70, 90.0], dims="z", attrs={"units": "m"})
    profile = (3 * depth).assign_coords(z=depth).assign_attrs(units="Pa")
    gradient = profile.smooth.savgol("0.2km", deriv=1)
    assert gradient.units == "Pa/m" and np.allclose(gradient, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 3, "order": 3}, "order 3 needs a window of at least 4 samples, got 3"),
        ({"width": "1M"}, "order 2 needs a window of at least 3 samples, got 1"),
        ({"width": 5, "deriv": 3}, "deriv must be at most the order, 2"),
        ({"width": 5, "deriv": 1, "per": "3km"}, "per='3km' does not fit 'time'"),
        ({"width": 5, "polyorder": 1}, "give order="),
    ],
)
def test_mistakes_name_their_cause(options, message, warming):
    with pytest.raises((TypeError, ValueError), match=message):
        warming.smooth.savgol(**options)


@pytest.mark.parametrize(("order", "deriv"), [(2, 0), (3, 1), (4, 2)])
def test_a_wide_window_has_one_fit_at_each_end(order, deriv, rng):
    x, width = rng.normal(size=(5000, 2)).cumsum(0), 1001
    result = smoothx.savgol(x, width, 0, order=order, deriv=deriv, spacing=0.01)
    for start, part in (0, np.s_[:501]), (5000 - width, np.s_[500:]), (2000, np.s_[500:501]):
        t = 0.01 * np.arange(width)
        fit = np.polynomial.Polynomial.fit(t, x[start : start + width, 1], order).deriv(deriv)
        assert_close(result[start : start + width, 1][part], fit(t)[part], x)
