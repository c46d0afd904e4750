"""NetCDF and Zarr: gaps, joined files, moved samples, conversions and damaged headers."""

import os
import shutil

import dask.array as da
import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

from smoothx._cli import netcdf

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def write(path, t=(0, 1, 2), units="days since 2001-01-01", v=None, encoding=None, **others):
    v = v or ("t", np.add(t, 1.0), {"units": "K"})
    ds = xr.Dataset({"v": v, **others}, {"t": ("t", list(t), {"units": units})})
    ds.to_netcdf(path, encoding=encoding)


def raw(path, name="v"):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file[name][...]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", [4, 4, np.nan, 4, 4]),
        ("--nodata none", [4, 8 / 3, 8 / 3, 8 / 3, 4]),
        ("--nodata 4", [np.nan, np.nan, 0, np.nan, np.nan]),
    ],
)
@pytest.mark.parametrize("name", ["in.zarr", "in.nc"])
def test_nodata_overrides_the_file(name, words, expected, run):
    ds = xr.Dataset(
        {"v": ("x", np.float32([4, 4, 0, 4, 4]))}, {"x": ("x", range(5), {"units": "m"})}
    )
    ds.v.encoding["_FillValue"] = 0
    if name == "in.nc":
        ds.to_netcdf(name)
    else:
        ds.to_zarr(name, zarr_format=2, encoding={"x": {"_FillValue": 0}})
    said = run("box", name, output := name.replace("in", "out"), "--size 3m", words)
    assert ("give --nodata none" in said) == (name == "in.zarr" and not words)
    assert_allclose(xr.load_dataset(output).v, expected, 1e-6)


def test_flags_beyond_the_range_come_back(run):
    attrs = {"valid_range": np.uint8([0, 100]), "flag_values": np.uint8([254])}
    write("in.nc", range(5), v=("t", np.uint8([10, 10, 254, 10, 200]), attrs))
    run("box in.nc out.nc --size 3")
    assert_allclose(raw("out.nc"), [10, 10, 254, 10, np.nan])


def test_a_large_offset_does_not_round_the_packed_steps(run):
    attrs = {"scale_factor": np.float32(1e-4), "add_offset": np.float32(101325)}
    write("in.nc", v=("t", np.int16([3, 3, 3]), attrs))
    run("box in.nc out.nc --size 3")
    assert_allclose(raw("out.nc") - 101325, 3e-4, 1e-6)


def test_files_are_joined_on_their_true_times(run):
    for name, start in ("a.nc", "09:18:00 0:00"), ("b.nc", "10:15:00 1:00"):
        write(name, units=f"minutes since 2020-03-01 {start}", edges=(("t", "side"), np.eye(3, 2)))
        with netCDF4.Dataset(name, "a") as file:
            file["t"].bounds = "edges"
    run("box a.nc b.nc out.nc --size 3min")
    assert_array_equal(raw("out.nc", "t"), [-3, -2, -1, 0, 1, 2])
    assert_array_equal(raw("out.nc", "edges"), np.r_[np.eye(3, 2) - 3, np.eye(3, 2)])
    assert_allclose(raw("out.nc"), [4 / 3, 2, 2, 2, 2, 8 / 3])


def test_joined_files_keep_groups_and_flags_and_may_differ_in_packing(run):
    for k in range(2):
        packing = {"v": {"dtype": "i2", "scale_factor": 0.5**k, "_FillValue": -1}}
        write(f"{k}.nc", np.arange(3) + 3 * k, encoding=packing, qc=("t", np.int8([k, -1, 2])))
        xr.Dataset({"serial": 7}).to_netcdf(f"{k}.nc", "a", group="sensor")
    run("box ?.nc out.nc --size 1")
    assert_allclose(raw("out.nc"), np.arange(6) + 1)
    assert_array_equal(raw("out.nc", "qc"), np.int8([0, -1, 2, 1, -1, 2]), strict=True)
    assert raw("out.nc", "sensor/serial") == 7


def test_tiles_and_files_of_different_variables_join(run, rng):
    whole = xr.Dataset(
        {name: (("y", "x"), rng.random((4, 6))) for name in "uv"},
        {"y": [4, 3, 2, 1], "x": range(6)},
    )
    for k, (name, y, x) in enumerate((a, y, x) for a in "uv" for y in (2, 0) for x in (0, 3)):
        whole[[name]].isel(y=slice(y, y + 2), x=slice(x, x + 3)).to_netcdf(f"{k}.nc")
    run("box ?.nc out.zarr --size 3 --var v --weights u")
    expected = whole.assign(v=whole.v.smooth.box(3, weights=whole.u))
    xr.testing.assert_allclose(xr.load_dataset("out.zarr"), expected)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"v": ("t", [1.0, 2, 3], {"units": "degC"})}, "v has 'K' in a.nc but 'degC' in b.nc"),
        ({"height": 10}, "height must be the same in every file"),
        ({"t": (1, 2, 3)}, "labels along t overlap"),
        ({"extra": ("t", [1, 2, 3])}, "some of the files lack extra"),
    ],
)
def test_files_that_disagree_are_refused(second, message, run):
    write("a.nc", height=2)
    write("b.nc", **{"t": (3, 4, 5), "height": 2} | second)
    with pytest.raises(SystemExit, match=message):
        run("box a.nc b.nc out.nc --size 3 --var v")


def test_join_names_a_dim_that_no_index_shows(run, real_files):
    for k in range(3):
        shutil.copyfile(real_files / "nemo_tos.nc", f"{k}.nc")
        with netCDF4.Dataset(f"{k}.nc", "a") as file:
            file["tos"][:] += 3 * k
            file["time_centered"][:] += k * 30 * 86400
    with pytest.raises(SystemExit, match="name their dim with --join"):
        run("box ?.nc out.nc --size 3")
    run("box ?.nc out.nc --join time_counter --size 3M --dim time_centered")
    with netCDF4.Dataset("0.nc") as first, netCDF4.Dataset("out.nc") as file:
        assert_allclose((file["tos"][:] - first["tos"][:]).mean((1, 2)), [1, 3, 5], 1e-5)


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_labels_in_a_parent_are_found_and_moved(name, output, run):
    root = xr.Dataset({"qc": ("t", np.zeros(9, "i1"))}, {"t": xr.date_range("2001", periods=9)})
    child = xr.Dataset({"v": ("t", np.arange(9.0)), "depth": 5})
    tree = xr.DataTree.from_dict({"/": root, "a": child})
    tree.to_netcdf(name) if name == "in.nc" else tree.to_zarr(name)
    said = run("whittaker", name, output, "--cutoff 3D --at 36h")
    assert "qc: left out, as the samples along t have moved" in said
    with xr.open_datatree(output) as result:
        assert_allclose(result["a/v"], np.arange(0, 8, 1.5), atol=1e-9)
        assert_array_equal(result["a/v"].t, xr.date_range("2001", periods=6, freq="36h"))
        assert result["a/depth"] == 5 and "qc" not in result


def test_an_mdio_store_in_its_own_units(run, rng):
    root, values = zarr.open_group("in.mdio"), rng.normal(size=(3, 20))
    attrs = {"statsV1": "stale", "grid": {"name": "regular"}}
    root.create_array("amplitude", data=values, dimension_names=["cdp", "time"], attributes=attrs)
    units = {"unitsV1": {"time": "ms"}}
    root.create_array("time", data=4 * np.arange(20), dimension_names=["time"], attributes=units)
    run("expo in.mdio out.mdio --size time=8ms")
    result = zarr.open_array("out.mdio/amplitude")
    assert_allclose(result[:], xr.DataArray(values).smooth.expo(2, "dim_1"))
    assert dict(result.attrs) == {"grid": {"name": "regular"}}
    assert "amplitude:grid, time:unitsV1" in run("expo in.mdio out.nc --size 2").replace(
        "time:unitsV1, amplitude:grid", "amplitude:grid, time:unitsV1"
    )


@pytest.mark.parametrize("version", [2, 3])
def test_a_bare_array_stays_one(version, run):
    zarr.create_array("in.zarr", data=np.eye(4), zarr_format=version, fill_value=np.nan)
    run("box in.zarr out.zarr --size 3 --dim dim_0")
    result = zarr.open_array("out.zarr")
    assert_allclose(result[1], [1 / 3, 1 / 3, 1 / 3, 0])
    assert result.metadata.zarr_format == version and "smoothx box" in result.attrs["history"]


def test_zarrs_own_types_become_netcdfs(run):
    others = {"live": [True, False, True], "name": ["a", "é", ""], "half": np.float16([1, 2, 3])}
    ds = xr.Dataset({"v": ("x", [1.0, 1, 1])} | {key: ("x", a) for key, a in others.items()})
    ds.to_zarr("in.zarr")
    run("box in.zarr out.nc --size 3 --var v")
    xr.testing.assert_equal(xr.load_dataset("out.nc"), ds)


@pytest.mark.parametrize("order", "<>")
def test_a_stores_byte_order_is_no_matter_for_netcdf(order, run):
    ramp = np.arange(5).astype(f"{order}f4")
    xr.Dataset({"v": ("x", ramp), "w": ("x", ramp)}).to_zarr("in.zarr", zarr_format=2)
    assert "warning" not in run("median in.zarr out.nc --size 1 --var v")
    with netCDF4.Dataset("out.nc") as file:
        assert file["v"][:].tolist() == file["w"][:].tolist() == [0, 1, 2, 3, 4]


def test_tiny_chunks_and_many_groups_cost_few_tasks_and_openings(run, monkeypatch):
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("t", None)
        file.createDimension("x", 4)
        file.createVariable("v", "f4", ("t", "x"))[:] = np.ones((20_000, 4))
        file.createDimension("long", 5000)
        for k in range(30):
            file.createVariable(f"g{k}/w", "f4", "long")[:] = k
    opened, stored, (open_, store) = [], [], (netcdf._open, da.store)
    monkeypatch.setattr(netcdf, "_open", lambda *a, **k: opened.append(a) or open_(*a, **k))
    monkeypatch.setattr(da, "store", lambda x, *a, **k: stored.append(x) or store(x, *a, **k))
    run("box in.nc out.nc --size 3 --var v")
    assert len(opened) < 10 and stored[-1][0].npartitions < 10


@pytest.mark.parametrize("model", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["t"]])
def test_a_classic_file_that_lacks_one_sample_is_refused(model, unlimited, run):
    ds = xr.Dataset({"odd": ("t", np.int8([1, 2, 3])), "v": (("t", "x"), np.ones((3, 5), "f4"))})
    ds.to_netcdf("in.nc", engine="netcdf4", format=f"NETCDF3_{model}", unlimited_dims=unlimited)
    run("box in.nc whole.nc --size 3")
    for size in os.path.getsize("in.nc") - 4, 50:
        os.truncate("in.nc", size)
        with pytest.raises(SystemExit, match="cut short"):
            run("box in.nc out.nc --size 3")


@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_a_header_that_claims_too_much(name, run):
    if name == "in.zarr":
        zarr.create_array(name, shape=(10**7, 10**6), chunks=(10**4,) * 2, dtype="f8")
    else:
        with netCDF4.Dataset(name, "w") as file:
            file.createDimension("y", 10**7)
            file.createDimension("x", 10**6)
            file.createVariable("data", "f8", ("y", "x"), chunksizes=(10**4, 10**4))
    with pytest.raises(SystemExit, match="data claims 80,000 GB"):
        run("box", name, "out.nc --size 3")


def test_hdf5_that_netcdf_cannot_read_is_named(run):
    with h5py.File("in.h5", "w") as file:
        file["v"], file["is_good"] = np.ones(9), np.ones(9, "c8").view("V8")
    assert "is_good: left out" in run("box in.h5 out.h5 --size 3")
    with h5py.File("in.h5", "a") as file:
        file["half"] = np.ones(9, "f2")
    with pytest.raises(SystemExit, match=r"half in .* holds float16"):
        run("box in.h5 other.h5 --size 3")


def test_blosc_takes_a_result_that_is_harder_to_shrink_than_its_input(run, rng):
    packing = {"v": {"compression": "blosc_lz4", "blosc_shuffle": 0}}
    values = rng.integers(0, 9, 5000).astype("f4")
    write("in.nc", range(5000), v=("t", values), encoding=packing)
    run("expo in.nc out.nc --size 4")
    assert_allclose(raw("out.nc"), xr.DataArray(values).smooth.expo(4), 1e-6)
