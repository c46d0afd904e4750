"""The one test that crosses every feature with every other, against the definitions.

Each new filter or keyword joins it. A case follows from its seed alone, and
SMOOTHX_TEST_EXAMPLES sets how many there are for each filter.
"""

import itertools
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import pytest
import reference
import xarray as xr
from definitions import SIMPLE_CASES
from histories import HISTORIES, made, parts_of_one_source
from reference import AVERAGES, LINEAR, MODES, SIZE_NAME, assert_close, modes_of
from scipy.interpolate import make_interp_spline

import smoothx
from smoothx._calls.catalogue import DEFINITIONS
from smoothx._engine.paths import Path, forced

EXAMPLES = int(os.environ.get("SMOOTHX_TEST_EXAMPLES", 150))
GUARD = 7e30  # finite, so that reading one is not forgiven as a gap
RANKS = ["median", "quantile", "despike"]
BANDS = {"lowpass": "cutoff", "highpass": "cutoff", "bandpass": "band", "bandstop": "band"}
SPREADS = ["std", "rms", "counted std"]
UNEVEN = ["expo", "gaussian", "box"]
STREAMED = {**SIZE_NAME, "std": "size", "rms": "size", "along_dip": "sigma"}
STREAMED |= {"exact": "width", "convolve": "taps", "semblance": "sigma"}
STREAMED |= dict.fromkeys([*RANKS, "counted box", "savgol", "sum", "min", "max"], "width")
STREAMED |= {"counted std": "size", "corr": "size", "decimate": "step"}
CLUSTERED = (2**-7, 2**-7, 2**-7, 1, 4)  # steps
SIZES = {
    "expo": [0, 1e-3, 0.4, 1, 2.5, 9, 50],
    "gaussian": [0, 0.15, 0.4, 1, 2.5, 9, 50],
    "box": [1, 2, 3, 4, 5, 8, 11, 25, 64, 131],
    "triangle": [1, 2, 3, 8, 1.01, 2.5, 4.75, 25, 60.3],
    "spline": [0, 1e-6, 0.3, 10, 1e4],
}
# Turned down, these send small arrays along the paths of large ones.
LIMITS = {
    "batch": [40, 700],
    "warm": [30, 500],
    "cached": [30, 500],
    "per_thread": [4],
    "segmented": [0],
    "long": [30],
    "long_across": [12],
    "segment": [5, 12],
    "halo_segment": [1, 2],
    "piece": [3, 2**15],
    "taps_row": [100, 2**13],
    "taps_rows": [3, 256],
    "sorted": [4, 2**13],
    "short_row": [3],
    "tile": [100],
    "optional_libraries": [False, True],
    "few_blocks": [0, 12],
    "block_thickness": [1, 1, 5],
}
PATHS = [
    [Path.SHARED_MASK],
    [Path.SHARED_MASK, Path.SHORT_AXIS],
    [Path.SHARED_MASK, Path.SHORT_AXIS],
    [Path.TWO_CHANNELS],
    [Path.TAPS],
    [Path.RANK_TREE, Path.CLEAN],
    [Path.RANK_TREE, Path.TAPS],
]


class Case(NamedTuple):
    x: np.ndarray
    size: Any
    options: dict
    expected: np.ndarray
    function: Callable | None = None  # if it is not the public one of the case's name
    whole: int | None = None  # an axis that chunks must not split
    offset: float = 0  # it is in the data and in cval, and must cost no accuracy
    tolerance: float | None = None


def pick(rng, options):
    return options[rng.integers(len(options))]


def turned_down(rng):
    if rng.random() < 0.3:
        return forced()
    return forced(*pick(rng, PATHS), **{name: pick(rng, own) for name, own in LIMITS.items()})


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


def linear_arguments(name, rng, shape):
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
        options["positions"] = [
            pick(
                rng, [None, some_positions(rng, shape[a]), some_positions(rng, shape[a], CLUSTERED)]
            )
            for a in axes
        ]
        for i, places in enumerate(options["positions"]):
            if kind == "varying" and name != "box" and rng.random() < 0.7:
                size[i] = some_sigmas(rng, shape)
                options["positions"][i] = pick(
                    rng, [None, some_positions(rng, shape[axes[i]], [0.25, 1, 2, 5])]
                )
            elif places is not None:
                size[i] = pick(rng, [0.3, 1, 2.5, 8, 60] if name == "box" else [0.02, 0.4, 1, 4])
    if name == "spline":
        options["order"] = int(rng.integers(1, 7))
    else:
        options["weights"] = some_weights(rng, shape)
        options["min_weight"] = pick(rng, [None, None, None, 1e-6, 0.4137])
    return x, size, options


def linear_case(name, rng, shape):
    if name == "spline" and rng.random() < 0.3:
        return spline_gaps_case(rng, shape)
    x, size, options = linear_arguments(name, rng, shape)
    if name == "triangle":
        options["repeat"] = pick(rng, [1, 1, 2, 3])
    expected = reference.smooth(name, x, size, **options)
    if name == "spline":
        options["method"] = pick(rng, ["fft", "recursive"])
    if rng.random() < 0.15:  # a constant stays constant, whatever the reference's weights
        x[np.isfinite(x)] = expected[np.isfinite(expected)] = options["cval"] = 15
    return Case(x, size, options, expected)


def exact_case(name, rng, shape):
    x, _, options = linear_arguments("triangle", rng, shape)
    size = [pick(rng, [1, 1.2, 2, 3, 4.5, 12, 60.3, 365.25]) for _ in options["axis"]]
    expected = reference.smooth(name, x, size, **options)
    return Case(x, size, options | {"exact": True}, expected, smoothx.box)


def convolve_case(name, rng, shape):
    x, _, options = linear_arguments("triangle", rng, shape)
    taps = rng.random(pick(rng, [1, 2, 3, 6, 9, 40])) + 0.05
    taps = pick(rng, [taps, taps + taps[::-1]])
    taps *= pick(rng, [1, 1.25]) / taps.sum()
    if rng.random() < 0.4:
        taps *= np.r_[-1, rng.choice([-1, 1], len(taps) - 1)]
        marks = options["weights"]
        options |= {"weights": None if marks is None else marks > 0, "min_weight": None}
    return Case(x, taps, options, reference.convolved(x, taps, **options))


def spread_case(name, rng, shape):
    window = pick(rng, AVERAGES)
    x, size, options = linear_arguments(window, rng, shape)
    offset = 0
    if name == "std" and rng.random() < 0.4:  # an offset changes no spread
        x[np.isfinite(x)] = np.round(64 * x[np.isfinite(x)]) / 64
        offset = pick(rng, [-1, 1]) * pick(rng, [2**8, 2**16 if x.dtype.char in "fF" else 2**40])
    expected = reference.spread(name, window, x, size, **options)
    options |= {"window": window, "cval": options["cval"] + offset}
    tolerance = 1e-5 if name == "std" else None  # the root of a difference of means
    return Case(x + offset, size, options, expected, offset=offset, tolerance=tolerance)


def window_arguments(rng, shape, is_real=True):
    """Small data, and joint windows that are few enough to write out."""
    shape = tuple(min(n, most) for n, most in zip(shape, [70, 6, 4], strict=False))
    shape = tuple(rng.permutation(shape).tolist())
    x = some_data(rng, shape, gaps=True)
    if is_real:  # ties, and zeros of both signs
        x = np.round(x.real * (steps := pick(rng, [1, 4, 2**20]))) / steps
    axes = rng.permutation(x.ndim)[: rng.integers(1, x.ndim + 1)].tolist()
    widths = SIZES["box"] if len(axes) == 1 else [1, 2, 3, 3, 5, 8]
    size, places = [pick(rng, widths) for _ in axes], [None] * len(axes)
    for i, axis in enumerate(axes):
        if shape[axis] > 1 and rng.random() < 0.3:
            places[i] = some_positions(rng, shape[axis])
            size[i] = (
                size[i] if places[i] is None else pick(rng, [0.3, 1, 2.5, 8, 60 / len(axes) ** 2])
            )
    marks = some_weights(rng, shape)
    options = {"axis": axes, "mode": [pick(rng, MODES) for _ in axes], "positions": places}
    options |= {"cval": pick(rng, [0.0, -1.5]), "center": bool(rng.random() < 0.7)}
    return x, size, options | {"weights": marks}


def rank_case(name, rng, shape):
    x, size, options = window_arguments(rng, shape)
    if options["weights"] is not None:
        options["weights"] = (options["weights"] > 0).astype(options["weights"].dtype)
    if name == "despike":
        options |= {"threshold": pick(rng, [0, 0.5, 1, 3]), "floor": pick(rng, [0, 0, 0.75])}
        options["replace"] = pick(rng, ["median", "nan"])
        return Case(x, size, options, reference.despike(x, size, **options))
    options |= pick(rng, [{}, {}, {"min_count": pick(rng, [1, 2, 7])}, {"min_weight": 0.4137}])
    options |= {"q": pick(rng, [0, 0.1, 0.75, 1])} if name == "quantile" else {}
    return Case(x, size, options, reference.quantile(x, size, **options))


def counted_case(name, rng, shape):
    name = name.removeprefix("counted ")
    x, size, options = window_arguments(rng, shape, is_real=False)
    options["min_count"] = pick(rng, [1, 2, 7, None if name == "std" else 3])
    if name == "std" and (options["weights"] is None or options["weights"].dtype == bool):
        options["ddof"] = pick(rng, [0, 1, 1, 2.5])
    expected = reference.counted(name, x, size, **options)
    tolerance = 1e-5 if name == "std" else None
    return Case(x, size, options, expected, getattr(smoothx, name), tolerance=tolerance)


def passed(name, x, size, center=True, **options):
    if not center:
        return reference.passed_forward(name, x, size, **options)
    by_definition = reference.passed_odd if options["mode"] == "odd" else reference.passed
    return by_definition(name, x, size, **options)


def band_case(name, rng, shape):
    """Gaps come singly and in runs, which may be longer than a bridge and span several chunks."""
    name, axis = pick(rng, list(BANDS)), int(np.argmax(shape))
    shape = tuple(
        n if a == axis else min(n, 17) for a, n in enumerate(shape[:3] if axis < 3 else shape)
    )
    x, marks = some_data(rng, shape, gaps=True), some_weights(rng, shape)
    for _ in range(rng.integers(3)):
        run = slice(start := rng.integers(shape[axis] + 1), start + pick(rng, [3, 22, 60]))
        x[tuple(run if a == axis else slice(pick(rng, [1, None])) for a in range(x.ndim))] = np.nan
    size = pick(rng, [2.2, 4, 4.5, 12] if BANDS[name] == "cutoff" else [(2.2, 3), (8, 2.5), (3, 6)])
    options = {"axis": axis, "order": pick(rng, [1, 2, 3, 4, 7]), "mode": pick(rng, MODES)}
    options |= {"cval": pick(rng, [0.0, -1.5]), "weights": None if marks is None else marks > 0}
    options |= pick(rng, [{}, {}, {"center": False}, {"mode": "odd"}])
    return Case(x, size, options, passed(name, x, size, **options), getattr(smoothx, name))


def savgol_case(name, rng, shape):
    shape = tuple(
        rng.permutation([min(n, most) for n, most in zip(shape, [70, 5, 2], strict=False)])
    )
    x, axis = some_data(rng, shape, gaps=rng.random() < 0.7), int(rng.integers(len(shape)))
    width, places = pick(rng, [1, 2, 3, 5, 8, 11, 25]), None
    if shape[axis] > 1 and rng.random() < 0.4:
        places = some_positions(rng, shape[axis], pick(rng, [[0, 0.5, 1, 1.25, 4], CLUSTERED]))
    order = int(rng.integers(min(width, 5)))
    options = {"axis": axis, "order": order, "deriv": int(rng.integers(min(order, 2) + 1))}
    options |= {"mode": pick(rng, ["interp"] * 3 + MODES), "center": bool(rng.random() < 0.7)}
    options |= {"positions": places, "weights": some_weights(rng, shape)}
    options |= {
        "min_count": pick(rng, [None, None, 1, 4]),
        "spacing": 1 if places is not None else -2,
    }
    expected = reference.savgol(x, width, **options)
    options |= {key: [options[key]] for key in ("axis", "mode", "positions")}
    return Case(x, [width], options, expected)


def diffuse_case(name, rng, shape):
    shape = tuple(
        rng.permutation([min(n, most) for n, most in zip(shape, [17, 5, 2], strict=False)])
    )
    x, axes = some_data(rng, shape, gaps=True), rng.permutation(len(shape)).tolist()
    axes = axes[: rng.integers(1, x.ndim + 1)]
    size = [pick(rng, [0, 0.4, 2.5, 50, some_sigmas(rng, shape)]) for _ in axes]
    spacing = [pick(rng, [1, 0.3, 0.5 + rng.random(repeating(rng, shape))]) for _ in axes]
    options = {"axis": axes, "spacing": spacing, "periodic": [bool(rng.integers(2)) for _ in axes]}
    options |= {"weights": some_weights(rng, shape), "steps": pick(rng, [1, 2, 5])}
    if rng.random() < 0.7:
        return Case(x, size, options, reference.diffuse(x, size, **options))
    walls, least = rng.random(repeating(rng, shape)) < 0.2, pick(rng, [None, 0.4137])
    weight = np.isfinite(x) * ~walls * (1.0 if options["weights"] is None else options["weights"])
    flow = options | {"weights": np.broadcast_to(~walls, shape)}
    top, bottom = (
        reference.diffuse(a, size, **flow) for a in (np.where(weight, x, 0) * weight, weight)
    )
    means = np.where(bottom >= (least or 1e-300), top / np.maximum(bottom, 1e-300), np.nan)
    expected = np.where(~walls if least else weight > 0, means, x)
    return Case(x, size, options | {"obstacles": walls, "min_weight": least}, expected)


def gradient_case(name, rng, shape):
    shape = tuple(
        rng.permutation([min(n, most) for n, most in zip(shape, [35, 9, 3], strict=False)])
    )
    x, weights = some_data(rng, shape, gaps=True).real, some_weights(rng, shape)
    axes = rng.permutation(x.ndim)[: rng.integers(1, x.ndim + 1)].tolist()
    size, k = [pick(rng, [0.5, 1, 3]) for _ in axes], int(rng.integers(len(axes)))

    def slope(x, size, **options):
        return smoothx.gradient(x, size, **options)[k]

    expected = reference.slopes(x, size, axes, weights)[k] / -2
    return Case(x, size, {"axis": axes, "weights": weights, "spacing": -2}, expected, slope)


def by_traces(x, axis, weights, alpha, order, periodic, positions=None):
    """The dense minimiser of each trace that has enough samples."""
    expected = np.moveaxis(x, axis, -1).astype(np.promote_types(x.dtype, "f8"))
    every = np.moveaxis(np.broadcast_to(1.0 if weights is None else weights, x.shape), axis, -1)
    places = np.arange(x.shape[axis]) if positions is None else positions
    for index in np.ndindex(expected.shape[:-1]):
        trace, weight = expected[index], every[index]
        valid = np.isfinite(trace) * weight > 0
        if len(set(places[valid])) >= (1 if periodic else order):
            trace[...] = reference.minimiser(trace, alpha, order, periodic, weight, positions)
        elif valid.any():  # all at one place
            trace[places == places[valid][0]] = np.average(trace[valid], weights=weight[valid])
    return np.moveaxis(expected, -1, axis)


def spline_gaps_case(rng, shape):
    x = some_data(rng, tuple(min(max(n, 1), 35) for n in shape[:3]), gaps=True)
    axis, alpha, order = int(rng.integers(x.ndim)), pick(rng, [0.3, 10, 1e3]), pick(rng, [1, 2, 3])
    expected = np.where(np.isfinite(x), by_traces(x, axis, None, alpha, order, True), x)
    options = {"axis": axis, "order": order, "method": pick(rng, ["fft", "recursive"])}
    return Case(x, alpha, options, expected, whole=axis)


def whittaker_case(name, rng, shape):
    shape = tuple(min(max(n, 1), 35) for n in shape[:3])
    x, weights = some_data(rng, shape, gaps=True), some_weights(rng, shape)
    axis, alpha = int(rng.integers(x.ndim)), pick(rng, [0.3, 10, 1e3])
    order, periodic = int(rng.integers(1, 3)), bool(rng.integers(2))
    steps = pick(rng, [[0.5, 1, 1.25, 4], [0, 0.5, 1], [2**-4, 2**-4, 1]])
    positions = pick(rng, [None, some_positions(rng, shape[axis], steps)])
    expected = by_traces(x, axis, weights, alpha, order, periodic, positions)
    options = {"axis": axis, "order": order, "periodic": periodic, "weights": weights}
    return Case(x, alpha, options | {"positions": positions}, expected)


def series_case(name, rng, shape):
    """Whittaker with an alpha for each trace, new weights, new places, and gaps that stay."""
    n, axis = pick(rng, [16, 35]), int(rng.integers(len(shape[:3])))
    shape = tuple(n if a == axis else min(max(m, 1), 3) for a, m in enumerate(shape[:3]))
    x, weights = some_data(rng, shape, gaps=False), pick(rng, [None, rng.random(shape) + 0.1])
    x[rng.random(shape) < 0.3] = np.nan
    alphas = rng.choice(
        [0.3, 10, 1e3], [1 if a == axis else pick(rng, [1, m]) for a, m in enumerate(shape)]
    )
    order, positions = (
        int(rng.integers(1, 3)),
        pick(rng, [None, some_positions(rng, n, [0.5, 1, 4])]),
    )
    how = pick(rng, [{}, {"robust": True}, {} if x.dtype.kind == "c" else {"envelope": 0.9}])
    gaps = {"max_gap": pick(rng, [None, 2]), "extrapolate": bool(rng.integers(2))}
    places = np.arange(n) if positions is None else positions
    at = pick(
        rng, [None, np.r_[places[[0, 3, -1]], rng.uniform(places.min() - 2, places.max(), 9)]]
    )

    def of_trace(trace, weight, alpha):
        fit, _ = reference.reweighted(trace, weight, alpha[0], order, False, positions, **how)
        wanted, rising = places if at is None else at, np.argsort(places)
        line = make_interp_spline(
            places[rising], fit[rising], 2 * order - 1, bc_type="natural" if order > 1 else None
        )
        is_gone = reference.is_in_a_gap(np.isfinite(trace), places, wanted, **gaps)
        return np.where(is_gone, np.nan, line(wanted, extrapolate=False))

    every = (
        np.moveaxis(np.broadcast_to(a, shape), axis, -1)
        for a in (x, 1.0 if weights is None else weights, alphas)
    )
    expected = np.moveaxis(np.vectorize(of_trace, signature="(n),(n),(n)->(m)")(*every), -1, axis)
    options = {"axis": axis, "order": order, "positions": positions, "weights": weights, "at": at}
    return Case(x, alphas, options | how | gaps, expected, smoothx.whittaker)


def boxconv_case(name, rng, shape):
    x = some_data(rng, tuple(max(n, 1) for n in shape), gaps=False)
    axis = int(rng.integers(x.ndim))
    width = int(rng.integers(1, x.shape[axis] + 1))
    expected = np.apply_along_axis(np.convolve, axis, x, np.ones(width) / width)
    return Case(x, width, {"axis": axis}, expected)


def along_dip_case(name, rng, shape):
    """Whole dips have a definition. Measured ones must not depend on how the work is split."""
    shape = tuple(min(n, 70) for n in (*shape, 5)[: max(len(shape), 2)])
    x, weights = some_data(rng, shape, gaps=True).real, some_weights(rng, shape)
    vertical, *axes = rng.permutation(x.ndim)[: rng.integers(2, x.ndim + 1)].tolist()
    size, dips = ([pick(rng, each) for _ in axes] for each in (SIZES["expo"], [-2, -1, 0, 1, 3]))
    options = {"axis": axes, "vertical": vertical, "weights": weights}
    options["mute"] = rng.random() < 0.5
    depth = np.indices(shape)[vertical]
    ends = depth.mean(vertical, keepdims=True) if x.size else 0
    is_muted = np.abs(depth - ends) > 3 * ends * rng.random(np.shape(ends))
    x = np.where(is_muted, 0, x)
    if name == "semblance":
        options["window"] = pick(rng, [0.7, 4])
    if rng.random() < 0.5:
        options["dip"] = [Framed(rng, np.full(shape, float(dip))).view for dip in dips]
        layers = x, size, axes, vertical, dips
        if name == "semblance":
            expected = reference.semblance(*layers, weights, options["window"], options["mute"])
            return Case(x, size, options, expected, tolerance=1e-5)
        weights = reference.muted(x, vertical, weights) if options["mute"] else weights
        return Case(x, size, options, reference.along_whole_dips(*layers, weights))
    places = np.indices(shape)
    layers = np.sin((places[vertical] - np.tensordot(dips, places[axes], 1) / 3) / 2)
    x = np.where(is_muted, 0, x / 4 + layers).astype(x.dtype)
    if name == "along_dip":
        options["keep_faults"] = rng.random() < 0.5
    with forced(tile=2**30):
        expected = getattr(smoothx, name)(x, size, **options, workers=1)
    # Semblance is a ratio of squares, so rounding in the dips counts for more.
    return Case(x, size, options, expected, tolerance=1e-4 if name == "semblance" else 1e-5)


def sphere_case(name, rng, shape):
    """Maps that are global or regional, even or stretched, with or without a pole."""
    lat = pick(
        rng, [np.arange(-75, 76, 30.0), np.arange(35, 76, 10.0), np.array([-40.0, -20, 0, 5])]
    )
    lat = pick(rng, [lat, np.r_[-70, lat[lat > -60], 78]])
    lon = rng.choice(pick(rng, [[20.0], [15.0, 20, 30]]), 40).cumsum() - 200
    lon = lon[lon < lon[0] + pick(rng, [120, 346])]
    shape = (*(min(max(n, 1), 7) for n in shape[:1]), len(lat), len(lon))
    x, kilometres = some_data(rng, shape, gaps=True), pick(rng, [400, 1500])
    options = {"mode": pick(rng, ["nearest", "constant", "shrink"]), "cval": -1.5}
    options |= {"weights": some_weights(rng, shape), "min_weight": pick(rng, [None, 0.4137])}
    filter = pick(rng, ["expo", "gaussian"])
    expected = reference.on_the_sphere(filter, x, kilometres, lat, lon, **options)

    def function(data, size, weights, **options):
        def labelled(values):
            grid = xr.DataArray(values, dims=["time", "lat", "lon"])
            return grid.squeeze(
                [dim for dim, n in zip(grid.dims, shape, strict=True) if grid.sizes[dim] < n]
            )

        weights = None if weights is None else labelled(weights)
        maps = labelled(data).assign_coords(lat=lat, lon=(lon + 180) % 360 - 180)
        method = getattr(maps.smooth, filter)
        return method(f"{size}km", ["lon", "lat"], weights=weights, **options).data

    return Case(x, kilometres, options, expected, function)


def total_case(name, rng, shape):
    x, size, options = window_arguments(rng, shape)
    options["weights"] = None if options["weights"] is None else options["weights"] > 0
    options["min_count"] = pick(rng, [None, None, 1, 3])
    if name != "sum":
        return Case(x, size, options, reference.quantile(x, size, int(name == "max"), **options))
    return Case(x, size, options, reference.total(x, size, **options))


def corr_case(name, rng, shape):
    window = pick(rng, AVERAGES)
    x, size, options = linear_arguments("triangle", rng, shape)
    size = [pick(rng, [5, 8, 25] if window == "box" else [2.5, 9]) for _ in size]
    x, y = x.real, some_data(rng, x.shape, gaps=True).real
    options |= {"cval": 0.0, "min_weight": None}
    expected, sure = (
        reference.correlation(x, y, size, window=window, least_variance=least, **options)
        for least in (1e-14, 1e-7)
    )
    if (np.isnan(sure) > np.isnan(expected)).any():  # a lone sample's spread is below the accuracy
        return corr_case(name, rng, shape)

    def corr(x, size, y, **options):
        return smoothx.corr(x, y, size, **options)

    return Case(
        x,
        size,
        options | {"window": window, "y": 1e6 * y.astype(float)},
        expected,
        corr,
        tolerance=1e-5,
    )


def decimate_case(name, rng, shape):
    x, _, options, *_ = band_case(name, rng, shape)
    step, every = pick(rng, [2, 3, 5]), (slice(None),) * options["axis"]
    options |= {"center": True, "mode": pick(rng, [*MODES, "odd"])}
    expected = passed("lowpass", x, 2.5 * step, **options)[(*every, slice(None, None, step))]
    del options["center"]
    return Case(x, step, options, expected, smoothx.decimate)


def simple_case(name, rng, shape):
    """For a filter with no cases of its own here: its simple one, on any data along any axis."""
    size, options, by_definition = SIMPLE_CASES[name]
    x = some_data(rng, tuple(min(max(n, 1), 35) for n in shape[:3]), gaps=True).real
    axis = int(rng.integers(x.ndim))
    expected = np.moveaxis(by_definition(np.moveaxis(x, axis, 0)), 0, axis)
    return Case(x, size, options | {"axis": axis}, expected)


CASES = {"std": spread_case, "rms": spread_case} | dict.fromkeys(LINEAR, linear_case)
CASES |= {"whittaker": whittaker_case, "boxconv": boxconv_case}
CASES |= {"along_dip": along_dip_case, "semblance": along_dip_case, "sphere": sphere_case}
CASES |= {"exact": exact_case, "convolve": convolve_case}
CASES |= {"diffuse": diffuse_case, "series": series_case, "bands": band_case, "savgol": savgol_case}
CASES |= dict.fromkeys(RANKS, rank_case) | dict.fromkeys(
    ["counted box", "counted std"], counted_case
)
CASES |= dict.fromkeys(["sum", "min", "max"], total_case)
CASES |= {"corr": corr_case, "decimate": decimate_case, "gradient": gradient_case}
CASES |= {each.title: simple_case for each in DEFINITIONS if each.title not in {*CASES, *BANDS}}


def in_memory(name, case, function, mask, rng):
    x, size, options = case[:3]
    dtype = x.real.dtype if name in SPREADS else x.dtype
    source, target = Framed(rng, x), Framed(rng, np.zeros(case.expected.shape, dtype))
    data, room = source.view, target.view
    if mask is not None:
        data, room = np.ma.array(data, mask=mask.copy()), np.ma.array(room)
    fits = (x.shape, x.dtype) == (case.expected.shape, dtype)
    out = (
        None
        if name in ("along_dip", "sphere", "gradient")
        else pick(rng, [None, room, data if fits else None])
    )
    placing = {} if out is None else {"out": out}
    result = function(data, size, **options, **placing, workers=pick(rng, [1, 2, 3]))
    assert result.dtype == dtype
    assert out is None or result is out
    assert np.ma.isMaskedArray(result) == (mask is not None)
    result = result.copy()
    if out is not data:
        np.testing.assert_array_equal(source.view, x)
    source.assert_frame_is_whole()
    target.assert_frame_is_whole()
    return result


def in_chunks(name, case, function, mask, rng):
    x, size, options = case.x, case.size, dict(case.options)
    chunks = tuple(
        (n,) if axis == case.whole else own
        for axis, (n, own) in enumerate(zip(x.shape, some_chunks(rng, x.shape), strict=True))
    )
    view, weights = Framed(rng, x).view, options.get("weights")
    data = view if mask is None else np.ma.array(view, mask=mask)
    source = (pick(rng, HISTORIES) if x.size else made)(data, chunks)
    if weights is not None and rng.random() < 0.5:
        options["weights"] = da.from_array(weights, 6)
        if x.dtype == weights.dtype and x.size:
            options["weights"], source = parts_of_one_source(weights + 0 * x.imag, data, chunks)
    if case.whole is not None:
        source = source.rechunk({case.whole: -1})
    if isinstance(size, list) and rng.random() < 0.3:
        size = [da.from_array(each, 4) if np.ndim(each) else each for each in size]
    settings = {
        "smoothx.reread": pick(rng, ["auto", True]),
        "array.chunk-size": pick(rng, [2**27, 2000]),
    }
    with dask.config.set(settings):
        lazy = function(source, size, **options)
    computed = lazy.compute(scheduler="sync")
    assert lazy.dtype == computed.dtype == (x.real.dtype if name in SPREADS else x.dtype)
    assert (
        lazy.chunks == source.chunks
        or name in ("boxconv", "decimate")
        or options.get("at") is not None
    )
    np.testing.assert_array_equal(view, x)
    return computed


def can_stream(name, case):
    options = case.options
    if name in ("bands", "decimate"):
        return options["mode"] != "wrap" and case.x.size
    if name == "savgol" and options["positions"][0] is not None and case.size[0] < 25:
        return False  # a start that happens to be even may have too few samples for the order
    is_one_pass = name in STREAMED and case.whole is None and len(options["axis"]) == 1
    is_open = "dip" not in options and options.get("mode") != ["wrap"]
    return is_one_pass and is_open and not np.ndim(case.size[0]) and case.x.size


def in_a_stream(name, case, function, mask, rng):
    params = {key: own[0] if isinstance(own, list) else own for key, own in case.options.items()}
    (size,) = [case.size] if name in ("convolve", "bands", "decimate") else case.size
    axis, places = params["axis"], params.pop("positions", None)
    record = case.x if mask is None else np.ma.array(case.x, mask=mask)
    n, first = record.shape[axis], 0
    if places is not None:
        dim = f"dim_{axis}"
        record, params["units"] = xr.DataArray(record).assign_coords({dim: places}), "coord"
        # A stream knows only the steps so far. Show it the least, and those before a first window.
        steps = np.abs(np.diff(places))
        first = 2 + np.argmin(np.where(steps > 0, steps, np.inf))
        if not params.get("center", True):
            first = max(first, 2 + np.count_nonzero(steps.cumsum() <= size))
    cuts = [0, *sorted(rng.integers(min(first, n), n + 1, rng.integers(8))), n]
    blocks = (record[(slice(None),) * axis + (slice(*cut),)] for cut in itertools.pairwise(cuts))
    params |= {
        STREAMED.get(name) or BANDS[function.__name__]: size,
        "whole_blocks": bool(rng.integers(2)),
    }
    results = list(smoothx.stream(blocks, function.__name__, **params))
    is_whole = params["whole_blocks"] and name != "decimate"
    assert not is_whole or [a.shape[axis] for a in results] == [*np.diff(cuts)]
    return np.concatenate(
        [np.ma.filled(getattr(each, "values", each), np.nan) for each in results], axis
    )


def check(name, rng):
    case = CASES[name](name, rng, some_shape(rng))
    function, x, expected = case.function or getattr(smoothx, name), case.x, case.expected
    scale = np.r_[
        x.ravel() - case.offset, expected.ravel(), case.options.get("cval", 0) - case.offset
    ]
    if case.options.get("weights") is not None:
        case.options["weights"] = Framed(rng, case.options["weights"]).view
    mask = None
    if rng.random() < 0.25 and name != "sphere":  # most NaNs become masked samples
        mask = np.isnan(x) & (rng.random(x.shape) < 0.9)
        case = case._replace(x=np.where(mask, GUARD, x).astype(x.dtype))

    tolerance = case.tolerance or reference.accuracy(x.dtype)
    for way in [in_memory, in_chunks] + [in_a_stream] * bool(can_stream(name, case)):
        result = np.ma.filled(way(name, case, function, mask, rng), np.nan)
        is_overlapped = way is not in_memory and name in ("along_dip", "semblance")
        assert_close(result, expected, scale, 1e-4 if is_overlapped else tolerance)


@pytest.mark.filterwarnings("ignore:.*mode=.shrink. repeats")
@pytest.mark.parametrize("name", CASES)
def test_every_feature_crossed(name):
    for seed in range(EXAMPLES):
        rng = np.random.default_rng([seed, *name.encode()])
        with turned_down(rng):
            try:
                check(name, rng)
            except Exception as error:
                error.add_note(f"in case {seed} of {name}")
                raise
