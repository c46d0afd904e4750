"""The periodic spline, against the minimiser and the closed forms of the paper."""

import dask.array as da
import numpy as np
import pytest
import reference
from numpy.testing import assert_array_equal
from reference import assert_close
from scipy.interpolate import CubicSpline, make_interp_spline

import smoothx
from smoothx._engine.paths import forced
from smoothx._filters.splines import fourier

both_methods = pytest.mark.parametrize("method", ["fft", "recursive"])


@both_methods
@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 6, 8])
@pytest.mark.parametrize("n", [1, 2, 3, 5, 16, 37])
def test_equals_the_dense_minimiser(method, order, n, rng):
    x = rng.normal(size=n)
    result = smoothx.spline(x, 3, order=order, spacing=1.3, method=method)
    assert_close(result, reference.minimiser(x, 3 * 1.3 ** (1 - 2 * order), order, True), x)


@pytest.mark.parametrize("order", range(1, 13))
@pytest.mark.parametrize("alpha", [1e-300, 1e-20, 1e-3, 1e6, 1e12, 1e30, 1e300])
def test_fft_equals_recursive(order, alpha, rng):
    x = rng.normal(size=301) + 5
    by_fft = smoothx.spline(x, alpha, order=order)
    assert_close(smoothx.spline(x, alpha, order=order, method="recursive"), by_fft, x)
    assert_close(smoothx.spline(da.from_array(x, 70), alpha, order=order), by_fft, x)


@pytest.mark.parametrize("mode", reference.modes_of("spline"))
def test_order_one_is_expo(mode, rng):
    x = rng.normal(size=50)
    assert_close(smoothx.spline(x, 4.5, order=1, mode=mode), smoothx.expo(x, 3, mode=mode), x)


def papers_wave(wave, p, alpha, order, h):
    """A period of the wave, and its smoothed values by the closed form."""
    s, m = np.arange(p), p // 2
    k = (np.arange(1, m + 1) if "ramp" in wave else np.arange(1, m + 1, 2))[:, None]
    gain = 1 / (1 + alpha * h ** (1 - 2 * order) * (2 * np.sin(np.pi * k / p)) ** (2 * order))
    if wave == "sinusoid":
        return -np.cos(2 * np.pi * s / p), -np.cos(2 * np.pi * s / p) * gain[0]
    gain = np.where(2 * k == p, gain / 2, gain)
    if "ramp" in wave:
        terms = -np.sin(np.pi * k * (2 * s + 1) / p) / np.sin(np.pi * k / p)
        pair = np.array([s / p, (p - 1) / (2 * p) + (terms * gain).sum(0) / p])
        return pair if wave == "ramp" else 2 * pair - 1
    saw, cosine = 1 - 2 * abs(s - m) / m, np.cos(np.pi * s * k / m)
    if wave == "saw":
        return saw, (-2 / m * cosine / np.sin(np.pi * k / p) ** 2 * gain).sum(0) / m
    divisor = (np.sin if m % 2 else np.tan)(np.pi * k / p)
    return np.sign(saw), (2 * (-1) ** ((k + 1) // 2) * cosine / divisor * gain).sum(0) / m


@both_methods
@pytest.mark.parametrize("wave", ["sinusoid", "saw", "rectangle", "ramp", "signed ramp"])
@pytest.mark.parametrize("p", [10, 16])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_papers_waves_and_their_reductions(method, wave, p, order):
    x, expected = papers_wave(wave, p, 0.2, order, 0.5)
    result = smoothx.spline(np.tile(x, 3), 0.2, order=order, spacing=0.5, method=method)
    assert_close(result, np.tile(expected, 3), x)

    ratio, large = smoothx.reduction(x, 0.2, order=order, spacing=0.5), abs(x) > 1e-9
    assert_close(ratio[large], expected[large] / x[large])
    assert_array_equal(np.isnan(ratio), x == 0)
    peak = np.argmax(abs(x))
    if ratio[peak] < 1:
        alpha = smoothx.alpha_for(x, ratio[peak], order, 0.5)
        assert alpha == pytest.approx(0.2, rel=1e-7)


@both_methods
def test_periodicity_and_symmetry_survive(method, rng):
    half = rng.normal(size=7)
    for sign in 1, -1:
        result = smoothx.spline(np.tile(np.r_[half, sign * half[::-1]], 3), 2, method=method)
        assert_close(result, np.roll(result, 14))
        assert_close(result, sign * result[::-1])


@pytest.mark.parametrize("order", [1, 2, 5])
def test_cutoff_is_the_period_that_is_halved(order):
    wave = np.sin(2 * np.pi * np.arange(60) / 12)
    assert_close(smoothx.spline(wave, cutoff=12, order=order), wave / 2)
    assert_close(smoothx.spline(wave, cutoff=3, spacing=0.25, order=order), wave / 2)
    assert_close(smoothx.whittaker(wave, cutoff=12, order=order, periodic=True), wave / 2)


def test_at_equals_scipys_periodic_cubic(rng):
    x, at = rng.normal(size=(11, 4)), rng.uniform(-8, 14, 30)
    y = smoothx.spline(x, 0.1, 0, spacing=0.5)
    cubic = CubicSpline(0.5 * np.arange(12), np.r_[y, y[:1]], bc_type="periodic")
    for deriv in range(4):
        for array in x, da.from_array(x, (4, 2)):
            options = {"spacing": 0.5, "deriv": deriv}
            assert_close(smoothx.spline(array, 0.1, 0, at=at, **options), cubic(at, deriv))
            assert_close(smoothx.spline(array, 0.1, 0, at=0.7, **options), cubic(0.7, deriv))
            on_samples = cubic(0.5 * np.arange(11), deriv)
            assert_close(smoothx.spline(array, 0.1, 0, **options), on_samples)


@pytest.mark.parametrize("order", [1, 3, 4])
def test_at_has_degree_twice_the_order_less_one(order, rng):
    x, at = rng.normal(size=20) + 1j * rng.normal(size=20), rng.uniform(0, 20, 50)
    y = smoothx.spline(x, 0.5, order=order)
    pairs = np.r_[y, y[0]].view(float).reshape(21, 2)
    curve = make_interp_spline(np.arange(21), pairs, 2 * order - 1, bc_type="periodic")
    assert_close(smoothx.spline(x, 0.5, order=order, at=at), curve(at) @ [1, 1j], x)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_at_passes_through_the_samples_of_a_short_trace(n, rng):
    x = rng.normal(size=n).astype("f4")
    result = smoothx.spline(x, 0.5, order=4, at=np.arange(-n, n))
    assert result.dtype == x.dtype
    assert_close(result, np.tile(smoothx.spline(x, 0.5, order=4), 2), x)


@both_methods
@pytest.mark.parametrize("order", [1, 2, 3])
def test_gaps_get_the_zero_weight_solution(method, order, rng):
    x = rng.normal(size=(4, 30))
    x[0, [0, 9, 10]], x[1, 4], x[2] = np.nan, np.inf, np.nan
    solved = np.array([reference.minimiser(t, 5, order, True) for t in x])
    expected = np.where(np.isfinite(x), solved, x)
    options = {"order": order, "method": method}
    for array in x, da.from_array(x, (1, -1)):
        assert_close(smoothx.spline(array, 5, 1, **options), expected, x)
    solved[2] = np.nan
    assert_close(smoothx.spline(x, 5, 1, at=np.arange(30), **options), solved, x)
    assert_close(smoothx.spline(x, 5, 1, out=x, **options), expected, expected)


@pytest.mark.parametrize(
    ("chunks", "options", "remedy"),
    [
        (None, {"axis": 1, "mode": "reflect"}, "whittaker"),
        (None, {}, "one dim at a time"),
        ((4, 100), {"axis": 1}, "rechunk"),
        ((4, 5), {"axis": 1, "method": "recursive"}, "rechunk"),
    ],
)
def test_gaps_that_it_cannot_solve(chunks, options, remedy, rng):
    x = rng.normal(size=(4, 300))
    x[1, 150] = np.nan
    before = x.copy()
    with pytest.raises(ValueError, match=f"gaps.*{remedy}"):
        if chunks:
            smoothx.spline(da.from_array(x, chunks), 0.1, **options).compute()
        else:
            smoothx.spline(x, 0.1, out=x, **options)
    assert_array_equal(x, before)


@pytest.mark.parametrize("mode", reference.modes_of("spline"))
def test_a_wholly_missing_trace_passes_through(mode, rng):
    x = rng.normal(size=(3, 300))
    x[1] = np.nan
    expected = reference.smooth("spline", x, 0.1, 1, mode)
    for array in x, da.from_array(x, 100), da.from_array(x, 7):
        assert_close(smoothx.spline(array, 0.1, 1, mode=mode), expected, x)


@pytest.mark.parametrize("has_ducc", [False, True])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
def test_the_fft_with_ducc_and_without(has_ducc, dtype, rng):
    assert fourier._ducc() is not None
    x = rng.normal(size=(301, 40)).astype(dtype)
    for mode in "wrap", "reflect":
        expected = reference.smooth("spline", x, 3, mode=mode)
        for data in x, x.T.copy().T[::-1].copy()[::-1], da.from_array(x, (160, 40)):
            with forced(optional_libraries=has_ducc):
                assert_close(smoothx.spline(data, 3, mode=mode, method="fft"), expected, x)
