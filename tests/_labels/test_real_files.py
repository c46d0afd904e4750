"""Real data, end to end."""

import numpy as np
import pandas as pd
import pytest
import reference
import segyio
import xarray as xr
from cubes import invented
from numpy.testing import assert_array_equal
from reference import AVERAGES, assert_close

import smoothx


def open_segy(path):
    fields = {"iline": 189, "xline": 193}
    return xr.open_dataset(path, engine="sgy_engine", dim_byte_fields=fields, chunks={})["data"]


@pytest.mark.parametrize("name", AVERAGES)
def test_f3(name, real_files):
    cube = open_segy(real_files / "f3.sgy")
    result = getattr(cube.smooth, name)(3)
    assert result.chunks == cube.chunks
    assert_close(result, reference.smooth(name, cube, 3), cube)


def test_f3_keeps_its_mute_and_asks_for_units(real_files):
    cube = open_segy(real_files / "f3.sgy")
    with pytest.raises(ValueError, match="no units attribute"):
        cube.smooth.box("20ms", "samples")
    cube["samples"].attrs["units"] = "ms"
    result = cube[..., ::-1].smooth.box("20ms", "samples")[..., ::-1]
    assert_close(result, reference.smooth("box", cube, 5, 2), cube)
    assert_array_equal(result[..., :10], 0)


def test_f3_with_dead_traces(real_files):
    cube = open_segy(real_files / "f3-withdead.sgy")
    live = (cube != 0).any("samples")
    assert live.sum() == 239
    result = cube.smooth.expo(2, ["iline", "xline"], weights=live)
    assert_close(result, np.nan_to_num(reference.smooth("expo", cube.where(live), 2, [0, 1])), cube)
    assert_array_equal(result.values[~live.values], 0)


@pytest.mark.parametrize("file", ["f3.sgy", "f3-withdead.sgy"])
def test_f3_along_its_layers(file, real_files):
    cube = open_segy(real_files / file)
    live = (cube != 0).any("samples")
    result = cube.smooth.along_dip(2, keep_faults=True, weights=live).compute()
    assert_close(
        result,
        np.nan_to_num(smoothx.along_dip(cube.where(live).values, 2, keep_faults=True)),
        cube,
        1e-4,
    )
    assert 0.2 < (result - cube).std() / cube.std() < 0.8
    assert result.diff("iline").std() < cube.diff("iline").std()
    assert_array_equal(cube.smooth.along_dip(2, keep_faults=True), result)  # dead traces are mutes
    assert_array_equal(result[..., :12], 0)


@pytest.mark.parametrize("sigma", [4, 6, 8])
def test_penobscot_gains_no_faults_and_keeps_its_own(sigma, real_files):
    with segyio.open(real_files / "penobscot_xl1155.sgy", ignore_geometry=True) as file:
        line = file.trace.raw[:]
    kept, plain = (smoothx.along_dip(line, sigma, keep_faults=keep) for keep in (True, False))
    for depths in np.s_[60:400], np.s_[400:800], np.s_[800:]:
        assert invented(line[100:, depths], kept[100:, depths]) < 0.05
    removed = [np.sum((line - each)[360:395, 220:300] ** 2) for each in (kept, plain)]
    assert removed[0] < 2 / 3 * removed[1]
    assert not kept[np.cumsum(line != 0, 1) == 0].any()


def test_sea_temperature_whose_variables_disagree_on_chunks(real_files, no_compute, tmp_path):
    with xr.open_dataset(real_files / "ostia_monthly.nc", chunks={"longitude": 100}) as ds:
        with no_compute():
            result = ds.smooth.expo({"time": 1, "longitude": 3}, mode={"longitude": "wrap"})
        for name, variable in ds.variables.items():
            assert result.variables[name].chunks == variable.chunks
        result.to_netcdf(tmp_path / "smooth.nc")
        sst = ds.surface_temperature
        expected = reference.smooth("expo", sst, [1, 3], [0, 2], ["nearest", "wrap"])
        with xr.open_dataset(tmp_path / "smooth.nc") as stored:
            assert_close(stored.surface_temperature, expected, sst)
            xr.testing.assert_identical(*(d.drop_vars(sst.name) for d in (stored, ds)))
        yearly = ds.smooth.triangle("1Y", "time").surface_temperature
        assert_close(yearly, reference.smooth("triangle", sst, 12, 0), sst)


def test_sea_temperature_along_periodic_longitude_with_land(real_files):
    with xr.open_dataset(real_files / "ostia_monthly.nc", chunks={"time": 9}) as ds:
        sst = ds.surface_temperature
        result = sst.smooth.spline(cutoff=30, dim="longitude", units="coord").values
        sst = sst.values
    assert_array_equal(np.isnan(result), np.isnan(sst))
    stiffness = (2 * np.sin(np.pi / 36)) ** -4  # 30 degrees are 36 samples
    for index in (0, 0), (20, 9), (53, 17):
        expected = reference.minimiser(sst[index], stiffness, 2, True)
        assert_close(result[index], np.where(np.isnan(sst[index]), np.nan, expected), sst)


def test_sea_temperature_in_kilometres(real_files):
    with xr.open_dataset(real_files / "ostia_monthly.nc", chunks={"time": 9}) as ds:
        sst = ds.surface_temperature
        result = sst.smooth.gaussian("150km", ["latitude", "longitude"], mode="shrink")[7].values
        sst = sst[7].load()
    assert_array_equal(np.isnan(result), np.isnan(sst))
    phi, lam = np.meshgrid(np.deg2rad(sst.latitude), np.deg2rad(sst.longitude), indexing="ij")
    for i, j in np.argwhere(np.isfinite(result))[::97]:
        cosine = np.sin(phi) * np.sin(phi[i, j]) + np.cos(phi) * np.cos(phi[i, j]) * np.cos(
            lam - lam[i, j]
        )
        apart = 6371 * np.arccos(np.clip(cosine.astype("f8"), -1, 1))
        weights = np.exp(-((apart / 150) ** 2) / 2) * np.cos(phi) * np.isfinite(sst.values)
        assert result[i, j] == pytest.approx(
            np.nansum(weights * sst.values) / weights.sum(), abs=2e-3
        )


def test_atlantic_profiles_on_their_uneven_levels(real_files):
    with xr.open_dataset(real_files / "atlantic_profiles.nc", chunks={"depth": 9}) as ds:
        salt, depth = ds.salinity, ds.depth.values.astype("f8")
        result = ds.smooth.gaussian("150m", "depth").salinity
        assert_close(result, reference.smooth("gaussian", salt, 150, 0, positions=depth), salt)


def test_the_co2_record_with_its_gaps_dropped(real_files):
    table = pd.read_csv(real_files / "co2.csv")
    co2 = xr.DataArray(
        table["co2"], {"time": pd.to_datetime(table["date"].astype(str)).values}, "time"
    )
    for name in "box", "expo", "gaussian":
        expected = getattr(co2.smooth, name)("1Y").dropna("time")
        assert_close(getattr(co2.dropna("time").smooth, name)("1Y"), expected)


def test_a_360_day_calendar(real_files):
    with xr.open_dataset(real_files / "A1B_north_america.nc", chunks={"time": 50}) as ds:
        result = ds.smooth.box("1800D", "time")
        air = ds.air_temperature
        assert_close(result.air_temperature, reference.smooth("box", air, 5, 0), air)
        xr.testing.assert_identical(result.time_bnds, ds.time_bnds)


def test_the_das_record_in_chunks_and_as_a_stream(real_files):
    with xr.open_dataset(real_files / "gdr_1.h5", group="DasRawData") as ds:
        record = ds["RawData"].load()
    time = record.dims[0]
    expected = reference.smooth("expo", record, 10, 0)
    assert_close(record.chunk({time: 1000}).smooth.expo(10, time), expected, record)
    parts = (record[start : start + 777] for start in range(0, len(record), 777))
    streamed = xr.concat(smoothx.stream(parts, "expo", dim=time, sigma=10), time)
    assert_close(streamed, expected, record)


def test_the_co2_gaps(real_files):
    co2 = pd.read_csv(real_files / "co2.csv")["co2"].to_numpy()
    assert np.isnan(co2).sum() == 59
    assert_close(smoothx.whittaker(co2, 100), reference.minimiser(co2, 100, 2, False), co2)


def test_statas_hodrick_prescott_trend(real_files):
    table = pd.read_csv(real_files / "hp_realgdp_stata_lambda1600.csv")
    trend = smoothx.whittaker(table["realgdp"], 1600, order=2)
    np.testing.assert_allclose(trend, table["stata_trend"], rtol=0, atol=1e-6)
