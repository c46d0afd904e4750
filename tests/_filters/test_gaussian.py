import numpy as np
import pytest
import reference
from reference import MODES, assert_close
from scipy import ndimage

import smoothx

pytestmark = pytest.mark.usefixtures("either_path")


def test_weights_sum_to_one_and_match_the_sampled_gaussian():
    for sigma in [1e-300, *np.geomspace(0.02, 3, 400), *np.geomspace(3, 3000, 20)]:
        k = np.arange(-int(20 * sigma) - 2, int(20 * sigma) + 3)
        with np.errstate(over="ignore"):
            sampled = np.exp(-((k / sigma) ** 2) / 2)
        weights = smoothx.impulse("gaussian", len(k), sigma=sigma)
        assert weights.sum() == pytest.approx(1, abs=1e-12)
        assert_close(weights, sampled / sampled.sum(), tolerance=1e-4)
        assert weights.min() > -1e-12 * weights.max()


@pytest.mark.parametrize("mode", MODES[:-1])
@pytest.mark.parametrize("sigma", [0.3, 1, 8, 70])
def test_equals_scipy(mode, sigma, rng):
    x = rng.normal(size=(3, 200))
    expected = ndimage.gaussian_filter1d(x, sigma, mode=mode, truncate=8)
    assert_close(smoothx.gaussian(x, sigma, -1, mode=mode), expected, x, 1e-4)


def test_faint_weights_fill_gaps_accurately(rng):
    x = np.full((30, 41), np.nan)
    x[:, 20] = rng.normal(size=30)
    for sigma in np.geomspace(0.11, 3, 200):
        result = smoothx.gaussian(x, sigma, -1, min_weight=1e-6)
        assert_close(result, reference.smooth("gaussian", x, sigma, -1, min_weight=1e-6))
        lags = np.abs(np.arange(41) - 20) / sigma  # the true Gaussian's weight is 1e-6 near 5σ
        assert_close(result[:, lags < 3.5], x[:, np.full(sum(lags < 3.5), 20)])
        assert np.isnan(result[:, lags > 7]).all()
    assert np.isfinite(result[:, 10:31]).all()


@pytest.mark.parametrize("min_weight", [None, 1e-6, 1e-3])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_sparse_samples_give_means_within_their_range(min_weight, dtype, rng):
    x = np.where(rng.random((150, 150)) < 0.003, rng.uniform(1, 2, (150, 150)), np.nan)
    result = smoothx.gaussian(x.astype(dtype), 3, min_weight=min_weight)
    assert np.isfinite(result[np.isfinite(x)]).all()
    assert np.nanmin(x) - 1e-6 <= np.nanmin(result) <= np.nanmax(result) <= np.nanmax(x) + 1e-6
