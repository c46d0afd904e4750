"""SEG-Y: what its headers say, and that every one of their bytes comes back."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
import segyio
import xarray as xr
from makers import SEGY_TYPES, ibm_words, parts, write_segy
from numpy.testing import assert_allclose, assert_array_equal
from reference import accuracy, assert_close

import smoothx
from smoothx._cli import segy, stored


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, request):
    if "real" not in request.node.name and "long" not in request.node.name:
        monkeypatch.setattr(segy, "BLOCK", 100)
        monkeypatch.setattr(segy.records, "_BATCH", 1000)
        monkeypatch.setattr(stored.block, "__defaults__", (100,))


@pytest.mark.parametrize(("code", "order"), [(5, ">"), (5, "<"), (3, ">"), (3, "<")])
def test_segy_keeps_its_headers_its_order_and_what_is_not_live(code, order, run, rng):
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
    assert_close(after[2], traces, tolerance=accuracy("f4"))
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
        ({"binary": REVISION_2 | {3507: ("I", 1)}}, "", "is cut short, or is no SEG-Y"),
        ({"binary": REVISION_2 | {3521: ("Q", 2**60)}}, "", "has no traces"),
        ({"binary": {3297: ("I", 0x02010403)}}, "", "swapped in pairs"),
        ({"binary": {3225: ("H", 0)}}, "", "give --format ibm or --format ieee"),
        ({"binary": {3221: ("H", 0)}}, "", "have no samples"),
        ({"b29": 2}, "", "every trace of"),
        ({"b109": 8}, "--sample-unit s", "from 0.008 to 0.024, in steps of 0.004 s"),
        ({"b189": 1, "b221": [5, 6, 7]}, "--xline-byte 221", "xline: 3, from 5 to 7"),
        ({"b189": 1, "b201": [5, 6, 7]}, "--xline-byte 201", "xline: 3, from 5 to 7"),
        ({"b189": 1, "h201": [5, 6, 7]}, "--xline-byte 201", "xline: 3, from 5 to 7"),
        ({"b189": 1, "h91": [5, 6, 7]}, "--xline-byte 91", "xline: 3, from 5 to 7"),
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


def as_read(run, path, *words):
    run("box", Path(path), "read.nc --size 1 --dim samples --overwrite", *words)
    return xr.load_dataset("read.nc")["data"]


def test_ibm_floats_are_exact_even_if_not_normalised(run, rng):
    words = np.r_[0x42010000, 0x46000000, rng.integers(0, 2**32, 5000)].astype("u4")
    words = words[abs((words >> 24 & 127).astype(int) - 64) < 25]
    values = (-1.0) ** (words >> 31) * (words & 0xFFFFFF) * 16.0 ** ((words >> 24 & 127) - 70.0)
    write_segy("in.sgy", words[None], 1)
    assert values[:2].tolist() == [1, 0]
    assert_array_equal(as_read(run, "in.sgy")[0], values)


@pytest.mark.parametrize("order", "<>")
def test_results_are_the_nearest_ibm_floats(order, run, rng):
    values = (rng.normal(size=(2, 3000)) * 10 ** rng.uniform(-30, 30, (2, 3000))).astype("f4")
    values[0, :4] = 0, 1, np.nextafter(np.float32(1), 0), np.nextafter(np.float32(2), 0)
    xr.DataArray(values, dims=["trace", "samples"], name="v").to_netcdf("in.nc")
    write_segy("like.sgy", 0 * values, 1, order)
    run("box in.nc out.sgy --size 1 --like like.sgy")
    words = np.fromfile("out.sgy", f"{order}u4", offset=3600).reshape(2, -1)[:, 60:]
    assert_array_equal(words, ibm_words(values))


def test_real_oddities(run, real_files):
    expected = np.load(real_files / "unnormalised_ibm.npy")
    assert_array_equal(
        as_read(run, real_files / "unnormalised_ibm.sgy").squeeze(), expected.ravel()
    )
    path = real_files / "stanzas-unknown-count.sgy"
    run("box", path, "out.sgy --size 1 --interval 1")
    assert Path("out.sgy").read_bytes()[:13_440] == path.read_bytes()[:13_440]


def stanza(text, codec):
    return text.ljust(3200).encode(codec)


@pytest.mark.parametrize("seed", range(120))
def test_any_layout_is_read_and_keeps_every_other_byte(seed, run):
    rng = np.random.default_rng(seed)
    code, order, revision = list(SEGY_TYPES)[seed % 13], rng.choice(["<", ">"]), min(seed % 4, 2)
    count, length, codec = rng.integers(1, 12), rng.integers(1, 40), rng.choice(["ascii", "cp037"])
    traces = rng.integers(1, 120, (count, length)) * (
        1 if code > 9 else rng.choice([-1, 1], length)
    )
    stanzas, trailers, extra = rng.integers(0, 3, 3) * [revision > 0, revision > 1, revision > 1]
    before, after = stanza("((SEG: Note))", codec) * stanzas, stanza("((Own))", codec) * trailers
    binary = {3501: ("B", revision), 3505: ("h", stanzas)}
    if stanzas and rng.random() < 0.5:
        before, binary[3505] = before + stanza("((SEG: EndText))", codec), ("h", -1)
    if revision == 2:
        binary |= {3502: ("B", seed % 8 // 4), 3507: ("IH"[seed % 8 // 4], extra)}
        binary |= {3529: ("i", rng.choice([trailers, -1])), 3513: ("Q", rng.choice([count, 0]))}
        if rng.random() < 0.5:
            before += rng.bytes(rng.integers(1, 99))
            binary[3521] = "Q", 3600 + len(before)
    stated, own = [(length, length), (0, length), (length, 0), (length, 462)][rng.integers(4)]
    binary[3221] = "H", stated
    write_segy("in.sgy", traces, code, order, binary, (before, after), extra, b115=own)

    assert_array_equal(as_read(run, "in.sgy"), traces)
    run("box in.sgy out.sgy --size 3 --dim trace")
    expected = reference.smooth("box", traces, 3, 0)
    assert_allclose(as_read(run, "out.sgy", "--nodata none"), expected, 1e-6, 1e-5)

    def rest(name):
        raw, start = np.fromfile(name, np.uint8), 3600 + len(before)
        records = raw[start : len(raw) - len(after)].reshape(count, -1)
        raw[3224:3226] *= code in (1, 5, 6)
        return [raw[:start], records[:, : 240 * (1 + extra)].ravel(), raw[len(raw) - len(after) :]]

    assert_array_equal(np.concatenate(rest("out.sgy")), np.concatenate(rest("in.sgy")))
    if not revision and stated:
        with segyio.open(
            "out.sgy", ignore_geometry=True, endian={"<": "little", ">": "big"}[order]
        ) as file:
            assert_allclose(file.trace.raw[:], expected, 1e-6, 1e-5)


def test_a_long_count(run, rng):
    traces = rng.normal(size=(2, 70_000)).astype("f4")
    write_segy("in.sgy", traces, binary=REVISION_2 | {3269: ("I", 70_000)}, b115=70_000 % 2**16)
    assert_array_equal(as_read(run, "in.sgy"), traces)


@pytest.mark.parametrize("value", [1.0, 0.3])
@pytest.mark.parametrize("stated", [100, 110, 7])
def test_unequal_traces_are_refused(stated, value, run):
    lengths = [110, 90] * 3
    write_segy(
        "in.sgy", [np.full(n, value) for n in lengths], binary={3221: ("H", stated)}, b115=lengths
    )
    with pytest.raises(SystemExit, match="differ in length, from 90 to 110"):
        run("box in.sgy out.sgy --size 3")


@pytest.mark.parametrize(("stated", "own"), [(260, 100), (20, 100), (100, 260), (100, 20)])
def test_a_stale_count_whose_size_divides(stated, own, run, rng):
    traces = rng.integers(1, 9, (6, 100))
    write_segy("in.sgy", traces, binary={3221: ("H", stated)}, b115=own)
    assert_array_equal(as_read(run, "in.sgy"), traces)


def test_a_wrong_format_code_is_overridden_and_mended(run):
    write_segy("in.sgy", np.full((3, 5), 2.5), binary={3225: ("H", 1)})
    run("box in.sgy out.sgy --size 3 --format ieee")
    assert_allclose(parts("out.sgy")[2], 2.5)


@pytest.mark.parametrize("far", [100, 2000])
def test_a_hole_in_the_numbers_is_a_hole(far, run):
    values = np.c_[[1.0, 1, 1, 100, 100, 100]] * np.ones(4)
    write_segy("in.sgy", values, b189=[1, 2, 3, far, far + 1, far + 2], b193=1)
    run("box in.sgy out.sgy --size 3 --dim iline")
    assert_allclose(parts("out.sgy")[2], values)


def test_a_hole_that_is_too_large_refuses_only_its_own_dim(run):
    write_segy("in.sgy", np.ones((3, 4)), b189=[1, 2, 2 * 10**9], b193=1)
    run("box in.sgy out.sgy --size 3 --dim samples")
    with pytest.raises(SystemExit, match="cannot smooth along iline: its numbers jump"):
        run("box in.sgy other.sgy --size 3")


def test_gathers_are_smoothed_apart(run, rng):
    cdp, traces = np.array([7] * 4 + [5] * 3 + [9] * 4), rng.normal(size=(11, 6))
    offsets = np.r_[100:300:50, 125:275:50, 100:300:50]
    write_segy("in.sgy", traces, b21=cdp, b189=1, b193=cdp, b37=offsets, b109=cdp)
    with pytest.raises(SystemExit, match="differ in their offsets; give --gather cdp"):
        run("box in.sgy out.sgy --size 3 --dim offset")
    run("box in.sgy out.sgy --size 3 --gather cdp --mode shrink")
    expected = [reference.smooth("box", a, 3, mode="shrink") for a in np.split(traces, [4, 7])]
    assert_close(parts("out.sgy")[2], np.concatenate(expected), tolerance=accuracy("f4"))
    read = as_read(run, "in.sgy", "--gather 21")
    assert read.dims == ("gather", "trace", "samples") and read.gather.values.tolist() == [7, 5, 9]
    assert read[1, 3].isnull().all()
    with pytest.raises(SystemExit, match="along gather: the traces have delays from 5 to 9"):
        run("box in.sgy other.sgy --size 3 --gather cdp --dim gather")


@pytest.mark.parametrize("xlines", [0, np.arange(12) // 3 + 1])
def test_components_are_kept_apart(xlines, run):
    kinds = np.tile([12, 13, 14], 4)
    write_segy("in.sgy", kinds[:, None] * np.ones(5), b29=kinds, b193=xlines)
    run("box in.sgy out.sgy --size 3")
    assert_allclose(parts("out.sgy")[2], kinds[:, None] * np.ones(5))


@pytest.mark.parametrize(("name", "is_cleared"), [("std", True), ("highpass", False)])
def test_a_dead_trace_has_no_spread(name, is_cleared, run, rng):
    traces = rng.integers(1, 14_000, (4, 30))
    write_segy("in.sgy", traces, 3, b29=[1, 2, 1, 1])
    run(name, "in.sgy out.sgy --size 5 --dim samples")
    assert_array_equal(parts("out.sgy")[2][1], traces[1] * (not is_cleared))


def test_samples_that_are_missing_stay_so(run):
    traces = np.array([[2, np.nan, 2, -999, 2, np.inf, 2]])
    write_segy("in.sgy", traces)
    run("box in.sgy out.sgy --size 3 --nodata -999")
    assert_allclose(parts("out.sgy")[2], traces)


def test_a_real_mute_stays_zero_and_dims_nothing(run, real_files):
    path = real_files / "penobscot_xl1155.sgy"
    traces = parts(path)[2]
    is_live = traces != 0
    is_muted = ~(is_live.cumsum(1) > 0) | ~(is_live[:, ::-1].cumsum(1) > 0)[:, ::-1]
    run("bandpass", path, "out.sgy --size 8Hz 40Hz --dim samples --mute")
    expected = smoothx.bandpass(np.where(is_muted, np.nan, traces), (8, 40), fs=250)
    assert is_muted.sum() > 40_000
    assert_close(parts("out.sgy")[2], np.nan_to_num(expected))


def test_a_real_survey_goes_to_zarr_and_back(run, real_files):
    path = real_files / "f3-withdead.sgy"
    run("expo", path, "direct.sgy --size 2")
    run("box", path, "cube.zarr --size 1")
    run("expo cube.zarr back.sgy --size 2 --like", path)
    for direct, back in zip(parts("direct.sgy"), parts("back.sgy"), strict=True):
        assert_close(back, direct) if back.dtype.kind == "f" else assert_array_equal(back, direct)
    with pytest.raises(SystemExit, match="--like needs the grid of data"):
        run("expo cube.zarr other.sgy --size 2 --like", real_files / "small-ps.sgy")


FUZZ = """
import resource, signal, sys
import numpy as np
from smoothx._cli import job, options

def run():
    job.run(options.parsed("box bad.sgy out.sgy --size 3 --overwrite".split()), "")

sound = [np.fromfile(name, np.uint8) for name in sys.argv[1:]]
for raw in sound:
    raw.tofile("bad.sgy")
    run()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**31,) * 2)
fields = [3216, 3220, 3224, 3268, 3272, 3296, 3500, 3504, 3506, 3512, 3520, 3528]
fields += [start + at for start in (3600, 3888, 4128) for at in (28, 36, 108, 114, 188, 192)]
for seed in range(300):
    rng = np.random.default_rng(seed)
    raw = sound[seed % len(sound)].copy()
    for at in rng.choice(fields, rng.integers(1, 4)):
        at, n = at + rng.integers(2), rng.choice([1, 2, 4, 8])
        raw[at : at + n] = rng.choice([0, 1, 2, 127, 128, 255], n)
    raw[: len(raw) - (seed % 7 == 0) * rng.integers(len(raw))].tofile("bad.sgy")
    signal.setitimer(signal.ITIMER_PROF, 120)  # of processor time, which may include compiling
    try:
        run()
        print("verdict: ran")
    except ValueError as error:
        print("verdict:", error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc for the cap on memory")
def test_a_damaged_file_gives_a_result_or_names_the_cause(run, rng):
    lines = {"b189": np.arange(12) // 4 + 1, "b193": np.arange(12) % 4 + 1, "b115": 12}
    write_segy("a.sgy", rng.normal(size=(12, 12)), 1, **lines)
    write_segy("b.sgy", np.ones((12, 12)), 5, "<", REVISION_2 | {3507: ("I", 1)}, extra=1, **lines)
    done = subprocess.run(
        [sys.executable, "-c", FUZZ, "a.sgy", "b.sgy"], capture_output=True, text=True
    )
    verdicts = [line for line in done.stdout.splitlines() if line.startswith("verdict")]
    assert (done.returncode, done.stderr, len(verdicts)) == (0, "", 300)
    causes = "bad.sgy", "cannot smooth along", "sample intervals", "verdict: ran"
    assert [line for line in verdicts if not any(each in line for each in causes)] == []
    assert 50 < verdicts.count("verdict: ran") < 250
