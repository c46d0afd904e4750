"""Every path gives the definition's result, and the log says which one was taken."""

import logging

import numpy as np
import pytest
import reference
from reference import assert_close

import smoothx
from smoothx._engine.paths import Path, forced
from smoothx._simd.lanes import WIDE


@pytest.fixture
def taken(caplog):
    caplog.set_level(logging.DEBUG, "smoothx")
    return lambda: {path for path in Path if f"took the path {path.value!r}" in caplog.messages}


@pytest.mark.parametrize(
    ("path", "has_land", "beside"),
    [
        (Path.TAPS, False, []),
        (Path.TAPS, True, []),
        (Path.CLEAN, False, []),
        (Path.TWO_CHANNELS, False, []),
        (Path.TWO_CHANNELS, True, []),
        (Path.SHARED_MASK, True, []),
        (Path.SHORT_AXIS, False, [Path.CLEAN]),
    ],
)
def test_a_forced_path_is_taken(path, has_land, beside, taken, rng):
    x = rng.normal(size=(3, 5, 40))
    x[:, has_land & (rng.random((5, 40)) < 0.3)] = np.nan
    with forced(path):
        assert_close(smoothx.expo(x, 2, [1, 2]), reference.smooth("expo", x, 2, [1, 2]))
    assert taken() == {path, *beside}


@pytest.mark.parametrize(
    ("shape", "gap", "expected"),
    [
        ((8, 400, 400), None, {Path.CLEAN}),
        ((8, 400, 400), (slice(None), 5, 5), {Path.SHARED_MASK}),
        ((8, 400, 400), (0, 5, 5), {Path.TWO_CHANNELS}),
        ((8, 40, 40), (slice(None), 5, 5), {Path.TWO_CHANNELS}),
        ((8, 5, 4000), None, {Path.CLEAN, Path.SHORT_AXIS}),
    ],
)
def test_the_choice_follows_the_data(shape, gap, expected, taken, caplog):
    x = np.ones(shape)
    if gap:
        x[gap] = np.nan
    assert_close(smoothx.expo(x, 200, [1, 2]), x)
    assert taken() == expected
    assert sum(message.startswith(f"paths for {shape}") for message in caplog.messages) == 1


MANY_TAPS = {16: 2.0, 32: 1.2}[WIDE]  # wider registers help the recursion more than they do taps


@pytest.mark.parametrize(
    ("sigma", "sample", "path"),
    [(0.3, np.nan, Path.TAPS), (MANY_TAPS, 1, Path.TAPS), (MANY_TAPS, np.nan, Path.SHARED_MASK)],
)
def test_many_taps_give_way_to_a_shared_mask(sigma, sample, path, taken):
    x = np.ones((8, 400, 400), "f4")
    x[:, 5, 5] = sample
    assert_close(smoothx.gaussian(x, sigma, [1, 2]), x)
    assert taken() == {path}


def test_a_narrow_filter_runs_as_taps_unless_their_sums_overflow(taken, caplog):
    assert_close(smoothx.box(np.ones((400, 400)), 3), np.ones((400, 400)))
    assert taken() == {Path.TAPS}
    caplog.clear()
    assert_close(smoothx.box(np.full((400, 400), 1e308), 3), np.full((400, 400), 1e308))
    assert taken() == {Path.CLEAN}
