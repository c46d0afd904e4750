"""The job that `make demo` runs."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
import segyio
import xarray as xr
from dask.callbacks import Callback
from reference import accuracy, assert_close

from smoothx._cli.picture import section

SCRIPT = Path(__file__).parents[2] / "notebooks" / "smooth_cube.py"
pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture
def demo(tmp_path, monkeypatch):
    def run(*args):
        monkeypatch.setattr(sys, "argv", [SCRIPT.name, *map(str, args)])
        runpy.run_path(str(SCRIPT), run_name="__main__")

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def cube(tmp_path, rng):
    cube = xr.DataArray(rng.normal(size=(6, 7, 30)), dims=["x", "y", "t"], name="v")
    cube.to_netcdf(tmp_path / "cube.nc")
    cube.chunk(t=8).to_zarr(tmp_path / "cube.zarr")
    return cube


def written():
    return sorted(path.name for path in [*Path().glob("output/*"), *Path().glob("unfinished*")])


def test_with_no_argument(demo):
    demo()
    assert written() == ["layers_smooth.png", "layers_smooth.zarr"]
    section = xr.open_zarr("output/layers_smooth.zarr").amplitude[80]
    assert 0.05 < section.diff("crossline").std() < 0.2  # the noise alone would give 1.4


@pytest.mark.parametrize("path", ["cube.nc", "cube.zarr"])
def test_a_file_twice(demo, cube, path):
    demo(path)
    demo(path, "--dim", "t", "x", "--sigma", 3)
    assert written() == ["cube_smooth.png", "cube_smooth.zarr"]
    expected = reference.smooth("expo", cube, 3, [2, 0])
    assert_close(xr.open_zarr("output/cube_smooth.zarr").v, expected)


def test_other_filters(demo, cube):
    result = result_of(demo, "cube.nc", "--filter", "box", "--size", 3)
    assert_close(result.v, reference.smooth("box", cube, 3))
    result = result_of(
        demo, "cube.zarr", "--filter", "along_dip", "--vertical", "y", "--keep-faults"
    )
    assert_close(result.v, cube.smooth.along_dip(3, vertical="y", keep_faults=True), tolerance=1e-4)
    with pytest.raises(SystemExit, match="2"):
        demo("cube.nc", "--keep-faults")


def result_of(demo, path, *args):
    demo(path, *args)
    return xr.open_zarr(f"output/{Path(path).stem}_smooth.zarr").load()


def test_segy_in_either_byte_order_and_in_milliseconds(demo, real_files):
    traces = segyio.tools.cube(str(real_files / "f3.sgy"))
    for name in "f3.sgy", "f3-lsb.sgy":
        result = result_of(demo, real_files / name, "--sigma", "20ms", "--dim", "samples")["data"]
        assert result.dims == ("iline", "xline", "samples")
        assert_close(result, reference.smooth("expo", traces, 5, 2), traces)


def write_segy(path, traces, **headers):
    spec = segyio.spec()
    spec.samples, spec.tracecount, spec.format = range(traces.shape[1]), len(traces), 5
    with segyio.create(path, spec) as file:
        file.trace = traces.astype("f4")
        for i in range(len(traces)):
            file.header[i] = {int(byte[1:]): int(values[i]) for byte, values in headers.items()}


def test_absent_and_dead_traces_dim_no_others(demo):
    iline, xline = np.delete(np.indices((5, 6)).reshape(2, -1), [3, 14, 15], 1)
    traces = np.ones((27, 9))
    traces[0] = 0
    write_segy("holes.sgy", traces[::-1], b9=iline[::-1], b21=2 * xline[::-1])
    result = result_of(demo, "holes.sgy", "--iline-byte", 9, "--xline-byte", 21)["data"]
    expected = np.ones((30, 9))
    expected[[0, 3, 14, 15]] = np.nan
    assert_close(result, expected.reshape(5, 6, 9))


def test_a_diagonal_line_is_no_cube(demo, rng):
    traces = rng.normal(size=(50, 9))
    write_segy("line.sgy", traces, b189=range(50), b193=range(50))
    assert_close(
        result_of(demo, "line.sgy")["data"],
        reference.smooth("expo", traces, 1.5),
        tolerance=accuracy("f4"),
    )


@pytest.mark.parametrize(
    ("name", "sizes", "live"),
    [
        ("small-ps.sgy", {"iline": 4, "xline": 3, "offset": 2, "samples": 10}, 24),
        ("shot-gather.sgy", {"trace": 61, "samples": 25}, 61),
        ("f3-withdead.sgy", {"iline": 23, "xline": 18, "samples": 75}, 239),
    ],
)
def test_real_geometries(demo, real_files, name, sizes, live):
    result = result_of(demo, real_files / name)["data"]
    assert result.sizes == sizes
    assert result.notnull().all("samples").sum() == live


def test_bounds_and_projections_are_kept_and_not_chosen(demo, capsys):
    x = np.arange(5.0)
    variables = {
        "sst": ("x", x**2, {"grid_mapping": "crs"}),
        "x_bnds": (("x", "side"), np.c_[x - 0.5, x + 0.5]),
        "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
    }
    ds = xr.Dataset(variables, {"x": ("x", x, {"bounds": "x_bnds"})})
    ds.to_netcdf("sea.nc")
    result = result_of(demo, "sea.nc")
    assert_close(result.sst, reference.smooth("expo", x**2, 1.5))
    assert (result.sst.grid_mapping, result.x.bounds) == ("crs", "x_bnds")
    assert_close(result.x_bnds, ds.x_bnds.values)
    assert result.crs.attrs == ds.crs.attrs
    assert "sst" in capsys.readouterr().out


def test_the_picture_is_of_a_map_or_of_the_longest_live_section():
    sea = xr.DataArray(np.ones((3, 4, 5, 1)), dims=["lon", "lat", "time", "level"])
    assert section(sea)[1:] == (["lat", "lon"], True)
    cube = xr.DataArray(np.ones((3, 9, 1, 20)), dims=["iline", "xline", "offset", "samples"])
    cube[1] = np.nan
    index, dims, is_map = section(cube)
    assert (dims, is_map) == (["samples", "xline"], False)
    assert cube.isel(index).notnull().all()


def test_on_a_cluster(demo, cube, client):
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    demo("cube.zarr", "--scheduler", client.scheduler.address)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    assert_close(xr.open_zarr("output/cube_smooth.zarr").v, reference.smooth("expo", cube, 1.5))


def test_an_interrupted_run_leaves_nothing(demo, cube):
    def interrupt(key, *_):
        if "write" in str(key):
            raise KeyboardInterrupt

    with Callback(posttask=interrupt), pytest.raises(SystemExit, match="interrupted"):
        demo("cube.zarr")
    assert written() == []


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["absent.nc"], "no such file"),
        (["cube.nc", "--var", "w"], "no variable 'w'"),
        (["cube.nc", "--dim", "z"], "got 'z'"),
        (["cube.nc", "--sigma", "2ms"], "no coordinate"),
        (["cube.nc", "--group", "absent"], "--group"),
        (["text.sgy"], "SEG-Y"),
        (["text.nc"], "NetCDF"),
        (["cube.zarr", "--output", "cube.zarr"], "would change the input"),
    ],
)
def test_mistakes_get_one_line(demo, cube, args, message):
    for name in "text.sgy", "text.nc":
        Path(name).write_text("no data")
    with pytest.raises(SystemExit, match=rf"\Aerror: .*{message}.*\Z"):
        demo(*args)
    xr.testing.assert_identical(xr.open_zarr("cube.zarr").v, cube)
