"""Each real file, opened as its users would, smoothed in its own units, written and read back."""

import numpy as np
import pandas as pd
import pytest
import reference
import rioxarray
import segyio
import xarray as xr
from numpy.testing import assert_array_equal
from reference import accuracy, assert_close

import smoothx

CUBE = {"iline": 189, "xline": 193}


@pytest.fixture(params=["smooth.nc", "smooth.zarr"])
def stored(request, tmp_path):
    """Write a result, and give what a reader then finds."""

    def round_trip(result):
        path, ds = tmp_path / request.param, result.to_dataset() if is_array(result) else result
        ds.to_netcdf(path) if path.suffix == ".nc" else ds.to_zarr(path, zarr_format=2)
        found = xr.load_dataset(path, engine="netcdf4" if path.suffix == ".nc" else "zarr")
        return found[result.name] if is_array(result) else found

    return round_trip


def is_array(obj):
    return isinstance(obj, xr.DataArray)


def unit_vectors(lat, lon):
    phi, lam = np.broadcast_arrays(*(np.deg2rad(np.asarray(each, "f8")) for each in (lat, lon)))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], -1)


def great_circle_gaussian(values, points, areas, kilometres, where):
    apart = 6371 * np.arccos(np.clip(points @ points[where].T, -1, 1))
    weights = np.exp(-((apart / kilometres) ** 2) / 2) * (areas * np.isfinite(values))[..., None]
    return np.tensordot(np.nan_to_num(values), weights) / weights.sum((0, 1))


@pytest.mark.parametrize(
    ("file", "fields", "endian"),
    [
        ("f3.sgy", CUBE, "big"),
        ("f3-withdead.sgy", CUBE, "big"),
        ("f3-lsb.sgy", CUBE, "little"),
        ("small-ps.sgy", CUBE | {"offset": 37}, "big"),
    ],
)
def test_seismic_cubes(file, fields, endian, real_files, stored):
    options = {
        "extra_byte_fields": {"cdp_x": 181, "cdp_y": 185},
        "segyio_kwargs": {"endian": endian},
    }
    ds = xr.open_dataset(
        real_files / file, engine="sgy_engine", dim_byte_fields=fields, chunks={}, **options
    )
    ds["samples"].attrs["units"] = "ms"
    step = float(ds.samples[1] - ds.samples[0])
    result = stored(ds.smooth.gaussian({"iline": 1, "samples": f"{2 * step}ms"}))
    axes = ds["data"].get_axis_num(["iline", "samples"])
    assert_close(result["data"], reference.smooth("gaussian", ds["data"], [1, 2], axes), ds["data"])
    assert_array_equal(result.cdp_x, ds.cdp_x)


@pytest.mark.parametrize("file", ["shot-gather.sgy", "penobscot_xl1155.sgy"])
def test_seismic_lines(file, real_files, stored):
    with segyio.open(real_files / file, ignore_geometry=True) as segy:
        times, traces = segy.samples, segy.trace.raw[:]
    line = xr.DataArray(traces, {"twt": ("twt", times, {"units": "ms"})}, ["trace", "twt"], "data")
    result = stored(line.smooth.box(f"{5 * (times[1] - times[0])}ms", "twt"))
    assert_close(result, reference.smooth("box", traces, 5, 1), traces)


def test_monthly_sea_temperature(real_files, stored):
    ds = xr.open_dataset(real_files / "ostia_monthly.nc", chunks={})
    result, sst = stored(ds.smooth.std("1Y", "time")), ds.surface_temperature
    expected = reference.spread("std", "box", sst.astype("f8") - 300, 13, axis=0)
    assert_close(result.surface_temperature, expected, tolerance=1e-5)
    xr.testing.assert_equal(result.time_bnds, ds.time_bnds)


def test_a_model_calendar(real_files, stored):
    ds = xr.open_dataset(real_files / "A1B_north_america.nc", chunks={})
    result = stored(ds.smooth.expo({"time": "10Y", "latitude": "2.5deg"})).air_temperature
    assert_close(
        result,
        reference.smooth("expo", ds.air_temperature, [10, 2], [0, 1]),
        tolerance=accuracy("f4"),
    )


def test_profiles_whose_longitudes_start_again(real_files, stored):
    ds = xr.open_dataset(real_files / "atlantic_profiles.nc")
    result = stored(ds.smooth.gaussian({"depth": "150m", "lon": "500km"}, mode="shrink"))
    in_order = ds.roll(lon=-1, roll_coords=True)
    expected = in_order.smooth.gaussian({"depth": "150m", "lon": "500km"}, mode="shrink")
    assert_close(result.theta.roll(lon=-1), expected.theta.values)


def test_a_fibre_optic_record(real_files, stored):
    ds = xr.open_dataset(real_files / "gdr_1.h5", group="DasRawData")
    nanoseconds, record = ds.DasTimeArray, ds.RawData
    expected = reference.smooth("box", record, 21, 0)
    timed = record.assign_coords(time=nanoseconds.astype("M8[ns]"))
    assert_close(stored(timed.smooth.box("21ms", "time")), expected, record)
    result = smoothx.box(record.values, 20 * 10**6, 0, positions=nanoseconds.values)
    assert_close(result, expected, record)


def test_weekly_carbon_dioxide(real_files, stored):
    table = pd.read_csv(real_files / "co2.csv", parse_dates=["date"], index_col="date")
    result = stored(table.to_xarray().smooth.box("1Y", center=False, mode="shrink")).co2
    expected = table.co2.rolling(pd.Timedelta(days=365.2425)).mean().where(table.co2.notna())
    assert_close(result, expected)


def test_quarterly_output(real_files, stored):
    table = pd.read_csv(real_files / "hp_realgdp_stata_lambda1600.csv")
    quarters = pd.PeriodIndex.from_fields(year=table.year, quarter=table.quarter, freq="Q")
    gdp = table.realgdp.set_axis(quarters.rename("time")).to_xarray()
    years = np.pi / np.arcsin(1600**-0.25 / 2) / 4  # the period that a lambda of 1600 halves
    trend = gdp.smooth.whittaker(cutoff=f"{years}Y").assign_coords(
        time=quarters.to_timestamp().values
    )
    np.testing.assert_allclose(stored(trend), table.stata_trend, rtol=0, atol=1e-6)


def test_a_map_with_stretched_rows_and_a_repeated_meridian(real_files, stored):
    ds = xr.open_dataset(real_files / "stretched_sst.nc")
    result = stored(ds.smooth.gaussian("300km", ["LAT", "LON"], mode="shrink")).TEMP.values[0, 0]
    assert_array_equal(result[:, 0], result[:, -1])
    sst, lat = ds.TEMP.values[0, 0, :, :-1], ds.LAT.values[:, None]
    areas, where = np.cos(np.deg2rad(lat)) * np.diff(ds.LATedges)[:, None], np.isfinite(sst)
    where[:, np.arange(180) % 9 > 0] = False
    exact = great_circle_gaussian(sst, unit_vectors(lat, ds.LON[:-1]), areas, 300, where)
    assert_close(result[:, :-1][where], exact, sst, 0.007)  # the error of two passes


def test_a_curvilinear_grid_is_refused_with_a_remedy(real_files, stored):
    tos = xr.open_dataset(real_files / "nemo_tos.nc").tos
    with pytest.raises(ValueError, match="use diffuse, which measures such a grid"):
        tos.smooth.gaussian("200km", ["y", "x"])
    points = unit_vectors(tos.nav_lat, tos.nav_lon)
    dy, dx = (6371 * np.linalg.norm(np.gradient(points, axis=k), axis=-1) for k in (0, 1))
    cells = {"y": dy, "x": dx}
    sigma = {dim: 200 / xr.DataArray(own, dims=["y", "x"]).clip(1) for dim, own in cells.items()}
    result = stored(tos.smooth.gaussian(sigma, weights=xr.DataArray(dy * dx, dims=["y", "x"])))
    sst, where = tos.values[0], np.zeros(dy.shape, bool)
    where[60:270:10, 100:170:10] = True  # the Pacific
    where &= np.isfinite(sst)
    exact = great_circle_gaussian(sst, points, dy * dx, 200, where)
    assert_close(result.values[0][where], exact, sst, 0.007)


def test_a_radiosonde(real_files, stored):
    ds = xr.open_dataset(real_files / "arm_sonde.cdf")
    result = stored(ds.smooth.box("61s", "time"))
    assert_close(result.tdry, reference.smooth("box", ds.tdry, 61), tolerance=accuracy("f4"))
    for name in (name for name in ds if name.startswith("qc_")):
        assert result[name].dtype == ds[name].dtype
        assert_array_equal(result[name], ds[name])
    vectors = reference.smooth("box", np.exp(1j * np.deg2rad(ds.deg.astype("f8"))), 61)
    assert_close(
        np.exp(1j * np.deg2rad(result.deg.values)), vectors / abs(vectors), tolerance=accuracy("f4")
    )
    by_height = ds.set_coords("alt").smooth.box("200m", "alt").tdry
    assert_close(by_height, smoothx.box(ds.tdry.values, 200, positions=ds.alt.values))


def test_argo_pressures_are_refused_with_a_remedy(real_files, stored):
    floats = xr.open_dataset(real_files / "argo_13857_prof.nc").set_coords("PRES").TEMP
    with pytest.raises(ValueError, match="smooth one profile or row at a time"):
        floats.smooth.gaussian("20dbar", "PRES")
    with pytest.raises(ValueError, match=r"isel\(N_LEVELS=da\['PRES'\]\.notnull\(\)\)"):
        floats[5].smooth.gaussian("20dbar", "PRES")
    result = floats.copy()
    for i, profile in enumerate(floats):
        known = profile["PRES"].notnull().values
        result[i, known] = profile.isel(N_LEVELS=known).smooth.gaussian("20dbar", "PRES")
    result = stored(result)
    for profile, smooth in zip(floats[::35].values, result[::35], strict=True):
        known = smooth.PRES.notnull().values
        positions = smooth.PRES.values[known].astype("f8")
        expected = reference.smooth("gaussian", profile[known], 20, positions=positions)
        assert_close(smooth[known], expected, tolerance=accuracy("f4"))


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("keep_attrs", [False, True])
def test_an_elevation_raster(masked, keep_attrs, real_files, tmp_path):
    dem = rioxarray.open_rasterio(real_files / "small_dem.tif", masked=masked)
    dem.smooth.gaussian("30m", ["y", "x"], keep_attrs=keep_attrs).rio.to_raster(tmp_path / "a.tif")
    result = rioxarray.open_rasterio(tmp_path / "a.tif", masked=True)
    sigmas = [30 / abs(step) for step in dem.rio.resolution()[::-1]]
    assert_close(
        result,
        reference.smooth("gaussian", dem.where(dem > 0), sigmas, [1, 2]),
        tolerance=accuracy("f4"),
    )
    assert_array_equal(result.rio.encoded_nodata, 0 if keep_attrs and not masked else np.nan)
    assert (result.rio.crs, result.rio.transform()) == (dem.rio.crs, dem.rio.transform())


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf", "zarr"])
def test_an_overshoot_of_packed_data_survives_a_write(engine, tmp_path):
    def write(ds, path, **options):
        ds.to_zarr(path, **options) if engine == "zarr" else ds.to_netcdf(
            path, engine=engine, **options
        )
        return xr.open_dataset(path, engine=engine, chunks={})

    square = xr.Dataset({"v": ("t", np.repeat([-327.67, 327.67], 20))})
    packing = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -32768}
    with write(square, tmp_path / "in", encoding={"v": packing}) as packed:
        result = packed.chunk(t=7).smooth.spline(5)
        assert result.v.max() > 330
        with write(result, tmp_path / "out") as stored:
            assert_close(stored.v, result.v.values)


def test_a_child_finds_the_grid_mapping_of_the_root(rng):
    import pyproj

    root = xr.Dataset(coords={"spatial_ref": ((), 0, pyproj.CRS("EPSG:32633").to_cf())})
    child = xr.Dataset({"v": ("x", rng.normal(size=20))}, {"x": 10.0 * np.arange(20)})
    result = xr.DataTree.from_dict({"/": root, "a/b": child}).smooth.expo("30m", "x")
    xr.testing.assert_allclose(result["a/b"].to_dataset(), child.smooth.expo(3))
