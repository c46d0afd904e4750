"""What makes small and narrow calls quick must change no result, and large ones must stay flat."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
import reference
import xarray as xr
from reference import MODES, accuracy, assert_close

import smoothx
from smoothx._engine.paths import Path, forced


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("name", "size"), [("box", 5), ("box", 200), ("expo", 30)])
def test_a_remembered_call_follows_its_data(name, size, mode, rng):
    for has_gap in False, False, True, False:
        for shape, order in ((3000,), "C"), ((300, 20), "C"), ((300, 20), "F"):
            x = rng.normal(size=shape).copy(order)
            x[7] = np.nan if has_gap else x[7]
            expected = reference.smooth(name, x, size, 0, mode, 2)
            assert_close(getattr(smoothx, name)(x, size, 0, mode=mode, cval=2), expected, x)


def test_what_was_remembered_does_not_excuse_a_bad_argument():
    x = xr.DataArray(np.ones(50))
    for function in (lambda **own: smoothx.box(x.values, **own)), x.smooth.box:
        function(width=1), function(width=3, center=True)
        for bad in {"width": True}, {"width": 3, "center": 1}, {"width": 3, "workers": 0}:
            with pytest.raises((TypeError, ValueError), match=[*bad][-1]):
                function(**bad)


def test_a_remembered_size_follows_its_coordinate(rng):
    line = xr.DataArray(rng.normal(size=50), {"t": ("t", np.arange(50), {"units": "h"})})
    assert_close(line.smooth.box("9h"), line.smooth.box(9))
    assert_close(
        line.assign_coords(t=line.t.copy(data=3 * line.t)).smooth.box("9h"), line.smooth.box(3)
    )
    line.t.attrs["units"] = "days"
    assert_close(line.smooth.box("9h"), line)


def test_a_result_shares_no_metadata_with_its_input():
    line = xr.DataArray(np.ones(5), {"t": ("t", np.arange(5), {"a": 1})}, attrs={"b": 1})
    result = line.smooth.box(3)
    result.t.attrs["a"] = result.attrs["b"] = 2
    assert line.t.attrs["a"] == line.attrs["b"] == 1


@pytest.mark.parametrize("sigma", [0.4, 1, 3])
def test_cutting_the_gaussian_keeps_its_accuracy_beside_a_lone_sample(sigma):
    """The worst case: a faint mean, and all that was cut has the other sign."""
    with forced(Path.CLEAN):
        reach = np.count_nonzero(smoothx.impulse("gaussian", 99, sigma=sigma) > 1e-7) // 2
    for inner in range(reach - 2, reach + 4):
        x = np.ones((99, 99), "f4")
        x[49 - inner : 50 + inner, 49 - inner : 50 + inner] = np.nan
        x[49, 49] = -1
        for data in x, np.nan_to_num(x, nan=-1):
            with forced(Path.TAPS):
                assert_close(
                    smoothx.gaussian(data, sigma),
                    reference.smooth("gaussian", data, sigma),
                    tolerance=accuracy("f4"),
                )


@pytest.mark.parametrize("mode", ["nearest", "mirror", "constant", "shrink"])
def test_narrow_filters_on_thick_blocks(mode, rng):
    x = rng.normal(size=(1100, 1030)).astype("f4")
    x[545:552, 500:520] = np.nan
    for name, size in ("gaussian", 1), ("box", 4):
        lazy = getattr(smoothx, name)(da.from_array(x, (550, 515)), size, mode=mode, cval=2)
        with forced(Path.TWO_CHANNELS):
            assert_close(lazy, getattr(smoothx, name)(x, size, mode=mode, cval=2), x)


def peak_over_input(function, x, *args, **options):
    function(x, *args, **options)  # compiling takes memory too
    tracemalloc.start()
    function(x, *args, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / x.nbytes


@pytest.mark.parametrize("name", ["expo", "gaussian"])
def test_a_sigma_for_every_sample_holds_no_more_than_four_times_the_input(name, rng):
    x = rng.random((40, 200, 250))
    assert peak_over_input(getattr(smoothx, name), x, 1 + 7 * x, mode="reflect", workers=1) < 4


@pytest.mark.parametrize("name", ["expo", "gaussian", "box"])
@pytest.mark.parametrize("size", [20, 2e4])
def test_a_long_uneven_series_holds_no_more_than_six_times_the_input(name, size, rng):
    x, places = rng.normal(size=500_000), rng.exponential(size=500_000).cumsum()
    x[rng.random(len(x)) < 0.01] = np.nan
    function, options = getattr(smoothx, name), {"positions": places, "mode": "reflect"}
    assert peak_over_input(function, x, size, **options) < 6
    in_pieces = function(x, size, **options)
    with forced(piece=len(x)):
        assert_close(in_pieces, function(x, size, **options), x)


@pytest.mark.parametrize("width", [41, 75, 365, 999])
@pytest.mark.parametrize("center", [True, False])
def test_long_sums_of_float32_keep_their_accuracy(width, center, rng):
    """The roundings of a constant all go one way."""
    x = np.repeat(1 + rng.random((50, 1), "f4"), 1200, 1)
    x[:, 600] = np.nan
    with forced(Path.TAPS):
        assert_close(smoothx.box(x, width, 1, center=center), x)


def test_a_smoothed_coordinate_is_an_ordinary_array():
    result = xr.DataArray(np.ones(3), {"x": [0.0, 3, 12]}).x.smooth.box(3)
    result[0] = 7
    assert_close(result, [7, 5, 9])
