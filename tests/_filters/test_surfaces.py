"""gradient, clouds apart from land, the tripolar fold, and cells that count by their size."""

import numpy as np
import pytest
import xarray as xr
from reference import assert_close
from scipy import ndimage

import smoothx


def test_in_open_water_it_is_the_gaussians_derivative(rng):
    x = 288 + rng.normal(size=(80, 90))
    for slope, order in zip(smoothx.gradient(x, 2), [(1, 0), (0, 1)], strict=True):
        expected = ndimage.gaussian_filter(x, 2, order, truncate=8)
        assert_close(slope[16:-16, 16:-16], expected[16:-16, 16:-16], tolerance=1e-9)


@pytest.mark.parametrize("has_land", [False, True])
def test_a_plane_is_exact_up_to_a_coast_and_an_edge(has_land, rng):
    grid = {
        "y": ("y", -30.0 * np.arange(60), {"units": "m"}),
        "x": ("x", np.arange(70.0), {"units": "km"}),
    }
    dem = xr.DataArray(np.zeros((60, 70)), grid, attrs={"units": "m"})
    dem = (
        (dem + 0.1 * dem.y - 3 * dem.x)
        .assign_attrs(units="m")
        .where(rng.random((60, 70)) > 0.3 * has_land)
    )
    for data in dem, dem.chunk(y=25, x=30):
        result = data.smooth.gradient({"y": "45m", "x": 1})
        assert_close(result.y_gradient, 0.1 + 0 * dem)
        assert_close(result.x_gradient, -3 + 0 * dem)
    assert (result.y_gradient.units, result.x_gradient.units) == ("m/m", "m/km")
    assert_close(dem.smooth.gradient(1, per="km").y_gradient, 100 + 0 * dem)


@pytest.mark.parametrize("sigma", [1, "200km"])
def test_on_the_sphere_slopes_are_per_metre(sigma):
    globe = xr.Dataset(coords={"lat": np.arange(80, -81, -2.0), "lon": np.arange(0, 360, 2.0)})
    lat, lon = np.deg2rad(globe.lat), np.deg2rad(globe.lon)
    field = (np.cos(lat) * np.sin(lon)).assign_attrs(units="K")
    result = field.chunk(lat=30).smooth.gradient(sigma, ["lat", "lon"])
    assert result.lon_gradient.units == "K/m"
    inside = np.s_[6:-6]
    assert_close(
        6371e3 * result.lon_gradient[inside], (0 * lat + np.cos(lon))[inside], tolerance=0.02
    )
    assert_close(
        6371e3 * result.lat_gradient[inside], (-np.sin(lat) * np.sin(lon))[inside], tolerance=0.02
    )


def test_slopes_on_the_command(run, rng):
    dem = xr.DataArray(
        rng.random((20, 30)), {"y": np.arange(20.0), "x": 2.0 * np.arange(30)}, name="z"
    )
    dem.to_netcdf("in.nc")
    expected = dem.smooth.gradient(1)
    for name in "out.nc", "out.zarr":
        run(f"gradient in.nc {name} --size 1")
        xr.testing.assert_allclose(xr.load_dataset(name), expected)
    run("gradient in.nc steep.nc --size 1 --slope x --then max --size 3")
    assert_close(xr.load_dataset("steep.nc").z, expected.x_gradient.smooth.max(3))
    with pytest.raises(SystemExit, match="--slope"):
        run("gradient in.nc out.tif --size 1")


def test_clouds_are_passed_through_and_land_is_not(rng, run):
    is_land = xr.DataArray(np.arange(61) == 30, dims="x")
    truth = xr.DataArray(np.zeros((60, 61)), dims=["y", "x"]) + 10 * (np.arange(61) > 30)
    cloudy = (truth + rng.normal(size=(60, 61))).where(rng.random((60, 61)) < 0.5).where(~is_land)
    filled = cloudy.chunk(y=20).smooth.diffuse(8, obstacles=is_land, min_weight=0.2)
    assert (filled.isnull() == is_land).all()
    assert (filled - truth).std() < 0.1 < 0.3 < (cloudy.smooth.diffuse(8) - truth).std()
    xr.Dataset({"sst": cloudy, "land": is_land}).to_netcdf("in.nc")
    run("diffuse in.nc out.nc --size 8 --obstacles land --min-weight 0.2")
    assert_close(xr.load_dataset("out.nc").sst, filled)


def test_in_three_dims_diffuse_is_its_own_adjoint(rng):
    u, v = rng.normal(size=(2, 7, 8, 9))
    mask, sigma = rng.random(u.shape) < 0.8, rng.uniform(0.5, 3, u.shape)
    first, second = (smoothx.diffuse(each, sigma, weights=mask) for each in (u, v))
    assert np.sum(first * v) == pytest.approx(np.sum(u * second), rel=1e-12)


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_fold_is_the_plane_that_it_was_made_from(is_shared, rng):
    """A strip of sea whose two halves lie on either side of the equator, with land at its ends."""
    lat = 0.01 * (np.arange(-12, 13.0) if is_shared else np.arange(-11.5, 12))
    plane = xr.DataArray(rng.normal(size=(len(lat), 16)), {"lat": lat, "lon": 0.01 * np.arange(16)})
    plane[:, [0, -1]] = np.nan
    rows = 12 + is_shared

    def folded(values):
        return np.hstack([values[:rows], values[::-1, ::-1][:rows]])

    places = {k: (("y", "x"), folded(plane[k].broadcast_like(plane).values)) for k in plane.dims}
    model = xr.DataArray(folded(plane.values), places, ["y", "x"])
    expected = folded(smoothx.diffuse(plane.values, 2))
    assert_close(model.smooth.diffuse(2), expected)
    assert_close(model.smooth.diffuse(2 * 1111.949, units="m"), expected, tolerance=1e-4)


@pytest.mark.parametrize(
    ("name", "variable", "turn"), [("nemo_tos.nc", "tos", -1), ("orca2_votemper.nc", "votemper", 0)]
)
def test_no_front_crosses_the_arctic(name, variable, turn, real_files):
    data = xr.open_dataset(real_files / name, decode_times=False)[variable]
    result = data.smooth.diffuse("500km", data.dims[-2:]).values
    top = result.reshape(-1, *result.shape[-2:])[0, -1]
    apart = np.abs(top - top[(turn - np.arange(len(top))) % len(top)])
    assert np.nanmax(apart) < (0.1 if turn else 1e-5)


def test_cells_count_by_their_size():
    depth = 5 * (1.12 ** np.arange(50) - 1) / 0.12
    profile = xr.DataArray(depth, {"depth": ("depth", depth, {"units": "m"})})
    k, weighted = np.argmin(abs(depth - 400)), profile.smooth.gaussian("100m", weights="cell")
    assert (
        abs(weighted[k] - depth[k]) < 0.5 < 20 < abs(profile.smooth.gaussian("100m")[k] - depth[k])
    )
    assert_close(smoothx.gaussian(depth, 100, positions=depth, weights="cell"), weighted)
    with pytest.raises(ValueError, match="use box"):
        profile.smooth.median("100m", weights="cell")


def test_an_offset_costs_float32_slopes_nothing(rng):
    x = (101325 + rng.normal(size=(60, 70))).astype("f4")
    for slope, expected in zip(
        smoothx.gradient(x, 2), smoothx.gradient(x.astype(float), 2), strict=True
    ):
        assert np.abs(slope - expected).max() < 2e-6 * np.ptp(x)


@pytest.mark.parametrize("words", ["diffuse --obstacles", "corr --y", "box --weights"])
def test_a_variable_that_is_not_there(words, run):
    xr.Dataset({"sst": ("x", np.ones(9))}).to_netcdf("in.nc")
    name, option = words.split()
    with pytest.raises(SystemExit, match=f"{option} must name a variable among sst, got 'land'"):
        run(f"{name} in.nc out.nc --size 3 {option} land")
