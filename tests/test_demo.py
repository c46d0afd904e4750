"""The job that `make demo` runs."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
import xarray as xr
from dask.callbacks import Callback
from reference import assert_close

SCRIPT = Path(__file__).parents[1] / "notebooks" / "smooth_cube.py"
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
    return sorted(path.name for path in Path("output").iterdir())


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


def test_segy(demo, real_files):
    demo(real_files / "f3.sgy")
    result = xr.open_zarr("output/f3_smooth.zarr")["data"]
    assert result.sizes == {"iline": 23, "xline": 18, "samples": 75}
    assert 500 < np.std(result.values) < 2000


def test_on_a_cluster(demo, cube, client):
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    demo("cube.zarr", "--scheduler", client.scheduler.address)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    assert_close(xr.open_zarr("output/cube_smooth.zarr").v, reference.smooth("expo", cube, 1.5))


def test_an_interrupted_run_leaves_nothing(demo, cube):
    def interrupt(key, *_):
        if "store" in str(key):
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
        (["cube.zarr", "--output", "cube.zarr"], "would change the input"),
    ],
)
def test_mistakes_get_one_line(demo, cube, args, message):
    with pytest.raises(SystemExit, match=rf"\Aerror: .*{message}.*\Z"):
        demo(*args)
    xr.testing.assert_identical(xr.open_zarr("cube.zarr").v, cube)
