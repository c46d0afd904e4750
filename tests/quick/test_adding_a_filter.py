"""Follow "Adding a filter" in docs/architecture.md, for a linear filter and for one that is not.

Each is defined here and nowhere else, and must get all that the page promises.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from reference import assert_close
from scipy import ndimage

import smoothx
from smoothx._calls import catalogue, dispatch
from smoothx._calls.definition import Definition, Measure
from smoothx._calls.public import public
from smoothx._core import checks
from smoothx._core.edges import Reach
from smoothx._engine.halos import Haloed
from smoothx._engine.launch import Job
from smoothx._engine.operation import Operation
from smoothx._engine.paths import forced
from smoothx._engine.plan import Gaps
from smoothx._labels.methods import Methods, requested, smoothing
from smoothx._simd.lanes import inlined, zeros
from smoothx._simd.parameters import Numbers


class Taps(NamedTuple):
    weights: Numbers


@inlined
def convolve(strip, taps):
    x, padded, n, half = strip.x, strip.work, len(strip.x), len(taps.weights) // 2
    check = zeros(x)
    for i in range(n + 2 * half):
        inside = half <= i < n + half
        padded[i] = x[i - half] if inside else strip.border[i if i < half else i - n]
        check += 0.0 * padded[i]
    for i in range(n):
        total = zeros(x)
        for k in range(len(taps.weights)):
            total += taps.weights[k] * padded[i + k]
        strip.y[i] = total
    return check


@dataclass(frozen=True)
class Binomial(Haloed):
    half: int

    @property
    def reach(self):
        return self.half

    @property
    def peak(self):
        return math.comb(2 * self.half, self.half) / 4**self.half

    def response(self, freq):
        return np.cos(np.pi * freq) ** (2 * self.half)

    def job(self, length, start, mode):
        weights = [math.comb(2 * self.half, k) / 4**self.half for k in range(2 * self.half + 1)]
        return Job(convolve, Taps(weights), work=length + 2 * self.half)


def even_binomial(width):
    half = checks.whole("width", width, 1, 99) // 2
    return Binomial(half) if half else None


BINOMIAL = Definition("binomial", {"width": Measure.WIDTH}, even_binomial, is_mean=True)


@public(BINOMIAL, is_filter=False)  # it is listed only while these tests run
def binomial(x, width, axis=None, *, mode="nearest", cval=0.0, weights=None, out=None):
    return dispatch.call(BINOMIAL, **locals())


def fill_with_maxima(windows, inputs, out, workers):
    x = inputs.x
    for axis, width, mode in windows:
        x = ndimage.maximum_filter1d(x, width, axis, mode=mode)
    out[...] = x[inputs.inner]


def maximum_operation(call, built):
    windows = [(along.axis, width, along.mode) for along, width in built]
    halos = tuple((axis, Reach(n // 2, (n - 1) // 2, mode)) for axis, n, mode in windows)
    return Operation("maximum", partial(fill_with_maxima, windows), halos=halos)


MAXIMUM = Definition(
    "maximum",
    {"width": Measure.WIDTH},
    lambda width: checks.whole("width", width, 1),
    gaps=Gaps.OWN,
    operation=maximum_operation,
)


@public(MAXIMUM, is_filter=False)
def maximum(x, width, axis=None, *, mode="nearest", out=None, workers=None):
    return dispatch.call(MAXIMUM, **locals())


class Toys(Methods):
    @smoothing(binomial)
    def binomial(self, width, dim=None, *, mode="nearest", units="samples"):
        return requested(BINOMIAL, **locals()).run()


@pytest.fixture(autouse=True)
def _listed(monkeypatch):
    monkeypatch.setattr(catalogue, "DEFINITIONS", [*catalogue.DEFINITIONS, BINOMIAL, MAXIMUM])


def by_scipy(x, mode="nearest"):
    """The binomial mean of the valid samples along axis 0, five wide."""
    valid = np.isfinite(x)
    how = "constant" if mode == "shrink" else mode
    sums = (np.where(valid, x, 0), valid * 1.0)
    top, bottom = (ndimage.convolve1d(each, [1, 4, 6, 4, 1], 0, mode=how) for each in sums)
    return np.divide(top, bottom, out=x.copy(), where=valid)


@pytest.mark.parametrize("mode", ["nearest", "mirror", "wrap", "shrink"])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_linear_filter_gets_edges_gaps_chunks_and_streams(mode, missing, rng):
    x = np.where(rng.random((90, 20)) < missing, np.nan, rng.normal(size=(90, 20)))
    expected = by_scipy(x, mode)
    assert_close(binomial(x, 5, 0, mode=mode), expected)
    lazy = binomial(da.from_array(x, (20, 10)), 5, 0, mode=mode)
    sizes = [np.shape(each) for each in dask.get(dict(lazy.dask), list(lazy.dask))]
    assert max(size[0] for size in sizes if size) == 20  # no task has joined the axis
    assert_close(lazy, expected)
    if mode != "wrap":
        blocks = smoothx.stream(np.split(x, [1, 8, 50]), "binomial", width=5, mode=mode)
        assert_close(np.concatenate(list(blocks)), expected)


def test_a_linear_filter_gets_units_a_response_and_spreads(rng):
    x = rng.normal(size=(30, 20))
    daily = xr.DataArray(x, {"time": xr.date_range("2000", periods=30)}, ["time", "x"])
    assert_close(Toys(daily).binomial("5D", "time"), by_scipy(x))
    assert_close(smoothx.impulse("binomial", 7, width=5), np.array([0, 1, 4, 6, 4, 1, 0]) / 16)
    assert smoothx.response("binomial", 0.25, width=5) == pytest.approx(0.25)
    assert_close(smoothx.rms(x, 5, 0, window="binomial"), by_scipy(x**2, "shrink") ** 0.5)


@pytest.mark.parametrize("mode", ["nearest", "reflect", "mirror", "wrap"])
def test_any_other_filter_gets_tiles_chunks_and_streams(mode, rng):
    x = rng.normal(size=(90, 70))
    expected = ndimage.maximum_filter(x, (6, 3), mode=mode)
    with forced(tile=100, per_thread=4):
        assert_close(maximum(x, [6, 3], mode=mode, workers=2), expected)
        assert_close(maximum(own := x.copy(), [6, 3], mode=mode, out=own), expected)
    assert_close(maximum(da.from_array(x, (11, 8)), [6, 3], mode=mode), expected)
    if mode != "wrap":
        blocks = smoothx.stream(np.split(x, [1, 8, 50]), "maximum", width=6, mode=mode)
        assert_close(np.concatenate(list(blocks)), ndimage.maximum_filter1d(x, 6, 0, mode=mode))


UNEVEN = xr.DataArray(np.ones(4), {"t": ("t", [0, 1, 4.5, 6], {"units": "s"})})
MAP = xr.DataArray(np.ones((3, 3)), {"lat": [0, 1, 2], "lon": [0, 1, 2]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: binomial([1], 3, positions=[0]),
            "even samples; use box, expo, gaussian or diffuse",
        ),
        (lambda: Toys(UNEVEN).binomial("3s"), "binomial needs even samples; use box, expo"),
        (
            lambda: binomial([1], 3, center=False),
            "binomial has no trailing form; use box or expo",
        ),
        (lambda: smoothx.stream([], "binomial", width=3, center=False), "use box or expo"),
        (
            lambda: Toys(MAP).binomial("300km"),
            "binomial cannot follow it; use expo, gaussian or diffuse",
        ),
        (
            lambda: maximum([1], 3, weights=[1]),
            "maximum takes no weights; for a mean, use .* or binomial",
        ),
        (lambda: smoothx.response("maximum", 0, width=3), "must be one of .*'binomial', got"),
        (lambda: smoothx.std([1], 3, window="maximum"), "window must be one of"),
    ],
)
def test_what_it_does_not_define_is_refused_by_naming_those_that_do(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
