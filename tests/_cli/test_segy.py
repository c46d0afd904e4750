"""SEG-Y: what its headers say, and that every one of their bytes comes back."""

import os

import numpy as np
import pytest
import reference
from makers import parts, write_segy
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_close

import smoothx
from smoothx._cli import segy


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
