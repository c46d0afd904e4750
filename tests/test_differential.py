"""The one test that crosses every feature with every other, against the definitions.

Each new filter or keyword joins it. A case follows from its seed alone, and
SMOOTHX_TEST_EXAMPLES sets how many there are for each filter.
"""

import os

import dask
import dask.array as da
import numpy as np
import pytest
import reference
from reference import AVERAGES, LINEAR, assert_close, modes_of

import smoothx
from smoothx._engine import fourier

EXAMPLES = int(os.environ.get("SMOOTHX_TEST_EXAMPLES", 150))
GUARD = 7e30  # finite, so that reading one is not forgiven as a gap
UNEVEN = ["expo", "gaussian", "box"]
SIZES = {
    "expo": [0, 1e-3, 0.4, 1, 2.5, 9, 50],
    "gaussian": [0, 0.15, 0.4, 1, 2.5, 9, 50],
    "box": [1, 2, 3, 4, 5, 8, 11, 25, 64, 131],
    "triangle": [1, 2, 3, 8, 1.01, 2.5, 4.75, 25, 60.3],
    "spline": [0, 1e-6, 0.3, 10, 1e4],
}
# Turned down, these send small arrays along the paths of large ones.
LIMITS = {
    "_engine.run._BATCH": [40, 700],
    "_engine.threads.WARM": [30, 500],
    "_engine.threads.CACHED": [30, 500],
    "_engine.threads._WORTH_A_THREAD": [4],
    "_engine.carries._LONG": [30],
    "_engine.carries._LONG_ACROSS": [12],
    "_engine.carries._SEGMENT": [5, 12],
    "_engine.halos._SEGMENT": [1, 2],
    "_engine.land._LARGE": [1],
    "_engine.land._MANY_MAPS": [2],
    "_engine.short._MANY": [1, 2**16],
    "_engine.short._ROW": [3],
    "_engine.dips._TILE": [100],
    "_engine.fourier._ducc": [lambda: None, fourier._ducc],
    "_dask.graphs._FEW": [0, 12],
    "_dask.chunking._thickness": [lambda *_: 1, lambda *_: 1, lambda *_: 5],
}


def pick(rng, options):
    return options[rng.integers(len(options))]


def turn_down(rng, patch):
    if rng.random() < 0.7:
        for name, values in LIMITS.items():
            patch.setattr(f"smoothx.{name}", pick(rng, values))


class Framed:
    """A copy of an array in some layout, inside a frame of guard values."""

    def __init__(self, rng, values):
        plain = rng.random() < 0.3
        order = np.arange(values.ndim) if plain else rng.permutation(values.ndim)
        cuts, shape = [], []
        for n in np.array(values.shape)[order]:
            step, margin = (1, 0) if plain else (pick(rng, [1, 1, 1, 2, -1]), pick(rng, [0, 1, 3]))
            cuts.append((slice(margin, margin + n * abs(step)), slice(None, None, step)))
            shape.append(n * abs(step) + 2 * margin)
        self.guard = np.array(GUARD).astype(values.dtype)
        self.memory = np.full(np.prod(shape) + 128, self.guard)
        inside, stepped = zip(*cuts, strict=True)
        whole = self.memory[64:-64].reshape(shape)
        self.view = whole[inside][stepped].transpose(np.argsort(order))
        self.view[...] = values

    def assert_frame_is_whole(self):
        self.view[...] = self.guard
        assert (self.memory == self.guard).all()


def some_shape(rng):
    lengths = [1, 2, 3, 5, 7, 8, 9, 16, 17, 35, 70, 150]
    while True:
        shape = [pick(rng, lengths) for _ in range(pick(rng, [1, 2, 2, 3, 3, 4]))]
        if np.prod(shape) < 12_000:
            return tuple(0 if rng.random() < 0.01 else n for n in shape)


def repeating(rng, shape):
    """A shape that broadcasts along some axes, as land does along time."""
    return [pick(rng, [1, n]) for n in shape]


def some_data(rng, shape, gaps):
    dtype = np.dtype(pick(rng, ["f8", "f8", "f4", "f4", "c8", "c16"]))
    x = rng.normal(size=shape) + (1j * rng.normal(size=shape) if dtype.kind == "c" else 0)
    if gaps and x.size and rng.random() < 0.8:
        if rng.random() < 0.4:
            x[np.broadcast_to(rng.random(repeating(rng, shape)) < 0.3, shape)] = np.nan
        missing = rng.random(shape) < pick(rng, [0, 0, 0, 1.5 / x.size, 0.03, 0.5, 0.95])
        x[missing] = rng.choice([np.nan, np.inf, -np.inf], missing.sum())
    return x.astype(dtype)


def some_weights(rng, shape):
    draws = rng.random(repeating(rng, shape))
    graded = np.where(draws < 0.2, 0, 3 * draws).astype(pick(rng, ["f4", "f8"]))
    return pick(rng, [None, None, None, draws > 0.3, graded])


def some_chunks(rng, shape):
    """Uneven chunks, with empty ones and ones of a single sample."""

    def one(n):
        most = 6 if len(shape) < 3 else 3
        cuts = pick(rng, [rng.integers(0, n + 1, rng.integers(most)), range(1, min(n, most))])
        return tuple(int(size) for size in np.diff([0, *sorted(cuts), n]))

    return tuple(map(one, shape))


def some_positions(rng, n, steps=(0, 0.5, 0.5, 1, 1.25, 4, 30)):
    """Exact in binary, so that a sample on the edge of a box is so for the reference too."""
    positions = np.r_[0, rng.choice(steps, max(n - 1, 0)).cumsum()] - 3.0
    return pick(rng, [1, -1]) * positions if np.ptp(positions) else None


def some_sigmas(rng, shape):
    return rng.choice([0, 0.05, 0.6, 1, 1.7, 3], repeating(rng, shape)).astype(
        pick(rng, ["f4", "f8"])
    )


def linear_case(name, rng, shape):
    kind = pick(rng, ["even", "even", "uneven", "varying"]) if name in UNEVEN else "even"
    if kind != "even":
        limits = [70, 9, 17, 3] if kind == "uneven" else [17, 5, 3]
        shape = tuple(
            rng.permutation([max(min(n, m), 1) for n, m in zip(shape, limits, strict=False)])
        )
    x = some_data(rng, shape, gaps=name in AVERAGES)
    axes = rng.permutation(x.ndim)[: rng.integers(1, x.ndim + 1)].tolist()
    size = [pick(rng, SIZES[name]) for _ in axes]
    modes = [pick(rng, modes_of(name)) for _ in axes]
    options = {"axis": axes, "mode": modes, "cval": pick(rng, [0.0, -1.5])}
    if name in ("expo", "box"):
        options["center"] = bool(rng.random() < 0.7)
    if kind != "even":
        options["positions"] = [pick(rng, [None, some_positions(rng, shape[a])]) for a in axes]
        for i, places in enumerate(options["positions"]):
            if kind == "varying" and name != "box" and rng.random() < 0.7:
                size[i] = some_sigmas(rng, shape)
                options["positions"][i] = pick(
                    rng, [None, some_positions(rng, shape[axes[i]], [1, 2, 5])]
                )
            elif places is not None:
                size[i] = pick(rng, [0.3, 1, 2.5, 8, 60] if name == "box" else [0.02, 0.4, 1, 4])
    if name == "spline":
        options["order"] = int(rng.integers(1, 7))
    else:
        options["weights"] = some_weights(rng, shape)
        options["min_weight"] = pick(rng, [None, None, None, 1e-6, 0.4137])
    expected = reference.smooth(name, x, size, **options)
    if name == "spline":
        options["method"] = pick(rng, ["fft", "recursive"])
    return x, size, options, expected


def spread_case(name, rng, shape):
    window = pick(rng, AVERAGES)
    x, size, options, _ = linear_case(window, rng, shape)
    return x, size, options | {"window": window}, reference.spread(name, window, x, size, **options)


def whittaker_case(name, rng, shape):
    shape = tuple(min(max(n, 1), 35) for n in shape[:3])
    x, weights = some_data(rng, shape, gaps=True), some_weights(rng, shape)
    axis, alpha = int(rng.integers(x.ndim)), pick(rng, [0.3, 10, 1e3])
    order, periodic = int(rng.integers(1, 3)), bool(rng.integers(2))
    positions = pick(rng, [None, some_positions(rng, shape[axis], [0.5, 1, 1.25, 4])])
    expected = np.moveaxis(x, axis, -1).astype(np.promote_types(x.dtype, "f8"))
    every = np.moveaxis(np.broadcast_to(1.0 if weights is None else weights, shape), axis, -1)
    for index in np.ndindex(expected.shape[:-1]):
        trace, weight = expected[index], every[index]
        if np.count_nonzero(np.isfinite(trace) * weight) >= (1 if periodic else order):
            trace[...] = reference.minimiser(trace, alpha, order, periodic, weight, positions)
    options = {"axis": axis, "order": order, "periodic": periodic, "weights": weights}
    return x, alpha, options | {"positions": positions}, np.moveaxis(expected, -1, axis)


def boxconv_case(name, rng, shape):
    x = some_data(rng, tuple(max(n, 1) for n in shape), gaps=False)
    axis = int(rng.integers(x.ndim))
    width = int(rng.integers(1, x.shape[axis] + 1))
    expected = np.apply_along_axis(np.convolve, axis, x, np.ones(width) / width)
    return x, width, {"axis": axis}, expected


CASES = dict.fromkeys(LINEAR, linear_case) | {"whittaker": whittaker_case, "boxconv": boxconv_case}
CASES |= {"std": spread_case, "rms": spread_case}


def along_dip_case(name, rng, shape):
    """Flat dips make it expo, and any others keep a constant."""
    shape = (*shape, 5)[: max(len(shape), 2)]
    x, weights = some_data(rng, shape, gaps=True).real, some_weights(rng, shape)
    vertical, *axes = rng.permutation(x.ndim)[: rng.integers(2, x.ndim + 1)].tolist()
    size = [pick(rng, SIZES["expo"]) for _ in axes]
    options = {"axis": axes, "vertical": vertical, "weights": weights}
    if rng.random() < 0.5:
        options["dip"] = [Framed(rng, np.zeros(shape)).view for _ in axes]
        return x, size, options, reference.smooth("expo", x, size, axes, "shrink", weights=weights)
    x[np.isfinite(x)] = 2.5
    return x, size, options | {"keep_faults": rng.random() < 0.5}, x.copy()


CASES["along_dip"] = along_dip_case


def check(name, rng):
    x, size, options, expected = CASES[name](name, rng, some_shape(rng))
    function = getattr(smoothx, name)
    scale = np.r_[x.ravel(), expected.ravel(), options.get("cval", 0)]
    weights = options.get("weights")
    if weights is not None:
        options["weights"] = Framed(rng, weights).view

    dtype = x.real.dtype if name in ("std", "rms") else x.dtype
    tolerance = 1e-5 if name == "std" else None  # the root of a difference of means

    source, target = Framed(rng, x), Framed(rng, np.zeros(expected.shape, dtype))
    fits = (x.shape, x.dtype) == (expected.shape, dtype)
    out = pick(rng, [None, target.view, source.view if fits else None])
    out, placing = (None, {}) if name == "along_dip" else (out, {"out": out})
    result = function(source.view, size, **options, **placing, workers=pick(rng, [1, 2, 3]))
    assert result.dtype == dtype
    assert out is None or result is out
    assert_close(result, expected, scale, tolerance)
    if out is not source.view:
        np.testing.assert_array_equal(source.view, x)
    source.assert_frame_is_whole()
    target.assert_frame_is_whole()

    chunks, view = some_chunks(rng, x.shape), Framed(rng, x).view
    if weights is not None and rng.random() < 0.3:
        options["weights"] = da.from_array(weights, 6)
    if isinstance(size, list) and rng.random() < 0.3:
        size = [da.from_array(each, 4) if np.ndim(each) else each for each in size]
    settings = {
        "smoothx.reread": pick(rng, ["auto", True]),
        "array.chunk-size": pick(rng, [2**27, 2000]),
    }
    with dask.config.set(settings):
        lazy = function(da.from_array(view, chunks).map_blocks(np.asarray), size, **options)
    computed = lazy.compute(scheduler="sync")
    assert lazy.dtype == computed.dtype == dtype
    assert lazy.chunks == chunks or name == "boxconv"
    assert_close(computed, expected, scale, 1e-4 if name == "along_dip" else tolerance)
    np.testing.assert_array_equal(view, x)


@pytest.mark.parametrize("name", CASES)
def test_every_feature_crossed(name):
    for seed in range(EXAMPLES):
        rng = np.random.default_rng([seed, *name.encode()])
        with pytest.MonkeyPatch.context() as patch:
            turn_down(rng, patch)
            try:
                check(name, rng)
            except Exception as error:
                error.add_note(f"in case {seed} of {name}")
                raise
