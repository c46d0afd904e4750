"""diffuse against the exact flow of heat, on flat, spherical and curvilinear grids."""

import numpy as np
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_close
from scipy import linalg, ndimage

import smoothx

KM = 6371 * np.pi / 180  # in a degree


@pytest.fixture
def coast(rng):
    is_sea = ndimage.gaussian_filter(rng.normal(size=(24, 30)), 1) > -0.12
    return np.where(is_sea, rng.normal(size=is_sea.shape), np.nan)


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


@pytest.mark.parametrize("sigma", [3, 10])
def test_steps_approach_the_matrix_exponential(sigma, coast):
    valid = np.isfinite(coast)
    rates = sum(reference.heat_flows(valid, [sigma] * 2, [1, 1], [False, True]))
    exact = (linalg.expm(rates) @ np.nan_to_num(coast).ravel()).reshape(coast.shape)
    for steps, share in (16, 0.03 if sigma > 3 else 0.01), (1000, 3e-4):
        found = smoothx.diffuse(coast, sigma, periodic=[False, True], steps=steps)
        assert rms(found - exact) < share * rms(coast)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("is_diagonal", [False, True])
def test_nothing_crosses_an_isthmus_one_cell_wide(is_diagonal, dtype):
    y, x = np.ogrid[:40, :40]
    side = np.sign(x - (y if is_diagonal else 20 + 0 * y))
    sea = np.choose(side + 1, [0, np.nan, 1e30]).astype(dtype)
    assert_array_equal(smoothx.diffuse(sea, 25), sea)


@pytest.mark.parametrize("sigma", [2, 1e9])
def test_each_basin_keeps_its_integral_and_its_range(sigma, coast, rng):
    dy, dx, weights = 0.5 + rng.random((3, *coast.shape))
    basins, count = ndimage.label(np.isfinite(coast))
    dy[basins == 0] = -1  # what is said of land does not matter
    found = smoothx.diffuse(coast, sigma * dx, spacing=[dy, dx], weights=weights)
    assert count > 1 and rms(found - coast) > 0.5
    for own in (basins == k for k in range(1, count + 1)):
        assert_allclose(*((dy * dx * weights * a)[own].sum() for a in (found, coast)), atol=1e-11)
        assert (
            coast[own].min() - 1e-14
            <= found[own].min()
            <= found[own].max()
            <= coast[own].max() + 1e-14
        )
    assert_close(smoothx.diffuse(coast, sigma * dx, spacing=[dy, dx], weights=7 * weights), found)


def test_open_water_is_the_gaussian(rng):
    x = ndimage.gaussian_filter(rng.normal(size=(100, 100)), 2)
    expected = smoothx.gaussian(x, 5, mode="reflect")
    assert rms(smoothx.diffuse(x, 5) - expected) < 0.04 * rms(expected)


def test_uneven_cells_spread_an_impulse_by_sigma_in_metres():
    z = xr.DataArray(np.geomspace(1000, 3000, 300), dims="z", attrs={"units": "m"})
    spike = xr.DataArray(np.eye(1, 300, 170)[0], {"z": z})
    share = spike.smooth.diffuse("50m") * np.gradient(z)
    assert_allclose((share * (z - z[170]) ** 2).sum() / share.sum(), 50**2, rtol=1e-4)


def turned_grid():
    """Cells of changing size, at 30° to the parallels, across the date line."""
    u, v = np.meshgrid(np.sinh(np.linspace(-1.5, 1.5, 121)) * 150, np.linspace(-320, 320, 81))
    east, north = u * np.cos(0.52) - v * np.sin(0.52), u * np.sin(0.52) + v * np.cos(0.52)
    angles = {"lat": north / KM, "lon": (east / KM) % 360 - 180}
    grid = xr.DataArray(0 * u, {k: (("y", "x"), a) for k, a in angles.items()}, ["y", "x"])
    return grid, east, north, np.gradient(u, axis=1) * np.gradient(v, axis=0)


def test_an_impulse_on_a_turned_stretched_grid_is_round():
    spike, east, north, area = turned_grid()
    spike[40, 70] = 1
    share = spike.smooth.diffuse("40km").values * area
    assert_allclose(share.sum(), area[40, 70], rtol=1e-3)
    moments = np.cov([east.ravel(), north.ravel()], aweights=share.ravel(), ddof=0)
    assert_allclose(moments, 40**2 * np.eye(2), atol=8)


def test_what_is_written_over_land_does_not_matter(rng, no_compute):
    grid = turned_grid()[0][::3, ::4]
    depth = xr.DataArray(ndimage.gaussian_filter(rng.normal(size=grid.shape), 1), dims=grid.dims)
    sea = (grid + rng.normal(size=grid.shape)).where(depth > xr.DataArray([-0.2, 0, 0.1], dims="z"))
    sigma = 30 + 0 * depth.where(depth > -0.2)
    expected = [level.smooth.diffuse("30km") for level in sea.transpose("z", ...)]
    spoilt = sea.assign_coords(lat=sea.lat.where(depth > -0.2, -1), lon=sea.lon.where(depth > -0.2))
    assert_close(spoilt.smooth.diffuse("30km", ["y", "x"]).transpose("z", ...), expected)
    with no_compute():
        lazy = spoilt.chunk(z=1, x=9).smooth.diffuse(sigma.chunk(), ["y", "x"], units="km")
    assert lazy.chunksizes["z"] == (1, 1, 1)
    assert_close(lazy.transpose("z", ...), expected)


@pytest.fixture
def globe(rng):
    values = rng.normal(size=(45, 90))
    values[ndimage.gaussian_filter(rng.normal(size=values.shape), 2) > 0.15] = np.nan
    return xr.DataArray(values, {"lat": np.arange(-88.0, 90, 4), "lon": np.arange(-180.0, 180, 4)})


@pytest.mark.parametrize("repeats", [0, 1, 2])
@pytest.mark.parametrize("is_curvilinear", [False, True])
def test_the_date_line_is_no_edge_and_repeats_count_once(is_curvilinear, repeats, globe):
    def smooth(shift):
        turned = globe.roll(lon=shift, roll_coords=True).isel(lon=np.arange(90 + repeats) % 90)
        if is_curvilinear:
            angles = zip(("lat", "lon"), xr.broadcast(turned.lat, turned.lon), strict=True)
            turned = xr.DataArray(
                turned.values, {k: (("y", "x"), a.values) for k, a in angles}, ["y", "x"]
            )
        return turned.smooth.diffuse("600km").values

    found = smooth(0)
    assert_close(found[:, 90:], found[:, :repeats])
    assert_close(smooth(37)[:, :90], np.roll(found[:, :90], 37, 1))
    totals = [
        np.nansum(a[:, :90].T * np.cos(np.deg2rad(globe.lat.values))) for a in (found, globe.values)
    ]
    assert_allclose(*totals, atol=0.05 if is_curvilinear else 1e-10)


def test_a_spherical_harmonic_decays_at_its_rate_up_to_the_pole():
    lat, lon = (
        xr.DataArray(np.arange(-89.5, 90), dims="lat"),
        xr.DataArray(np.arange(360.0), dims="lon"),
    )
    wave = (np.cos(np.deg2rad(lat)) * np.cos(np.deg2rad(lon))).assign_coords(lat=lat, lon=lon)
    kept = (wave.smooth.diffuse("500km")[:, 0] / wave[:, 0]) / np.exp(-((500 / 6371) ** 2))
    assert_allclose(kept[11:-11], 1, atol=1e-3)
    assert_allclose(kept, 1, atol=0.14)


def test_a_models_own_cell_sizes(coast, rng):
    dy, dx = (xr.DataArray(rng.uniform(8e3, 12e3, coast.shape), attrs={"units": "m"}) for _ in "yx")
    sea, expected = (
        xr.DataArray(coast),
        smoothx.diffuse(coast, 25e3, spacing=[dy.values, dx.values]),
    )
    for sigma in "25km", 25e3:
        assert_close(sea.smooth.diffuse(sigma, spacing={"dim_0": dy, "dim_1": dx}), expected)
    assert_close(sea.smooth.diffuse("1km", spacing="500m"), smoothx.diffuse(coast, 2))


GRID = turned_grid()[0][:6, :6]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: smoothx.diffuse(GRID.values, 1, spacing=GRID.values),
            "cell sizes must be positive",
        ),
        (lambda: smoothx.diffuse(GRID.values, GRID.values - 1), "sigma must be from 0"),
        (
            lambda: GRID.assign_coords(lat=0 * GRID.lat, lon=0 * GRID.lon).smooth.diffuse("9km"),
            "positive",
        ),
        (
            lambda: GRID.assign_coords(latitude=GRID.lat, longitude=GRID.lon).smooth.diffuse("9km"),
            "one pair of latitude and longitude",
        ),
        (lambda: GRID.smooth.diffuse("9km", spacing=GRID + 1), r"set its attrs\['units'\]"),
        (lambda: GRID.smooth.diffuse(1, steps=0), "steps must be finite and from 1"),
        (lambda: GRID.smooth.gaussian("9km"), "use diffuse"),
    ],
)
def test_mistakes_name_their_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_nemo_keeps_its_heat_and_the_two_sides_of_panama(real_files):
    with xr.open_dataset(real_files / "nemo_tos.nc", chunks={}) as nemo:
        found = nemo.smooth.diffuse("300km", ["y", "x"]).tos[0].compute()
        tos = nemo.tos[0].compute()
    assert_array_equal(found.isnull(), tos.isnull())
    assert tos.min() <= found.min() < found.max() <= tos.max()
    lat, lon = tos.nav_lat, tos.nav_lon
    is_caribbean = (lon > -83) & (lon < -76) & (lat > 9.3) & (lat < 14)
    marked = (0 * tos + is_caribbean).smooth.diffuse("300km")
    assert marked.where(is_caribbean).min() > 0.2
    assert marked.where((lon > -84) & (lon < -77.5) & (lat > 0) & (lat < 8.5)).max() < 1e-12


def test_an_ocean_far_from_land_is_as_gaussian_has_it(real_files):
    with xr.open_dataset(real_files / "ostia_monthly.nc") as ostia:
        sst = ostia.surface_temperature[:2].load()
    found, expected = (
        f("100km", ["latitude", "longitude"]) for f in (sst.smooth.diffuse, sst.smooth.gaussian)
    )
    pacific = {"latitude": slice(-2, 2), "longitude": slice(200, 250)}
    assert rms((found - expected).sel(pacific)) < 0.05 * rms((sst - expected).sel(pacific))
