"""convolve and box(exact=True), against SciPy and a cycle that must vanish."""

import dask.array as da
import numpy as np
import pint
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from reference import assert_close
from scipy import ndimage, signal

import smoothx
from smoothx._engine.paths import Path, forced

pytestmark = pytest.mark.usefixtures("either_path")

LAGS = np.arange(-15, 16)
LANCZOS = np.sinc(LAGS / 5) * np.sinc(LAGS / 15) / 5


@pytest.mark.parametrize("taps", [[3], [1, 2], [0, 1, 0, 0], [1, 0, -1], [0, 0], LANCZOS])
@pytest.mark.parametrize("mode", ["nearest", "constant", "reflect", "mirror", "wrap"])
def test_against_scipy(taps, mode, rng):
    x = rng.normal(size=(70, 40))
    for axis in 0, 1:
        expected = ndimage.convolve1d(x, np.array(taps, float), axis, mode=mode, cval=2)
        for data in x, da.from_array(x, (1, 17)):
            assert_close(smoothx.convolve(data, taps, axis, mode=mode, cval=2), expected, x)


def test_a_mapping_is_a_convolution_with_the_outer_product(rng):
    field = xr.DataArray(rng.normal(size=(30, 40)), dims=["y", "x"])
    for down in [1, 2, 1], [1, -3, 0, 1]:
        expected = ndimage.convolve(field.values, np.outer(down, [1, 4]), mode="constant", cval=2)
        for data in field, field.chunk(7):
            result = data.smooth.convolve({"x": [1, 4], "y": down}, mode="constant", cval=2)
            assert_close(result, expected)


def test_gaps():
    x = np.array([1, 2, np.nan, 4, 5, 6, np.inf])
    assert_close(smoothx.convolve(x, [1, 2, 1]), [5, 20 / 3, np.nan, 52 / 3, 20, 68 / 3, np.inf])
    assert smoothx.convolve(x, [1, 2, 1], min_weight=0.5)[2] == pytest.approx(12)
    assert_array_equal(smoothx.convolve(x, [1, 0, -1]), [1, *[np.nan] * 3, 2, np.nan, np.nan])
    marked = smoothx.convolve(np.arange(6), [1, -1], weights=[1, 1, 0, 1, 1, 1], mode="shrink")
    assert_array_equal(marked, [1, np.nan, np.nan, 1, 1, np.nan])


def test_a_valid_sample_with_nothing_under_its_taps_is_masked():
    x = np.ma.masked_equal([1.0, 2, 3, 4, 5], 3)
    assert smoothx.convolve(x, [0, 0, 1]).tolist() == [1, 1, None, None, 4]


def test_a_difference_of_temperatures_is_no_temperature():
    celsius = pint.UnitRegistry().Quantity(np.array([20.0, 21, 23]), "degC")
    for result in (
        smoothx.convolve(celsius, [1, -1]),
        next(smoothx.stream([celsius], "convolve", taps=[1, -1])),
    ):
        assert result.to("K").magnitude[0] == 1
    assert smoothx.convolve(celsius, [0.5, 0.5]).units == celsius.units


def test_the_response_and_the_impulse():
    freq = np.linspace(0, 0.5, 11)
    gain = signal.freqz(LANCZOS, worN=freq, fs=1)[1] * np.exp(2j * np.pi * 15 * freq)
    assert_close(smoothx.response("convolve", freq, taps=LANCZOS), gain.real)
    assert_array_equal(smoothx.impulse("convolve", 5, taps=[1, 2, 4]), [0, 1, 2, 4, 0])
    assert_close(smoothx.impulse("box", 5, width=4, exact=True), np.array([1, 2, 2, 2, 1]) / 8)
    assert_close(smoothx.response("box", [0, 1 / 12, 1 / 6], width=12, exact=True), [1, 0, 0])


def test_taps_that_do_not_sum_to_one_give_another_quantity():
    attrs = {"scale_factor": 0.5, "add_offset": 280.0, "standard_name": "air_temperature"}
    packed = xr.DataArray(np.arange(5, dtype="i2"), dims="t", attrs=attrs)
    assert packed.smooth.convolve([0.5, 0.5]).attrs == attrs
    total = packed.smooth.convolve([1, 1])
    assert total[0] == 560.5
    assert total.attrs == {"long_name": "convolution of air_temperature"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"taps": []}, "one or more numbers"),
        ({"taps": 3}, r"1-D.*shape \(\)"),
        ({"taps": [[1, 2]]}, "1-D.*several rows.*mapping"),
        ({"taps": np.ones((1, 2))}, r"1-D.*shape \(1, 2\)"),
        ({"taps": [1e308, 1e308]}, "taps must be finite and from"),
        ({"taps": [1, np.nan]}, "taps must be finite"),
        ({"taps": [1j]}, "taps must hold real numbers"),
        ({"taps": [1, -1], "weights": [1, 0.5, 1]}, "negative.*weights must be 0 or 1"),
        ({"taps": [1, -1], "min_weight": 0.5}, "negative.*min_weight"),
    ],
)
def test_bad_arguments(arguments, message):
    for function in (
        (lambda **own: smoothx.convolve(np.ones(3), **own)),
        xr.DataArray(np.ones(3)).smooth.convolve,
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            function(**arguments)


def test_a_method_needs_to_know_its_dim():
    with pytest.raises(ValueError, match="choose it with dim="):
        xr.DataArray(np.ones((3, 3))).smooth.convolve([1, 1])


@pytest.mark.parametrize("chunks", [None, 1, 7, 50])
@pytest.mark.parametrize("size", [12, "12M", "1Y"])
def test_twelve_months_remove_the_seasons_with_no_shift(size, chunks, rng):
    trend = 0.1 * np.arange(120)
    seasons = np.tile(cycle := rng.normal(size=12), 10) - cycle.mean()
    monthly = xr.DataArray(trend + seasons, {"time": xr.date_range("2001", periods=120, freq="MS")})
    result = (monthly.chunk(chunks) if chunks else monthly).smooth.box(size, exact=True)
    assert_close(result[6:-6], trend[6:-6])


def test_a_period_that_is_no_whole_number_of_samples():
    """The M2 tide in hourly data. A box of the nearest odd width leaves over ten times as much."""
    hours = np.arange(500)
    tide = xr.DataArray(np.sin(2 * np.pi * hours / 12.42), {"t": ("t", hours, {"units": "h"})})
    exact, rounded = (abs(tide.smooth.box("12.42h", exact=e)[7:-7]).max() for e in (True, False))
    assert exact < 2e-3 < rounded / 10


@pytest.mark.parametrize("mode", ["nearest", "constant", "reflect", "mirror", "wrap"])
@pytest.mark.parametrize("width", [2, 7.5, 45.25, 1000])
def test_an_exact_box_against_scipy(width, mode, rng):
    x, lags = rng.normal(size=(20, 40)), np.arange(-int(width), int(width) + 1)
    taps = np.clip(width / 2 + 0.5 - abs(lags), 0, 1) / width
    expected = ndimage.convolve1d(x, taps, 0, mode=mode, cval=2)
    assert_close(smoothx.box(x, width, 0, mode=mode, cval=2, exact=True), expected, x)


@pytest.mark.parametrize("count", [301, 2047])
@pytest.mark.parametrize("mode", ["nearest", "mirror", "wrap", "constant"])
def test_long_taps(count, mode, rng):
    x, taps = rng.integers(-9, 9, (20_000, 3)).astype(float), rng.integers(-9, 9, count)
    expected = ndimage.convolve1d(x, taps, 0, mode=mode)
    np.testing.assert_array_equal(smoothx.convolve(x, taps, 0, mode=mode), expected)
    x[9000, 0], x[:, 1] = np.inf, np.nan
    is_spoilt = ndimage.maximum_filter1d(~np.isfinite(x), count, 0)
    result = smoothx.convolve(da.from_array(x, (7000, 3)), taps / 7, 0, mode=mode)
    assert_close(result, np.where(is_spoilt, np.nan, expected / 7))


@pytest.mark.parametrize("gaps", [np.s_[:0], np.s_[:, 1], np.s_[500:600, 0]])
def test_long_means_that_shrink(gaps, rng):
    x, taps = rng.normal(size=(3000, 3)), np.hanning(303)[1:-1] / 151
    x[gaps] = np.nan
    pair = np.nan_to_num(x), 1.0 * np.isfinite(x)
    top, bottom = (ndimage.convolve1d(each, taps, 0, mode="constant") for each in pair)
    with forced(Path.CLEAN):
        result = smoothx.convolve(x, taps, 0, mode="shrink")
    assert_close(result, np.divide(top, bottom, out=x.copy(), where=np.isfinite(x)), x)
