import dask.array as da
import numpy as np
import pytest
import reference
from reference import SIZE_NAME, assert_close

import smoothx

FILTERS = [
    ("expo", 2.5),
    ("expo", 0),
    ("gaussian", 3),
    ("box", 7),
    ("box", 4),
    ("triangle", 3.4),
    ("spline", 20),
]


@pytest.mark.parametrize(("name", "size"), FILTERS)
def test_response_is_what_the_filter_does_to_a_wave(name, size):
    freq = np.arange(-32, 65) / 64
    waves = np.exp(2j * np.pi * np.outer(freq, np.arange(64)))
    expected = reference.smooth(name, waves, size, 1, "wrap")[:, 0]
    assert_close(smoothx.response(name, freq, **{SIZE_NAME[name]: size}), expected)
    assert smoothx.response(name, 0, **{SIZE_NAME[name]: size}) == pytest.approx(1)


@pytest.mark.parametrize(("name", "size"), FILTERS)
@pytest.mark.parametrize("n", [1, 4, 31])
def test_impulse_is_what_the_filter_does_to_a_spike(name, size, n):
    expected = reference.smooth(name, np.eye(n)[n // 2], size, mode="constant")
    assert_close(smoothx.impulse(name, n, **{SIZE_NAME[name]: size}), expected)


def test_repeat():
    once = reference.kernel("triangle", 3)
    thrice = np.convolve(once, np.convolve(once, once))
    assert_close(smoothx.impulse("triangle", 3, radius=3, repeat=3), thrice[8:11])
    gain = smoothx.response("triangle", 0.1, radius=3, repeat=3)
    assert gain == pytest.approx(thrice @ np.cos(0.2 * np.pi * np.arange(-9, 10)))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_eigenvalues_are_those_of_the_penalty(order):
    rough = 0.5 ** (0.5 - order) * reference.differences(9, order, True)
    assert_close(smoothx.spline_eigenvalues(9, order, 0.5), np.fft.fft((rough.T @ rough)[0]).real)


def test_lazy_reduction(rng, no_compute):
    x = rng.integers(-3, 4, (3, 20))
    with no_compute():
        ratio = smoothx.reduction(da.from_array(x, 7), 2)
    assert_close(ratio, reference.smooth("spline", x, 2, 1) / np.where(x, x, np.nan))


def test_alpha_for_a_period():
    wave = np.cos(2 * np.pi * np.arange(25) / 12.5)
    alpha = smoothx.alpha_for(12.5 * 0.2, 0.3, order=3, spacing=0.2)
    assert_close(smoothx.spline(wave, alpha, order=3, spacing=0.2), 0.3 * wave)
    assert smoothx.alpha_for(10, 1) == smoothx.alpha_for([1, 2, 0], 1) == 0


def noisy(rng, shape):
    return np.sin(np.arange(shape[-1]) * 6 * np.pi / shape[-1]) + rng.normal(0, 0.4, shape)


@pytest.mark.parametrize(("order", "n"), [(1, 50), (2, 51), (3, 50)])
def test_gcv_minimises_the_dense_score(order, n, rng):
    x = noisy(rng, (3, n))
    rough = 2 ** (0.5 - order) * reference.differences(n, order, True)

    def score(alpha):
        rest = np.eye(n) - np.linalg.inv(np.eye(n) + alpha * rough.T @ rough)
        return ((x @ rest) ** 2).sum() / np.trace(rest) ** 2

    alpha = smoothx.gcv(x, order=order, spacing=2)
    assert type(alpha) is float
    assert all(
        score(alpha) < score(alpha * f) for f in [0.999, 1.001, *np.geomspace(1e-4, 1e4, 30)]
    )


def test_gcv_depends_on_neither_scale_nor_chunks_nor_dead_traces(rng):
    x = noisy(rng, (4, 5, 80))
    alpha = pytest.approx(smoothx.gcv(x), rel=1e-9)
    for factor in 1e-9, 1e9, 1e-200, 1e200, 1 + 1j:
        assert smoothx.gcv(x * factor) == alpha
    assert smoothx.gcv(da.from_array(x.T, (30, 2, 3)), 0) == alpha
    assert smoothx.gcv(np.concatenate([x, x * np.nan])) == alpha
    assert smoothx.gcv(da.from_array(x[0, 0], 9)) == pytest.approx(smoothx.gcv(x[0, 0]))
    assert smoothx.gcv(np.full(9, 0.1)) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smoothx.response("median", 0.1), "name must be one of 'box', 'triangle'"),
        (lambda: smoothx.response("box", 0.1), "width"),
        (lambda: smoothx.response("box", 0.1, width=3, mode="wrap"), "got mode"),
        (lambda: smoothx.response("box", "high", width=3), "freq"),
        (lambda: smoothx.impulse("box", 0, width=3), "n must be"),
        (lambda: smoothx.impulse("triangle", 5, radius=1e9, repeat=2), "radius . repeat"),
        (lambda: smoothx.alpha_for(10, 0), "reduction must be above 0"),
        (lambda: smoothx.alpha_for(10, 1.2), "reduction"),
        (lambda: smoothx.alpha_for(1.5), "two samples"),
        (lambda: smoothx.alpha_for([3, 4, 3, 2], 0.5), "reduction must be above 0.75"),
        (lambda: smoothx.alpha_for([1, 0, -1, 0], 0), "reduction must be above 0 "),
        (lambda: smoothx.alpha_for([0, 0]), "wave"),
        (lambda: smoothx.gcv([1, 2]), "at least 4 samples"),
        (lambda: smoothx.gcv([1, 2, np.nan, 3]), "gaps"),
        (lambda: smoothx.decay_from_sigma(-1), "sigma"),
        (lambda: smoothx.sigma_from_box(np.nan), "half_width"),
        (lambda: smoothx.sigma_from_triangle(0), "radius"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
