"""Sizes and positions in the units of a coordinate."""

import tracemalloc
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from numpy.testing import assert_array_equal
from reference import assert_close

import smoothx

VALUES = np.random.default_rng(1).normal(size=40)
COUNT = np.arange(40)
EVERY_4_MS = {
    "ms": xr.Variable("t", 4 * COUNT.astype("i4"), {"units": "ms"}),
    "seconds": xr.Variable("t", 0.004 * COUNT, {"units": "Seconds"}),
    "since": xr.Variable("t", 4000 * COUNT, {"units": "microseconds since 2020-01-01"}),
    "descending": xr.Variable("t", 4 * COUNT[::-1].astype("u2"), {"units": "milliseconds"}),
    "timedelta": pd.to_timedelta(4 * COUNT, "ms"),
    "datetime": pd.date_range("2020", periods=40, freq="4ms"),
    "zoned": pd.date_range("2020", periods=40, freq="4ms", tz="Europe/Oslo"),
    "cftime": xr.date_range("2020-01-01", periods=40, freq="4ms", calendar="360_day"),
}


def trace(labels):
    return xr.DataArray(VALUES, {"t": labels}, "t")


@pytest.mark.parametrize("kind", EVERY_4_MS)
def test_durations_on_every_kind_of_time(kind):
    da = trace(EVERY_4_MS[kind])
    for size in (
        "1.6ms",
        "0.0016 s",
        "1ms 600us",
        timedelta(microseconds=1600),
        pd.Timedelta("1.6ms"),
    ):
        assert_close(da.smooth.expo(size), reference.smooth("expo", VALUES, 0.4))
    assert_close(da.smooth.box(np.timedelta64(20, "ms")), reference.smooth("box", VALUES, 5))
    assert_close(da.smooth.triangle("10ms"), reference.smooth("triangle", VALUES, 2.5))
    assert_close(da.smooth.spline(cutoff="40ms"), smoothx.spline(VALUES, cutoff=10))


def test_a_difference_of_labels_is_a_duration():
    da = trace(EVERY_4_MS["datetime"])
    assert_close(da.smooth.expo(da.t[3] - da.t[0]), reference.smooth("expo", VALUES, 3))


@pytest.mark.parametrize(
    ("length", "count"), [(0.01, 1), (0.19, 1), (0.2, 3), (0.39, 3), (0.4, 5), (0.5, 5), (0.6, 7)]
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_box_becomes_the_nearest_odd_count(length, count, dtype):
    da = trace((0.1 * COUNT).astype(dtype))
    assert_close(da.smooth.box(length, units="coord"), reference.smooth("box", VALUES, count))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_float32_jitter_is_even(dtype):
    da = trace((350 + COUNT / 120).astype("f4").astype(dtype))
    result = da.smooth.expo(1 / 40, units="coord")
    assert_close(result, reference.smooth("expo", VALUES, 3), tolerance=1e-4)


def test_alpha_uses_the_step_only_in_coordinate_units():
    da = trace(-0.5 * COUNT)
    for name in "spline", "whittaker":
        method, function = getattr(da.smooth, name), getattr(smoothx, name)
        assert_close(method(2), function(VALUES, 2))
        assert_close(method(2, units="coord"), function(VALUES, 16))
        assert_close(method(cutoff=5, units="coord"), function(VALUES, cutoff=10))
    assert da.smooth.gcv("t", units="coord") == pytest.approx(smoothx.gcv(VALUES) / 8)


@pytest.mark.parametrize("step", [0.25, -0.25])
@pytest.mark.parametrize("size", [{"alpha": 1e-9}, {"cutoff": 0.5}])
def test_at_and_deriv_follow_the_coordinate(step, size):
    t, at, k = 3 + step * COUNT, np.array([-1.3, 3.1, 20.05]), 2 * np.pi / 10
    da = xr.DataArray(np.sin(k * t), {"t": t, "other": ("t", COUNT), "site": 1}, "t", "v")
    result = da.smooth.spline(at=at, order=3, units="coord", **size)
    assert_close(result, np.sin(k * at), tolerance=1e-6)
    assert_array_equal(result.t, at)
    assert set(result.coords) == {"t", "site"}
    slope = da.smooth.spline(at=3.1, deriv=1, order=3, units="coord", **size)
    assert (slope.dims, float(slope.t)) == ((), 3.1)
    assert float(slope) == pytest.approx(k * np.cos(k * 3.1), abs=1e-6)
    assert_close(da.smooth.spline(0, deriv=1, order=3), step * k * np.cos(k * t), tolerance=1e-6)


@pytest.mark.parametrize("kind", EVERY_4_MS)
def test_at_takes_labels_of_every_kind(kind):
    da = trace(EVERY_4_MS[kind])
    xr.testing.assert_allclose(da.smooth.spline(2, at=da.t[3:9]), da.smooth.spline(2)[3:9])


def test_at_takes_dates_as_text_and_samples_where_there_are_no_labels():
    expected = smoothx.spline(VALUES, 2, at=[2.5])
    assert_close(
        trace(xr.date_range("2000", periods=40)).smooth.spline(2, at=["2000-01-03T12"]), expected
    )
    assert_close(xr.DataArray(VALUES).smooth.spline(2, at=[2.5]), expected)


@pytest.mark.parametrize("kind", EVERY_4_MS)
@pytest.mark.parametrize("width", [1, 4, 5])
def test_boxconv_extends_the_coordinate_at_both_ends(kind, width):
    da = trace(EVERY_4_MS[kind])
    result = da.smooth.boxconv(width)
    old, new = (a.indexes["t"].tolist() for a in (da, result))
    assert len(new) == 39 + width
    for i, label in enumerate(new):
        steps = (label - old[0]) / (old[1] - old[0])
        assert steps == pytest.approx(i - (width - 1) / 2, abs=1e-9)
    assert result.t.attrs == da.t.attrs


def test_boxconv_halves_the_coarsest_step():
    da = xr.DataArray([1.0, 1.0], {"t": np.array([0, 1], "M8[s]")})
    assert_array_equal(da.smooth.boxconv(2).t, np.array([-500, 500, 1500], "M8[ms]"))


@pytest.mark.parametrize(
    ("labels", "size", "message"),
    [
        (COUNT % 7, 3, r"not sorted.*sortby\('t'\); sizes in samples still work"),
        (np.where(COUNT == 5, np.nan, COUNT), 3, "NaN.*notnull"),
        (pd.date_range("2000", periods=40).where(COUNT != 5), "3D", "NaT.*notnull"),
        (COUNT, "50m", r"no units attribute.*attrs\['units'\]"),
        (EVERY_4_MS["datetime"], "50m", "has times; give a duration"),
        (EVERY_4_MS["ms"], "50m", "has units 'ms'"),
        (COUNT, "20ms", r"no units attribute.*attrs\['units'\]"),
        (xr.Variable("t", COUNT, {"units": "m"}), "20ms", "has units 'm'; give a number"),
        (COUNT.astype(str), 3, "numbers or times"),
        (EVERY_4_MS["datetime"], 3, "duration"),
        (COUNT, -3, "sigma.*got -3"),
        *[(EVERY_4_MS["ms"], size, "duration") for size in ["1D 2m", "1MS", "-2ms", "4", ""]],
        *[(EVERY_4_MS["ms"], np.timedelta64(*s), "duration") for s in [(-1, "M"), ("NaT", "s")]],
    ],
)
def test_sizes_that_cannot_be_measured(labels, size, message):
    da = trace(labels)
    with pytest.raises((ValueError, TypeError), match=message):
        da.smooth.expo(size, units="coord")
    assert_close(da.smooth.expo(3), reference.smooth("expo", VALUES, 3))


def test_a_dim_with_no_step():
    with pytest.raises(ValueError, match="no coordinate"):
        xr.DataArray(VALUES).smooth.expo("1s")
    with pytest.raises(ValueError, match="two different labels"):
        trace(0 * COUNT).smooth.boxconv(3, units="coord")
    with pytest.raises(ValueError, match=r"uneven.*drop_vars"):
        trace(COUNT**2).smooth.boxconv(3)


@pytest.mark.parametrize("size", ["10ns", pd.Timedelta("10ns"), np.timedelta64(10, "ns")])
def test_nanoseconds_are_exact(size):
    da = trace(pd.date_range("2020", periods=40, freq="2ns", unit="ns"))
    assert_close(da.smooth.expo(size), reference.smooth("expo", VALUES, 5))
    at = [pd.Timestamp("2020") + pd.Timedelta("5ns")]
    assert_close(da.smooth.spline(2, at=at), smoothx.spline(VALUES, 2, at=[2.5]))


@pytest.mark.parametrize(
    ("stored", "units", "step"),
    [
        (1.78e9 + COUNT / 1000, "seconds since 1970-01-01", 1),
        (46000.5 + COUNT / 864e5, "days since 1900-01-01", 1),
        ((100 + COUNT / 24).astype("f4"), "days since 2020-01-01", 3_600_000),
    ],
)
def test_rounding_in_stored_times_is_not_unevenness(stored, units, step):
    da = xr.decode_cf(trace(("t", stored, {"units": units})).to_dataset(name="v")).v
    for count in 10, 11:
        assert_close(da.smooth.box(f"{count * step}ms"), reference.smooth("box", VALUES, 11))
    assert_close(da.smooth.triangle(f"{3 * step}ms"), reference.smooth("triangle", VALUES, 3))


def test_four_centuries_in_nanoseconds():
    time = np.arange("1700", "2100", 3650, "M8[D]").astype("M8[ns]")
    da = xr.DataArray(np.resize(VALUES, len(time)), {"t": time})
    assert_close(da.smooth.triangle("7300D"), reference.smooth("triangle", da, 2))
    assert_array_equal(da.smooth.boxconv(3).t[1:-1], time)
    assert da.smooth.boxconv(3).t[-1] == time[-1] + np.timedelta64(3650, "D")


def test_a_duration_with_no_dim_names_the_dim_that_fits():
    coords = {"lat": [0.0, 1.0], "time": xr.date_range("2000", periods=20)}
    with pytest.raises(ValueError, match=r"give dim='time'$"):
        xr.DataArray(VALUES.reshape(2, 20), coords).smooth.box("3D")


@pytest.mark.parametrize("labels", [np.arange(0, 361, 30), np.arange(180, -181, -30.0)])
@pytest.mark.parametrize("chunks", [None, 5])
def test_a_repeated_meridian_is_one_sample(labels, chunks):
    wave = np.sin(np.deg2rad(labels))
    da = xr.DataArray(wave, {"x": ("x", labels, {"units": "degrees_east"})})
    da = da.chunk(chunks) if chunks else da
    result = da.smooth.box(3, mode="wrap", weights=xr.ones_like(da))
    assert result.chunks == da.chunks
    assert_close(result, wave * (1 + np.sqrt(3)) / 3)
    assert_close(da.smooth.spline(cutoff=12), wave / 2)
    assert_close(da.smooth.whittaker(cutoff=12, periodic=True), wave / 2)
    assert_close(da.smooth.spline(cutoff=12, at=[90, 450]), [0.5, 0.5])
    assert_close(da.smooth.box(3), reference.smooth("box", wave, 3))


@pytest.mark.parametrize("calendar", ["standard", "360_day", "noleap", "julian"])
@pytest.mark.parametrize("freq", ["MS", "ME", "-1MS"])
def test_months_are_even_in_any_calendar(calendar, freq):
    da = trace(xr.date_range("2001-01-01", periods=40, freq=freq, calendar=calendar))
    assert_close(da.smooth.triangle("2Y"), reference.smooth("triangle", VALUES, 24))
    assert_close(da.smooth.box("1 year 1 month"), reference.smooth("box", VALUES, 13))
    assert_close(da.smooth.box("1Y", center=False), smoothx.box(VALUES, 12, center=False))
    assert_close(da.smooth.box("90D"), reference.smooth("box", VALUES, 3))
    assert_close(da.smooth.expo(np.timedelta64(3, "M")), reference.smooth("expo", VALUES, 3))
    assert_close(da.smooth.spline(cutoff="18 months"), smoothx.spline(VALUES, cutoff=18))
    assert_close(da.smooth.spline(2, at=da.t[3:9]), smoothx.spline(VALUES, 2)[3:9])
    months = np.diff(12 * (t := da.smooth.boxconv("5M").t.dt).year + t.month)
    assert_array_equal(months, [-1 if "-" in freq else 1] * 43)
    assert da.smooth.boxconv(2).sizes["t"] == 41
    kept = COUNT % 7 != 2
    assert_close(da[kept].smooth.gaussian("2M"), da.where(kept).smooth.gaussian(2)[kept])


def test_months_whatever_their_days(rng):
    days = np.arange("2001-01", "2011-01", 3, "M8[M]") + rng.integers(0, 28, 40).astype("m8[D]")
    assert_close(
        trace(days.astype("M8[s]")).smooth.triangle("1Y"), reference.smooth("triangle", VALUES, 4)
    )


@pytest.mark.parametrize(
    ("calendar", "days"), [("standard", 365.2425), ("360_day", 360), ("noleap", 365)]
)
def test_a_year_is_the_calendars_own(calendar, days):
    da = trace(xr.date_range("2001-01-01", periods=40, calendar=calendar))
    assert_close(da.smooth.expo("1M"), reference.smooth("expo", VALUES, days / 12))
    stored = trace(("t", COUNT, {"units": "days since 2001-01-01", "calendar": calendar}))
    assert_close(stored.smooth.expo("0.1Y"), reference.smooth("expo", VALUES, days / 10))


@pytest.mark.parametrize(
    ("units", "metres"), [("m", 1), ("M", 1), ("Kilometers", 1e3), ("feet", 0.3048)]
)
def test_lengths(units, metres):
    import pint

    da = trace(("t", 25 * COUNT / metres, {"units": units}))
    for size in "50m", "0.05km", f"{50 / 0.3048}ft", pint.Quantity(5000, "cm"):
        assert_close(da.smooth.gaussian(size), reference.smooth("gaussian", VALUES, 2))


@pytest.mark.parametrize("name", ["expo", "gaussian", "box"])
@pytest.mark.parametrize("order", [1, -1])
def test_absent_days_are_as_nan(name, order, no_compute):
    da, kept = trace(xr.date_range("2000", periods=40))[::order], COUNT % 7 != 2
    expected = getattr(da.where(kept).smooth, name)("6D")[kept]
    with no_compute():
        result = getattr(da[kept].chunk(9).smooth, name)("6D")
    assert_close(result, expected)


def test_whittaker_on_an_uneven_coordinate():
    u = COUNT**1.5
    assert_close(
        trace(u).smooth.whittaker(9, units="coord"), reference.minimiser(VALUES, 9, 2, False, 1, u)
    )
    result = trace(("t", u, {"units": "days"})).smooth.whittaker(cutoff="60D")
    assert_close(result, smoothx.whittaker(VALUES, cutoff=60, positions=u))


@pytest.mark.parametrize("labels", [COUNT**1.5, 1.7e9 + COUNT + 0.3 * (COUNT == 5)])
def test_filters_that_need_even_samples_name_another(labels):
    da = trace(labels)
    with pytest.raises(ValueError, match=r"uneven.*use box, expo, gaussian or diffuse"):
        da.smooth.triangle(3, units="coord")
    with pytest.raises(ValueError, match=r"uneven.*use whittaker"):
        da.smooth.spline(cutoff=300, units="coord")
    with pytest.raises(ValueError, match=r"uneven.*use box"):
        da.smooth.boxconv(3, units="coord")


def test_a_sigma_that_varies_is_matched_by_name(rng, no_compute):
    coords = {
        "x": 25.0 * np.arange(9),
        "depth": ("depth", np.arange(12.0) ** 2 + 1, {"units": "m"}),
    }
    da = xr.DataArray(rng.normal(size=(9, 12)), coords, ["x", "depth"])
    sigma = 20 + 0.1 * da.depth
    sigmas, positions = [sigma.values[None] / 25, sigma.values[None]], [None, da.depth.values]
    expected = reference.smooth("gaussian", da, sigmas, [0, 1], positions=positions)
    assert_close(da.smooth.gaussian(sigma, ["x", "depth"], units="coord"), expected)
    with no_compute():
        result = da.T.smooth.gaussian({"x": sigma.chunk(5), "depth": sigma}, units="coord")
    assert_close(result.T, expected)
    assert_close(da.smooth.expo(sigma / 9, "x"), smoothx.expo(da.values, sigma.values[None] / 9, 0))
    for bad, message in (
        (sigma[::-1], "labels"),
        (sigma.rename(depth="z"), "dims"),
        (-sigma, "from 0"),
    ):
        with pytest.raises(ValueError, match=message):
            da.smooth.expo(bad)


def test_a_sigma_for_every_sample_of_long_traces_takes_little_memory(rng):
    x = rng.random((60_000, 40), "f4")
    sigma = x + 2
    smoothx.gaussian(x[:99], sigma[:99], 0)
    tracemalloc.start()
    smoothx.gaussian(x, sigma, 0, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * x.nbytes
