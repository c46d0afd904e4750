"""Kilometres along latitude and longitude."""

import dask
import numpy as np
import pytest
import reference
import xarray as xr
from reference import assert_close

import smoothx

RADIUS = 6371


def on_grid(lat, lon, values):
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ["lat", "lon"])


def unit_vectors(lat, lon):
    phi, lam = np.meshgrid(np.deg2rad(lat), np.deg2rad(lon), indexing="ij")
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], -1)


def test_errors_against_the_great_circle_gaussian(rng):
    """These are the figures in the manual."""
    lat, lon = np.arange(-89.5, 90), np.arange(0.5, 360)
    points = unit_vectors(lat, lon)
    waves = rng.normal(size=(3, 300)) * RADIUS / 500 / np.sqrt(2)  # features 500 km in size
    field = np.cos(points @ waves + rng.uniform(0, 7, 300)).sum(-1)
    exact = np.empty_like(field)
    for i in range(len(lat)):
        apart = RADIUS * np.arccos(np.clip(points @ points[i, 0], -1, 1))
        weights = np.exp(-((apart / 500) ** 2) / 2) * np.cos(np.deg2rad(lat))[:, None]
        spectrum = (np.fft.rfft(field) * np.fft.rfft(weights)).sum(0)
        exact[i] = np.fft.irfft(spectrum) / weights.sum()
    error = on_grid(lat, lon, field).smooth.gaussian("500km").values - exact
    bands = {(0, 45): 0.007, (45, 70): 0.032, (70, 80): 0.105, (80, 90): 0.08}
    for (low, high), bound in bands.items():
        rows = (abs(lat) > low) & (abs(lat) < high)
        assert np.sqrt((error[rows] ** 2).mean()) < bound * exact.std()


@pytest.mark.parametrize("name", ["expo", "gaussian"])
@pytest.mark.parametrize("lat", [np.arange(90, -91, -15.0), np.arange(-82.5, 90, 15)])
def test_the_globe_by_its_definition(name, lat, rng, no_compute):
    lon = np.arange(0, 360, 20.0)
    x = np.where(rng.random((len(lat), 18)) < 0.3, np.nan, rng.normal(size=(len(lat), 18)))
    cos = np.cos(np.deg2rad(lat))[:, None]
    per_radian = 1500 / RADIUS

    def smooth(values):
        values = reference.smooth(name, values, per_radian / np.deg2rad(15), 0, "constant")
        sigmas = np.minimum(per_radian / np.deg2rad(20) / cos[:, 0], 1e9)
        rows = [
            getattr(smoothx, name)(v, s, mode="wrap") for v, s in zip(values, sigmas, strict=True)
        ]
        return np.array(rows)

    expected = smooth(np.nan_to_num(x) * cos) / smooth(np.isfinite(x) * cos) + 0 * x
    data = on_grid(lat, lon, x)
    with no_compute():
        lazy = getattr(data.expand_dims(time=3).chunk(4).smooth, name)("1500km", ["lon", "lat"])
    assert lazy.chunks == data.expand_dims(time=3).chunk(4).chunks
    assert_close(lazy[1], expected)
    turned = data.roll(lon=7, roll_coords=True).T
    assert_close(getattr(turned.smooth, name)("1.5e6m").sortby("lon").T, expected)
    closed = xr.concat([data, data[:, :1].assign_coords(lon=[360.0])], "lon")
    assert_close(getattr(closed.smooth, name)("1500km"), np.c_[expected, expected[:, 0]])


@pytest.mark.parametrize("mode", ["nearest", "reflect", "mirror", "shrink"])
def test_a_region_follows_the_mode_except_at_a_pole(mode, rng):
    lat, lon, x = np.arange(51.0, 90, 2), np.arange(170, 200), rng.normal(size=(20, 30))
    cos, sigma = np.cos(np.deg2rad(lat))[:, None], np.rad2deg(300 / RADIUS)

    def smooth(values):
        values = reference.smooth(
            "expo",
            np.r_[values, np.zeros((60, 30))],
            sigma / 2,
            0,
            mode.replace("shrink", "constant"),
        )
        sigmas = (sigma / cos[:, 0]).tolist()
        return np.array(
            [reference.smooth("expo", v, s, 0, mode) for v, s in zip(values, sigmas, strict=False)]
        )

    result = on_grid(lat, (lon + 180) % 360 - 180, x).smooth.expo("300km", mode=mode)
    assert_close(result, smooth(x * cos) / smooth(cos + 0 * x), x)


def test_min_weight_is_a_share_of_the_area():
    data = on_grid(np.arange(-90, 91, 5), np.arange(0, 360, 5), np.ones((37, 72)))
    data[33, 4] = np.nan
    assert_close(data.smooth.gaussian("900km", min_weight=0.9), np.ones((37, 72)))


def test_one_direction_alone(rng):
    data = on_grid([0.0, 60.0], np.arange(0, 360, 10), rng.normal(size=(2, 36)))
    sigma = np.rad2deg(2000 / RADIUS) / 10
    expected = [smoothx.expo(data.values[i], sigma * (i + 1), mode="wrap") for i in (0, 1)]
    assert_close(data.smooth.expo("2000km", "lon"), expected)
    assert_close(data[1].smooth.expo("2000km"), expected[1])


def test_time_stays_split_beside_the_sphere(rng):
    read = set()

    def source(block, block_id=None):
        read.add(block_id[0])
        return block

    grid = {"time": xr.date_range("2000", periods=500), "lat": np.arange(-80, 81, 20)}
    data = xr.DataArray(rng.normal(size=(500, 9, 12)), grid | {"lon": np.arange(0, 360, 30)})
    lazy = data.chunk(time=100, lon=5)
    lazy.data = lazy.data.map_blocks(source, meta=lazy.data._meta)
    with dask.config.set({"array.chunk-size": data[:100].nbytes}):
        result = lazy.smooth.expo({"lon": "900km", "time": "2D", "lat": "900km"})
    result[250].compute()
    assert read == {1, 2, 3}
    assert_close(result, data.smooth.expo("900km", ["lat", "lon"]).smooth.expo(2, "time"))


def test_mistakes_say_what_to_do():
    data = on_grid([0.0, 10, 20], [0.0, 10], np.ones((3, 2)))
    curved = data.rename(lat="y", lon="x").drop_vars(["y", "x"])
    curved = curved.assign_coords(lat=curved * 10, lon=curved * 20)
    for call, message in [
        (lambda: curved.smooth.gaussian("300km"), "curvilinear grid; regrid"),
        (lambda: data.smooth.box("300km"), "use gaussian or expo"),
        (lambda: data.drop_vars("lat").smooth.expo("300km", "lon"), "needs one latitude"),
        (lambda: data.assign_coords(lat=[0, 60, 120]).smooth.expo("300km"), "-90° to 90°"),
        (lambda: data[[1, 0, 2]].smooth.expo("300km", "lat"), "sortby"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
