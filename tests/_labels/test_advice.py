"""Calls that are odd or absurd, and advice that is followed: each leads to a right answer."""

import re

import numpy as np
import pytest
import xarray as xr
from definitions import SIMPLE_CASES
from reference import assert_close
from scipy import ndimage

import smoothx


@pytest.mark.parametrize("name", ["along_dip", "semblance"])
def test_huge_dips(name):
    smooth, signs = getattr(smoothx, name), np.array([[1.0] * 4, [-1.0] * 4])
    with pytest.raises(ValueError, match="dip must be at most"):
        smooth(np.ones((2, 4)), 1, dip=(1e39 * signs,))
    assert_close(smooth(np.ones((2, 4)), 1, dip=(1e38 * signs,)), np.ones((2, 4)), tolerance=1e-6)


def test_a_dataset_of_many_dims_with_nothing_to_smooth():
    ds = xr.Dataset({f"v{k}": (f"d{k}", np.ones(1000)) for k in range(7)}, {"t": np.arange(1000)})
    xr.testing.assert_identical(ds.smooth.expo(3, "t"), ds)
    with pytest.raises(ValueError, match="sigma"):
        ds.smooth.expo(-3, "t")


def test_a_zonal_mean_beside_a_curvilinear_map(rng):
    lon, lat = np.meshgrid(np.arange(12.0), np.arange(9.0))
    grid = {"lat": (("y", "x"), lat + lon / 9), "lon": (("y", "x"), lon)}
    ds = xr.Dataset({"sst": (("y", "x"), rng.random((9, 12))), "zonal": ("y", rng.random(9))}, grid)
    with pytest.warns(UserWarning, match="zonal is left as it is"):
        result = ds.smooth.diffuse("200km")
    xr.testing.assert_identical(result, ds.assign(sst=ds.sst.smooth.diffuse("200km")))
    assert_close(ds.smooth.diffuse(2).zonal, smoothx.diffuse(ds.zonal.values, 2))


@pytest.mark.parametrize("max_gap", [2, 3.9, 4])
def test_a_gap_across_the_join_is_like_any_other(max_gap):
    x = np.array([np.nan, 1, 2, 3, np.nan, np.nan])
    result, rolled = (
        smoothx.whittaker(a, 1, periodic=True, max_gap=max_gap) for a in (x, np.roll(x, 3))
    )
    assert_close(np.roll(result, 3), rolled)
    assert np.isnan(result).sum() == 3 * (max_gap < 4)


def test_a_stream_that_starts_sparse():
    hours = np.array([0, 9, 18, 19, 20, 21], "M8[h]").astype("M8[s]")
    series = xr.DataArray(np.arange(6.0) ** 2, {"t": hours})
    blocks = smoothx.stream((series[i : i + 1] for i in range(6)), "savgol", dim="t", width="6h")
    assert_close(xr.concat(blocks, "t"), series.smooth.savgol("6h"))
    with pytest.raises(ValueError, match="at least 3"):
        list(smoothx.stream([series[:2], series[2:3]], "savgol", dim="t", width="6h"))


def test_a_trailing_fit_that_never_looks_ahead():
    impulse = np.eye(20)[4]
    assert smoothx.savgol(impulse, 7, center=False)[:4].any()
    assert not smoothx.savgol(impulse, 7, center=False, mode="shrink")[:4].any()


@pytest.mark.parametrize("dim", ["cell", "lat", "lon"])
def test_scattered_cells_are_no_grid(dim, rng):
    places = {"lat": ("cell", np.linspace(-80, 80, 50)), "lon": ("cell", rng.uniform(0, 360, 50))}
    with pytest.raises(ValueError, match=r"assign one|regrid scattered") as error:
        xr.DataArray(rng.random(50), places, "cell").smooth.gaussian("500km", dim)
    assert "name one of" not in str(error.value)


def test_the_hint_for_a_longitude_wraps(rng):
    globe = xr.DataArray(rng.random((3, 36)), {"lat": [0, 1, 2], "lon": 10.0 * np.arange(36)})
    with pytest.raises(ValueError, match=r"mode=\{'lon': 'wrap'\}"):
        globe.smooth.box("500km", "lon")
    result = globe.smooth.box("30deg", "lon", mode={"lon": "wrap"})
    assert_close(result, ndimage.uniform_filter1d(globe, 3, mode="wrap"))


MEAN_NAMES = {"box", "boxconv", "triangle", "expo", "gaussian", "diffuse"}
GLOBE = xr.DataArray(
    np.ones((36, 20)),
    {"lon": 10.0 * np.arange(36), "lat": np.arange(20.0), "t": ("lon", np.arange(36.0) ** 1.1)},
    ("lon", "lat"),
)
GLOBE["t"].attrs["units"] = "s"
LAZY = GLOBE.copy(data=GLOBE.chunk().data)  # its calls are checked and planned, but not compiled
WISHES = {
    "uneven": ("9s", {"dim": "t"}),
    "sphere": ("9000km", {}),
    "varying": (3 * GLOBE, {}),
    "trailing": (9, {"center": False}),
    "cells": (9, {"weights": "cell"}),
    "weights": (9, {"weights": GLOBE}),
    "min_weight": (9, {"min_weight": 0.5}),
    "min_count": (9, {"min_count": 3}),
    "ddof": (9, {"ddof": 1}),
}


@pytest.mark.parametrize("wish", WISHES)
def test_every_refusal_leads_to_a_call_that_works(wish):
    size, options = WISHES[wish]

    def call(name, **window):
        keywords = {"dim": "lon", **options, **window}
        if name in ("spline", "whittaker"):
            return getattr(LAZY.smooth, name)(cutoff=size, **keywords)
        own = {"corr": [GLOBE, size], "convolve": [[1, 2, 1]]}.get(name, [size])
        own = [(size, size)] if name.startswith("band") else own
        return getattr(LAZY.smooth, name)(*own, **keywords, **{"q": 0.3} if "qua" in name else {})

    spreads, followed = ["std", "rms", "corr"], 0
    cases = [(name, {}) for name in SIMPLE_CASES]
    cases += [(name, {"window": each}) for name in spreads for each in ("gaussian", "triangle")]
    for name, window in cases:
        try:
            call(name, **window)
            continue
        except (TypeError, ValueError) as error:
            message = str(error)
        if found := re.search(r"give window=([^;]*)", message):
            hints = [(name, {"window": each}) for each in re.findall(r"'(\w+)'", found[1])]
        elif found := re.search(r"; (for a mean, )?use ((?:\w+, )*\w+(?: or \w+)?)($|;)", message):
            hints = [(each, {}) for each in re.split(", | or ", found[2])]
            # A mean is offered in place of another statistic only with a word of warning.
            swaps = name not in {*MEAN_NAMES, "convolve"} and hints[0][0] in MEAN_NAMES
            assert found[1] or not swaps, message
        else:
            continue
        for other, own in hints:
            assert (other, own) != (name, window), message
            assert call(other, **own).chunks
            followed += 1
    assert followed


def test_the_hint_for_other_labels_adds_no_data(rng):
    data, other = (xr.DataArray(rng.normal(9, 1, 40), {"t": np.arange(40)}) for _ in "xy")
    with pytest.raises(ValueError, match=r"try y.reindex_like\(data\)$"):
        data.smooth.corr(other[5:], 9)
    result = data.smooth.corr(other[5:].reindex_like(data), 9)
    assert result[5] == pytest.approx(np.corrcoef(data[5:10], other[5:10])[0, 1])


def test_thin_cells_are_no_gaps():
    depth = np.array([0, 5, 15, 30, 60, 120, 250.0])
    data = xr.DataArray([1, np.nan, 3, 4, 5, 6, 7], {"z": depth})
    for box in (
        lambda **how: smoothx.box(data.values, 30, positions=depth, weights="cell", **how),
        lambda **how: data.smooth.box(30, units="coord", weights="cell", **how),
    ):
        with pytest.raises(ValueError, match="give box a min_count"):
            box(min_weight=0.5)
        filled = box(min_count=1, mode="shrink")
        assert np.isfinite(filled).all()
        assert filled[1] == pytest.approx(np.average([1, 3], weights=[5, 12.5]))


def test_shrink_warns_every_time_on_a_pass_filter(rng):
    x = rng.normal(size=200)
    for call in 2 * [
        lambda: smoothx.lowpass(x, 20, mode="shrink"),
        lambda: xr.DataArray(x).smooth.lowpass(20, mode="shrink"),
        lambda: np.concatenate(list(smoothx.stream([x], "lowpass", cutoff=20, mode="shrink"))),
    ]:
        with pytest.warns(UserWarning, match="'reflect'"):
            assert_close(call(), smoothx.lowpass(x, 20, mode="nearest"))


MEANS = [("expo", 3), ("gaussian", 3), ("box", 7), ("triangle", 4)]


@pytest.mark.parametrize(("name", "size"), [*MEANS, ("lowpass", 9), ("spline", 20)])
def test_the_edges_that_the_manual_advises(name, size, rng):
    x, smooth = rng.normal(size=60), getattr(smoothx, name)
    assert smooth(x, size, mode="reflect").sum() == pytest.approx(x.sum())
    assert_close(smooth(np.roll(x, 9), size, mode="wrap"), np.roll(smooth(x, size, mode="wrap"), 9))
    assert_close(smooth(x, size, mode="constant"), smooth(np.pad(x, 600), size)[600:-600])
    if (name, size) in MEANS:
        alone = smooth(np.pad(x, 600, constant_values=np.nan), size)[600:-600]
        assert_close(smooth(x, size, mode="shrink"), alone)


@pytest.mark.parametrize("name", ["median", "savgol"])
@pytest.mark.parametrize("mode", ["wrap", "reflect", "nearest"])
def test_an_absurd_window_on_uneven_samples(name, mode, rng):
    x, places = rng.normal(size=200), rng.uniform(1, 2, 200).cumsum()
    with pytest.raises(ValueError, match="mode='shrink'"):
        getattr(smoothx, name)(x, 1e12, positions=places, mode=mode)
    assert np.isfinite(getattr(smoothx, name)(x, 1e12, positions=places, mode="shrink")).all()


def test_an_absurd_window_on_a_map(rng):
    x = rng.normal(size=(20, 30))
    with pytest.raises(ValueError, match="mode='shrink'"):
        smoothx.median(x, 5001, mode="nearest")
    assert_close(smoothx.median(x, 5001), np.full(x.shape, np.median(x)))


@pytest.mark.parametrize("unit", [1e-300, 1e90])
def test_cells_of_any_size(unit, rng):
    x = rng.normal(size=(6, 7, 5, 4))
    assert_close(smoothx.diffuse(x, 2 * unit, spacing=unit), smoothx.diffuse(x, 2))
    assert_close(smoothx.diffuse(x, 2, spacing=1e300), x)


@pytest.mark.parametrize("dtype", ["i2", "f8"])
@pytest.mark.parametrize("taps", [[1, 1, 1], [1, 2, 3, 7], [3] * 61])
def test_whole_taps_give_whole_sums(dtype, taps, rng):
    x = rng.integers(0, 50, (300, 5)).astype(dtype)
    expected = ndimage.convolve1d(x.astype(float), taps, 0, mode="nearest")
    np.testing.assert_array_equal(smoothx.convolve(x, taps, 0), expected)
    beside_a_gap = smoothx.convolve(x, taps, 0, weights=np.arange(300)[:, None] != 290)
    np.testing.assert_array_equal(beside_a_gap[:250], expected[:250])


def test_a_robust_fit_ignores_an_offset(rng):
    x = np.sin(np.arange(300) / 20) + rng.normal(0, 0.01, 300) + (rng.random(300) < 0.05) / 2
    shifted = smoothx.whittaker(x + 1.7e9, 100, robust=True) - 1.7e9
    assert_close(shifted, smoothx.whittaker(x, 100, robust=True), tolerance=1e-5)


@pytest.mark.parametrize("how", [{"envelope": 0.9}, {"robust": True}])
def test_reml_gives_the_alphas_that_were_used(how, rng):
    x = np.sin(np.arange(200) / 15) + rng.normal(0, 0.05, (3, 200)) - (rng.random((3, 200)) < 0.2)
    data = xr.DataArray(x, dims=["pixel", "t"])
    alphas = data.smooth.reml("t", **how)
    assert_close(alphas, smoothx.reml(x, **how))
    assert_close(
        data.smooth.whittaker(alphas, "t", **how), data.smooth.whittaker("reml", "t", **how)
    )


def test_a_quantile_says_what_it_did():
    data = xr.DataArray(np.arange(9.0), dims="time", attrs={"cell_methods": "time: mean"})
    assert data.smooth.quantile(3, q=1).cell_methods == "time: mean time: maximum (comment: moving)"
    assert "0.9 quantile" in data.smooth.quantile(3, q=0.9).cell_methods
    assert data.cell_methods == "time: mean"


@pytest.mark.parametrize(("name", "other"), [("bandpass", "highpass"), ("bandstop", "lowpass")])
def test_a_band_up_to_nyquist(name, other):
    with pytest.raises(ValueError, match=other):
        getattr(smoothx, name)(np.ones(50), (2, 10))
    freq = np.linspace(0, 0.4, 9)
    nearly = smoothx.response(name, freq, band=(2 + 1e-6, 10))
    assert_close(smoothx.response(other, freq, cutoff=10), nearly, tolerance=1e-4)
