"""Speed on what people try first: short series, single maps and narrow windows."""

import os
import subprocess
import sys
import tempfile
import timeit
from functools import partial

import bottleneck
import cv2
import numpy as np
import xarray as xr
from clean import RNG, Rows
from measure import Call, peak_over_output, ratio, table
from scipy import ndimage

import smoothx

cv2.setNumThreads(1)

FIRST_CALLS = """
import time, numpy as np, smoothx, xarray as xr
rng = np.random.default_rng(0)
series, map, cube = rng.random(5000), rng.random((400, 600), "f4"), rng.random((60, 200, 300), "f4")
gappy = np.where(map < 0.05, np.nan, map)
days = xr.DataArray(cube, {"time": xr.date_range("2001", periods=60)}, ["time", "y", "x"])
start = time.perf_counter()
smoothx.box(series, 21), smoothx.expo(series, 5), smoothx.gaussian(series, 3)
smoothx.gaussian(map, 1.5), smoothx.gaussian(gappy, 1.5), smoothx.box(gappy, 5)
smoothx.triangle(map, 4), smoothx.expo(cube, 8, 0), smoothx.std(series, 21)
days.smooth.box("7D", "time")
print(time.perf_counter() - start)
"""


def least(calls: dict[str, Call]) -> dict[str, float]:
    """The least time of each call, in turns. Quick ones are timed many at once."""
    counts = {name: (call(), timeit.timeit(call, number=1))[1] for name, call in calls.items()}
    counts = {name: max(int(0.005 / once), 1) for name, once in counts.items()}
    rounds = [
        {name: timeit.timeit(calls[name], number=n) / n for name, n in counts.items()}
        for _ in range(15 if min(counts.values()) > 1 else 4)
    ]
    return {name: min(each[name] for each in rounds) for name in calls}


def against(ours: Call, peers: dict[str, Call]) -> str:
    """Our time over that of the fastest peer, with its name."""
    times = least({"": ours, **peers})
    peer = min(peers, key=times.__getitem__)
    return f"{times[''] / times[peer]:.2f} {peer}"


def small() -> None:
    def series() -> Rows:
        for n in 1000, 10_000, 100_000, 1_000_000:
            x, cells = RNG.normal(size=n), []
            for width in 5, 21, 365:
                ours = partial(smoothx.box, x, width)
                scipy = {"SciPy": partial(ndimage.uniform_filter1d, x, width, mode="nearest")}
                fastest = {"bottleneck": partial(bottleneck.move_mean, x, width)}
                cells.append(f"{against(ours, scipy)}, {against(ours, fastest)}")
            yield [f"{n:,}", *cells, round(1e6 * least({"": partial(smoothx.box, x, 21)})[""])]

    header = ["samples", "width 5", "width 21", "width 365", "µs at width 21"]
    table("`box` on one float64 series: time / that of each peer", header, series())

    def calls() -> Rows:
        for dtype in "float32", "float64":
            x = RNG.normal(size=(96, 192)).astype(dtype)
            peer = {"SciPy": partial(ndimage.gaussian_filter, x, 1.5, mode="nearest")}
            label = f"`gaussian(1.5)` on a 96 × 192 map of {dtype}"
            yield [label, against(partial(smoothx.gaussian, x, 1.5), peer)]
        days = xr.DataArray(RNG.normal(size=1000), {"time": xr.date_range("2001", periods=1000)})
        peer = {"`da + 1`": lambda: days + 1}
        yield [
            '`da.smooth.box("25D")` on 1,000 samples',
            against(lambda: days.smooth.box("25D"), peer),
        ]

    table("Small calls", ["call", "time / that of"], calls())


def narrow() -> None:
    edge = {"borderType": cv2.BORDER_REPLICATE}

    def peers(name: str, x: np.ndarray, size: float) -> dict[str, Call]:
        if name == "box":
            opencv = partial(cv2.blur, x, (size, size), **edge)
            scipy = partial(ndimage.uniform_filter, x, size, mode="nearest")
        else:
            opencv = partial(cv2.GaussianBlur, x, (0, 0), size, **edge)
            scipy = partial(ndimage.gaussian_filter, x, size, mode="nearest")
        return {"OpenCV": opencv} | ({"SciPy": scipy} if x.size < 2**21 else {})

    maps = [RNG.random(shape, np.float32) for shape in ((96, 192), (720, 1440), (5000, 5000))]
    holes = np.where(RNG.random(maps[-1].shape, np.float32) < 0.03, np.nan, maps[-1])

    def rows() -> Rows:
        for name, sizes in ("gaussian", (1, 2, 3, 8)), ("box", (3, 5, 7, 21)):
            for size in sizes:
                ours = partial(
                    getattr(smoothx, name), **{"sigma" if name == "gaussian" else "width": size}
                )
                cells = [against(partial(ours, x), peers(name, x, size)) for x in maps]
                yield [
                    f"`{name}({size})`",
                    *cells,
                    ratio(partial(ours, holes), partial(ours, maps[-1])),
                ]

    header = ["call", *(" × ".join(map(str, x.shape)) for x in maps), "3 % NaN / clean"]
    table("Both axes of a float32 map: time / that of the fastest peer", header, rows())

    def others() -> Rows:
        cube = maps[-1].reshape(250, 250, 400)
        lanczos = np.sinc(np.arange(-30, 31) / 10) * np.sinc(np.arange(-30, 31) / 30)
        scipy = partial(ndimage.convolve1d, cube, lanczos, 0, mode="nearest")
        lazy = xr.DataArray(maps[-1]).chunk(1250)
        pairs = {
            "`gaussian(1.5)`, three axes / `x + 1`": (
                partial(smoothx.gaussian, cube, 1.5),
                lambda: cube + 1,
            ),
            "`convolve`, 61 taps, first axis / SciPy": (
                partial(smoothx.convolve, cube, lanczos, 0),
                scipy,
            ),
            "`gaussian(1.5)` in 16 chunks / `x + 1` in them": tuple(
                partial(each.compute, scheduler="sync")
                for each in (lazy.smooth.gaussian(1.5), lazy + 1)
            ),
        }
        for label, pair in pairs.items():
            yield [label, ratio(*pair)]

    table("100 MB of float32", ["comparison", "ratio of times"], others())


def memory() -> None:
    series, places = RNG.random(2_000_000), RNG.exponential(size=2_000_000).cumsum()
    cube = RNG.random((100, 200, 250), np.float32)
    sigma = 1 + 7 * cube

    def rows() -> Rows:
        cases = {
            "a sigma for every sample, all axes": lambda f, mode: f(cube, sigma, mode=mode),
            "one uneven series, 20 steps": lambda f, mode: f(
                series, 20, positions=places, mode=mode
            ),
            "the same, 100,000 steps": lambda f, mode: f(series, 1e5, positions=places, mode=mode),
        }
        for label, call in cases.items():
            filters = smoothx.expo, smoothx.gaussian, *[smoothx.box] * ("sigma" not in label)
            peaks = (
                [peak_over_output(partial(call, f, m)) for m in ("nearest", "reflect")]
                for f in filters
            )
            yield [label, *map(max, peaks)]

    header = ["case", "`expo`", "`gaussian`", "`box`"]
    table('Peak memory / output, the greater of "nearest" and "reflect"', header, rows())


def first_calls() -> None:
    def rows() -> Rows:
        with open(os.path.join(os.path.dirname(__file__), "..", "README.md")) as readme:
            example = readme.read().split("```python")[1].split("```")[0]
        timed = "from time import perf_counter as now; import smoothx; start = now()"
        timed += f"{example}print(now() - start)"
        for label, script in ("ten typical calls", FIRST_CALLS), ("the README's example", timed):
            with tempfile.TemporaryDirectory() as cache:
                run = partial(subprocess.check_output, env={**os.environ, "NUMBA_CACHE_DIR": cache})
                yield [label, *(float(run([sys.executable, "-c", script])) for _ in range(2))]

    table("Seconds in a new process", ["calls", "first on a machine", "later"], rows())
