"""Uneven positions, and widths that vary."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_array_equal
from reference import MODES, assert_close

import smoothx

POLES = ["expo", "gaussian"]


@pytest.mark.parametrize(("name", "size"), [("expo", 4), ("gaussian", 4), ("box", 9)])
@pytest.mark.parametrize("mode", MODES)
def test_absent_samples_are_as_nan(name, size, mode, rng):
    x, kept = rng.normal(size=(300, 20)), rng.random(300) < 0.7
    kept[[0, 1, -2, -1]], kept[100:160] = True, False
    smooth = getattr(smoothx, name)
    expected = smooth(np.where(kept[:, None], x, np.nan), size, 0, mode=mode)[kept]
    for data in x[kept], da.from_array(x[kept], 23):
        result = smooth(data, 2.5 * size, 0, mode=mode, positions=2.5 * np.flatnonzero(kept))
        assert_close(result, expected, x)


@pytest.mark.parametrize(("name", "size"), [("expo", 3), ("gaussian", 5), ("box", 120)])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("order", [1, -1])
def test_chunks_see_all_that_lies_beyond_a_dense_end(name, size, mode, order, rng):
    hours = np.r_[24 * np.arange(365), 24 * 365 + np.arange(48)][::order]
    x, smooth = np.c_[np.full(413, 15.0), rng.normal(size=413)], getattr(smoothx, name)
    expected = reference.smooth(name, x, size, 0, mode, 15, positions=hours)
    for chunks in 100, (365, 48), (48, 365), 10:
        lazy = da.from_array(x, (chunks, 2))
        assert_close(smooth(lazy, size, 0, positions=hours, mode=mode, cval=15), expected)


def test_the_gaussian_is_one_at_fractional_lags(rng):
    u, x = np.sort(rng.uniform(0, 100, 400)), rng.normal(size=400)
    weights = np.exp(-((u[:, None] - u) ** 2) / 18)
    result = smoothx.gaussian(x, 3, positions=u, mode="shrink")
    assert_close(result, weights @ x / weights.sum(1), x, 1e-4)


@pytest.mark.parametrize("center", [True, False])
def test_a_box_is_pandas_rolling_by_time(center, rng):
    seconds = np.sort(rng.choice(20_000, 3000, replace=False))
    series = pd.Series(rng.normal(size=3000), pd.to_datetime(seconds, unit="s"))
    expected = series.rolling("100s", center=center, closed="both" if center else "right").mean()
    assert_close(
        smoothx.box(series, 100, positions=seconds, mode="shrink", center=center), expected
    )


def test_rounding_does_not_move_a_sample_out_of_a_box(rng):
    x = rng.normal(size=200)
    for positions in 0.1 * np.arange(200), (50 + 0.1 * np.arange(200)).astype("f4"):
        assert_close(smoothx.box(x, 0.6, positions=positions), smoothx.box(x, 7))
        trailing = smoothx.box(x, 0.6, positions=positions, center=False, mode="shrink")
        assert_close(trailing, smoothx.box(x, 6, center=False, mode="shrink"))


@pytest.mark.parametrize("order", [1, -1])
def test_a_tiny_last_step_does_not_crowd_the_outside(order):
    u, last = np.r_[np.arange(100), 99.001][::order], np.eye(101)[-1][::order]
    weight = smoothx.box(last, 30, positions=u)[::order][-11]
    assert weight == pytest.approx(7 / 32)  # itself and six copies, at steps of 30.001 / 31
    for name in POLES:
        smooth = getattr(smoothx, name)
        expected = smooth(np.eye(100)[-1], 8)[-10]
        for sigma in 8, np.full(101, 8):
            assert expected < smooth(last, sigma, positions=u)[::order][-11] < 1.3 * expected
        assert smooth(np.ones(101), 8, positions=u, mode="constant")[::order][-1] > 0.5
        assert np.isfinite(smooth(last, 8, positions=u, mode="shrink", min_weight=0.5)).all()


@pytest.mark.parametrize("day", [1.0, 0.1, 86_400 * 10**9])
def test_one_tiny_step_leaves_the_other_windows_as_they_were(day):
    u = day * np.arange(400)
    u = np.insert(u, 6, u[5] + 1 if day > 1 else np.nextafter(u[5], 9))
    ramp = np.arange(401.0)
    trailing = smoothx.box(ramp, 30 * day, positions=u, center=False, mode="shrink")
    assert_close(trailing[40:], ramp[40:] - 14.5)
    assert_close(smoothx.box(ramp, 30 * day, positions=u)[40:-20], ramp[40:-20])


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("width", [1000, 10**9, 10**16 + 4])
@pytest.mark.parametrize("dtype", ["i8", "u8"])
def test_whole_ticks_are_exact(center, width, dtype, rng):
    """Many samples lie on the edge of a window, or one tick from it."""
    ticks = rng.integers(0, 30, 200) * (width // 4) + rng.integers(-1, 2, 200)
    ticks, x = np.sort(1_700_000_000 * 10**9 + ticks), rng.normal(size=200)
    behind, index = ticks[:, None] - ticks, np.arange(200)
    inside = 2 * abs(behind) <= width if center else (behind < width) & (index <= index[:, None])
    options = {"center": center, "mode": "shrink"}
    for data in x, da.from_array(x, 40):
        result = smoothx.box(data, width, positions=ticks.astype(dtype), **options)
        assert_close(result, inside @ x / inside.sum(1))


@pytest.mark.parametrize("n", [0, 1, 4])
@pytest.mark.parametrize("mode", MODES)
def test_samples_at_one_place_give_their_own_statistic(n, mode, rng):
    x, options = rng.normal(size=n), {"positions": np.full(n, 7.5), "mode": mode}
    mean, so_far = np.full(n, x.sum() / max(n, 1)), x.cumsum() / np.arange(1, n + 1)
    for data in x, da.from_array(x, 2):
        for name in *POLES, "box":
            assert_close(getattr(smoothx, name)(data, 3, min_weight=1, **options), mean, x)
        assert_close(smoothx.box(data, 3, center=False, **options), so_far, x)
        assert_close(smoothx.whittaker(data, cutoff=9, positions=options["positions"]), mean, x)
        assert_close(smoothx.std(data, 3, **options), np.full(n, x.std() if n else 0), x)
    if n:
        assert_close(smoothx.expo(x, np.full(n, 2), **options), mean, x)


DAYS = np.arange(0, 2400, 5.0)
SAMPLINGS = {
    "pairs": (DAYS[:, None] + [0, 15 / 86_400]).ravel(),
    "exact pairs": DAYS.repeat(2),
    "bursts": (DAYS[:, None] + np.arange(9) / 1440).ravel(),
    "holes": np.r_[np.arange(900.0), 3000 + np.arange(900.0), 9000],
    "random": np.sort(np.random.default_rng(0).uniform(0, 2400, 2000)),
}


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_whittaker_halves_its_cutoff_however_the_samples_cluster(sampling):
    u = SAMPLINGS[sampling]
    wave, inside = np.sin(2 * np.pi * u / 60), (u > 120) & (u < 780)
    result = smoothx.whittaker(wave, cutoff=60, positions=u)[inside]
    assert result @ wave[inside] / (wave[inside] ** 2).sum() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("periodic", [False, True])
def test_whittaker_takes_repeats_as_their_mean_with_their_summed_weight(periodic, rng):
    u, x, weights = np.sort(rng.integers(0, 25, 60)), rng.normal(size=60), rng.random(60)
    x[[3, 17]], weights[u == u[30]] = np.nan, 0
    result = smoothx.whittaker(x, 9, positions=u, weights=weights, periodic=periodic)
    assert_close(result, reference.minimiser(x, 9, 2, periodic, weights, u))


@pytest.mark.parametrize("name", [*POLES, "box"])
@pytest.mark.parametrize("size", [1e9, 1e90])
def test_a_huge_size_gives_its_limit(name, size):
    x, u = np.array([1.0, 2.0, 4.0, 9.0], "f4"), [0, 1, 5, 8]
    for mode, limit in {"nearest": 3, "constant": 0, "reflect": 4, "wrap": 4, "shrink": 4}.items():
        for array in x, da.from_array(x, 1):
            result = getattr(smoothx, name)(array, size, positions=u, mode=mode)
            np.testing.assert_allclose(result, limit, atol=1e-5)


def test_a_spike_stays_in_its_uneven_window():
    x = np.arange(10.0)
    x[2] = 9e33
    assert smoothx.box(x, 5, positions=np.arange(10) ** 1.1)[7] == pytest.approx(7, abs=1e-14)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("periodic", [False, True])
def test_whittaker_is_the_dense_solve(order, periodic, rng):
    u, x = rng.uniform(0.2, 3, 60).cumsum(), rng.normal(size=(20, 60))
    x[0, 5] = np.nan
    expected = np.array([reference.minimiser(t, 30, order, periodic, positions=u) for t in x])
    for rows in slice(None), slice(1, None):  # clean traces share their factors
        result = smoothx.whittaker(x[rows], 30, order=order, periodic=periodic, positions=u)
        assert_close(result, expected[rows], x)
    even = smoothx.whittaker(
        x, cutoff=9, order=order, periodic=periodic, positions=-np.arange(60) / 2
    )
    assert_close(even, smoothx.whittaker(x, cutoff=18, order=order, periodic=periodic), x)


@pytest.mark.parametrize("name", POLES)
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("sigma", [0.3, 5, 1e7])
def test_a_constant_array_is_the_plain_number(name, mode, sigma, rng):
    x, smooth = rng.normal(size=(40, 70)), getattr(smoothx, name)
    for shape in (1, 1), (40, 1), (40, 70):
        assert_close(smooth(x, np.full(shape, sigma), mode=mode), smooth(x, sigma, mode=mode), x)


@pytest.mark.parametrize("name", POLES)
def test_nothing_passes_a_wall(name, rng):
    x, sigma = np.r_[np.zeros(20), 5, 1e9 * rng.normal(size=20)], np.full(41, 30.0)
    sigma[20] = 0
    result = getattr(smoothx, name)(x, sigma)
    assert_array_equal(result[:20], 0)
    assert result[20] == pytest.approx(5, rel=1e-14)


@pytest.mark.parametrize("name", POLES)
@pytest.mark.parametrize("wrap", [np.asanyarray, lambda x: da.from_array(x, 7)])
def test_a_sigma_that_is_missing_with_the_data_is_a_wall(name, wrap, rng):
    x, sigma, land = rng.normal(size=(3, 9, 20)), 1 + rng.random((1, 9, 20)), rng.random((9, 20))
    land, smooth = land[None] < 0.2, getattr(smoothx, name)
    gappy, unknown = np.where(land, np.nan, x), np.where(land, np.nan, sigma)
    expected = reference.smooth(name, gappy, np.where(land, 0, sigma), [1, 2])
    for given in unknown, np.ma.array(sigma, mask=land):
        assert_close(smooth(wrap(gappy), wrap(given), [1, 2]), expected)
    result = smooth(wrap(x), unknown, [1, 2], weights=~land)
    assert_close(result, np.where(land, x, expected))
    with pytest.raises(ValueError, match="wherever the data is valid"):
        np.asarray(smooth(wrap(x), unknown, [1, 2]))


@pytest.mark.parametrize("name", POLES)
def test_constants_are_kept(name, rng):
    sigma = rng.lognormal(0, 3, (30, 50))
    assert_close(getattr(smoothx, name)(np.full((30, 50), 288.0), sigma), np.full((30, 50), 288.0))


def test_a_lazy_sigma_is_checked_when_it_is_computed(no_compute):
    with no_compute():
        result = smoothx.expo(np.ones(9), da.full(9, -1.0, chunks=4))
    with pytest.raises(ValueError, match="sigma must be from 0"):
        result.compute()


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("expo", {"positions": [0, 2, 1, 3]}, "sorted.*argsort"),
        ("expo", {"positions": [0, 1, np.nan, 3]}, "positions must be finite"),
        ("expo", {"positions": [0, 1, 2]}, "each of the axis's 4 samples"),
        ("expo", {"positions": np.arange(4), "axis": None}, "give axis="),
        ("expo", {"positions": np.arange(4).astype("M8[s]")}, "real numbers"),
        ("expo", {"positions": np.arange(4), "sigma": None, "a": 0.5}, "give sigma"),
        ("expo", {"sigma": -np.ones((3, 4))}, "sigma must be from 0.*got -1"),
        ("gaussian", {"sigma": np.full((3, 1), np.nan)}, "got nan; fill"),
        ("gaussian", {"sigma": np.ones((4, 3))}, r"data's shape \(3, 4\)"),
        ("box", {"positions": np.arange(4), "width": 0}, "above 0"),
        ("triangle", {"positions": np.arange(4)}, "even samples.*gaussian"),
        ("boxconv", {"positions": np.arange(4)}, "even samples.*box"),
        ("spline", {"positions": np.arange(4)}, "even samples.*whittaker"),
        ("whittaker", {"positions": [0, 2, 4, 7], "alpha": None, "cutoff": 3}, "two samples"),
        ("whittaker", {"positions": np.arange(4), "spacing": 2}, "positions or spacing"),
    ],
)
def test_bad_arguments(name, arguments, message):
    size = {**reference.SIZE_NAME, "boxconv": "width", "whittaker": "alpha"}[name]
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(smoothx, name)(np.ones((3, 4)), **{size: 2, "axis": 1, **arguments})
