import dask
import dask.array as da
import mpmath
import numpy as np
import pytest
import reference
from numpy.testing import assert_array_equal
from reference import assert_close

import smoothx


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("n", [1, 2, 3, 7, 40])
def test_equals_the_dense_minimiser(periodic, order, n, rng):
    x, weights = rng.normal(size=(2, 19, n)), 2 * rng.random((19, n))
    x[rng.random(x.shape) < 0.1] = np.nan
    weights[rng.random(weights.shape) < 0.1] = 0
    expected = x.copy()
    for index in np.ndindex(2, 19):
        trace, weight = x[index], weights[index[1]]
        if (np.isfinite(trace) & (weight > 0)).sum() >= (1 if periodic else order):
            expected[index] = reference.minimiser(trace, 3, order, periodic, weight)
    options = {"order": order, "periodic": periodic}
    assert_close(smoothx.whittaker(x, 3, weights=weights, **options), expected, tolerance=1e-9)
    lazy = da.from_array(x.T, (3, 8, 1))
    result = smoothx.whittaker(
        lazy, 3, 0, weights=da.from_array(weights.T[..., None], 5), **options
    )
    assert result.chunks == lazy.chunks
    assert_close(result.T, expected, tolerance=1e-9)


def exact(x, alpha, order, weights):
    """The banded normal equations, by elimination in 80 digits."""
    n = len(x)
    rough = reference.differences(n, order, False)
    with mpmath.workdps(80):
        system = (rough.T @ rough).astype(int).astype(object) * mpmath.mpf(alpha)
        system[np.diag_indices(n)] += weights
        y = np.array([mpmath.mpf(w) * v for w, v in zip(weights, x, strict=True)])
        for i in range(n):
            band = slice(i, i + order + 1)
            for j in range(i + 1, min(i + order + 1, n)):
                factor = system[j, i] / system[i, i]
                system[j, band] -= system[i, band] * factor
                y[j] -= factor * y[i]
        for i in reversed(range(n)):
            band = slice(i + 1, i + order + 1)
            y[i] = (y[i] - sum(system[i, band] * y[band])) / system[i, i]
    return y.astype(float)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 6])
@pytest.mark.parametrize("alpha", [1e-8, 1, 1e8, 1e14, 1e20])
def test_stays_right_at_any_alpha(order, alpha, rng):
    x, weights = rng.normal(size=300).cumsum(), rng.random(300)
    weights[100:110] = 0
    result = smoothx.whittaker(x, alpha, order=order, weights=weights)
    assert_close(result, exact(x, alpha, order, weights), x, 1e-10)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 6])
def test_tends_to_the_least_squares_polynomial(order, rng):
    t, x = np.arange(40), rng.normal(size=40)
    fit = np.polynomial.Polynomial.fit(t, x, order - 1)(t)
    for alpha in 1e20, 1e300:
        assert_close(smoothx.whittaker(x, alpha, order=order), fit, x, 1e-8)


@pytest.mark.parametrize("order", [1, 2, 3, 6])
@pytest.mark.parametrize("alpha", [1e-3, 1e4, 1e12, 1e20])
def test_periodic_equals_the_spline(order, alpha, rng):
    x = rng.normal(size=2000)
    result = smoothx.whittaker(x, alpha, order=order, periodic=True, spacing=0.9)
    assert_close(result, smoothx.spline(x, alpha, order=order, spacing=0.9), x, 1e-8)


def test_a_trace_with_too_few_samples_is_unchanged():
    x = np.array([[np.nan, 2, np.inf, np.nan], [np.nan] * 4, [1, np.nan, 3, np.nan]])
    result = smoothx.whittaker(x, 1)
    assert_array_equal(result[:2], x[:2])
    assert_close(result[2], [1, 2, 3, 4])
    assert_close(smoothx.whittaker(x, 1, periodic=True)[0], [2, 2, 2, 2])


def test_masked_traces_that_cannot_be_filled_keep_their_mask():
    x = np.ma.masked_equal([[9.0, 2, 9], [1, 9, 3]], 9)
    result = smoothx.whittaker(x, 1)
    assert result[0].tolist() == [None, 2, None]
    assert result[1].tolist() == pytest.approx([1, 2, 3])


def test_rechunking_stays_within_dasks_chunk_size():
    x, sizes = da.ones((400, 1000), chunks=(400, 50)), []

    def record(key, result, *_):
        sizes.append(getattr(result, "nbytes", 0))

    with dask.config.set({"array.chunk-size": "200kB"}), dask.callbacks.Callback(posttask=record):
        assert smoothx.whittaker(x, 10).mean().compute() == pytest.approx(1)
    assert 100_000 < max(sizes) <= 250_000
