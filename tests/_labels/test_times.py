"""Times as records have them: in whole ticks, by months, with jitter, zones and periods."""

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from numpy.testing import assert_array_equal
from reference import assert_close

import smoothx

TRAILING = {"center": False, "mode": "shrink"}
VALUES = np.random.default_rng(1).normal(size=60)


def series(values, labels):
    return xr.DataArray(np.asarray(values, float), {"t": labels}, "t")


def streamed(record, length, name, **params):
    blocks = (record[i : i + length] for i in range(0, len(record), length))
    return xr.concat(smoothx.stream(blocks, name, dim="t", **params), "t")


@pytest.mark.parametrize("tick", ["ms", "us", "ns"])
@pytest.mark.parametrize("start", [np.datetime64("2026-01-01"), np.timedelta64(0, "s")])
def test_a_sample_one_tick_inside_a_window_is_inside(tick, start):
    second, one = np.timedelta64(1, "s"), np.timedelta64(1, tick)
    for last in 5 * second, 40_000_000 * second:
        inside = series([0, 10, 0], start + np.array([0 * one, second - one, last]))
        assert_close(inside.smooth.box("1s", **TRAILING), [0, 5, 0])
        outside = series([0, 10, 0], start + np.array([0 * one, second + one, last]))
        assert_close(outside.smooth.box("2s", mode="shrink"), [0, 10, 0])


def test_whole_microseconds_of_a_model_calendar():
    first = xr.date_range("2001", periods=1, calendar="noleap")[0]
    labels = [first + pd.Timedelta(us, "us").to_pytimedelta() for us in (0, 999_999, 5 * 10**6)]
    assert_close(series([0, 10, 0], labels).smooth.box("1s", **TRAILING), [0, 5, 0])


@pytest.mark.parametrize("center", [True, False])
def test_a_stamp_one_nanosecond_after_another(center, rng):
    days = pd.date_range("2020", periods=400, unit="ns", name="t")
    record = pd.Series(rng.normal(size=401), days.insert(6, days[5] + pd.Timedelta(1, "ns")))
    expected = record.rolling("30D", center=center, closed="both" if center else "right").mean()
    data, options = record.to_xarray(), {"center": center, "mode": "shrink"}
    for result in data, data.chunk(70):
        assert_close(result.smooth.box("30D", **options), expected)
    assert_close(streamed(data, 50, "box", width="30D", **options), expected)


def test_times_that_were_stored_as_floats_keep_their_allowance():
    hours = np.delete(np.arange(62), [7, 30])
    stored = series(VALUES, ("t", 46000 + hours / 24, {"units": "days since 1900-01-01"}))
    expected = smoothx.box(VALUES, 6, positions=hours, **TRAILING)
    for data in stored, xr.decode_cf(stored.to_dataset(name="v")).v:
        assert_close(data.smooth.box("6h", **TRAILING), expected)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_one_stamp_a_month_is_not_months_to_a_size_in_days(calendar):
    days = xr.date_range("2001-01-30", "2001-04-03", calendar=calendar)[[0, 3, 57, 63]]
    data = series([0, 10, 0, 10], days)
    assert_close(data.smooth.box("10D", **TRAILING), [0, 5, 0, 5])
    assert_close(streamed(data, 1, "box", width="10D", **TRAILING), [0, 5, 0, 5])


@pytest.mark.parametrize("freq", ["BMS", "BME"])
def test_stamps_that_keep_their_place_to_a_few_days_are_months(freq):
    data = series(VALUES, pd.date_range("2001", periods=60, freq=freq))
    assert_close(data.smooth.box("365D", **TRAILING), smoothx.box(VALUES, 12, **TRAILING))


@pytest.mark.parametrize("calendar", ["standard", "noleap", "julian"])
@pytest.mark.parametrize("units", ["days since 1990-01-01", "hours after 1800-01-01 00:00"])
@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_months_stored_as_numbers(calendar, units, freq):
    import cftime

    dates = xr.date_range("1990-01-01", periods=60, freq=freq, calendar=calendar, use_cftime=True)
    numbers = cftime.date2num(dates, units.replace("after", "since"), calendar)
    data = series(VALUES, ("t", numbers, {"units": units, "calendar": calendar}))
    expected = smoothx.box(VALUES, 12, **TRAILING)
    assert_close(data.smooth.box("1Y", **TRAILING), expected)
    assert_close(streamed(data, 7, "box", width="1Y", **TRAILING), expected)
    assert_close(data.smooth.triangle("3M"), smoothx.triangle(VALUES, 3))
    kept = np.arange(60) % 7 != 5
    assert_close(data[kept].smooth.box("1Y"), data.where(kept).smooth.box(13)[kept])


def test_months_as_decimal_years():
    dates = pd.date_range("2001", periods=60, freq="MS")
    years = dates.year + (dates.dayofyear - 1) / (365 + dates.is_leap_year)
    data = series(VALUES, ("t", years.to_numpy(), {"units": "years"}))
    assert_close(data.smooth.box("1Y", **TRAILING), smoothx.box(VALUES, 12, **TRAILING))


@pytest.mark.parametrize("length", [1, 2, 5])
@pytest.mark.parametrize(("step", "size"), [(30, "60D"), (31, "62D"), (30, "2M"), (365, "730D")])
@pytest.mark.parametrize("absent", [[], [2], [1, 3, 4, 6]])
def test_a_stream_does_not_take_a_fixed_step_for_months(length, step, size, absent):
    days = np.datetime64("2001-01-15", "s") + np.arange(60) * np.timedelta64(step, "D")
    data = series(VALUES, days)[np.delete(np.arange(60), absent)]
    for name, keyword in ("box", "width"), ("expo", "sigma"):
        if name == "box" or len(absent) < 2:  # expo depends on the least step so far
            expected = getattr(data.smooth, name)(size)
            assert_close(streamed(data, length, name, **{keyword: size}), expected)


def test_a_stream_that_drifts_from_its_months_says_so(rng):
    days = np.datetime64("2001-01-15", "s") + (
        30 * 86400 * np.arange(60) + rng.integers(0, 9999, 60)
    )
    with pytest.raises(ValueError, match="began in steps of months"):
        streamed(series(VALUES, days), 1, "box", width="60D")


def test_filters_for_even_samples_forgive_jitter(rng):
    jitter = rng.integers(-1, 2, 60)
    for microseconds in jitter, np.r_[10, -10, 9 * jitter[2:-2], 10, -10]:
        times = np.datetime64("2026-01-01", "us") + 1000 * np.arange(60) + microseconds
        data = series(VALUES, times)
        assert_close(data.smooth.spline(cutoff="20ms"), smoothx.spline(VALUES, cutoff=20))
        assert_close(data.smooth.triangle("4ms"), smoothx.triangle(VALUES, 4))
        assert_close(data.smooth.boxconv("5ms"), smoothx.boxconv(VALUES, 5))
    data = series(VALUES, np.datetime64("2026-01-01", "us") + 1000 * np.arange(60) + jitter)
    assert_close(streamed(data, 9, "triangle", radius="4ms"), smoothx.triangle(VALUES, 4))
    drifting = series(VALUES, np.arange(60) + 0.3 * np.sin(np.arange(60) / 9))
    with pytest.raises(ValueError, match="uneven"):
        drifting.smooth.triangle(4, units="coord")


@pytest.mark.parametrize("count", [0, 1, 3])
def test_one_label_or_all_alike(count):
    x = VALUES[:count]
    data, mean = (
        series(x, np.full(count, np.datetime64("2001", "s"))),
        0 * x + x.sum() / (count or 1),
    )
    for name in reference.AVERAGES:
        assert_close(getattr(data.smooth, name)("3D", mode="constant"), mean, x)
        spread = data.smooth.std("3D", window=name)
        assert_close(spread, 0 * x + (x.std() if count else 0), x)
    assert_close(data.smooth.spline(cutoff="3D"), mean, x)
    assert_close(data.smooth.whittaker(cutoff="3D"), mean, x)
    if count:
        assert_close(streamed(data, 1, "box", width="3D"), mean, x)
    with pytest.raises(ValueError, match="has times"):
        data.smooth.box("3km")


def test_groups_of_one_sample():
    data = series(VALUES[:32], pd.date_range("2001-01-01", periods=32))
    result = data.groupby("t.month").map(lambda month: month.smooth.box("3D"))
    assert_close(result, np.r_[smoothx.box(VALUES[:31], 3), VALUES[31]])


@pytest.mark.parametrize(("freq", "size"), [("D", "5D"), ("M", "5M"), ("Q", "15 months")])
def test_periods(freq, size):
    data = series(VALUES, pd.period_range("2001", periods=60, freq=freq))
    assert_close(data.smooth.box(size), smoothx.box(VALUES, 5))
    assert_close(data.smooth.spline(2, at=data.t[3:9]), smoothx.spline(VALUES, 2)[3:9])
    periods = data.indexes["t"]
    assert list(data.smooth.boxconv(3).t.values) == [periods[0] - 1, *periods, periods[-1] + 1]


@pytest.mark.parametrize(
    ("offset", "days"),
    [
        (pd.offsets.Hour(48), 2),
        (pd.offsets.Day(3), 3),
        (pd.offsets.Week(1), 7),
        (pd.offsets.MonthBegin(2), 365.2425 / 6),
        (pd.DateOffset(days=1, hours=12), 1.5),
        (pd.DateOffset(years=1), 365.2425),
    ],
)
def test_offsets_are_durations(offset, days):
    data = series(VALUES, pd.date_range("2001", periods=60))
    assert_close(data.smooth.expo(offset), smoothx.expo(VALUES, days))


@pytest.mark.parametrize("offset", [pd.offsets.BDay(3), pd.DateOffset(day=3), pd.offsets.Hour(-1)])
def test_offsets_of_no_fixed_length_are_refused(offset):
    with pytest.raises(ValueError, match="duration"):
        series(VALUES, pd.date_range("2001", periods=60)).smooth.expo(offset)


@pytest.mark.parametrize("at", ["2001-01-03", ["2001-01-03T12"], np.datetime64("2001-01-03")])
def test_at_takes_text_in_any_calendar(at):
    data = series(VALUES, xr.date_range("2001", periods=60, calendar="360_day"))
    result = data.smooth.spline(2, at=at)
    assert_close(result, smoothx.spline(VALUES, 2, at=[2.5] if np.ndim(at) else 2))
    assert result.t.dt.calendar == "360_day"


def test_times_with_a_zone_are_read_as_a_whole(monkeypatch):
    """One Python object for each label would take a hundred times as long as the filter."""
    times = pd.date_range("2001-03-24", periods=60, freq="h", tz="Europe/Oslo")
    as_index = series(VALUES, times)
    as_coordinate = as_index.swap_dims(t="obs")
    monkeypatch.setattr(pd.arrays.DatetimeArray, "__iter__", lambda _: pytest.fail("iterated"))
    for data in as_index, as_coordinate:
        assert_close(data.smooth.box("5h", "t"), smoothx.box(VALUES, 5))


def test_months_and_text_are_those_of_the_zone():
    months = pd.date_range("2001", periods=60, freq="MS", tz="Europe/Oslo")
    data = series(VALUES, months)
    assert_close(data.smooth.triangle("90D"), smoothx.triangle(VALUES, 90 / (365.2425 / 12)))
    assert_close(data.smooth.spline(2, at="2001-04-01"), smoothx.spline(VALUES, 2)[3])
    longer = pd.date_range("2000-12", periods=62, freq="MS", tz="Europe/Oslo")
    assert_array_equal(data.smooth.boxconv(3).indexes["t"], longer)


@pytest.mark.parametrize(
    ("labels", "step", "expected"),
    [
        (pd.date_range("2001", periods=60), "8D", pd.date_range("2001", periods=8, freq="8D")),
        (pd.date_range("2001", periods=60), "1M", pd.date_range("2001", periods=3, freq="MS")),
        (
            pd.date_range("2001", periods=60, freq="s", tz="Asia/Tokyo"),
            "14.5s",
            pd.date_range("2001", periods=5, freq="14500ms", tz="Asia/Tokyo"),
        ),
        (
            xr.date_range("2001", periods=60, calendar="360_day"),
            "20D",
            xr.date_range("2001", periods=3, freq="20D", calendar="360_day"),
        ),
        (("t", 590.0 - 10 * np.arange(60), {"units": "m"}), "0.295km", [590.0, 295, 0]),
    ],
)
@pytest.mark.parametrize("name", ["whittaker", "spline"])
def test_at_takes_a_step_from_the_first_label(name, labels, step, expected):
    smooth = getattr(series(VALUES, labels).smooth, name)
    result = smooth(5, at=step)
    assert list(result.indexes["t"]) == list(expected)
    assert_close(result, smooth(5, at=expected))
    with pytest.raises(ValueError, match="give a longer step"):
        smooth(5, at="0" + step[-1].replace("m", "km"))
