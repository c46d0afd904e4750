"""Vector loads and stores escape Numba's bounds check, so guards surround every array here."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
import reference
from reference import assert_close

import smoothx
from smoothx._engine import launch
from smoothx._simd import walker
from smoothx._simd.lanes import WIDE

pytestmark = pytest.mark.usefixtures("either_path")

GUARD = -7e30  # finite, so that reading one is not forgiven as a gap


def guarded(shape, dtype):
    whole = np.full([n + 2 * WIDE for n in shape], GUARD, dtype)
    return whole, whole[WIDE:-WIDE, WIDE:-WIDE]


@pytest.mark.parametrize(
    ("name", "size"), [("expo", 2), ("gaussian", 2), ("box", 4), ("triangle", 2.5)]
)
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
def test_every_remainder_stays_within_its_array(name, size, dtype, rng):
    shapes = [(traces, n) for traces in range(1, 2 * WIDE + 2) for n in (3, 11)]
    shapes += [(WIDE + 5, n) for n in [*range(1, 18), *range(46, 51), *range(62, 74)]]
    for shape in shapes:
        values = rng.normal(size=shape).astype(dtype)
        expected = reference.smooth(name, values, size, 1, "reflect")
        for x_turn, y_turn in [(1, 1), (1, -1), (-1, 1), (-1, -1)]:
            (_, x), (whole, y) = (guarded(shape[::turn], dtype) for turn in (x_turn, y_turn))
            x, y = (a if turn == 1 else a.T for a, turn in ((x, x_turn), (y, y_turn)))
            x[...] = values
            getattr(smoothx, name)(x, size, 1, mode="reflect", out=y)
            assert_close(y, expected, values)
            y[...] = GUARD
            assert (whole == whole.dtype.type(GUARD)).all()


@pytest.mark.parametrize("name", reference.LINEAR)
def test_scratch_is_large_enough(name, rng, monkeypatch):
    wholes = []

    def guarded_scratch(size):
        wholes.append(np.r_[np.full(9999, 77), np.zeros(size), np.full(9999, 77)].astype("u1"))
        return wholes[-1][9999:-9999]

    monkeypatch.setattr(launch, "_scratch", guarded_scratch)
    for shape in (1, 9), (5, 1), (40, 21), (5, 9001):
        x = rng.normal(size=shape) + 0j
        for mode in "constant", "mirror":
            getattr(smoothx, name)(x, 7, 1, mode=mode)
            if name != "spline":
                getattr(smoothx, name)(x, 7, mode=mode, weights=x.real > 0)
        smoothx.whittaker(x, 1, order=3, periodic=True)
    assert {(w[:9999] == 77).all() and (w[-9999:] == 77).all() for w in wholes} == {True}


@pytest.mark.parametrize("shape", [(500, 2000), (10, 10, 10, 10, 100)])
def test_other_threads_run_while_a_kernel_does(shape, monkeypatch):
    gufunc, ticks, overlaps, done = walker.walker(), [], [], threading.Event()

    def watching(*args):
        before, finite = len(ticks), gufunc(*args)
        overlaps.append(len(ticks) > before)
        return finite

    def tick():
        while not done.wait(1e-4):
            ticks.append(None)

    x = np.ones(shape)[(slice(1, None),) * len(shape)]  # axes that cannot be merged
    smoothx.expo(x, 300, -1, workers=1)
    monkeypatch.setattr(walker, "walker", lambda: watching)
    interval, ticker = sys.getswitchinterval(), threading.Thread(target=tick)
    sys.setswitchinterval(1000)  # a thread now keeps the GIL until it lets go
    ticker.start()
    try:
        while len(overlaps) < 1000 and not any(overlaps):
            smoothx.expo(x, 300, -1, workers=1)
    finally:
        sys.setswitchinterval(interval)
        done.set()
        ticker.join()
    assert any(overlaps)


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="NUMBA_BOUNDSCHECK is not set")
def test_the_bounds_check_covers_rows():
    script = """
import numba, numpy as np
from smoothx._simd.lanes import zeros
from smoothx._simd.rows import rows_at

@numba.njit
def overrun(a):
    rows = rows_at(a.ctypes.data, 8, 2, a, 1)
    rows[2] = zeros(rows)

overrun(np.zeros(9))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "IndexError" in run.stderr
