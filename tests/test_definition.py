"""Every linear filter against its definition, over shapes, modes, gaps and chunkings."""

import dask.array as da
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import AVERAGES, LINEAR, assert_close, modes_of
from scipy import ndimage

import smoothx

SIZES = {
    "expo": st.sampled_from([0, 1e-3, 0.4, 1, 2.5, 9, 50]),
    "gaussian": st.sampled_from([0, 0.15, 0.4, 1, 2.5, 9, 50]),
    "box": st.integers(1, 12) | st.sampled_from([25, 64, 131]),
    "triangle": st.integers(1, 8) | st.sampled_from([1.01, 2.5, 4.75, 25, 60.3]),
    "spline": st.sampled_from([0, 1e-6, 0.3, 10, 1e4]),
}


@st.composite
def chunkings(draw, shape):
    """Uneven chunks, with empty ones and ones of a single sample."""

    def one(n):
        cuts = draw(st.lists(st.integers(0, n), max_size=4) | st.just(list(range(1, min(n, 6)))))
        return tuple(int(size) for size in np.diff([0, *sorted(cuts), n]))

    return tuple(map(one, shape))


@st.composite
def cases(draw, name):
    lengths = st.sampled_from([5, 1, 2, 3, 7, 8, 9, 16, 17, 35, 0])
    shape = tuple(draw(st.lists(lengths, min_size=1, max_size=3)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    dtype = np.dtype(draw(st.sampled_from(["f8", "f8", "f4", "c8", "c16"])))
    order = draw(st.permutations(range(len(shape))))
    x = rng.normal(size=shape) + (1j * rng.normal(size=shape) if dtype.kind == "c" else 0)
    x = np.ascontiguousarray(x.transpose(order), dtype).transpose(np.argsort(order))
    axes = draw(st.lists(st.integers(0, len(shape) - 1), min_size=1, unique=True))
    options = {
        "axis": axes,
        "mode": [draw(st.sampled_from(modes_of(name))) for _ in axes],
        "cval": draw(st.sampled_from([0.0, -1.5])),
    }
    if name == "spline":
        options["order"] = draw(st.integers(1, 6))
    else:
        gaps = rng.random(shape) < draw(st.sampled_from([0, 0, 0.03, 0.5, 0.95]))
        x[gaps] = rng.choice([np.nan, np.inf, -np.inf], gaps.sum())
        weights = rng.random([draw(st.sampled_from([1, n])) for n in shape])
        graded = np.where(weights < 0.2, 0, 3 * weights)
        options["weights"] = [None, None, weights > 0.3, graded][draw(st.integers(0, 3))]
        options["min_weight"] = draw(st.sampled_from([None, None, 1e-6, 0.4137]))
    return x, [draw(SIZES[name]) for _ in axes], options


@pytest.mark.parametrize("name", LINEAR)
@given(data=st.data())
def test_eager_in_place_and_chunked_equal_the_definition(name, data):
    x, size, options = data.draw(cases(name))
    function, before = getattr(smoothx, name), x.copy()
    expected = reference.smooth(name, x, size, **options)
    scale = np.append(x, options["cval"])
    if name == "spline":
        options["method"] = data.draw(st.sampled_from(["fft", "recursive"]))

    result = function(x, size, **options)
    assert result.dtype == x.dtype
    assert_close(result, expected, scale)

    chunks = data.draw(chunkings(x.shape))
    lazy = function(da.from_array(x, chunks), size, **options)
    computed = lazy.compute(scheduler="sync")
    assert (lazy.chunks, lazy.dtype, computed.dtype) == (chunks, x.dtype, x.dtype)
    assert_close(computed, expected, scale)
    np.testing.assert_array_equal(x, before)

    assert function(x, size, **options, out=x) is x
    assert_close(x, expected, scale)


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
        assert_close(result[corner][1:, 1:, 1:], expected)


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
