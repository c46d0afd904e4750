"""Inputs of the kinds that break other smoothers."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
import reference
from numpy.testing import assert_array_equal
from reference import AVERAGES, LINEAR, accuracy, assert_close, modes_of

import smoothx

pytestmark = pytest.mark.usefixtures("either_path")

ALL = [*LINEAR, "whittaker", "boxconv"]
eager_and_chunked = pytest.mark.parametrize(
    "wrap", [np.asarray, lambda x: da.from_array(x, 3)], ids=["eager", "chunked"]
)


@eager_and_chunked
@pytest.mark.parametrize(("name", "size"), [("box", 5), ("triangle", 3), ("triangle", 2.5)])
def test_a_spike_stays_in_its_window(name, size, wrap):
    x = np.arange(10.0)
    x[2] = -9e33
    assert np.asarray(getattr(smoothx, name)(wrap(x), size))[7] == pytest.approx(7, abs=1e-14)


@eager_and_chunked
def test_infinity_is_a_gap(wrap):
    x = np.arange(10.0)
    x[2] = np.inf
    assert_close(np.asarray(smoothx.box(wrap(x), 3))[[2, 3, 7]], [np.inf, 3.5, 7])


@eager_and_chunked
@pytest.mark.parametrize(("name", "size"), [("box", 3), ("triangle", 2), ("triangle", 1.5)])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_windows_of_zeros_give_exactly_zero(name, size, dtype, wrap):
    x = np.array([1.7, 0.3, 0.1, 0, 0, 0, 0, 0], dtype)
    assert_array_equal(getattr(smoothx, name)(wrap(x), size)[4:], 0)
    assert_array_equal(getattr(smoothx, name)(wrap(x[::-1]), size)[:4], 0)


@pytest.mark.parametrize("name", ["box", "triangle", "expo"])
@pytest.mark.parametrize("mode", reference.MODES)
def test_non_negative_stays_non_negative(name, mode, rng):
    x = rng.lognormal(0, 20, (40, 90)) * (rng.random((40, 90)) < 0.1)
    for array in x, da.from_array(x, 17):
        assert getattr(smoothx, name)(array, 4, mode=mode).min() >= 0


@pytest.mark.parametrize("name", [*LINEAR, "whittaker"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("extreme", ["max", "tiny"])
def test_extreme_magnitudes(name, dtype, extreme):
    level = getattr(np.finfo(dtype), extreme) * (0.9 if extreme == "max" else 1e8)
    if name == "gaussian":
        level = min(float(level), 1e305)  # its documented limit: the poles' terms exceed their sum
    x = np.full(60, level, dtype)
    assert_close(getattr(smoothx, name)(x, 7) / level, np.ones(60), tolerance=accuracy(dtype))


@pytest.mark.parametrize("name", LINEAR)
def test_one_nan_stays_one_nan(name):
    x = np.ones(30)
    x[11] = np.nan
    assert_close(getattr(smoothx, name)(x, 5), x)


@eager_and_chunked
@pytest.mark.parametrize("dtype", [int, bool, np.uint8])
def test_integers_give_floats(dtype, wrap):
    result = np.asarray(smoothx.box(wrap(np.array([0, 0] + [1] * 7 + [0, 0], dtype)), 7))
    assert result[5] == 1
    assert result[4] == pytest.approx(6 / 7)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        *[(kind, "f4") for kind in ["?", "i1", "u1", "i2", "u2", ">i2", "f2", "f4", ">f4"]],
        *[(kind, "f8") for kind in ["i4", "u4", "i8", "u8", "f8", ">f8"]],
        *[("c8", "c8"), (">c8", "c8"), ("c16", "c16")],
    ],
)
def test_result_types(name, given, expected):
    x = (np.arange(12) % 5).astype(given)
    smooth = getattr(smoothx, name)
    lazy = smooth(da.from_array(x, 1), 3)
    for result in smooth(x, 3), lazy, lazy.compute(scheduler="sync"):
        assert result.dtype == np.dtype(expected)
        assert_close(result, smooth(x.real.astype("f8"), 3), x)


@pytest.mark.parametrize("name", ALL)
def test_both_parts_of_complex_data_are_smoothed(name):
    x, smooth = np.array([1j, 1 + 2j, 3]), getattr(smoothx, name)
    assert_close(smooth(x, 2), smooth(x.real, 2) + 1j * smooth(x.imag, 2), x)


def test_complex_cval():
    assert smoothx.box([3j], 3, mode="constant", cval=3 + 6j)[0] == pytest.approx(2 + 5j)


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("n", [0, 1, 2, 3])
def test_short_axes(name, n):
    x, size = np.array([2.0, -1.0, 7.0][:n]), 25 if name in ("box", "triangle") else 50
    for mode in modes_of(name):
        result = getattr(smoothx, name)(x, size, mode=mode)
        assert_close(result, reference.smooth(name, x, size, mode=mode), x)


@pytest.mark.parametrize("name", LINEAR)
def test_no_axes(name):
    smooth = getattr(smoothx, name)
    for x in np.float32(3), np.array(np.nan), da.ones(()):
        assert_array_equal(smooth(x, 3), x)
    assert_array_equal(smooth([1, 5], 3, axis=()), [1, 5])


@pytest.mark.parametrize("name", LINEAR)
def test_an_impulse_stays_centred(name):
    result = getattr(smoothx, name)(np.eye(41)[20], 5)
    assert_close(result, result[::-1])


@pytest.mark.parametrize(
    ("name", "size"),
    {
        "expo": 0,
        "gaussian": 0,
        "box": 1,
        "triangle": 1,
        "boxconv": 1,
        "spline": 0,
        "whittaker": 0,
    }.items(),
)
def test_the_least_size_returns_a_copy_of_the_values(name, size):
    x = np.array([0.1, np.nan, -np.inf, 1e300, 3])
    result = getattr(smoothx, name)(x, size)
    assert_array_equal(result, x)
    assert not np.shares_memory(result, x)


@eager_and_chunked
@pytest.mark.parametrize("name", AVERAGES)
def test_dead_traces_neither_dim_others_nor_revive(name, wrap, rng):
    live = rng.random((7, 8, 1)) > 0.4
    smooth = getattr(smoothx, name)
    as_nan, as_zero = (np.where(live, np.arange(1.0, 6), dead) for dead in (np.nan, 0))
    assert_close(smooth(wrap(as_nan), 3, (0, 1)), as_nan)
    result = np.asarray(smooth(wrap(as_zero), 3, (0, 1), weights=wrap(live)))
    assert_close(result, as_zero)
    assert_array_equal(result == 0, as_zero == 0)


@pytest.mark.parametrize("name", [*AVERAGES, "whittaker"])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_scale_of_weights_is_free(name, scale, rng):
    x, weights = rng.normal(size=40).astype("f4"), rng.random(40)
    smooth = getattr(smoothx, name)
    size = 3 * scale if name == "whittaker" else 3
    assert_close(smooth(x, size, weights=weights * scale), smooth(x, 3, weights=weights), x)


def layouts(x, folder):
    read_only = x.copy()
    read_only.flags.writeable = False
    x.tofile(folder / "x")
    unaligned = np.zeros(x.nbytes + 1, "u1")[1:].view(x.dtype).reshape(x.shape)
    unaligned[...] = x
    record = np.zeros(x.shape, [("flag", "u1"), ("value", x.dtype)])
    record["value"] = x
    return {
        "fortran": np.asfortranarray(x),
        "reversed": x[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
        "stepped": np.repeat(np.repeat(x, 2, 0), 3, 2)[::2, :, ::3],
        "read-only": read_only,
        "mapped": np.memmap(folder / "x", x.dtype, "r", shape=x.shape),
        "unaligned": unaligned,
        "record": record["value"],
        "list": x.tolist(),
    }


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("dtype", ["f4", "c16"])
def test_any_layout(name, dtype, rng, tmp_path):
    x, smooth = rng.normal(size=(18, 5, 37)).astype(dtype), getattr(smoothx, name)
    for view in layouts(x, tmp_path).values():
        for axis in range(3):
            result = smooth(view, 3, axis)
            assert type(result) is np.ndarray
            assert_close(result.astype(dtype), smooth(x, 3, axis), x)
        assert_array_equal(view, x)
    flat = np.broadcast_to(x[:1], x.shape)
    assert_close(smooth(flat, 3, 2), smooth(flat.copy(), 3, 2), x)


@pytest.mark.parametrize("name", [*LINEAR, "whittaker"])
def test_out_of_any_layout_or_overlap(name, rng):
    x, smooth = rng.normal(size=(20, 20)), getattr(smoothx, name)
    expected = smooth(x, 3, 0)
    for out in np.empty((20, 20), order="F"), np.empty((40, 60))[::-2, ::3], x.astype(">f8"):
        assert smooth(x, 3, 0, out=out) is out
        assert_close(out, expected, x)
    for view in np.transpose, np.flipud, np.ndarray.view:
        y = x.copy()
        assert_close(smooth(y, 3, 0, out=view(y)), expected, x)
    swapped = x.astype(">f8")
    assert_close(smooth(swapped, 3, 0, out=swapped), expected, x)


def test_out_may_be_the_weights(rng):
    x = rng.random(50)
    expected = reference.smooth("expo", x, 2, weights=x)
    assert_close(smoothx.expo(x, 2, weights=x, out=x), expected)


@pytest.mark.parametrize("name", ["expo", "gaussian", "rms"])
@pytest.mark.parametrize("view", [np.ndarray.view, np.transpose, np.flipud])
def test_out_may_be_the_sigmas(name, view, rng):
    x, sigmas = rng.normal(size=(20, 20)), 1 + 3 * rng.random((20, 20))
    smooth = partial(getattr(smoothx, name), **({"window": "expo"} if name == "rms" else {}))
    expected, on_itself = smooth(x, sigmas), smooth(sigmas, sigmas)
    assert_close(smooth(x, held := sigmas.copy(), out=view(held)), expected)
    assert_close(smooth(sigmas, sigmas, out=view(sigmas)), on_itself)


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("dtype", ["f8", "i2"])
def test_masked_samples_are_missing_and_come_back(name, dtype):
    x = np.ma.masked_equal(np.array([3, 1, -999, 4, 1, 5, 9, 2, 6], dtype), -999)
    smooth = getattr(smoothx, name)
    expected = np.nan_to_num(smooth(x.astype("f8").filled(np.nan), 3), nan=-999)
    lazy = smooth(da.from_array(x, -1 if name == "spline" else 2), 3)
    results = [smooth(x, 3), lazy.compute()]
    if dtype == "f8":
        results.append(smooth(y := x.copy(), 3, out=y))
    for result in results:
        assert_array_equal(result.mask, x.mask)
        assert_close(result.data, expected, x.compressed())
    assert x.data[2] == -999


def test_filled_gaps_lose_their_mask():
    x = np.ma.masked_invalid([1, np.nan, np.nan, np.nan, 5])
    for array in x, da.from_array(x, 2):
        filled = da.asanyarray(smoothx.box(array, 3, min_weight=0.1)).compute()
        assert filled.tolist() == pytest.approx([1, 1, None, 5, 5])
        assert da.asanyarray(smoothx.whittaker(array, 1)).compute().tolist() == pytest.approx(
            [1, 2, 3, 4, 5]
        )
        assert da.asanyarray(smoothx.boxconv(array, 2)).compute().tolist() == [
            0.5, None, None, None, None, 2.5
        ]  # fmt: skip
