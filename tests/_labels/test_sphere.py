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


def great_circle_gaussian(data, kilometres):
    """Each cell counts by its area, which reaches half way to its neighbours."""
    lat, lon = data.lat.values, data.lon.values
    widths = np.gradient(np.r_[lon[-1] - 360, lon, lon[0] + 360])[1:-1]
    areas = (np.cos(np.deg2rad(lat)) * np.gradient(lat))[:, None] * widths
    points = unit_vectors(lat, lon).reshape(-1, 3)
    apart = RADIUS * np.arccos(np.clip(points @ points.T, -1, 1))
    weights = np.exp(-((apart / kilometres) ** 2) / 2) * areas.ravel()
    return (weights @ data.values.ravel() / weights.sum(1)).reshape(data.shape)


@pytest.mark.parametrize("dense", ["rows", "columns"])
@pytest.mark.parametrize("varies", [False, True])
def test_uneven_cells_count_by_their_areas(dense, varies):
    lat, lon = np.arange(-20, 21, 4.0), np.arange(0, 360, 4.0)
    if dense == "rows":
        lat = np.unique(np.r_[lat, np.arange(0, 6, 0.5)])
    else:
        lon = np.unique(np.r_[lon, np.arange(350, 359.6, 0.5), np.arange(100, 108, 0.5)])
    data = on_grid(lat, lon, lat[:, None] / 10 + np.sin(np.deg2rad(5 * lon)))
    sigma = xr.full_like(data, 600) if varies else 600
    result = data.chunk(lon=40).smooth.gaussian(sigma, units="km", mode="shrink")
    assert_close(result, great_circle_gaussian(data, 600), tolerance=0.007)  # as to 45°
    row = data.sel(lat=0).smooth.expo("600km", min_weight=1)
    assert_close(row, data.smooth.expo("600km", "lon").sel(lat=0))


def test_no_cell_reaches_far_into_a_hole(rng):
    lon = np.r_[np.arange(30.0), np.arange(90.0, 120)]
    data = on_grid([-1.0, 0, 1], lon, rng.normal(size=(3, 60)))
    with_gaps = data.reindex(lon=np.arange(120.0)).smooth.gaussian("300km")
    assert_close(data.smooth.gaussian("300km"), with_gaps.sel(lon=lon))


@pytest.mark.parametrize("lon", [np.arange(-1, 361), np.arange(362, -3, -1), np.arange(722) % 360])
@pytest.mark.parametrize("chunks", [None, 100])
def test_any_number_of_repeated_columns_count_once(lon, chunks):
    wave = np.sin(np.deg2rad(20 * lon))
    data = on_grid([0.0], lon, wave[None])
    data = data.chunk(chunks) if chunks else data
    gain = smoothx.response("gaussian", 20 / 360, sigma=np.rad2deg(200 / RADIUS))
    result = data.smooth.gaussian(xr.full_like(data, 200), weights=data * 0 + 1, units="km")
    assert result.chunks == data.chunks
    assert_close(result[0], gain * wave)
    assert_close(data.smooth.gaussian("200km")[0], gain * wave)
    assert_close(data.smooth.spline(cutoff=18, dim="lon")[0], wave / 2)


def test_a_rotated_longitude_pairs_only_with_its_own_latitude(rng):
    coords = {
        "rlat": ("rlat", [0.0, 10], {"standard_name": "grid_latitude", "units": "degrees"}),
        "rlon": ("rlon", np.arange(30.0), {"standard_name": "grid_longitude", "units": "degrees"}),
        "lat": (("rlat", "rlon"), 60 + rng.random((2, 30)), {"units": "degrees_north"}),
    }
    data = xr.DataArray(rng.normal(size=(2, 30)), coords, ["rlat", "rlon"])
    expected = smoothx.gaussian(data.values[0], np.rad2deg(300 / RADIUS))
    assert_close(data[0].smooth.gaussian("300km", "rlon"), expected)
    assert_close(data.smooth.gaussian("300km", "rlon")[0], expected)
    with pytest.raises(ValueError, match="needs one grid_latitude"):
        data[0].drop_vars("rlat").smooth.gaussian("300km", "rlon")


def test_latitudes_that_are_not_the_index(rng):
    data = on_grid(np.arange(-80, 81, 20), np.arange(0, 360, 30), rng.normal(size=(9, 12)))
    result = data.swap_dims(lat="y", lon="x").smooth.gaussian("900km", ["lon", "lat"])
    assert_close(result, data.smooth.gaussian("900km"))


def test_a_variable_with_no_latitude_is_named():
    data = on_grid([0.0, 10, 20], [0.0, 10], np.ones((3, 2)))
    ds = xr.Dataset({"sst": data, "section": data[0].drop_vars("lat")})
    with pytest.raises(ValueError, match=r"variable 'section'.*no latitude"):
        ds.smooth.gaussian("300km", ["lat", "lon"])
    with pytest.raises(ValueError, match="variable 'section'"):
        ds.smooth.gaussian(data, "lon")
    assert_close(ds.drop_vars("section").smooth.gaussian("300km").sst, data)


def test_a_gradient_across_a_pole_is_lost():
    """These are the figures in the manual."""
    lat, lon = np.arange(-90, 91.0), np.arange(360.0)
    data = on_grid(lat, lon, unit_vectors(lat, lon)[..., 0])
    kept = (data.smooth.gaussian("500km") / data).sel(lon=0, lat=[89, 88, 85, 80])
    np.testing.assert_allclose(kept, [0, 0.26, 1.10, 1.08], atol=0.01)


def test_mistakes_say_what_to_do():
    data = on_grid([0.0, 10, 20], [0.0, 10], np.ones((3, 2)))
    curved = data.rename(lat="y", lon="x").drop_vars(["y", "x"])
    curved = curved.assign_coords(lat=curved * 10, lon=curved * 20)
    for call, message in [
        (lambda: curved.smooth.gaussian("300km"), "curvilinear grid; .* use diffuse"),
        (lambda: data.smooth.box("300km"), "use expo, gaussian or diffuse"),
        (lambda: data.drop_vars("lat").smooth.expo("300km", "lon"), "needs one latitude"),
        (lambda: data.assign_coords(lat=[0, 60, 120]).smooth.expo("300km"), "-90° to 90°"),
        (lambda: data[[1, 0, 2]].smooth.expo("300km", "lat"), "sortby"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
