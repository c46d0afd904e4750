"""Dips, and smoothing along them."""

import dask.array as da
import numpy as np
import pytest
import reference
import xarray as xr
from cubes import decibels, layered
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


def test_a_mute_stays_zero():
    _, x, _ = layered()
    x[..., :50] = 0
    assert not any(each[..., :30].any() for each in smoothx.dip(x))
    assert not smoothx.along_dip(x, 8, keep_faults=True)[..., :30].any()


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
        (lambda: LINE.smooth.along_dip(2, mode="wrap"), "shrink"),
        (lambda: LINE.to_dataset(name="a").smooth.dip(), "needs a DataArray"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
