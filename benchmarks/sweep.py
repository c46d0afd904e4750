"""Look for cliffs: sizes that take a fifth longer than a wider one. Filters may be named."""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from measure import table

import smoothx

SIGMAS = [0.5, 0.7, 1, 1.3, 1.6, 2, 2.5, 3, 4, 6, 8, 16]
WIDTHS = [3, 5, 7, 9, 11, 15, 21, 31, 51]
LONG = [*WIDTHS, 101, 249, 251, 401]
SIZES: dict[str, list[Any]] = {"expo": SIGMAS, "gaussian": SIGMAS}
SIZES |= dict.fromkeys(["box", "triangle", "std", "median", "despike"], WIDTHS)
SIZES |= {"convolve": LONG, "savgol": LONG, "lowpass": WIDTHS, "spline": [0.1, 1, 100, 1e4]}
ONE_AXIS, RANKS = {"savgol", "lowpass"}, {"median", "despike"}


def nanoseconds(name: str, x: np.ndarray, size: Any, axes: list[int]) -> float:
    size, times = np.hanning(size + 2)[1:-1] if name == "convolve" else size, []
    while len(times) < 2 or (len(times) < 6 and sum(times[1:]) < 0.1):
        start = time.perf_counter()
        getattr(smoothx, name)(x, size, axes, workers=1)
        times.append(time.perf_counter() - start)
    return 1e9 * min(times) / x.size


def rows(name: str, x: np.ndarray) -> Iterator[list[Any]]:
    for axes in [[0], [2], [1, 2], [0, 1, 2]][: 2 if name in ONE_AXIS else 4]:
        sizes = [n for n in SIZES[name] if name not in RANKS or n ** len(axes) < 130]
        # The sizes take turns, so that a slow spell of the machine is not taken for a cliff.
        rounds = [[nanoseconds(name, x, size, axes) for size in sizes] for _ in range(3)]
        times = np.min(rounds, 0).tolist()
        excess = (own / min(times[k:]) for k, own in enumerate(times))
        cliffs = [f"{n} ({own:.1f})" for n, own in zip(sizes, excess, strict=True) if own > 1.2]
        yield [name, axes, min(times), max(times), ", ".join(cliffs)]


if __name__ == "__main__":
    cube = np.random.default_rng(0).standard_normal((100, 120, 330), np.float32)
    header = [
        "filter",
        "axes",
        "least ns",
        "most",
        "sizes that are slower than a wider one (times)",
    ]
    table(
        "A cube of float32", header, (row for k in sys.argv[1:] or SIZES for row in rows(k, cube))
    )
