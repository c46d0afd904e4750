"""Files as they come: fill values, attributes that must stay true, and what is not data."""

import gc
import weakref
from functools import partial

import netCDF4
import numpy as np
import pytest
import reference
import xarray as xr
from reference import accuracy, assert_close

import smoothx

RASTER = [100, 101, -9999, 103, 105]


@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("dtype", ["i2", "i8", "f4"])
@pytest.mark.parametrize("chunks", [None, 2])
def test_a_declared_fill_value_is_missing(key, dtype, chunks, tmp_path, no_compute):
    da = xr.DataArray(np.array(RASTER, dtype), dims="x", name="v", attrs={key: -9999})
    da = da.chunk(chunks) if chunks else da
    with no_compute():
        result = da.smooth.box(3)
    expected = np.array([301 / 3, 100.5, np.nan, 104, 313 / 3])
    agrees = partial(assert_close, tolerance=accuracy(dtype))
    agrees(result, np.nan_to_num(expected, nan=-9999), expected)
    result.to_netcdf(tmp_path / "out.nc")
    agrees(xr.load_dataarray(tmp_path / "out.nc"), expected)
    agrees(da.smooth.box(3, keep_attrs=False), expected)
    agrees(da.smooth.box(3, min_weight=1), [301 / 3, -9999, -9999, -9999, 313 / 3])
    agrees(da.smooth.box(3, min_weight=0.5)[2], 102)
    agrees(da.smooth.boxconv(2), [50, 100.5, -9999, -9999, 104, 52.5])
    agrees(xr.ones_like(da).smooth.box(3, weights=da), np.ones(5))


def test_fill_values_as_the_data_holds_them():
    rounded = xr.DataArray(np.array([1, 1e20, 3], "f4"), attrs={"missing_value": [1e20, -1]})
    assert_close(rounded.smooth.box(3), rounded.values, [3])
    attrs = {"_Unsigned": "true", "_FillValue": np.int8(-1)}
    result = xr.DataArray(np.array([-56, -1, 100], "i1"), attrs=attrs).smooth.box(3)
    assert_close(result, [200, 255, 100], tolerance=accuracy("f4"))
    assert result.attrs == {"_FillValue": 255}


def test_a_mean_never_becomes_the_fill_value():
    result = xr.DataArray([-1.0, 2, -1], attrs={"_FillValue": 0}).smooth.box(3)
    assert (result != 0).all()
    assert_close(result, np.zeros(3), [2])


def test_packed_data_is_valid_when_read_back(tmp_path):
    attrs = {"valid_range": [7500, 30000], "actual_range": [280, 286], "units": "K"}
    da = xr.DataArray(np.linspace(280, 286, 7), dims="t", name="v", attrs=attrs)
    da.encoding = {"dtype": "i2", "scale_factor": 0.02, "_FillValue": 0}
    da.to_netcdf(tmp_path / "in.nc")
    packed = xr.load_dataarray(tmp_path / "in.nc")
    packed.encoding["rasterio_dtype"] = "int16"
    result = packed.smooth.box(3)
    assert result.attrs == {"units": "K"}
    assert "rasterio_dtype" not in result.encoding
    result.to_netcdf(tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as stored:
        assert_close(stored["v"][:].filled(np.nan), reference.smooth("box", da, 3))


def test_codes_indices_and_measures_pass_through():
    def variable(**attrs):
        return "x", [0, 4, 0, 1], attrs

    ds = xr.Dataset(
        {
            "v": variable(cell_measures="area: cells"),
            "area": variable(),
            "cells": variable(),
            "qc": variable(flag_values=[0, 1, 4]),
            "bits": variable(flag_masks=[1, 4]),
            "status": variable(standard_name="air_temperature status_flag"),
            "station": variable(cf_role="timeseries_id"),
            "rows": variable(sample_dimension="obs"),
            "mesh": ((), 0, {"cf_role": "mesh_topology", "edge_node_connectivity": "edges"}),
            "edges": variable(),
        }
    )
    result = ds.smooth.box(3, "x")
    assert [name for name in ds if not result[name].identical(ds[name])] == ["v", "area"]
    assert ds.qc.smooth.box(3).attrs == {}


def test_a_derivative_has_its_own_units():
    attrs = {"units": "K", "standard_name": "air_temperature", "source": "model"}
    da = xr.DataArray(
        np.sin(np.arange(9.0)), {"x": ("x", np.arange(9), {"units": "m"})}, attrs=attrs
    )
    name = {"long_name": "derivative along x of air_temperature", "source": "model"}
    assert da.smooth.spline(1, deriv=1, units="coord").attrs == {"units": "K/m", **name}
    assert da.smooth.spline(1, deriv=2, units="coord").units == "K/m^2"
    assert da.smooth.spline(1, deriv=1).attrs == name
    assert da.drop_vars("x").smooth.spline(1, deriv=1).attrs == {"units": "K", **name}
    packed = da.assign_attrs(scale_factor=2, add_offset=5).smooth.spline(1, deriv=1)
    xr.testing.assert_allclose(
        xr.decode_cf(packed.to_dataset(name="v")).v, 2 * da.smooth.spline(1, deriv=1)
    )
    del da.x.attrs["units"]
    assert da.smooth.spline(1, deriv=1, units="coord").attrs == name


def test_the_cosine_of_a_pole_is_a_weight_of_zero():
    weights = np.cos(np.deg2rad(np.array([-90, -45, 0, 45, 90], "f4")))
    assert weights.min() < 0
    expected = reference.smooth("box", RASTER, 3, weights=weights.clip(0))
    assert_close(smoothx.box(RASTER, 3, weights=weights), expected)


@pytest.mark.parametrize("wrap", [lambda da: da, xr.DataArray.to_dataset])
def test_the_input_is_freed_without_garbage_collection(wrap):
    values = np.ones(100)
    alive, obj = weakref.ref(values), wrap(xr.DataArray(values, name="v"))
    obj.smooth.expo(2)  # compiles
    gc.disable()
    try:
        obj = obj.smooth.expo(2)
        del values
        assert alive() is None
    finally:
        gc.enable()


def test_a_tree_smooths_each_node_that_has_the_dim(rng):
    x, time = rng.normal(size=(9, 4)), xr.date_range("2000", periods=9)
    nodes = {
        "/": xr.Dataset(coords={"t": time}, attrs={"title": "survey"}),
        "a": xr.Dataset({"v": (("t", "x"), x)}),
        "a/b": xr.Dataset({"v": ("t", x[:, 0])}),
        "c": xr.Dataset({"v": ("y", x[0])}),
    }
    tree = xr.DataTree.from_dict(nodes, name="all")
    result = tree.smooth.box("3D", "t")
    assert_close(result["a/v"], reference.smooth("box", x, 3, 0))
    assert_close(result["a/b/v"], reference.smooth("box", x[:, 0], 3))
    assert result["c"].identical(tree["c"])
    assert (result.name, result.attrs) == ("all", tree.attrs)
    assert_close(tree["a"].smooth.box("3D", "t")["b/v"], result["a/b/v"].values)
    assert_close(tree.smooth.box({"y": 3, "x": 2})["c/v"], reference.smooth("box", x[0], 3))
    assert_close(tree.smooth.box(3)["a/v"], reference.smooth("box", x, 3))
    assert tree.smooth.boxconv(3, "t")["a/b/v"].sizes == {"t": 11}
    with pytest.raises(ValueError, match="dim must name dims among"):
        tree.smooth.box(3, "z")
