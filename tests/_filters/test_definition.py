"""Every linear filter against its definition, over shapes, modes, gaps and chunkings."""

import dask.array as da
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import AVERAGES, LINEAR, accuracy, assert_close, modes_of
from scipy import ndimage

import smoothx

pytestmark = pytest.mark.usefixtures("either_path")


@st.composite
def chunkings(draw, shape):
    """Uneven chunks, with empty ones and ones of a single sample."""

    def one(n):
        cuts = draw(st.lists(st.integers(0, n), max_size=4) | st.just(list(range(1, min(n, 6)))))
        return tuple(int(size) for size in np.diff([0, *sorted(cuts), n]))

    return tuple(map(one, shape))


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("shape", [(70_001,), (8_193, 3), (2, 10_000), (18_001, 17)])
def test_long_traces_are_joined_across_segments(name, shape, rng):
    x, axis = rng.normal(size=shape), int(np.argmax(shape))
    for mode in modes_of(name):
        expected = reference.smooth(name, x, 6, axis, mode, cval=2.0)
        assert_close(getattr(smoothx, name)(x, 6, axis, mode=mode, cval=2.0), expected, x)
        y = x.copy()
        assert_close(getattr(smoothx, name)(y, 6, axis, mode=mode, cval=2.0, out=y), expected, x)


@pytest.mark.parametrize(("name", "size"), [("expo", 900), ("gaussian", 700), ("box", 4001)])
@pytest.mark.parametrize("mode", reference.MODES)
def test_reach_of_many_segments(name, size, mode, rng):
    x = rng.normal(size=12_000).cumsum()
    x[[7, 9000]] = np.nan
    expected = reference.smooth(name, x, size, mode=mode)
    assert_close(getattr(smoothx, name)(x, size, mode=mode), expected, x)
    lazy = getattr(smoothx, name)(da.from_array(x, ((900,) * 3 + (9300,),)), size, mode=mode)
    assert_close(lazy.compute(), expected, x)


@pytest.mark.parametrize("mode", reference.MODES[:-1])
@pytest.mark.parametrize("width", [2, 3, 8, 21])
def test_box_equals_scipy(mode, width, rng):
    x = rng.normal(size=(22, 40, 33))
    expected = ndimage.uniform_filter(x, width, mode=mode, cval=0.7)
    assert_close(smoothx.box(x, width, mode=mode, cval=0.7), expected, x)


@pytest.mark.parametrize("mode", reference.MODES)
def test_repeat_applies_the_whole_filter_again(mode, rng):
    x = rng.normal(size=(13, 20))
    x[3, 4] = np.nan
    expected = x
    for _ in range(3):
        expected = reference.smooth("triangle", expected, 2.5, mode=mode)
    assert_close(smoothx.triangle(x, 2.5, mode=mode, repeat=3), expected, x)
    assert_close(smoothx.triangle(da.from_array(x, 6), 2.5, mode=mode, repeat=3), expected, x)


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("mode", ["wrap", "reflect", "constant"])
def test_filters_are_symmetric_operators(name, mode, rng):
    u, v = rng.normal(size=(2, 57))
    smooth = getattr(smoothx, name)
    assert u @ smooth(v, 5, mode=mode) == pytest.approx(v @ smooth(u, 5, mode=mode), abs=1e-12)


@pytest.mark.parametrize("name", AVERAGES)
@pytest.mark.parametrize("size", [10**9, 10**18 + 1])
def test_a_huge_width_gives_its_limit(name, size):
    x = np.array([1.0, 2.0, 4.0, 9.0])
    limits = {"nearest": 5, "constant": 0, "reflect": 4, "wrap": 4, "shrink": 4, "mirror": 22 / 6}
    for mode, limit in limits.items():
        for array in x, da.from_array(x, 1):
            result = getattr(smoothx, name)(array, size, mode=mode)
            np.testing.assert_allclose(result, limit, atol=100 / size + 1e-10, rtol=0)


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("shape", [(40, 170, 190), (1_300_000,)])
def test_threads_change_nothing(name, shape, rng):
    x = rng.normal(size=shape)
    smooth = getattr(smoothx, name)
    for axis in [None, 0, -1]:
        assert_close(smooth(x, 3, axis, workers=3), smooth(x, 3, axis, workers=1), x, 1e-14)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("min_weight", [None, 0.01])
def test_threads_share_the_gaps_of_one_large_batch(weighted, min_weight, rng):
    x = rng.normal(size=(1300, 1100))
    valid = rng.random(x.shape) < 0.9
    weights = rng.uniform(0.5, 1, (1300, 1)) if weighted else None
    w = valid * (weights if weighted else 1.0)
    expected = ndimage.uniform_filter(w * x, 7) / ndimage.uniform_filter(w, 7)
    if min_weight is None:
        expected[~valid] = np.nan
    options = {"mode": "reflect", "weights": weights, "min_weight": min_weight, "workers": 2}
    assert_close(smoothx.box(np.where(valid, x, np.nan), 7, **options), expected, x)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_gap_late_in_a_large_array_is_found(workers, rng):
    x = rng.normal(size=(150, 250, 250)).astype("f4")
    x[-1, -2, -3] = np.nan
    corner = (slice(-12, None),) * 3
    expected = reference.smooth("box", x[corner], 3)[1:, 1:, 1:]
    for out in None, x:
        result = smoothx.box(x, 3, workers=workers, out=out)
        assert np.isnan(result).sum() == 1
        assert_close(result[corner][1:, 1:, 1:], expected, tolerance=accuracy("f4"))


@given(data=st.data())
def test_boxconv_is_full_convolution(data):
    n = data.draw(st.integers(1, 30))
    width = data.draw(st.integers(1, n))
    x = np.random.default_rng(n).normal(size=(n, 3))
    x[data.draw(st.integers(0, n - 1)), 1] = data.draw(st.sampled_from([np.nan, np.inf]))
    expected = np.apply_along_axis(np.convolve, 0, x, np.ones(width) / width)
    assert_close(smoothx.boxconv(x, width, 0), expected, x)
    assert_close(smoothx.boxconv(x.T, width), expected.T, x)
    lazy = smoothx.boxconv(da.from_array(x, data.draw(chunkings(x.shape))), width, 0)
    assert lazy.shape == expected.shape
    assert_close(lazy.compute(scheduler="sync"), expected, x)


def test_the_sources_figures():
    sigma = smoothx.sigma_from_box(10)
    assert round(sigma, 2) == 6.06
    assert round(smoothx.decay_from_sigma(sigma), 3) == 0.792


def test_width_conversions_match_the_variance_of_the_weights():
    k = np.arange(-500, 501)
    for name, params, sigma in [
        ("box", {"width": 21}, smoothx.sigma_from_box(10)),
        ("triangle", {"radius": 7.3}, smoothx.sigma_from_triangle(7.3)),
        ("expo", {"a": smoothx.decay_from_sigma(4.2)}, 4.2),
    ]:
        assert smoothx.impulse(name, len(k), **params) @ k**2 == pytest.approx(sigma**2, rel=1e-12)
    assert smoothx.decay_from_sigma(1e-9) == pytest.approx(5e-19, rel=1e-12, abs=0)


def test_a_strided_out_keeps_its_neighbours():
    table = np.zeros((5, 2))
    smoothx.box([1, 2, np.nan, 4, 5], 3, out=table[:, 0])
    assert_close(table, np.c_[[4 / 3, 1.5, np.nan, 4.5, 14 / 3], np.zeros(5)])


def test_a_gap_in_a_sliced_view(rng):
    view = rng.normal(size=(40, 41, 257))[:, :40]
    view[3, 4, 5] = np.nan
    assert_close(smoothx.box(view, 3, (0, 1)), reference.smooth("box", view, 3, (0, 1)), view)
