"""The smoothx command: each format comes back as it was given, and a failure leaves nothing."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from dask.callbacks import Callback
from makers import parts, write_raster, write_segy
from numpy.testing import assert_array_equal
from reference import assert_close

import smoothx
from smoothx._cli.options import FILTERS


@pytest.fixture
def days(run, rng):
    time = xr.date_range("2001", periods=40)
    ds = xr.Dataset(
        {"z": (("time", "x"), rng.normal(size=(40, 3)))}, {"time": time}, {"history": "made"}
    )
    ds["qc"], ds["depth"] = (("time", "x"), np.ones((40, 3), "i1")), ("x", [1.0, 2, 3])
    for i in range(0, 40, 10):
        ds.isel(time=slice(i, i + 10)).to_netcdf(f"z_{90 - i}.nc")
    return ds


@pytest.mark.parametrize("output", ["out.nc", "deep/out.zarr"])
def test_many_files_become_one_with_the_other_variables(output, days, run):
    run("bandpass z_*.nc", output, "--size 3D 8D --dim time --order 2")
    with xr.open_dataset(output) as result:
        assert_close(result.z, days.z.smooth.bandpass((3, 8), "time", order=2))
        xr.testing.assert_equal(result.drop_vars("z"), days.drop_vars("z"))
        assert result.history.startswith("made\n") and result.history.endswith("--order 2")


def test_files_that_differ_in_a_single_value(days, run):
    for k in 0, 1:
        days.isel(time=slice(20 * k, 20 * k + 20)).assign(issued=k).to_netcdf(f"r{k}.nc")
    with pytest.raises(SystemExit, match=r"issued must be the same.*give --join time"):
        run("box r?.nc out.nc --size 3 --var z")
    assert "issued: left out" in run("box r?.nc out.nc --size 3 --var z --join time")
    assert_close(xr.load_dataset("out.nc").z, days.z.smooth.box(3))


def test_any_size_may_differ_by_dim_and_nan_may_mark_gaps(days, run):
    run("expo z_*.nc out.nc --var z --halflife time=3D x=2 --nodata nan")
    expected = days.z.smooth.expo(halflife={"time": "3D", "x": 2})
    assert_close(xr.load_dataset("out.nc").z, expected)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("expo {} --size 2 --halflife 3", "got --size 2 and --halflife 3"),
        ("box {} --size 3 4", "such as x=2 y=3"),
        ("spline {} --size 1 --at 0.5 1.5", "'x' must hold numbers or times"),
    ],
)
def test_errors_speak_the_commands_language(words, message, run):
    xr.DataArray([1.0, 2, 4], {"x": ["a", "b", "c"]}, name="v").to_netcdf("in.nc")
    with pytest.raises(SystemExit, match=message):
        run(words.format("in.nc out.nc"))


def test_new_labels_flags_and_weights_by_name(days, run):
    run(
        "whittaker z_*.nc out.nc --size 5 --dim time --weights depth",
        "--no-extrapolate --at 2001-01-09 2002",
    )
    with xr.open_dataset("out.nc") as result:
        assert_close(
            result.z,
            days.z.smooth.whittaker(5, "time", weights=days.depth, at=["2001-01-09", "2002"]),
        )


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
@pytest.mark.parametrize(
    ("name", "variable", "words"),
    [
        ("arm_sonde.cdf", "tdry", "--var tdry"),
        ("argo_13857_prof.nc", "TEMP", "--var TEMP"),
        ("ostia_monthly.nc", "surface_temperature", ""),
        ("A1B_north_america.nc", "air_temperature", ""),
        ("gdr_1.h5", "RawData", ""),
    ],
)
def test_real_files_keep_all_else(name, variable, words, output, run, real_files):
    if words:
        with pytest.raises(SystemExit, match=f"give --var one or more of .*{variable}") as asked:
            run("median", real_files / name, output, "--size 3")
        assert "qc_" not in str(asked.value) and "PRES," not in str(asked.value)
    run("median", real_files / name, output, "--size 3", words)
    before, after = xr.open_groups(real_files / name), xr.open_groups(output)
    assert list(before) == list(after)
    for key, ds in before.items():
        if variable in ds:
            assert_close(after[key][variable], ds[variable].smooth.median(3))
        numbers = [each for each in ds.variables if each != variable and ds[each].dtype.kind != "O"]
        assert set(ds.variables) == set(after[key].variables)
        if "PLATFORM_NUMBER" in ds:
            assert_array_equal(ds.PLATFORM_NUMBER, after[key].PLATFORM_NUMBER)
        for each in numbers:
            assert_array_equal(ds[each], after[key][each])


def test_a_mesh_is_no_data(run):
    mesh = {"cf_role": "mesh_topology", "face_node_connectivity": "nodes"}
    variables = {"mesh": ((), 0, mesh), "nodes": (("face", "corner"), np.arange(27).reshape(9, 3))}
    xr.Dataset(variables | {"level": ("face", np.arange(9.0))}).to_netcdf("in.nc")
    assert "smoothing level" in run("box in.nc out.nc --size 3")


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_has_its_help(name, run, capsys):
    with pytest.raises(SystemExit, match="0"):
        run(name, "--help")
    text = " ".join(capsys.readouterr().out.split())
    assert "--size" in text and getattr(xr.DataArray(0).smooth, name).__doc__[:20] in text


@pytest.mark.parametrize("name", FILTERS)
def test_compile_runs_every_filter(name, run):
    assert run("compile", name).startswith(f"{name}: ")


@pytest.fixture
def inputs(run, rng):
    x = rng.normal(size=(300, 400))
    write_segy("in.sgy", x)
    write_raster("in.tif", x[None])
    xr.DataArray(x, name="v").to_netcdf("in.nc")
    xr.DataArray(x, name="v").to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
    return sorted(os.listdir())


@pytest.mark.parametrize("name", ["in.sgy", "in.tif", "in.nc", "classic.nc"])
def test_a_truncated_file_leaves_nothing(name, inputs, run):
    os.truncate(name, os.path.getsize(name) - 5000)
    with pytest.raises(SystemExit, match=r"\Aerror: .+\Z"):
        run("box", name, "out.zarr --size 3")
    assert sorted(os.listdir()) == inputs


@pytest.mark.parametrize(
    "names", ["in.sgy out.sgy", "in.tif out.tif", "in.nc out.nc", "in.nc out.zarr"]
)
def test_a_full_disk_leaves_the_earlier_output(names, inputs, run):
    run("box", names, "--size 3")
    earlier = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    command = [sys.executable, "-m", "smoothx", "box", *names.split(), "--size", "5", "--overwrite"]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**5,) * 2),
    )
    assert done.returncode == 1 and done.stderr.endswith(": File too large\n")
    assert "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == earlier


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in.nc in.nc --overwrite", "would change the input"),
        ("in.nc classic.nc", "exists; give --overwrite"),
        ("in.nc out.csv", "cannot tell a format"),
        ("in.nc out.sgy", "only from SEG-Y"),
        ("in.nc out.tif", "known as y and x"),
        ("in.sgy in.tif out.nc", "only NetCDF files"),
        ("in.nc out.nc --picture in.tif --overwrite", "must end in .png"),
    ],
)
def test_mistakes_leave_nothing(words, message, inputs, run):
    with pytest.raises(SystemExit, match=message):
        run("box", words, "--size 3")
    assert sorted(os.listdir()) == inputs


def test_a_missing_extra_is_named(inputs, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    monkeypatch.delitem(sys.modules, "smoothx._cli.zarr", raising=False)
    with pytest.raises(SystemExit, match=r"needs zarr; run pip install 'smoothx\[cli\]'"):
        run("box in.nc out.zarr --size 3")


def test_a_cluster_that_was_started_elsewhere(inputs, run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    address, local = (
        folder / "scheduler.json",
        ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
    )
    commands = [["scheduler", "--port", "0"], ["worker", "--no-nanny", "--nthreads", "2"]]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *own, *local, "--scheduler-file", address],
            cwd=folder,
            stderr=subprocess.DEVNULL,
        )
        for own in commands
    ]
    try:
        deadline = time.monotonic() + 120
        while (
            not (address.exists() and address.read_text().endswith("}"))
            and time.monotonic() < deadline
        ):
            time.sleep(0.1)
        scheduler = "--scheduler " + json.loads(address.read_text())["address"]
        run("box in.sgy out.sgy --size 3", scheduler)
        run("box in.tif out.tif --size 3", scheduler)
        run("box in.nc out.nc --size 3", scheduler)
        expected = smoothx.box(parts("in.sgy")[2], 3)
        with rasterio.open("out.tif") as raster, xr.open_dataarray("out.nc") as stored:
            for result in parts("out.sgy")[2], raster.read(1).astype("f4"), stored.astype("f4"):
                assert_close(result, expected)
        run("box in.nc out.zarr --size 3", scheduler)
        assert_close(xr.open_zarr("out.zarr").v.astype("f4"), expected)
        words = f"box in.nc stopped.nc --size 3 {scheduler}".split()
        assert stopped_by(signal.SIGTERM, *words) == (1, "error: interrupted\n")
        with pytest.raises(SystemExit, match="weights must be"):  # this shows only in a task
            run("box in.sgy failed.zarr --size 3 --weights data", scheduler)
        assert sorted(os.listdir()) == sorted([*inputs, "out.nc", "out.sgy", "out.tif", "out.zarr"])
    finally:
        for process in processes[::-1]:
            process.terminate()
            process.wait()


def test_a_name_that_is_taken_meanwhile_keeps_both_results(inputs, run):
    def take(*_):
        Path("out.nc").write_text("another job's")

    for words in "", "--overwrite":
        with Callback(posttask=take), pytest.raises(SystemExit, match="appeared") as refusal:
            run("box in.nc out.nc --size 3", words)
        assert Path("out.nc").read_text() == "another job's"
        with xr.open_dataarray(str(refusal.value).split()[-1]) as kept:
            assert_close(kept, smoothx.box(xr.load_dataarray("in.nc").values, 3))
        os.remove("out.nc")


@pytest.mark.parametrize(("name", "mode"), [("out.nc", 0o600), ("out.zarr", 0o700)])
def test_overwriting_keeps_the_permissions(name, mode, inputs, run):
    run("box in.nc", name, "--size 3")
    os.chmod(name, mode)
    run("box in.nc", name, "--size 5 --overwrite")
    assert os.stat(name).st_mode & 0o777 == mode
    assert sorted(os.listdir()) == [*inputs, name]


def stopped_by(number, *words):
    """What the command says when a signal comes while it writes."""
    script = f"""
import os, sys
from smoothx._cli import main, running
running.Progress.add = lambda *_: os.kill(os.getpid(), {int(number)})
main.main(sys.argv[1:])
"""
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    return done.returncode, done.stderr


@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM", "SIGINT"])
def test_a_signal_leaves_one_line_and_no_file(name, inputs):
    words = "box", "in.nc", "out.nc", "--size", "3"
    assert stopped_by(getattr(signal, name), *words) == (1, "error: interrupted\n")
    assert sorted(os.listdir()) == inputs


@pytest.mark.parametrize(
    ("words", "keywords"),
    [
        ("despike --size 5 --threshold 1 --replace nan", {"threshold": 1, "replace": "nan"}),
        ("box --size 5 --mode constant --cval -1e3", {"mode": "constant", "cval": -1e3}),
        ("whittaker --size 5 --at 8D", {"at": xr.date_range("2001", periods=5, freq="8D")}),
        ("whittaker --size 5 --at 2001", {"at": ["2001-01-01"]}),
    ],
)
def test_each_option_is_read_as_its_own_type(words, keywords, days, run):
    name, options = words.split(maxsplit=1)
    run(name, "z_*.nc out.nc --dim time", options)
    expected = getattr(days.z.smooth, name)(5, "time", **keywords)
    xr.testing.assert_allclose(xr.load_dataset("out.nc").z, expected)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("box --size 3D", r"--size 3D cannot be measured along 'x'.* give --dim time$"),
        ("box --size 3 --min-weight 7", "^error: --min-weight must be"),
        ("expo --dim x", "exactly one of --size, --a and --halflife, got none"),
        ("expo --size -2", "^error: --size must be"),
        ("whittaker --size 3", "choose it with --dim$"),
    ],
)
def test_errors_speak_of_options(words, message, days, run):
    name, options = words.split(maxsplit=1)
    with pytest.raises(SystemExit, match=message):
        run(name, "z_*.nc out.nc", options)


def test_a_job_says_what_it_smooths_along(days, run):
    assert "z by box with width 5 along time (40), x (3)" in run("box z_*.nc out.nc --size 5")


def test_the_picture_shows_a_result_that_is_another_quantity(run, rng, monkeypatch):
    limits = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, path, dpi: (
            limits.extend(a.collections[0].get_clim() for a in figure.axes[:3]) or path.touch()
        ),
    )
    heights = xr.DataArray(5600 + rng.normal(size=(40, 9, 9)), dims=["t", "lat", "lon"], name="z")
    heights.to_netcdf("in.nc")
    run("bandpass in.nc out.nc --size 3 8 --dim t --picture out.png")
    assert len(limits) == 3 and all(high - low < 10 for low, high in limits)
