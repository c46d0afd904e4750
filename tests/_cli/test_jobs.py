"""Whole jobs: chains, residuals, steps, URLs, slabs, and going on after a kill."""

import json
import os
import shlex
import subprocess
import sys
import uuid
from pathlib import Path

import dask
import fsspec
import numpy as np
import pytest
import rasterio
import segyio
import xarray as xr
import zarr
from definitions import SIMPLE_CASES
from reference import assert_close

import smoothx
from smoothx._cli import slabs, stored
from smoothx._cli import zarr as zarr_files


@pytest.fixture
def sst(rng):
    values = (15 + rng.normal(size=(60, 24, 20))).astype("f4")
    values[:, 3:6, 4:9] = np.nan
    grid = {"time": xr.date_range("2000", periods=60), "y": np.arange(24.0), "x": np.arange(20.0)}
    attrs = {"units": "degC", "standard_name": "sea_surface_temperature"}
    return xr.DataArray(values, grid, name="sst", attrs=attrs)


@pytest.fixture
def small_blocks(monkeypatch):
    """A block is one stored chunk, and a slab a few blocks."""
    monkeypatch.setattr(stored.block, "__defaults__", (1,))
    monkeypatch.setattr(slabs, "MOST_BLOCKS", 6)


def test_a_chain_is_the_methods_in_turn_and_can_be_typed_again(sst, run):
    sst.to_netcdf("in.nc")
    run(
        "despike in.nc out.nc --size 5 --dim time --then box --size 9D --dim time --residual",
        "--then gaussian --size 1 --dim y x --step 2",
    )
    clean = sst.smooth.despike(5, "time")
    expected = (clean - clean.smooth.box("9D", "time")).smooth.gaussian(1, ["y", "x"])[:, ::2, ::2]
    result = xr.load_dataset("out.nc")
    assert_close(result.sst, expected, sst)
    np.testing.assert_array_equal(result.x, expected.x)
    assert result.sst.units == "K" and "standard_name" not in result.sst.attrs
    (line,) = result.history.splitlines()
    os.remove("out.nc")
    run(*shlex.split(line.partition("Z: ")[2])[1:])
    xr.testing.assert_equal(xr.load_dataset("out.nc"), result)


def test_a_chain_reads_its_input_once(sst, run, monkeypatch):
    sst.to_zarr("in.zarr")
    reads, read = [], zarr_files._read
    monkeypatch.setattr(
        zarr_files, "_read", lambda a, where: reads.append(a.path) or read(a, where)
    )
    run("box in.zarr out.zarr --size 3 --residual --then rms --size 5 --ratio")
    assert reads.count("sst") == 1


def test_the_residual_of_a_direction_is_a_small_turn(run):
    wind = xr.DataArray([358.0, 2] * 5, dims="t", name="wind_direction", attrs={"units": "degree"})
    wind.to_netcdf("in.nc")
    run("box in.nc out.nc --size 3 --residual --then box --size 3")
    turns = np.tile([-8 / 3, 8 / 3], 5)
    assert_close(xr.load_dataarray("out.nc")[2:-2], -turns[2:-2] / 3, tolerance=1e-3)


def test_a_chains_mute_is_along_the_vertical_that_is_named(run, rng):
    x = rng.normal(size=(30, 12)) * (np.arange(30) > 5)[:, None]
    x[10:20, 0] = 0  # these would be a mute if the vertical were the last dim
    xr.DataArray(x, dims=["a", "b"], name="v").to_netcdf("in.nc")
    run("along_dip in.nc out.nc --size 2 --vertical a --mute --then box --size 1")
    assert_close(xr.load_dataarray("out.nc"), smoothx.along_dip(x, 2, vertical=0))


def test_a_ratio(run):
    x = xr.DataArray([0, 0, 0, 0, 3, -4, np.nan, 2.0], dims="t", name="a", attrs={"units": "m"})
    x.to_netcdf("in.nc")
    run("rms in.nc out.nc --size 3 --ratio")
    result = xr.load_dataarray("out.nc")
    assert_close(result, np.r_[0, 0, 0, (x / smoothx.rms(x.values, 3))[3:]])
    assert result.units == "1"
    x.assign_coords(t=("t", np.arange(8), {"units": "s"})).to_netcdf("timed.nc")
    with pytest.raises(SystemExit, match="in the input's unit"):
        run("savgol timed.nc slope.nc --size 3s --deriv 1 --residual")


@pytest.mark.parametrize(
    "words",
    [
        "--then",
        "--then --then box --size 3",
        "--step 0",
        "--step 2 3",
        "--step z=2",
        "--resume",
        "--var sst --then box --size 3 --var other",
    ],
)
def test_mistakes(words, sst, run):
    sst.to_netcdf("in.nc")
    with pytest.raises(SystemExit) as error:
        run("box in.nc out.nc --size 3", words)
    assert error.value.code
    assert os.listdir() == ["in.nc"]


def test_a_step_keeps_a_rasters_place(run, rng):
    x, transform = rng.random((1, 31, 40), "f4"), rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    with rasterio.open(
        "in.tif", "w", "GTiff", 40, 31, 1, "EPSG:32611", transform, "float32"
    ) as file:
        file.write(x)
    run("box in.tif out.tif --size 3 --step y=3 x=2")
    with rasterio.open("in.tif") as old, rasterio.open("out.tif") as new:
        assert_close(new.read(), smoothx.box(x, 3, [1, 2])[:, ::3, ::2])
        np.testing.assert_allclose(new.xy(4, 5), old.xy(12, 10))


def test_a_step_of_slopes_shrinks_their_chunks(sst, run):
    sst.to_netcdf("in.nc", encoding={"sst": {"chunksizes": (1, 24, 20)}})
    run("gradient in.nc out.nc --size 2 --dim y x --step 2")
    expected = sst.smooth.gradient(2, ["y", "x"]).x_gradient[:, ::2, ::2]
    assert_close(xr.load_dataset("out.nc").x_gradient, expected, sst)


@pytest.mark.parametrize("kind", ["nc", "zarr"])
@pytest.mark.parametrize("words", ["decimate {} --size 3", "box {} --size 3 --step 3"])
def test_other_variables_keep_the_same_samples_as_they_are_stored(kind, words, sst, run, rng):
    ds = sst.to_dataset().assign(name=("time", [f"day {k}" for k in range(60)]))
    packing = {"scale_factor": 0.5, "_FillValue": np.int16(-1)}
    ds["qc"] = ("x", "time"), rng.integers(-1, 4, (20, 60), "i2"), packing
    ds["ends"], ds["time"].attrs["bounds"] = (("time", "two"), np.ones((60, 2))), "ends"
    ds.to_netcdf("in.nc") if kind == "nc" else ds.to_zarr("in.zarr")
    said = run(words.format(f"in.{kind} out.{kind}"), "--dim time --var sst")
    assert "warning: ends: left out" in said
    before, after = (xr.load_dataset(f"{k}.{kind}", decode_cf=False) for k in ("in", "out"))
    assert "bounds" not in after.time.attrs and after.qc.dtype == "i2"
    for name in "qc", "name":
        expected = before[name].variable.isel(time=slice(None, None, 3))
        xr.testing.assert_identical(after[name].variable, expected)


def test_a_step_keeps_a_models_latitudes(run, rng):
    lat = (("y", "x"), rng.random((9, 8)), {"units": "degrees_north", "bounds": "corners"})
    ds = xr.Dataset({"t": (("y", "x"), rng.random((9, 8)))}, {"lat": lat})
    ds.to_netcdf("in.nc")
    run("box in.nc out.nc --size 3 --step 2")
    np.testing.assert_array_equal(xr.load_dataset("out.nc").t.lat, ds.lat[::2, ::2])


@pytest.mark.parametrize("code", [1, 3])
def test_a_muted_chain_and_its_steps_in_segy(code, run, rng):
    cube = rng.integers(1, 99, (7, 6, 50)).astype("f4")
    cube[..., :9] = 0
    segyio.tools.from_array3D(
        "in.sgy", cube.astype("i2" if code == 3 else "f4"), format=code, dt=2000
    )
    run(
        "box in.sgy out.sgy --size 3 --residual --then box --size 3 --mute --step iline=2 samples=4"
    )
    live = np.where(cube == 0, np.nan, cube)
    expected = np.nan_to_num(smoothx.box(live - smoothx.box(live, 3), 3))[::2, :, ::4]
    with segyio.open("out.sgy") as file:
        assert_close(segyio.tools.cube(file), expected, cube)
        assert list(file.ilines) == [1, 3, 5, 7]
        assert list(file.samples) == [8 * k for k in range(13)]
        assert {(each[115], each[117]) for each in file.header} == {(13, 8000)}
    assert sorted(os.listdir()) == ["in.sgy", "out.sgy"]


def test_an_interval_that_other_readers_take_for_negative(run):
    segyio.tools.from_array3D("in.sgy", np.ones((2, 2, 50), "f4"), dt=4000)
    assert "warning" not in run("box in.sgy a.sgy --size 3 --dim samples --step 8")
    assert "holds 40000" in run("box in.sgy b.sgy --size 3 --dim samples --step 10")


@pytest.mark.parametrize(
    "words",
    [
        "gaussian {} --size 0.7",
        "box {} --size 3 --mode reflect --step 2 --then median --size 3 --dim time --residual",
        "savgol {} --size 5D --dim time --then box --size 3 --dim x --mode wrap",
        "whittaker {} --size 3 --dim time --at 2D",
    ],
)
def test_slabs_give_what_one_graph_does(words, sst, run, small_blocks, monkeypatch):
    sst.chunk(time=10, y=8, x=10).to_zarr("in.zarr")
    parts, part = [], slabs.Recipe.part
    monkeypatch.setattr(slabs.Recipe, "part", lambda *given: parts.append(1) or part(*given))
    run(words.format("in.zarr out.zarr"))
    run(words.format("in.zarr whole.nc"))
    assert len(parts) > 1
    assert_close(xr.open_zarr("out.zarr").sst, xr.load_dataset("whole.nc").sst, sst)


@pytest.fixture
def globe(sst, rng):
    ds = sst[:20].rename(y="lat", x="lon").astype(float).to_dataset()
    ds = ds.assign_coords(lat=np.linspace(-69, 69, 24), lon=18.0 * np.arange(20))
    ds["lat"].attrs["units"], ds["lon"].attrs["units"] = "degrees_north", "degrees_east"
    ds["scale"] = ("lat", "lon"), rng.uniform(0.5, 2, (24, 20))
    return ds.assign(land=ds.sst[0].isnull().drop_vars("time").astype("i1").drop_attrs())


MAP = ["lat", "lon"]
CALLS = {
    "gaussian --size 900km --dim lat lon": lambda ds: ds.sst.smooth.gaussian("900km", MAP),
    "expo --size 900km --dim lon": lambda ds: ds.sst.smooth.expo("900km", "lon"),
    "expo --size 90km --dim lat --min-weight 0.5": lambda ds: ds.sst.smooth.expo(
        "90km", "lat", min_weight=0.5
    ),
    "expo --size scale --dim lat lon": lambda ds: ds.sst.smooth.expo(ds.scale, MAP),
    "gaussian --size scale --dim time": lambda ds: ds.sst.smooth.gaussian(ds.scale, "time"),
    "std --size 900km --window expo --dim lat lon": lambda ds: ds.sst.smooth.std(
        "900km", MAP, window="expo"
    ),
    "box --size 3 --dim lat --weights cell": lambda ds: ds.sst.smooth.box(3, "lat", weights="cell"),
    "box --size 3 --weights scale": lambda ds: ds.sst.smooth.box(3, weights=ds.scale),
    "diffuse --size 900km --dim lat lon --obstacles land": lambda ds: ds.sst.smooth.diffuse(
        "900km", MAP, obstacles=ds.land
    ),
    "gradient --size 900km --dim lat lon --slope lon": lambda ds: (
        ds.sst.smooth.gradient("900km", MAP).lon_gradient
    ),
    "gradient --size 0.3 --dim time": lambda ds: ds.sst.smooth.gradient(0.3, "time").time_gradient,
    "corr --y scale --size 5 --dim lat": lambda ds: ds.sst.smooth.corr(ds.scale, 5, "lat"),
    "lowpass --size 5D --dim time --no-center": lambda ds: ds.sst.smooth.lowpass(
        "5D", "time", center=False
    ),
    "lowpass --size 3 --dim time --mode odd": lambda ds: ds.sst.smooth.lowpass(
        3, "time", mode="odd"
    ),
}
for name, (size, options, _) in SIMPLE_CASES.items():
    if name not in ("corr", "convolve"):
        given = {"size": size, **options}.items()
        words = " ".join(f"--{key} " + " ".join(map(str, np.ravel(a))) for key, a in given)
        CALLS[f"{name} {words} --dim time"] = lambda ds, name=name, size=size, own=options: getattr(
            ds.sst.smooth, name
        )(size, dim="time", **own)


@pytest.mark.parametrize("words", CALLS)
def test_the_command_gives_what_the_method_does(words, globe, run, small_blocks):
    """Zarr is written by slabs, and NetCDF by one graph."""
    globe.chunk(time=10, lat=8, lon=10).to_zarr("in.zarr")
    name, options = words.split(" ", 1)
    for output in "out.zarr", "out.nc":
        run(name, "in.zarr", output, options)
        result = xr.load_dataset(output)
        assert_close(result.get("sst", result.get("time_gradient")), CALLS[words](globe))


@pytest.fixture(params=["memory", "file", "s3"])
def bucket(request, tmp_path, monkeypatch):
    if request.param != "s3":
        yield f"file://{tmp_path}" if request.param == "file" else f"memory://{uuid.uuid4().hex}"
        return
    from moto.server import ThreadedMotoServer

    (server := ThreadedMotoServer("127.0.0.1", 0, verbose=False)).start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    settings = {"endpoint_url": endpoint, "key": "testing", "secret": "testing"}
    monkeypatch.setitem(fsspec.config.conf, "s3", settings)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    fsspec.filesystem("s3").mkdir(name := uuid.uuid4().hex)
    yield f"s3://{name}"
    server.stop()


@pytest.mark.parametrize("version", [2, 3])
def test_urls_and_a_failure_on_the_way(version, bucket, sst, run, small_blocks, monkeypatch):
    ds = sst.to_dataset().assign(other=("k", [1, 2]))
    ds.chunk(time=10).to_zarr(f"{bucket}/in.zarr".removeprefix("file://"), zarr_format=version)
    system, root = fsspec.url_to_fs(bucket)
    command, written, write = f"box {bucket}/in.zarr {bucket}/out.zarr --size 3", [], slabs._write

    def counted(*given, block_info=None):
        if len(written) == limit:
            raise OSError("the network is down")
        written.append(result := write(*given, block_info=block_info))
        return result

    monkeypatch.setattr(slabs, "_write", counted)
    monkeypatch.setitem(dask.config.config, "num_workers", 1)
    for resume in "", "--resume":
        limit, written[:] = 4, []
        with pytest.raises(SystemExit, match="the network is down"):
            run(command, resume)
        system.invalidate_cache()
        assert any("out.zarr" in name for name in system.find(root)) == bool(resume)
    for folder in "out.zarr", "out.zarr/sst", "unfinished-out.zarr/out.zarr/sst":
        with pytest.raises((OSError, ValueError)):
            zarr.open(f"{bucket}/{folder}", mode="r")
    with pytest.raises(SystemExit, match="options have changed"):
        run(command, "--resume --mode reflect")
    limit = None
    run(command, "--resume")
    assert len(written) == 6
    result = xr.open_zarr(f"{bucket}/out.zarr")
    xr.testing.assert_allclose(result, ds.assign(sst=sst.smooth.box(3)))
    system.invalidate_cache()
    assert not [name for name in system.find(root) if "record" in name]
    with pytest.raises(SystemExit, match="--overwrite"):
        run(command)
    run(command, "--overwrite --residual")
    assert xr.open_zarr(f"{bucket}/out.zarr").sst.units == "K"
    assert "dim time: 60" in run(f"info {bucket}/out.zarr")


def test_no_secret_is_shown(sst, run):
    url = f"memory://user:hunter22@{uuid.uuid4().hex}"
    sst.to_zarr(f"{url}/in.zarr")
    printed = run(f"box {url}/in.zarr {url}/out.zarr --size 3")
    with pytest.raises(SystemExit) as error:
        run(f"box {url}/absent.zarr?sig=opensesame out.zarr --size 3")
    for text in printed, xr.open_zarr(f"{url}/out.zarr").history, str(error.value):
        assert ".zarr" in text and "hunter22" not in text and "opensesame" not in text


KILLED = """
import os, sys
from smoothx._cli import main, record, slabs, stored, zarr
stored.block.__defaults__, slabs.MOST_BLOCKS, record._PAUSE = (1,), 6, 0
owner, name, count = {where}
usual, calls = getattr(owner, name), []
def fatal(*given, block_info=None):
    calls.append(1)
    if len(calls) == count:
        os.kill(os.getpid(), 9)
    return usual(*given, **({{"block_info": block_info}} if block_info else {{}}))
setattr(owner, name, fatal)
main.main(sys.argv[1:])
"""


@pytest.mark.parametrize(
    ("where", "most"),
    [("zarr, '_copy_files', 1", 18), ("slabs, '_write', 12", 9), ("zarr, '_put', 1", 0)],
)
def test_a_job_that_is_killed_goes_on(where, most, sst, run, small_blocks, monkeypatch):
    sst.chunk(time=10, y=8).to_zarr("in.zarr")
    words = "expo in.zarr out.zarr --size 0.3 --resume"
    script = [sys.executable, "-c", KILLED.format(where=where), *words.split()]
    assert subprocess.run(script, env=os.environ | {"DASK_NUM_WORKERS": "1"}).returncode == -9
    assert not Path("out.zarr").exists()
    assert json.loads(Path("unfinished-out.zarr/smoothx-record.json").read_text())["version"] == 1

    chunk = Path("in.zarr/sst/c/0/0/0")
    times = chunk.stat().st_atime_ns, chunk.stat().st_mtime_ns
    chunk.touch()
    with pytest.raises(SystemExit, match="input has changed"):
        run(words)
    os.utime(chunk, ns=times)
    written, write = [], slabs._write
    monkeypatch.setattr(
        slabs, "_write", lambda *a, block_info=None: written.append(1) or write(*a, block_info)
    )
    run(words)
    assert len(written) <= most
    assert_close(xr.open_zarr("out.zarr").sst, sst.smooth.expo(0.3))
    assert sorted(os.listdir()) == ["in.zarr", "out.zarr"]
