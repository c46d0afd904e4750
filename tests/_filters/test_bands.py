"""The pass filters, against SciPy's Butterworth filter."""

import dask.array as da
import numpy as np
import pandas as pd
import pint
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose
from reference import assert_close
from scipy import signal

import smoothx
from smoothx._engine.paths import forced

PERIODS = [2.01, 3, 4, 4.000001, 30, 1e5]
DOUBLE_POLE = 10, np.pi / np.arctan((3 + 8**0.5) * np.tan(np.pi / 10))
BANDS = [(2.01, 4), (4, 1e5), (20, 21), (8, 8 / 3), (3e4, 1e5), DOUBLE_POLE]
CASES = [(name, size) for name in ("lowpass", "highpass") for size in PERIODS]
CASES += [(name, size) for name in ("bandpass", "bandstop") for size in BANDS]


@pytest.mark.parametrize(("name", "size"), CASES)
def test_the_gain_is_scipys_at_every_order(name, size):
    """One period of a wrapped impulse has the gain as its spectrum."""
    n = 2**18 if np.max(size) > 100 else 2**11
    spike, freq = np.eye(1, n)[0], np.fft.rfftfreq(n)
    bins = np.unique(np.r_[:200, n // 2 - 200 : n // 2 + 1, : n // 2 : n // 1024])
    keyword = "band" if np.ndim(size) else "cutoff"
    for order in range(1, 13):
        design = signal.butter(order, np.sort(2 / np.ravel(size)).squeeze(), name, output="zpk")
        expected = abs(signal.freqz_zpk(*design, freq[bins], fs=1)[1]) ** 2
        with forced(segmented=0):
            found = np.fft.rfft(getattr(smoothx, name)(spike, size, order=order, mode="wrap"))
        assert_allclose(found[bins], expected, atol=2e-9)
        gain = smoothx.response(name, freq[bins], order=order, **{keyword: size})
        assert_allclose(gain, expected, atol=2e-9)


def test_away_from_the_ends_it_is_sosfiltfilt(rng):
    x, sos = (
        rng.normal(size=(3, 30_000)),
        signal.butter(4, [5, 50], "bandpass", fs=1000, output="sos"),
    )
    expected = signal.sosfiltfilt(sos, x)[:, 5000:-5000]
    for data in x, da.from_array(x, (3, 700)):
        assert_close(smoothx.bandpass(data, (5, "0.05kHz"), fs=1000)[:, 5000:-5000], expected, x)
    weights = signal.sosfiltfilt(sos, np.eye(1, 20_001, 10_000)[0])
    assert_close(smoothx.impulse("bandpass", 20_001, band=(50, 5), fs=1000), weights)


@pytest.mark.parametrize("mode", ["reflect", "nearest", "mirror"])
@pytest.mark.parametrize("few_blocks", [0, 12])
def test_gaps_that_span_chunks_are_as_if_filled_first(mode, few_blocks, rng):
    x = rng.normal(size=(3000, 7)).cumsum(0)
    x[:130, 0] = x[-400:, 1] = x[500:619, 2] = x[500:620, 3] = x[300:2400, 4] = x[:, 5] = np.nan
    x[:, 6] = np.where(rng.random(3000) < 0.99, np.nan, x[:, 6])
    filled = np.apply_along_axis(reference.bridged, 0, x, 120)
    expected = np.where(np.isnan(x), np.nan, smoothx.lowpass(filled, 12, 0, mode=mode))
    with forced(block_thickness=1, few_blocks=few_blocks):
        assert_close(smoothx.lowpass(da.from_array(x, (37, 7)), 12, 0, mode=mode), expected)
    assert_close(smoothx.lowpass(x, 12, 0, mode=mode), expected)
    blocks = smoothx.stream(np.split(x, 30), "lowpass", cutoff=12, mode=mode)
    assert_close(np.concatenate(list(blocks)), expected)


@pytest.mark.parametrize("chunks", [None, 300])
def test_an_offset_costs_float32_no_precision(chunks, rng):
    wiggle = rng.integers(-64, 64, (4000, 5)) / 128
    x = (101_325 + wiggle).astype("f4")
    found = smoothx.highpass(da.from_array(x, chunks) if chunks else x, 50, 0)
    assert found.dtype == "f4"
    assert_allclose(found, smoothx.highpass(wiggle, 50, 0), atol=np.spacing(x[0, 0]) / 8)


@pytest.fixture
def record(rng):
    attrs = {"units": "degC", "standard_name": "air_temperature", "valid_min": -5}
    time = xr.date_range("2020", periods=2000, freq="10ms")
    return xr.DataArray(20 + rng.normal(size=2000), {"time": time}, attrs=attrs)


def test_periods_and_frequencies_mean_the_same(record):
    units, expected = pint.UnitRegistry(), smoothx.bandpass(record.values, (5, 50))
    for band in ("2Hz", "20 Hz"), ("50ms", "2hz"), (5, "0.5s"), np.array([2, 20]) * units.Hz:
        assert_close(record.smooth.bandpass(band), expected)
    blocks = (record[i : i + 300] for i in range(0, 2000, 300))
    results = smoothx.stream(blocks, "bandpass", dim="time", band=("2Hz", "20Hz"))
    assert_close(xr.concat(results, "time"), expected)
    assert_allclose(record[:1].smooth.bandstop(("2Hz", "20Hz")), record[:1])


def test_what_has_lost_the_mean_is_a_difference(record):
    assert record.smooth.lowpass("1s").attrs == {
        "units": "degC",
        "standard_name": "air_temperature",
    }
    assert record.smooth.highpass("1s").attrs == {
        "units": "K",
        "units_metadata": "temperature: difference",
        "long_name": "high-pass anomaly of air_temperature",
    }
    units = pint.UnitRegistry()
    celsius = units.Quantity(record.values, "degC")
    assert smoothx.bandpass(celsius, (4, 9)).units == units.delta_degC
    assert smoothx.bandstop(celsius, (4, 9)).units == units.degC


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: smoothx.lowpass(x.values, 0.1), "SciPy's fraction of Nyquist, give 20"),
        (lambda x: smoothx.lowpass(x.values, 50, fs=100), "below the Nyquist frequency, 50"),
        (lambda x: x.smooth.lowpass("50Hz"), "over two samples, got one of 2; give a longer"),
        (lambda x: x.smooth.lowpass("80Hz"), "Nyquist"),
        (lambda x: smoothx.lowpass(x.values, "5Hz"), "needs the sampling rate; give fs="),
        (lambda x: x.smooth.bandpass(("1s", "1Hz")), "two different ends"),
        (lambda x: x.smooth.bandpass("1s"), "band must be a pair"),
        (lambda x: x.assign_coords(time=range(2000)).smooth.lowpass("5Hz"), r"attrs\['units'\]"),
        (
            lambda x: (
                x[:5]
                .assign_coords(time=pd.to_timedelta([0, 20, 47, 73, 110], "ms"))
                .smooth.lowpass("5Hz")
            ),
            "uneven.*interpolate it",
        ),
        (lambda x: x.smooth.lowpass(5, weights=x), "weights must be 0 or 1"),
        (lambda x: x.smooth.lowpass(5, fs=100), "reads the rate from the coordinate"),
        (lambda x: x.smooth.lowpass(pint.Quantity(3, "rad/s")), "must have no angle in its unit"),
        (lambda x: smoothx.lowpass(np.ones((4, 4)), 5, (0, 1)), "works along one axis"),
    ],
)
def test_mistakes_name_their_remedy(call, message, record):
    with pytest.raises((TypeError, ValueError), match=message):
        call(record)


def test_a_fibre_record_in_chunks_with_a_dead_channel(real_files):
    with xr.open_dataset(real_files / "gdr_1.h5", group="DasRawData") as file:
        values = file.RawData.values
    values[:, 4] = np.nan
    das = xr.DataArray(
        values, {"time": xr.date_range("2016", periods=10_000, freq="ms")}, ["time", "x"]
    )
    found = das.chunk(time=1000).smooth.bandpass(("10Hz", "50Hz"), "time")
    sos = signal.butter(4, [10, 50], "bandpass", fs=1000, output="sos")
    expected = signal.sosfiltfilt(sos, values.astype(float), 0)
    assert_close(found[1500:-1500], expected[1500:-1500], values)
