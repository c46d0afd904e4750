"""GeoTIFF: gaps, packing, classes, and its place on the Earth."""

import os

import numpy as np
import pytest
import rasterio
import reference
import xarray as xr
from makers import write_raster
from numpy.testing import assert_allclose, assert_array_equal
from reference import accuracy, assert_close


def test_a_geotiff_keeps_its_place_its_nodata_and_its_bands(run, rng):
    bands = rng.integers(0, 9, (2, 30, 40)).astype("i2") * np.int16([[[1]], [[100]]])
    bands[:, 5:9, 5:9] = -9999
    write_raster("in.tif", bands, nodata=-9999, compress="deflate")
    run("gaussian in.tif out.tif --size 30m --picture out.png")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        for key in "crs", "transform", "nodata", "count", "compress":
            assert after.profile[key] == before.profile[key]
        expected = reference.smooth("gaussian", bands, 3, [1, 2], weights=bands >= 0)
        assert_close(after.read(), expected, np.maximum(bands, 0))


def ramp(count=1, dtype="f4"):
    return (np.arange(count)[:, None, None] + np.add(*np.ogrid[:32, :48]) + 1).astype(dtype)


def test_sidecars_go_with_their_file(run):
    write_raster("in.tif", ramp(), lambda file: file.update_tags(1, STATISTICS_MAXIMUM=79))
    write_raster("out.tif", -ramp(), crs="+proj=eqearth")
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("out.tif", "r+") as file:
        file.build_overviews([2])
    assert sorted(os.listdir()) == ["in.tif", "out.tif", "out.tif.aux.xml", "out.tif.ovr"]
    os.rename("out.tif", "aside")
    with pytest.raises(SystemExit, match=r"out.tif.aux.xml exists; give --overwrite"):
        run("box in.tif out.tif --size 3")
    os.rename("aside", "out.tif")
    run("box in.tif out.tif --size 3 --overwrite")
    assert sorted(os.listdir()) == ["in.tif", "out.tif"]
    with rasterio.open("out.tif") as file:
        assert file.crs == "EPSG:32633" and not file.tags(1) and not file.overviews(1)


@pytest.mark.parametrize("rotation", [0, 30])
def test_gdal_finds_its_place_in_netcdf_and_back(rotation, run):
    transform = rasterio.Affine(10, 0, 4e5, 0, -10, 5e6) * rasterio.Affine.rotation(rotation)
    write_raster("in.tif", ramp(), transform=transform)
    run("gaussian in.tif out.nc --size 30m")
    run("box out.nc back.tif --size 1")
    for name in "netcdf:out.nc:data", "back.tif":
        with rasterio.Env(GDAL_NETCDF_BOTTOMUP=False), rasterio.open(name) as file:
            assert file.crs == "EPSG:32633" and file.transform.almost_equals(transform)
            assert_close(
                file.read(),
                reference.smooth("gaussian", ramp(), 3, [1, 2]),
                tolerance=accuracy("f4"),
            )


def test_uneven_rows_get_no_transform(run):
    xr.DataArray(ramp()[0], {"lat": np.arange(32) ** 1.2, "lon": range(48)}).to_netcdf("in.nc")
    with pytest.raises(SystemExit, match=r"'lat' is uneven.*a GeoTIFF needs even pixels"):
        run("box in.nc out.tif --size 3")


def test_new_labels_move_the_transform(run):
    write_raster("in.tif", ramp())
    run("whittaker in.tif out.tif --size 1 --dim x --at 40m")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert after.res == (40, 10)
        assert_allclose(after.xy(3, 2), before.xy(3, 8), atol=1e-6)
        assert_close(after.read(), ramp()[..., ::4])


@pytest.mark.parametrize(("name", "expected"), [("box", [5.07, -30]), ("std", [0, 0])])
def test_each_band_has_its_own_packing(name, expected, run):
    def pack(file):
        file.scales, file.offsets = (0.01, 10), (5, -100)

    write_raster("in.tif", np.full((2, 8, 8), 7, "i2"), pack)
    run(name, "in.tif out.tif --size 3")
    with rasterio.open("out.tif") as file:
        assert_allclose(file.read()[:, 4, 4] * file.scales + file.offsets, expected, atol=1e-6)


@pytest.mark.parametrize(("words", "gaps"), [("", [0, 1]), ("none", [0]), ("5", [0, 2])])
def test_a_mask_and_a_nodata_both_count(words, gaps, run):
    bands = np.full((1, 4, 8), 7, "u1")
    bands[..., :3] = 100, 200, 5
    write_raster("in.tif", bands, lambda file: file.write_mask(bands[0] != 100), nodata=200)
    run("box in.tif out.tif --size 3", words and f"--nodata {words}")
    values = bands.astype("f4")
    values[..., gaps] = np.nan
    with rasterio.open("out.tif") as file:
        assert_close(
            file.read(masked=True).filled(np.nan),
            reference.smooth("box", values, 3),
            tolerance=accuracy("f4"),
        )


def test_a_result_near_the_nodata_stays_valid(run):
    write_raster("in.tif", np.tile(np.float32([254.5, 255.49997]), (1, 4, 4)), nodata=255)
    run("box in.tif out.tif --size 2 --dim x --no-center")
    with rasterio.open("out.tif") as file:
        assert file.read_masks().all()
        assert_allclose(file.read()[..., 1:], 255, atol=1e-3)


@pytest.mark.parametrize("width", [2, 4, 21])
def test_ranks_give_only_classes_that_occur(width, run, rng):
    colours = {10: (255, 0, 0, 255), 50: (0, 255, 0, 255), 90: (0, 0, 255, 255)}
    bands = rng.choice(list(colours), (1, 30, 40)).astype("u1")
    write_raster("in.tif", bands, lambda file: file.write_colormap(1, colours))
    run("median in.tif out.tif --no-center --size", width)
    padded = np.pad(bands[0].astype(float), [(width - 1, 0)] * 2, constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (width, width))
    with rasterio.open("out.tif") as file:
        assert colours.items() <= file.colormap(1).items() and file.dtypes == ("uint8",)
        assert_array_equal(file.read(1), np.nanquantile(windows, 0.5, (2, 3), method="lower"))
    with pytest.raises(SystemExit, match="classes, and box would mix their numbers; use median"):
        run("box in.tif mean.tif --size 3")


def test_a_map_with_no_coordinates_gets_one_warning(run):
    xr.DataArray(np.ones((4, 5)), dims=("y", "x"), name="v").to_netcdf("in.nc")
    (warning,) = (a for a in run("box in.nc out.tif --size 3").splitlines() if "warning" in a)
    assert "no place" in warning
