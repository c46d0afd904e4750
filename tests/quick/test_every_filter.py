"""Each filter against its definition: in memory, in chunks, in a stream and as a method.

Compiling takes nearly all the time of ``make test``. So the data here has one type and one width,
and a filter may use only a few kernels. ``test_differential.py`` crosses everything else.
"""

import sys

import dask.array as da
import numpy as np
import pytest
import reference
import xarray as xr
from reference import assert_close

import smoothx
from smoothx._calls import catalogue
from smoothx._core import cache
from smoothx._engine.paths import Path, forced

WINDOW = {"axis": [0], "mode": ["shrink"]}
MOST_KERNELS = 15  # for one filter: half a minute of compiling, at two seconds each


def linear(name, size, **options):
    return size, options, lambda x: reference.smooth(name, x, size, 0, **options)


def spread(name):
    return 5, {}, lambda x: reference.spread(name, "box", x, 5, axis=0, mode="shrink")


def band(name, size):
    return size, {}, lambda x: reference.passed(name, x, size, 0)


def along_the_first_axis(function):
    return lambda x: np.apply_along_axis(function, 0, x)


# A size, other keywords, and the result along the first axis by the filter's definition.
CASES = {
    "box": linear("box", 6),
    "expo": linear("expo", 2.5, mode="reflect"),
    "gaussian": linear("gaussian", 2.5, mode="shrink"),
    "triangle": linear("triangle", 2.5, mode="mirror"),
    "spline": linear("spline", 10, mode="reflect"),
    "convolve": (
        [1, 2, 4],
        {},
        lambda x: reference.convolved(x, np.array([1, 2, 4]), [0], ["nearest"], 0, None),
    ),
    "median": (5, {}, lambda x: reference.quantile(x, [5], **WINDOW)),
    "quantile": (6, {"q": 0.9}, lambda x: reference.quantile(x, [6], 0.9, **WINDOW)),
    "despike": (7, {}, lambda x: reference.despike(x, [7], **WINDOW)),
    "lowpass": band("lowpass", 5),
    "highpass": band("highpass", 5),
    "bandpass": band("bandpass", (3, 8)),
    "bandstop": band("bandstop", (3, 8)),
    "savgol": (7, {}, lambda x: reference.savgol(x, 7, 0)),
    "diffuse": (3, {"steps": 2}, lambda x: reference.diffuse(x, [3], [0], [1], [False], steps=2)),
    "std": spread("std"),
    "rms": spread("rms"),
    "boxconv": (4, {}, along_the_first_axis(lambda trace: np.convolve(trace, np.ones(4) / 4))),
    "whittaker": (
        10,
        {},
        along_the_first_axis(lambda t: reference.minimiser(t, 10, 2, False, np.ones(len(t)))),
    ),
    "along_dip": (2, {}, lambda x: reference.smooth("expo", x, 2, 0, "shrink")),
    "semblance": (2, {}, lambda x: reference.semblance(x, [2], [0], 1, [0], None, 4, True)),
}


@pytest.fixture(autouse=True)
def _few_kernels(monkeypatch):
    """Every kernel is built by a cached function, so all that a test calls on are counted there."""
    used = set()

    def counted(builder):
        return lambda *key: (used.add((builder, key)), builder(*key))[1]

    for module in [each for name, each in sys.modules.items() if name.startswith("smoothx.")]:
        for name, value in list(vars(module).items()):
            if hasattr(value, "cache_info") and "build" in value.__wrapped__.__code__.co_names:
                monkeypatch.setattr(module, name, counted(value))
    cache.clear()  # what is remembered has its kernels already
    yield
    assert 0 < len(used) <= MOST_KERNELS


@pytest.mark.parametrize("definition", catalogue.DEFINITIONS, ids=lambda each: each.title)
def test_against_the_definition(definition, rng):
    name, x = definition.title, rng.normal(size=(120, 32))
    size, options, by_definition = CASES[name]
    if "vertical" in definition.options:  # flat layers, with an amplitude that changes along them
        x = (2 + rng.random((120, 1))) * np.ones(32)
    elif catalogue.has(definition, "weights"):
        x[rng.random(x.shape) < 0.1] = np.nan
    function, expected = getattr(smoothx, name), by_definition(x)
    tolerance = {"along_dip": 1e-4, "semblance": 1e-4, "std": 1e-5}.get(name)

    results = [function(data, size, 0, **options) for data in (x, da.from_array(x, (40, 32)))]
    with forced(Path.CLEAN):  # so small an array would otherwise run as taps
        results.append(function(x, size, 0, **options))
    results.append(getattr(xr.DataArray(x).smooth, name)(size, "dim_0", **options))
    if catalogue.has(definition, "stream"):
        keyword = "size" if name in ("std", "rms") else next(iter(definition.sizes))
        blocks = smoothx.stream(np.split(x, 3), name, **{keyword: size}, **options)
        results.append(np.concatenate(list(blocks)))
    for result in results:
        assert_close(result, expected, x, tolerance)
