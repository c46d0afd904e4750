"""Any sum of poles runs as its weights say, though no public filter makes these yet."""

import dask.array as da
import numpy as np
import pytest
from reference import assert_close
from scipy import ndimage

from smoothx._calls import dispatch
from smoothx._core.inputs import Inputs
from smoothx._engine import run
from smoothx._engine.plan import Gaps, Pass, Plan
from smoothx._filters.poles.filters import Poles


@pytest.mark.parametrize(
    ("rates", "gains"),
    [((0.5, 1.5), (0.1, 0.3)), ((0.5,), (-0.2,)), ((0.5 + 1j, 0.7), (-0.4 + 0.1j, 0.1))],
    ids=["two real poles", "a negative peak", "mixed, with a negative peak"],
)
@pytest.mark.parametrize("mode", ["nearest", "reflect", "constant"])
def test_against_a_convolution(rates, gains, mode, rng):
    x, lags = rng.normal(size=(300, 20)), abs(np.arange(-90, 91))
    weights = (np.exp(-np.outer(lags, rates)) @ gains).real
    operation = run.operation("poles", Plan((Pass(0, Poles(rates, gains), mode),), Gaps.SPREAD))
    for data in x, da.from_array(x, (100, 20)):
        result = dispatch.run(operation, Inputs(data), None, 1)
        assert_close(result, ndimage.convolve1d(x, weights, 0, mode=mode))


def test_only_one_real_pole_can_trail():
    with pytest.raises(ValueError, match="one real pole"):
        Poles((0.5, 1.5), (0.1, 0.3), trailing=True)
