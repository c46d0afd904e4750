"""Speed and memory on arrays without gaps, beside the peers."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import bottleneck
import cv2
import ducc0
import numbagg
import numpy as np
import xarray as xr
from measure import peak_over_output, ratio, seconds, table
from scipy import fft, linalg, ndimage, signal
from whittaker_eilers import WhittakerSmoother

import smoothx
from smoothx._engine.paths import forced

Filter = Callable[[np.ndarray, Any], Any]
Rows = Iterator[list[Any]]

cv2.setNumThreads(1)
RNG = np.random.default_rng(0)
CUBE = RNG.standard_normal((200, 250, 1000), np.float32)
AXES = ["axis 0", "axis 1", "axis 2"]


def ours(name: str, size: float, workers: int = 1, **options: Any) -> Filter:
    return lambda x, axis: getattr(smoothx, name)(x, size, axis, workers=workers, **options)


def opencv(function: Callable[..., Any], x: np.ndarray, axis: int, width: int, *args: Any) -> Any:
    """OpenCV filters 2-D images, so the cube goes in as one or as a stack of them."""
    if axis == 2:
        return function(x.reshape(-1, x.shape[2]), (width, 1), *args)
    if axis == 0:
        return function(x.reshape(len(x), -1), (1, width), *args)
    out = np.empty_like(x)
    for image, target in zip(x, out, strict=True):
        function(image, (1, width), *args, dst=target)
    return out


def rolling(x: np.ndarray, axis: int) -> Any:
    return xr.DataArray(x).rolling({f"dim_{axis}": 21}, center=True).mean()


def spline_gain(n: int) -> np.ndarray:
    return (1 / (1 + 100 * (2 * np.sin(np.pi * np.fft.rfftfreq(n))) ** 4)).astype(np.float32)


def scipy_fft(x: np.ndarray, axis: int) -> Any:
    gain = spline_gain(x.shape[axis]).reshape((-1,) + (1,) * (x.ndim - 1 - axis))
    return fft.irfft(gain * fft.rfft(x, axis=axis), x.shape[axis], axis)


def ducc(x: np.ndarray, axis: int) -> Any:
    kernel = fft.irfft(spline_gain(x.shape[axis]), x.shape[axis])
    return ducc0.fft.convolve_axis(x, np.empty_like(x), axis, kernel, nthreads=1)


def without_ducc(x: np.ndarray, axis: int) -> Any:
    with forced(optional_libraries=False):
        return smoothx.spline(x, 100, axis, workers=1)


A = smoothx.decay_from_sigma(8)
EXPO, BOX = ours("expo", 8), ours("box", 21)
FILTERS: dict[str, Filter] = {
    "`x.copy()`, for scale": lambda x, axis: x.copy(),
    "**`expo`**, σ = 8": EXPO,
    "`scipy.signal.filtfilt`": lambda x, axis: signal.filtfilt([1 - A], [1, -A], x, axis),
    "**`box`**, width 21": BOX,
    "`scipy.ndimage.uniform_filter1d`": lambda x, axis: ndimage.uniform_filter1d(x, 21, axis),
    "bottleneck `move_mean`": lambda x, axis: bottleneck.move_mean(x, 21, axis=axis),
    "numbagg `move_mean`": lambda x, axis: numbagg.move_mean(x, window=21, axis=axis),
    "OpenCV `blur`": lambda x, axis: opencv(cv2.blur, x, axis, 21),
    "xarray `rolling().mean()`": rolling,
    "**`triangle`**, radius 10": ours("triangle", 10),
    "**`gaussian`**, σ = 8": ours("gaussian", 8),
    "`scipy.ndimage.gaussian_filter1d`": lambda x, axis: ndimage.gaussian_filter1d(x, 8, axis),
    "OpenCV `GaussianBlur`": lambda x, axis: opencv(cv2.GaussianBlur, x, axis, 65, 8),
    "**`spline`**, alpha 100, recursive": ours("spline", 100, method="recursive"),
    "**`spline`**, alpha 100, fft with ducc0": ours("spline", 100),
    "**`spline`**, alpha 100, fft without it": without_ducc,
    "`scipy.fft.irfft(H * rfft(x))`": scipy_fft,
    "ducc0 `convolve_axis`": ducc,
    "**`whittaker`**, alpha 100": ours("whittaker", 100),
}


def against_add(smooth: Filter, x: np.ndarray, axes: Any = None) -> list[float]:
    return [ratio(partial(smooth, x, a), lambda: x + 1) for a in axes or range(x.ndim)]


def filters() -> None:
    def rows() -> Rows:
        for label, smooth in FILTERS.items():
            row: list[Any] = [label, *against_add(smooth, CUBE)]
            if label.startswith("**"):
                row.append(max(peak_over_output(partial(smooth, CUBE, a)) for a in range(3)))
            yield row

    base = min(seconds(lambda: CUBE + 1) for _ in range(9))
    title = f"200 MB float32 cube, time / (x + 1) ({1e3 * base:.0f} ms)"
    table(title, ["filter", *AXES, "peak memory / output"], rows())


def shapes() -> None:
    def noise(*shape: int) -> np.ndarray:
        return np.resize(CUBE, shape).copy()

    arrays: dict[str, Callable[[], np.ndarray]] = {
        "the cube": lambda: CUBE,
        "float64": lambda: CUBE[:100].astype(np.float64),
        "Fortran order": lambda: np.asfortranarray(CUBE),
        "sliced view": lambda: CUBE[:, 5:-5, 3:-3],
        "4000 × 4000 × 3": lambda: noise(4000, 4000, 3),
        "199 × 251 × 999": lambda: noise(199, 251, 999),
        "256 × 256 × 1024": lambda: noise(256, 256, 1024),
        "128³, in cache": lambda: noise(128, 128, 128),
        "one trace of 50 million": CUBE.ravel,
    }

    def rows() -> Rows:
        for label, make in arrays.items():
            x = make()
            ratios = (against_add(smooth, x) for smooth in (EXPO, BOX))
            yield [label, *(" / ".join(f"{r:.1f}" for r in each) for each in ratios)]
        yield ["the cube, all axes", *(against_add(f, CUBE, [None])[0] for f in (EXPO, BOX))]

    table("Time / (x + 1) on the same array, by axis", ["array", "`expo`", "`box`"], rows())


def widths() -> None:
    spike = np.full_like(CUBE, 0)
    spike[0], spike[:, 0], spike[..., 0] = 1, 1, 1
    pairs = {
        "`box`, width 201 / width 5": (ours("box", 201), CUBE, ours("box", 5), CUBE),
        "`expo`, σ = 60 / σ = 1.4": (ours("expo", 60), CUBE, ours("expo", 1.4), CUBE),
        "`expo`, σ = 1, spike and zeros / noise": (ours("expo", 1), spike, ours("expo", 1), CUBE),
    }

    def add_on_two_threads() -> np.ndarray:
        out = np.empty_like(CUBE)
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(np.add, np.split(CUBE, 2), [1, 1], np.split(out, 2)))
        return out

    def rows() -> Rows:
        for label, (f, x, g, y) in pairs.items():
            yield [label, *(ratio(partial(f, x, a), partial(g, y, a)) for a in range(3))]
        two = [partial(ours("expo", 8, workers=2), CUBE, axis) for axis in range(3)]
        yield [
            "`expo` / `x + 1`, both on two threads",
            *(ratio(f, add_on_two_threads) for f in two),
        ]

    table("Ratios of times", ["comparison", *AXES], rows())
    trace = CUBE.ravel()[:10_000_000]
    for name in "box", "triangle":
        wide, usual = (partial(ours(name, size), trace, 0) for size in (10**6, 101))
        print(f"\n`{name}` on one trace, size 1,000,000 / size 101: {ratio(wide, usual):.1f}")


def whittaker() -> None:
    x, weights = RNG.normal(size=(2000, 500)), RNG.uniform(0.1, 1, (2000, 500))
    rough = np.diff(np.eye(500), 2, axis=0)
    bands = np.array([np.r_[np.diagonal(100 * rough.T @ rough, k), [0] * k] for k in range(3)])
    eilers = WhittakerSmoother(100, 2, 500)

    def banded(trace: np.ndarray, weight: np.ndarray) -> np.ndarray:
        system = bands.copy()
        system[0] += weight
        return linalg.solveh_banded(system, weight * trace, True, True, True, False)

    def by_eilers(trace: np.ndarray, weight: np.ndarray) -> list[float]:
        eilers.update_weights(weight.tolist())
        return eilers.smooth(trace.tolist())

    own = partial(smoothx.whittaker, x, 100, weights=weights, workers=1)
    np.testing.assert_allclose(own()[0], banded(x[0], weights[0]), atol=1e-9)
    calls = {
        "**`whittaker`**": own,
        "**`whittaker`**, shared weights": partial(own, weights=weights[0]),
        "loop over `scipy.linalg.solveh_banded`": lambda: list(map(banded, x, weights)),
        "loop over whittaker-eilers": lambda: list(map(by_eilers, x, weights)),
    }
    table(
        "2,000 traces of 500 samples, each with its own weights",
        ["solver", "ns a sample", "time / `whittaker`"],
        (
            [label, 1e9 * seconds(f) / x.size, None if f is own else ratio(f, own)]
            for label, f in calls.items()
        ),
    )
