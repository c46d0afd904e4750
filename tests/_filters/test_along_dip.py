"""Dips, and smoothing along them."""

import warnings

import dask.array as da
import numpy as np
import pytest
import reference
import xarray as xr
from cubes import decibels, invented, layered, like_a_survey
from numpy.testing import assert_array_equal
from reference import assert_close
from scipy import ndimage

import smoothx
from smoothx._engine.paths import forced

INSIDE = (..., slice(35, -35))  # layers that leave by the top or the bottom have no neighbours


def plane_wave(*slopes, frequency=0.5):
    *lateral, t = np.ogrid[(*(slice(24 + k) for k in range(len(slopes))), slice(130))]
    return np.sin(frequency * (t - sum(p * i for p, i in zip(slopes, lateral, strict=True))))


@pytest.mark.parametrize("slopes", [(0.0,), (0.3,), (-1.0,), (3.5,), (0.7, -2.2)])
@pytest.mark.parametrize("keep_faults", [False, True])
def test_a_plane_wave_has_its_dip_and_comes_back(slopes, keep_faults):
    wave = plane_wave(*slopes)
    for found, slope in zip(smoothx.dip(wave), slopes, strict=True):
        np.testing.assert_allclose(found[INSIDE], slope, atol=2e-3)
        np.testing.assert_allclose(found, slope, atol=0.1)
    result = smoothx.along_dip(wave, 2, keep_faults=keep_faults)
    assert_close(result[INSIDE], wave[INSIDE], tolerance=5e-3)


def test_dips_stop_at_their_limit():
    assert smoothx.dip(plane_wave(6, frequency=0.2))[0].max() == 4


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("gappy", [False, True])
def test_zero_dip_is_expo(dtype, gappy, rng):
    x = rng.normal(size=(20, 9, 17)).astype(dtype)
    x[rng.random(x.shape) < 0.2 * gappy] = np.nan
    weights = rng.random((20, 1, 17)) if gappy else None
    flat = [np.zeros(x.shape)] * 2
    result = smoothx.along_dip(x, [3, 40], [2, 0], vertical=1, dip=flat, weights=weights)
    assert result.dtype == dtype
    assert_close(result, reference.smooth("expo", x, [3, 40], [2, 0], "shrink", weights=weights), x)


def test_a_whole_dip_is_expo_on_the_flattened_section(rng):
    flat = rng.normal(size=(12, 100))
    x = np.array([np.roll(trace, 2 * i) for i, trace in enumerate(flat)])
    result = smoothx.along_dip(x, 3, dip=np.full(x.shape, 2))
    unrolled = np.array([np.roll(trace, -2 * i) for i, trace in enumerate(result)])
    assert_close(unrolled[:, :75], reference.smooth("expo", flat, 3, 0, "shrink")[:, :75])


@pytest.mark.parametrize(
    "options", [{}, {"fold": 2, "noise": 0.9, "seed": 1}, {"peak": 0.15, "seed": 2}]
)
def test_it_beats_any_gaussian_and_keeps_the_fault(options):
    clean, noisy, near = layered(**options)
    sigmas = [(a, a, b) for a in (0.4, 0.6, 0.8, 1.1, 1.5) for b in (0.5, 0.8, 1.2)]
    best = max(decibels(clean, ndimage.gaussian_filter(noisy, each)) for each in sigmas)
    kept, smeared = (smoothx.along_dip(noisy, 4, keep_faults=keep) for keep in (True, False))
    assert decibels(clean, kept) > best + 4
    assert decibels(clean, kept, near) > decibels(clean, smeared, near) + 3


def test_a_faults_throw_survives(rng):
    trace = ndimage.gaussian_filter1d(rng.normal(size=200), 1.5, order=2)
    line = np.array([np.roll(trace, 7 * (i >= 20)) for i in range(40)])
    result = smoothx.along_dip(
        line + 0.2 * line.std() * rng.normal(size=line.shape), 6, keep_faults=True
    )
    lags = [np.roll(result[19], lag) @ result[20] for lag in range(-10, 11)]
    assert np.argmax(lags) - 10 == 7
    assert decibels(line, result, slice(19, 21)) > 10


@pytest.mark.parametrize("pattern", ["random", "alternate"])
def test_dead_traces_stay_dead_and_harm_nothing(pattern, rng):
    wave = plane_wave(0.8, -0.5) + 3
    live = (
        rng.random((24, 25, 1)) > 0.3
        if pattern == "random"
        else np.arange(24)[:, None, None] % 2 == 0
    )
    live = np.broadcast_to(live, wave.shape)
    as_nan, as_zero = (np.where(live, wave, dead) for dead in (np.nan, 0))
    for found, slope in zip(smoothx.dip(as_nan), (0.8, -0.5), strict=True):
        np.testing.assert_allclose(found[INSIDE], slope, atol=5e-3)
    assert_close(smoothx.along_dip(as_nan, 3)[INSIDE], as_nan[INSIDE], tolerance=1e-3)
    result = smoothx.along_dip(as_zero, 3, weights=live, keep_faults=True)
    assert_close(result[INSIDE], as_zero[INSIDE], tolerance=1e-3)
    assert_array_equal(result[~live], 0)
    masked = smoothx.along_dip(np.ma.array(as_zero, mask=~live), 3)
    assert_array_equal(masked.mask, ~live)


def test_constants_are_kept_round_gaps(rng):
    x = np.where(rng.random((30, 60)) < 0.4, np.nan, 288.0)
    assert_close(smoothx.along_dip(x, 50, dip=rng.uniform(-9, 9, x.shape)), x)
    assert not smoothx.dip(np.full((30, 60), 288.0))[0].any()


def test_a_sloping_mute_stays_zero_and_dims_nothing():
    wave = plane_wave(0.4) + 3
    i, t = np.indices(wave.shape)
    is_muted = (t < 10 + 2 * i) | (t > 125 - i)
    muted, gappy = (np.where(is_muted, each, wave) for each in (0, np.nan))
    assert_array_equal(smoothx.dip(muted), smoothx.dip(gappy))
    for keep_faults in False, True:
        result = smoothx.along_dip(muted, 4, keep_faults=keep_faults)
        assert_array_equal(result[is_muted], 0)
        assert_close(result, muted, tolerance=0.02)
    assert np.abs(smoothx.along_dip(muted, 4, mute=False) - muted).max() > 1


def test_what_enters_a_mute_fades_there_as_anywhere():
    i, t = np.ogrid[:300, :40]
    x = np.sin((t - 0.15 * i) / 2) * (t >= 12)
    dip, near = np.full(x.shape, 0.15) * np.clip((t - 5) / 5, 0, 1), slice(0, 200)
    whole = smoothx.along_dip(x, 4, dip=dip, mute=True)
    part = smoothx.along_dip(x[near], 4, dip=dip[near], mute=True)
    assert_close(part[:130], whole[:130], tolerance=1e-8)  # the weight of 70 traces away is 2e-11


@pytest.mark.parametrize("sigma", [1, 30, 1000])
def test_nothing_grows_along_the_mute_of_a_long_survey(sigma, real_files):
    import segyio

    survey = np.tile(segyio.tools.cube(real_files / "f3.sgy").astype("f4"), (40, 1, 1))
    assert abs(smoothx.along_dip(survey, sigma)).max() < abs(survey).max()


def test_a_dead_half_stays_dead_unless_given_dips_steer():
    i, t = np.ogrid[:100, :60]
    x = np.sin(t / 2) * (i >= 50)
    flat, edge = np.zeros(x.shape), (slice(48, 52), 3)
    for options in {}, {"dip": flat, "mute": True}:
        assert_close(smoothx.along_dip(x, 4, **options), x, tolerance=1e-6)
    steered = smoothx.along_dip(x, 4, dip=flat)
    np.testing.assert_allclose(steered[edge] / x[50, 3], [0.29, 0.41, 0.59, 0.71], atol=0.005)


def test_zeros_inside_a_trace_are_samples():
    x = np.ones((9, 20))
    x[4, 5:15] = 0
    result = smoothx.along_dip(x, 2, dip=0 * x, mute=True)
    assert_close(result, reference.smooth("expo", x, 2, 0, "shrink"))


def test_a_change_of_amplitude_becomes_no_fault():
    i, t = np.ogrid[:100, :100]
    x = (1 + 0.5 * np.tanh((i - 49.5) / 5)) * np.sin(t / 2)
    result = smoothx.along_dip(x, 4, keep_faults=True)
    assert np.abs(np.diff(result, axis=0)).max() < np.abs(np.diff(x, axis=0)).max()


@pytest.mark.parametrize("is_line", [False, True])
def test_a_survey_gains_no_faults_and_keeps_its_own(is_line):
    cubes = like_a_survey((3, 200, 300), seed=3) if is_line else like_a_survey()
    clean, noisy, near = (each[1] if is_line else each for each in cubes)
    kept, smeared = (smoothx.along_dip(noisy, 4, keep_faults=keep) for keep in (True, False))
    sigmas = [(a,) * (noisy.ndim - 1) + (b,) for a in (0.6, 0.8, 1.1, 1.5) for b in (0, 0.5, 1)]
    best = max(decibels(clean, ndimage.gaussian_filter(noisy, each)) for each in sigmas)
    assert invented(noisy, kept) < max(0.05, invented(noisy, smeared))
    assert decibels(clean, kept) > best + (1 if is_line else 3)
    assert decibels(clean, kept, near) > decibels(clean, smeared, near) + (0.5 if is_line else 1.5)


@pytest.mark.parametrize(("dtype", "spike"), [("f4", 1e30), ("f4", -3e38), ("f8", 1e300)])
def test_a_wild_sample_changes_only_the_dips_near_it(dtype, spike):
    i, t = np.ogrid[:400, :100]
    x = (1e-3 * np.sin((t - 0.7 * i) / 2)).astype(dtype)
    (expected,) = smoothx.dip(x)
    x[50, 50] = spike
    (found,) = smoothx.dip(x)
    assert np.isfinite(found).all()
    found[36:65, 20:80] = expected[36:65, 20:80]
    assert_close(found, expected, tolerance=1e-5)


def test_semblance_is_low_at_a_fault_and_in_noise_and_0_in_a_mute(rng):
    clean, _, near = layered(mute=0.3)
    found = smoothx.semblance(clean)
    assert found.min() >= 0 and found.max() <= 1
    assert_array_equal(found[clean == 0], 0)
    assert np.median(found[~near & (clean != 0)]) > 0.98
    assert np.median(found[near & (clean != 0)]) < 0.7
    assert smoothx.semblance(rng.normal(size=(30, 30, 60))).mean() < 0.15
    for scale in 1e-30, 1e30:
        assert_close(smoothx.semblance(scale * clean), found, tolerance=1e-4)


@pytest.mark.parametrize("scale", [1e-30, -3, 1e30])
def test_scale_changes_only_the_scale(scale):
    _, x, _ = layered((20, 20, 60))
    assert_close(smoothx.dip(x * scale)[1], smoothx.dip(x)[1], tolerance=1e-4)
    results = [smoothx.along_dip(each, 3, keep_faults=True) for each in (x * scale, x)]
    assert_close(results[0] / scale, results[1], tolerance=1e-5)


@pytest.mark.parametrize("chunks", [(1, -1, -1), (70, 80, 16), ((3, 0, 157), (90, 60), (40,))])
@pytest.mark.parametrize("keep_faults", [False, True])
def test_any_chunks_or_tiles_agree(chunks, keep_faults, rng, no_compute):
    _, x, _ = layered((160, 150, 40))
    x[rng.random(x.shape[:2]) < 0.1] = np.nan
    whole, slopes = smoothx.along_dip(x, 1.5, keep_faults=keep_faults, workers=1), smoothx.dip(x)
    lazy = da.from_array(x, chunks)
    with no_compute():
        result, lazy_slopes = (
            smoothx.along_dip(lazy, 1.5, keep_faults=keep_faults),
            smoothx.dip(lazy),
        )
    assert result.chunks == lazy_slopes[0].chunks == lazy.chunks
    assert_close(result, whole, x, 1e-4)
    assert_close(lazy_slopes[1], slopes[1], tolerance=1e-4)
    with forced(tile=1):
        assert_close(smoothx.along_dip(x, 1.5, keep_faults=keep_faults, workers=3), whole, x, 1e-5)


def test_two_orders_of_the_lateral_axes_are_two_results():
    _, x, _ = layered((20, 20, 60))
    orders = [0, 1], [1, 0]
    results = da.compute(*(smoothx.along_dip(da.from_array(x), 3, axes) for axes in orders))
    for axes, result in zip(orders, results, strict=True):
        assert_close(result, smoothx.along_dip(x, 3, axes))


def test_lateral_dims_stay_split():
    read = set()

    def source(block, block_id=None):
        read.add(block_id[0])
        return block

    x = da.ones((2000, 20), chunks=(100, 5)).map_blocks(source, meta=np.empty((0, 0)))
    smoothx.along_dip(x, 2)[1050].compute()
    assert read == {9, 10, 11}


def test_methods(no_compute):
    _, x, _ = layered((12, 14, 50))
    coords = {"iline": ("iline", 25.0 * np.arange(12), {"units": "m"}), "time": 4 * np.arange(50)}
    cube = xr.DataArray(x, coords, ["iline", "xline", "time"], "amplitude", {"units": "Pa"})
    expected = smoothx.along_dip(x, 2)
    result = cube.T.smooth.along_dip({"iline": "50m", "xline": 2}, vertical="time").T
    assert_close(result, expected)
    xr.testing.assert_identical(result.copy(data=x), cube)

    slopes = cube.smooth.dip()
    assert list(slopes) == ["iline_dip", "xline_dip"]
    assert_close(cube.smooth.dip(sigma={"time": 4}).xline_dip, smoothx.dip(x)[1])
    gathers = xr.concat([cube, 2 * cube], "offset")
    assert_close(gathers.smooth.along_dip(2, ["iline", "xline"])[1], 2 * expected)
    with no_compute():
        steered = gathers.smooth.along_dip(2, ["iline", "xline"], dip=slopes.chunk(5))
    assert_close(steered[1], 2 * expected)

    ds = xr.Dataset({"fold": cube[..., 0].drop_vars("time"), "amplitude": cube})
    tree = xr.DataTree.from_dict({"a": ds, "b": ds[["fold"]]}).smooth.along_dip(
        2, vertical="time", dip=slopes
    )
    for each in ds.smooth.along_dip(2), tree["a"]:
        assert_close(each.amplitude, expected)
        xr.testing.assert_identical(each.fold, ds.fold)


@pytest.mark.parametrize("shape", [(0, 5), (5, 0), (1, 1), (1, 9), (9, 1), (2, 2, 2)])
def test_tiny_arrays(shape):
    for x in np.ones(shape, "i2"), da.ones(shape, dtype="i2", chunks=1):
        assert_close(smoothx.along_dip(x, 2, keep_faults=True), np.ones(shape))
        assert_array_equal(smoothx.dip(x)[0], np.zeros(shape))


def test_an_empty_array_in_several_chunks():
    x = da.from_array(np.ones((0, 0)), ((0, 0, 0), (0, 0)))
    assert smoothx.along_dip(x, 2).compute().shape == (0, 0)


def labelled_line():
    """Layers that deepen by 1.5 samples of 4 ms from each trace to the next, 25 m to its left."""
    x = plane_wave(1.5)
    twt, cdp = 4.0 * np.arange(130), -25.0 * np.arange(24)
    coords = {"cdp": ("cdp", cdp, {"units": "m"}), "w": ("w", twt, {"units": "ms"})}
    return xr.DataArray(x, coords, ["cdp", "w"], attrs={"units": "Pa", "long_name": "pressure"})


def test_the_one_dim_of_time_or_depth_is_the_vertical():
    line = labelled_line()
    expected = smoothx.along_dip(line.values, 4)
    bare = line.drop_vars("w")
    deep = bare.assign_coords(w=("w", np.arange(130), {"positive": "down"}))
    for each in line, deep, bare.rename(w="twt"), bare.rename(w="Depth_m"):
        assert_close(each.T.smooth.along_dip(4).T, expected)
    assert list(line.T.smooth.dip()) == ["cdp_dip"]
    assert list(bare.T.smooth.dip()) == ["w_dip"]  # none is known, so it is the last
    assert list(line.rename(cdp="time").T.smooth.dip()) == ["w_dip"]  # as it is if two are
    assert_close(bare.rename(cdp="time").smooth.along_dip(4, "time"), expected)


def test_dips_in_the_units_of_the_coordinates():
    line = labelled_line()
    dips = line.smooth.dip(units="coord")
    assert dips.cdp_dip.units == "ms/m"
    np.testing.assert_allclose(dips.cdp_dip[INSIDE], -1.5 * 4 / 25, atol=1e-3)
    flipped = line[::-1].smooth.dip(units="coord").cdp_dip[::-1]
    assert_close(flipped[INSIDE], dips.cdp_dip[INSIDE], tolerance=1e-3)
    assert_close(
        line.smooth.along_dip(3, dip=dips, mute=True), line.smooth.along_dip(3), tolerance=1e-5
    )


def test_windows_may_have_units(rng):
    line = labelled_line()
    line += rng.normal(size=line.shape)
    for sigma, samples in ("75m", [3, 4]), ({"cdp": "25m", "w": "8ms"}, [1, 2]):
        assert_close(line.smooth.dip(sigma=sigma).cdp_dip, *smoothx.dip(line.values, sigma=samples))
    found = line.smooth.semblance("75m", window="8ms")
    assert_close(found, smoothx.semblance(line.values, 3, window=2))
    assert found.attrs == {"units": "1", "long_name": "semblance of pressure"}


def test_tasks_stay_small_or_the_call_says_what_they_take():
    survey = da.zeros((2000, 2000, 1500), chunks=(500, 500, -1), dtype="f4")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = smoothx.along_dip(survey, 4, keep_faults=True)
    (tiles,) = (each for name, each in result.dask.layers.items() if name.startswith("overlap-"))
    assert sum(key[0].startswith("overlap-") for key in tiles) > 15**2
    with pytest.warns(
        da.PerformanceWarning, match=r"each task of along_dip will take about .* GiB"
    ):
        smoothx.along_dip(survey, 20)


X = np.ones((4, 6))
LINE = xr.DataArray(X, dims=["cdp", "time"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smoothx.along_dip(X[0], 2), "a vertical dim and a lateral one"),
        (lambda: LINE[0].smooth.dip(), "a vertical dim and a lateral one"),
        (lambda: smoothx.dip(X, [0, 1]), "not the vertical one"),
        (lambda: LINE.smooth.along_dip(2, ["cdp", "time"]), "not the vertical one, 'time'"),
        (lambda: LINE.smooth.along_dip(2, vertical="depth"), "vertical must name"),
        (lambda: smoothx.along_dip(1j * X, 2), "real data"),
        (lambda: smoothx.along_dip(X, -2), "sigma"),
        (lambda: smoothx.dip(X, sigma=[1, 2, 3]), "then one for the vertical"),
        (lambda: smoothx.along_dip(X, 2, dip=X.T), r"data's shape \(4, 6\)"),
        (lambda: smoothx.along_dip(X, 2, dip=(X, X)), "each of the 1 lateral axes"),
        (lambda: smoothx.along_dip(X, 2, dip=X * np.nan), "dip must be finite"),
        (
            lambda: smoothx.along_dip(X, 2, dip=da.from_array(X * np.inf)).compute(),
            "must be finite",
        ),
        (lambda: LINE.smooth.along_dip(2, dip=xr.Dataset({"x_dip": LINE})), "variable 'cdp_dip'"),
        (lambda: LINE.smooth.along_dip(2, dip=xr.Dataset({"cdp_dip": LINE[1:]})), "dims and sizes"),
        (lambda: LINE.smooth.dip(4), "give sigma=4"),
        (lambda: LINE.smooth.dip("50m"), "give sigma='50m'"),
        (lambda: LINE.smooth.dip(units="coord"), "no coordinate.*samples a trace still work"),
        (lambda: LINE.smooth.dip(units="m"), "units must be one of 'samples', 'coord'"),
        (lambda: smoothx.semblance(X, window=-1), "window must be"),
        (lambda: smoothx.semblance(1j * X), "semblance needs real data"),
        (lambda: smoothx.along_dip(X, 2, mute="top"), "mute must be True or False"),
        (lambda: LINE.smooth.along_dip(2, mode="wrap"), "shrink"),
        (lambda: LINE.to_dataset(name="a").smooth.dip(), "needs a DataArray"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
