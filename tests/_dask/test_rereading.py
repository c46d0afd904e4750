"""Reading the input twice, whatever graph it came from."""

import dask
import pytest
import reference
from histories import HISTORIES, parts_of_one_source
from reference import assert_close

import smoothx


@pytest.fixture(autouse=True)
def _read_twice():
    with dask.config.set({"smoothx.reread": True}):
        yield


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("optimised", [False, True])
def test_any_history(history, optimised, rng):
    x = rng.normal(size=(80, 40))
    for lazy in history(x, 20), history(x - 1, 20) + 1:
        result = smoothx.expo(lazy, 3, 0)
        result.dask.validate()
        computed = result.compute(optimize_graph=optimised)
        assert_close(computed, reference.smooth("expo", x, 3, 0))


def test_data_and_weights_from_one_source(rng):
    x, weights = rng.normal(size=80), rng.random(80)
    data, held = parts_of_one_source(x, weights, 20)
    for lazy, values in (data, x), (held, weights):
        result = smoothx.expo(lazy, 3, weights=held)
        result.dask.validate()
        assert_close(result, reference.smooth("expo", values, 3, weights=weights))
