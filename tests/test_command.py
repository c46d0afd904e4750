"""The smoothx command: each format comes back as it was given, and a failure leaves nothing."""

import json
import os
import resource
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import rasterio
import reference
import segyio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_close

import smoothx
from smoothx._cli import segy
from smoothx._cli.main import main
from smoothx._cli.options import FILTERS


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(*words):
        main(
            [
                part
                for word in words
                for part in (word.split() if isinstance(word, str) else [str(word)])
            ]
        )
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return run


def write_segy(path, traces, code=5, order=">", binary=None, **headers):
    """Written by hand. ``b189=...`` gives a value for each trace at that byte of its header."""
    rng, start = np.random.default_rng(0), bytearray(b"C" * 3200 + bytes(400))
    for byte, (kind, value) in (
        {3217: ("H", 4000), 3221: ("H", traces.shape[1]), 3225: ("H", code)} | (binary or {})
    ).items():
        struct.pack_into(order + kind, start, byte - 1, value)
    with open(path, "wb") as file:
        file.write(start)
        for i, trace in enumerate(traces):
            header = bytearray(bytes(232) + rng.bytes(8))
            for byte, values in headers.items():
                kind = "i" if byte in ("b189", "b193") else "H"
                struct.pack_into(
                    order + kind,
                    header,
                    int(byte[1:]) - 1,
                    int(np.broadcast_to(values, len(traces))[i]),
                )
            file.write(header + trace.astype(order + {5: "f4", 3: "i2"}[code]).tobytes())


def parts(path, endian="big"):
    """The file's header, its trace headers, and its traces."""
    with segyio.open(path, ignore_geometry=True, endian=endian) as file:
        raw, traces = np.fromfile(path, np.uint8), file.trace.raw[:]
    return raw[:3600], raw[3600:].reshape(len(traces), -1)[:, :240], traces


@pytest.mark.parametrize(("code", "order"), [(5, ">"), (5, "<"), (3, ">"), (3, "<")])
def test_segy_keeps_its_headers_its_order_and_what_is_not_live(code, order, run, rng, monkeypatch):
    monkeypatch.setattr(segy, "_CHUNK", 100)
    cube = rng.integers(1, 99, (5, 6, 20)).astype(float)
    cells = rng.permutation(30)[:28]  # two traces are absent
    traces, lines = cube.reshape(30, 20)[cells], np.array(np.divmod(cells, 6)) + 10
    kinds = np.r_[2, 3, 6, [1] * 25]  # a dead, a dummy and a sweep trace
    traces[3:5], lines[:, [0, 2, 4]] = 0, 0
    write_segy("in.sgy", traces, code, order, b189=lines[0], b193=lines[1], b29=kinds)
    assert "7 of 30 traces are dead" in run("info in.sgy")
    run(
        "expo in.sgy out.sgy --size iline=1 xline=2 samples=8ms --min-weight 0.01 --picture out.png"
    )

    cube.reshape(30, 20)[np.setdiff1d(range(30), cells[5:])] = np.nan
    traces[5:] = reference.smooth("expo", cube, [1, 2, 2]).reshape(30, 20)[cells[5:]]
    before, after = (
        parts(name, "big" if order == ">" else "little") for name in ("in.sgy", "out.sgy")
    )
    assert np.count_nonzero(before[0] != after[0]) == (code == 3) and after[2].dtype == "f4"
    assert_array_equal(before[1], after[1])
    assert_close(after[2], traces)
    assert sorted(os.listdir()) == ["in.sgy", "out.png", "out.sgy"]


def test_a_real_line_stays_in_ibm_floats(run, real_files):
    path = real_files / "penobscot_xl1155.sgy"
    run("bandpass", path, "out.sgy --size 8Hz 40Hz --dim samples")
    before, after = parts(path), parts("out.sgy")
    assert_array_equal(before[0], after[0])
    assert_array_equal(before[1], after[1])
    assert_close(after[2], smoothx.bandpass(before[2], (8, 40), fs=250))


REVISION_2 = {3501: ("B", 2)}


@pytest.mark.parametrize(
    ("headers", "words", "expected"),
    [
        ({"b117": 2000}, "", "intervals of 2 and 4; give the true one as --interval"),
        ({"b117": 2000}, "--interval 2", "steps of 2 ms"),
        ({"binary": {3217: ("H", 40_000)}, "b117": 40_000}, "", "steps of 40 ms"),
        ({"binary": REVISION_2 | {3273: ("d", 62.5)}, "b117": 62}, "", "steps of 0.0625 ms"),
        ({"binary": {3217: ("H", 0)}}, "", "no sample interval"),
        ({"b109": [0, 8, 0]}, "", "delays from 0 to 8"),
        ({"b109": [8, 0, 8], "b29": [1, 2, 1]}, "", "from 8.0 to 24.0"),
        ({"binary": REVISION_2 | {3507: ("I", 1)}}, "", "extra trace headers"),
        ({}, "", "taken to be times in ms; for depths, give --sample-unit m"),
        ({}, "--sample-unit ft", "steps of 4 ft"),
    ],
)
def test_headers_are_read_rightly_or_refused_by_name(headers, words, expected, run):
    write_segy("in.sgy", np.ones((3, 5)), **headers)
    try:
        said = run("info in.sgy", words)
    except SystemExit as error:
        said = str(error)
    assert expected in said


def test_weighting_factors_scale_integers_once(run):
    write_segy("in.sgy", np.c_[[3, 6, 12]] * np.ones(5), 3, b169=[0, 1, 2])
    run("box in.sgy out.sgy --size 3")
    _, headers, traces = parts("out.sgy")
    assert_allclose(traces, 3)
    assert not headers[:, 168:170].any()


def write_raster(path, bands, **profile):
    count, height, width = bands.shape
    transform = rasterio.Affine(10, 0, 4e5 + 1 / 3, 0, -10, 5e6)
    with rasterio.open(
        path, "w", "GTiff", width, height, count, "EPSG:32633", transform, bands.dtype, **profile
    ) as file:
        file.write(bands)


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


def test_compile_runs_a_filter(run):
    assert run("compile median").startswith("median: ")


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
    assert done.returncode == 1 and done.stderr.splitlines()[-1].startswith("error: ")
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
        with pytest.raises(SystemExit, match="weights must be"):  # this shows only in a task
            run("box in.sgy failed.zarr --size 3 --weights data", scheduler)
        assert sorted(os.listdir()) == sorted([*inputs, "out.nc", "out.sgy", "out.tif"])
    finally:
        for process in processes[::-1]:
            process.terminate()
            process.wait()
