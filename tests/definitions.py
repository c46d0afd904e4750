"""A case for each filter. One that is listed here joins the tests that cross every filter."""

import numpy as np
import reference
from scipy import ndimage

WINDOW = {"axis": [0], "mode": ["shrink"]}
WAVE = np.sin(np.arange(120))[:, None]


def linear(name, size, **options):
    return size, options, lambda x: reference.smooth(name, x, size, 0, **options)


def spread(name):
    return 5, {}, lambda x: reference.spread(name, "box", x, 5, axis=0, mode="shrink")


def band(name, size):
    return size, {}, lambda x: reference.passed(name, x, size, 0)


def along_the_first_axis(function):
    return lambda x: np.apply_along_axis(function, 0, x)


def totals(x):
    valid = np.isfinite(x)
    sums = ndimage.correlate1d(np.where(valid, x, 0).astype(float), np.ones(6), 0, mode="constant")
    return np.where(valid, sums, x)


# A size, other keywords, and the result along the first axis by the filter's definition.
SIMPLE_CASES = {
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
    "sum": (6, {}, totals),
    "min": (5, {}, lambda x: reference.quantile(x, [5], 0, **WINDOW)),
    "max": (6, {}, lambda x: reference.quantile(x, [6], 1, **WINDOW)),
    "corr": (9, {"y": WAVE}, lambda x: reference.correlation(x, WAVE, 9, 0)),
    "decimate": (3, {}, lambda x: reference.passed("lowpass", x, 7.5, 0, order=8)[::3]),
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
