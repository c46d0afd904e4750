"""Whittaker's smoother on cloudy series: its choice of alpha, its reweighting and its labels."""

import dask.array as da
import numpy as np
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from reference import accuracy, assert_close
from scipy.interpolate import CubicSpline

import smoothx


def criterion(alpha, x, weights, order, positions):
    distinct, place = np.unique(positions, return_inverse=True)
    rough, w = reference.divided_differences(distinct, order, False), np.isfinite(x) * weights
    fit = reference.minimiser(x, alpha, order, False, weights, positions)
    at_places = fit[np.unique(place, return_index=True)[1]]
    least = np.nansum(w * abs(x - fit) ** 2) + alpha * np.sum(abs(rough @ at_places) ** 2)
    determinant = np.linalg.slogdet(np.diag(np.bincount(place, w)) + alpha * rough.T @ rough)[1]
    return (np.count_nonzero(w) - order) * np.log(least) + determinant - len(rough) * np.log(alpha)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("steps", [[1], [0.5, 1, 4], [0, 2, 3]])
@pytest.mark.parametrize("kind", [1, 1j])
def test_alpha_is_within_5_percent_of_the_dense_criterions_minimum(order, steps, kind, rng):
    t, weights = rng.choice(steps, 80).cumsum(), rng.uniform(0.5, 5, (5, 80))
    x = np.sin(12 * t / t[-1]) + kind * rng.normal(size=(5, 80)) * np.c_[[0.3, 0.3, 0.4, 0.4, 0.5]]
    x[rng.random(x.shape) < 0.2] = np.nan
    found = smoothx.reml(x, order=order, positions=t, weights=weights)
    for alpha, trace, own in zip(found, x, weights, strict=True):
        factors = [1, 1 / 1.05, 1.05, 1e-2, 0.2, 5, 100]
        assert np.argmin([criterion(alpha * f, trace, own, order, t) for f in factors]) == 0


def seasons(rng, trouble):
    """Vegetation on 300 pixels of 230 dates, with 30 % gaps."""
    t = np.arange(230) / 46 + rng.random((300, 1))
    truth = 0.2 + rng.uniform(0.3, 0.6, (300, 1)) * np.sin(np.pi * t) ** 4
    x = truth + rng.normal(0, 0.03, t.shape)
    if trouble == "clouds":
        x -= (rng.random(t.shape) < 0.3) * rng.uniform(0.1, 0.7, t.shape) * truth
    if trouble == "spikes":
        x += (rng.random(t.shape) < 0.05) * rng.choice([-2, 2], t.shape)
    return truth, np.where(rng.random(t.shape) < 0.3, np.nan, x)


@pytest.mark.parametrize(
    ("trouble", "options", "share"),
    [(None, {}, 1.1), ("clouds", {"envelope": 0.9}, 0.6), ("spikes", {"robust": True}, 0.25)],
)
def test_it_is_as_good_as_the_best_alpha_and_far_better_with_trouble(trouble, options, share, rng):
    truth, x = seasons(rng, trouble)

    def error(*args, **keywords):
        fit = smoothx.whittaker(x, *args, extrapolate=False, **keywords)
        return np.sqrt(np.nanmean((fit - truth) ** 2))

    assert error("reml", **options) < share * min(map(error, np.logspace(0, 4, 13)))


@pytest.mark.parametrize("how", [{"robust": True}, {"envelope": 0.8}])
def test_reweighting_takes_two_turns(how, rng):
    x, weights = seasons(rng, "spikes")[1][0, :90], np.ones(90)
    for _ in range(2):
        alpha = smoothx.reml(x, weights=weights)
        fit, weights = reference.reweighted(x, 1.0, alpha, 2, False, None, **how)
    assert_close(smoothx.whittaker(x, "reml", **how), fit, tolerance=1e-7)


@pytest.mark.parametrize("how", [{}, {"robust": True}, {"envelope": 0.9}])
@pytest.mark.parametrize("at", [None, np.arange(60.0)])
def test_odd_traces_neither_raise_nor_spoil_their_neighbours(how, at, rng):
    x, line = seasons(rng, None)[1][:20, :60], 3 + 0.5 * np.arange(60)
    alone = smoothx.whittaker(x[8:], "reml", at=at, **how)
    x[:8] = np.nan
    x[0], x[1], x[2, ::3], x[3], x[4, 7], x[5, [9, 20]] = 0, 5, line[::3], 1, 2, line[[9, 20]]
    x[3, 30], x[6] = 100, 1e300 * rng.normal(size=60)
    found = smoothx.whittaker(x, "reml", at=at, **how)
    assert_close(found[8:], alone)
    assert_close(found[[0, 1, 2, 5]], [0 * line, 0 * line + 5, line, line])
    assert_array_equal(found[[4, 7]], x[[4, 7]] if at is None else np.nan * x[:2])
    assert np.isfinite(found[[3, 6]]).all()
    assert "robust" not in how or np.allclose(found[3], 1)
    assert_array_equal(np.isnan(smoothx.reml(x[:8])), [0, 0, 0, 0, 1, 0, 0, 1])


@pytest.fixture
def stack(rng):
    days = rng.choice([1, 2, 5, 10], 230).cumsum()
    time = np.datetime64("2020-01-01", "ns") + days * np.timedelta64(1, "D")
    values = seasons(rng, "clouds")[1][:12].T.reshape(230, 3, 4).astype("f4")
    values[100:130, 0, 0] = values[:9, 1, 1] = np.nan
    return xr.DataArray(values, {"time": time}, ["time", "y", "x"], "ndvi"), days


def test_a_cloudy_stack_in_one_lazy_line(stack, no_compute):
    ndvi, days = stack
    every_8_days = xr.date_range("2019-12-25", "2023", freq="8D")
    with no_compute():
        found = ndvi.chunk(time=1).smooth.whittaker(
            "reml", "time", envelope=0.9, at=every_8_days, max_gap="90D", extrapolate=False
        )
    assert found.dtype == "f4" and (found.time == every_8_days).all()
    at, values = 8 * np.arange(len(every_8_days)) - 7, ndvi.values.astype(float)
    fit = smoothx.whittaker(values, "reml", 0, positions=days, envelope=0.9)
    expected = CubicSpline(days, fit, bc_type="natural", extrapolate=False)(at)
    for y, x in np.ndindex(3, 4):
        expected[reference.is_in_a_gap(np.isfinite(values[:, y, x]), days, at, 90, False), y, x] = (
            np.nan
        )
    assert 10 < np.isnan(expected[10:-20, 0, 0]).sum() < 30
    assert_close(found, expected, tolerance=accuracy("f4"))


def test_what_reml_gives_can_be_given_back(stack, no_compute):
    ndvi, days = stack
    with no_compute():
        alpha = ndvi.chunk(y=1).smooth.reml("time", units="s")
    assert (alpha.dims, alpha.dtype) == (("y", "x"), "f8")
    assert_allclose(alpha, smoothx.reml(ndvi.values, 0, positions=days) * 86400.0**3, rtol=1e-5)
    expected = ndvi.smooth.whittaker("reml", "time")
    assert_close(ndvi.smooth.whittaker(alpha.T, "time", units="s"), expected)
    both = xr.Dataset({"a": ndvi, "b": ndvi[:, 0]})
    found = both.smooth.whittaker(both.smooth.reml("time", units="D"), "time", units="D")
    assert_close(found.b, expected[:, 0])


def test_gaps_in_samples_months_and_descending_labels():
    time = xr.date_range("2020", periods=9, freq="MS")
    line = xr.DataArray([0, 1, np.nan, 3, np.nan, np.nan, 6, 7, np.nan], {"time": time})
    expected = [0, 1, 2, 3, np.nan, np.nan, 6, 7, 8]
    for gap in 2, "2M":
        assert_allclose(line.smooth.whittaker(5, max_gap=gap), expected, atol=1e-12)
        found = line[::-1].smooth.whittaker(5, max_gap=gap, at=["2020-03-01", "2020-05-01", "2021"])
        assert_allclose(found, [2, np.nan, np.nan])
    assert line.smooth.whittaker(5, at="2020-09-01").item() == pytest.approx(8)


X = np.ones((4, 9))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smoothx.whittaker(X, X), "cannot vary along the smoothed dim"),
        (lambda: xr.DataArray(X).smooth.whittaker(xr.DataArray(X), "dim_1"), "cannot vary along"),
        (lambda: smoothx.whittaker(X, -X[:, :1]), "alpha must be finite and at least 0"),
        (lambda: smoothx.whittaker(X, -da.ones((4, 1))).compute(), "alpha must be finite"),
        (lambda: smoothx.whittaker(X, "gcv"), "alpha must be one of 'reml'"),
        (lambda: smoothx.whittaker(X, 1, envelope=1.5), "envelope must be above 0 and below 1"),
        (lambda: smoothx.whittaker(X, 1, envelope=0.9, robust=True), "envelope or robust"),
        (lambda: smoothx.whittaker(X * 1j, 1, envelope=0.9), "envelope needs real data"),
        (lambda: smoothx.gcv(X * np.nan), "use reml"),
    ],
)
def test_mistakes_name_their_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_packing_bounds_and_an_empty_axis(stack):
    ndvi = stack[0].astype(float)
    packed = (ndvi / -0.01).assign_attrs(scale_factor=-0.01)
    expected = ndvi.smooth.whittaker(5, "time", envelope=0.9)
    assert_close(packed.smooth.whittaker(5, "time", envelope=0.9) * -0.01, expected)
    ds = xr.Dataset({"ndvi": ndvi, "qc": ndvi.isnull()})
    found = ds.smooth.whittaker(ds.smooth.reml("time", units="D"), "time", units="D")
    assert_close(found.ndvi, ndvi.smooth.whittaker("reml", "time"))
    assert ndvi[:0].smooth.whittaker("reml", "time").shape == (0, 3, 4)
    with pytest.raises(ValueError, match="need samples along 'time'"):
        ndvi[:0].smooth.whittaker(3, "time", at=["2020"])
