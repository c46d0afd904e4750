"""Speed and memory on data as people have it: gaps, uneven coordinates, the sphere and layers."""

import runpy
from functools import partial
from pathlib import Path
from typing import Any

import bottleneck
import gcm_filters
import numbagg
import numpy as np
import pandas as pd
import sources
import xarray as xr
from clean import AXES, BOX, CUBE, EXPO, RNG, Filter, Rows, ours
from measure import peak_over_output, ratio, seconds, table
from scipy import ndimage

import smoothx

SIZES = {"expo": 8, "box": 21, "gaussian": 8}
MAPS = CUBE.ravel()[: 48 * 720 * 1440].reshape(48, *sources.MAP)
LATITUDES = np.linspace(-89.875, 89.875, 720)


def best(call: Any) -> float:
    return min(seconds(call) for _ in range(3))


def by_axis(first: Filter, second: Filter, x: np.ndarray = CUBE) -> list[float]:
    return [ratio(partial(first, x, axis), partial(second, x, axis)) for axis in range(3)]


def gaps() -> None:
    holes = np.where(RNG.random(CUBE.shape, np.float32) < 0.03, np.nan, CUBE)
    sea, areas = np.where(sources.land(), np.nan, MAPS), np.cos(np.deg2rad(LATITUDES))[:, None]
    rolling = {"mode": "shrink", "min_weight": 1}
    cases: dict[str, tuple[np.ndarray, np.ndarray, list[Any], dict[str, Any]]] = {
        "3 % scattered NaN": (holes, CUBE, [0, 1, 2], {}),
        "NaN land, in time": (sea, MAPS, [0], {}),
        '`mode="shrink", min_weight=1`, no gaps': (CUBE, CUBE, [0, 1, 2], rolling),
        "NaN land and cos(lat) weights, in space": (sea, MAPS, [(1, 2)], {"weights": areas}),
        "the same, one map": (sea[0], MAPS[0], [(0, 1)], {"weights": areas}),
    }
    peers = {
        "bottleneck": lambda x, axis: bottleneck.move_mean(x, 21, 1, axis),
        "numbagg": lambda x, axis: numbagg.move_mean(x, window=21, min_count=1, axis=axis),
    }

    def each(first: Filter, x: np.ndarray, second: Filter, y: np.ndarray, axes: list[Any]) -> str:
        return " / ".join(f"{ratio(partial(first, x, a), partial(second, y, a)):.2f}" for a in axes)

    def rows() -> Rows:
        for label, (x, clean, axes, options) in cases.items():
            pairs = (
                (ours(name, size, **options), ours(name, size)) for name, size in SIZES.items()
            )
            row = [label, *(each(real, x, plain, clean, axes) for real, plain in pairs)]
            if "weights" not in options:
                row += [
                    each(peer, x, ours("box", 21, **options), x, axes) for peer in peers.values()
                ]
            yield row

    header = ["case", *(f"`{name}`" for name in SIZES), *(f"{name} / `box`" for name in peers)]
    table("Time / that of the plain call on clean data, by axis", header, rows())
    peak = peak_over_output(partial(ours("expo", 8, min_weight=0.5), holes, None))
    print(f"\nWith gaps on every axis and min_weight, peak memory / output: {peak:.2f}")


def coordinates() -> None:
    def uneven(name: str) -> Filter:
        days = np.flatnonzero(RNG.random(2000) < 0.8)
        return lambda x, axis: ours(name, SIZES[name], positions=days[: x.shape[axis]])(x, axis)

    def rows() -> Rows:
        for name, size in SIZES.items():
            yield [
                f"`{name}`, a fifth of the days absent / even",
                *by_axis(uneven(name), ours(name, size)),
            ]
        sigma = 8 * np.abs(CUBE)
        yield [
            "`expo`, a sigma for every sample / `x + 1`",
            *by_axis(ours("expo", sigma), lambda x, _: x + 1),
        ]
        few, sigma = CUBE[:40, :50], sigma[:40, :50]
        yield [
            "`gaussian`, a sigma for every sample / one sigma",
            *by_axis(ours("gaussian", sigma), ours("gaussian", 8), few),
        ]

    table("Ratios of times on the cube", ["comparison", *AXES], rows())

    def in_time() -> Rows:
        for traces in 1, 1000:
            time = pd.to_datetime(np.flatnonzero(RNG.random(6_000_000 // traces) < 0.8), unit="s")
            data = xr.DataArray(
                RNG.random((len(time), traces)), {"time": time}, ["time", "station"]
            )
            window = data.to_pandas().rolling("30s", center=True, closed="both")
            calls = partial(data.smooth.box, "30s", "time", mode="shrink"), window.mean
            yield [f"{traces:,} of {len(time):,}", *(1e9 * best(f) / data.size for f in calls)]

    table("ns a sample, uneven times", ["series", "**`box`**", "pandas `rolling`"], in_time())

    coords = {"lat": LATITUDES, "lon": np.arange(1440) / 4}
    sea = xr.DataArray(np.where(sources.land(), np.nan, MAPS), coords, ["time", "lat", "lon"])

    def on_the_sphere() -> Rows:
        for name in "expo", "gaussian":
            for size in "100km", "2000km":
                methods = (
                    partial(getattr(x.smooth, name), dim=["lat", "lon"]) for x in (sea, sea[0])
                )
                ratios = [ratio(partial(method, size), partial(method, 3.6)) for method in methods]
                once = best(partial(getattr(sea[0].smooth, name), size))
                yield [f"**`{name}`**, {size}", *ratios, 1e3 * once]
        area = xr.ones_like(sea[0]) * np.cos(np.deg2rad(sea.lat))
        peer = gcm_filters.Filter(
            filter_scale=3.6 * np.sqrt(12),
            dx_min=1,
            filter_shape=gcm_filters.FilterShape.GAUSSIAN,
            grid_type=gcm_filters.GridType.REGULAR_WITH_LAND_AREA_WEIGHTED,
            grid_vars={"area": area, "wet_mask": sea[0].notnull() * 1.0},
        )
        once = best(partial(peer.apply, sea[0], dims=["lat", "lon"]))
        yield ["gcm-filters, σ = 3.6 cells", None, None, 1e3 * once]

    header = ["filter", "48 maps / in cells", "one map / in cells", "ms for one map"]
    table("720 × 1440 maps with land", header, on_the_sphere())
    maps = sea[:4].drop_isel(lon=700), sea[:4]
    calls = (partial(x.smooth.gaussian, "100km", ["lat", "lon"]) for x in maps)
    print(f"\n`gaussian` with one longitude absent / with none: {ratio(*calls):.1f}")


def spread() -> None:
    def move_std(x: np.ndarray, axis: int) -> Any:
        return bottleneck.move_std(x, 21, axis=axis)

    std, trailing = ours("std", 21), ours("expo", 8, center=False)
    pairs: dict[str, tuple[Filter, Filter]] = {
        "**`std`** / bottleneck `move_std`": (std, move_std),
        "numbagg `move_std` / **`std`**": (
            lambda x, a: numbagg.move_std(x, window=21, axis=a),
            std,
        ),
        "**`std`** / **`box`**": (std, BOX),
        "trailing **`expo`** / two-sided": (trailing, EXPO),
        "numbagg `move_exp_nanmean` / trailing **`expo`**": (
            lambda x, axis: numbagg.move_exp_nanmean(x, alpha=0.16, axis=axis),
            trailing,
        ),
    }
    rows = [[label, *by_axis(*pair)] for label, pair in pairs.items()]
    pressure = CUBE + np.float32(101_325)
    with_dropouts = np.where(RNG.random(CUBE.shape) < 1e-4, 0, pressure)
    for label, x in (
        ("on an offset", pressure),
        ("on an offset, with a few samples of 0", with_dropouts),
    ):
        on_offset = partial(std, x)
        rows.append([f"**`std`** {label} / about 0", *by_axis(lambda _, a, f=on_offset: f(a), std)])
    rows.append(
        [
            "**`std`**, peak memory / output",
            *(peak_over_output(partial(std, CUBE, a)) for a in range(3)),
        ]
    )
    table("Ratios on the cube", ["comparison", *AXES], rows)


def layers() -> None:
    cubes = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "cubes.py"))
    layered, decibels = cubes["layered"], cubes["decibels"]
    x = np.tile(layered()[1], (4, 4, 10))

    def rows() -> Rows:
        for label, sigma, faults in (
            ("σ = 2", 2, False),
            ("σ = 50", 50, False),
            ("σ = 4, `keep_faults`", 4, True),
        ):
            one, two = (
                partial(smoothx.along_dip, x, sigma, keep_faults=faults, workers=n) for n in (1, 2)
            )
            peak, alone = peak_over_output(one), seconds(one)
            yield [label, 1e9 * alone / x.size, alone / best(x.copy), alone / seconds(two), peak]

    header = [
        "`along_dip`",
        "ns a sample",
        "time / copy",
        "gain from two threads",
        "peak memory / output",
    ]
    table(f"A {x.nbytes / 1e6:.0f} MB cube, dips included", header, rows())

    kinds = {
        "as it comes": {},
        "twice as steep, noisier": {"fold": 2, "noise": 0.9},
        "high frequencies": {"peak": 0.15},
        "low frequencies": {"peak": 0.04},
        "like a survey": cubes["LIKE_A_SURVEY"],
    }

    def quality() -> Rows:
        for label, options in kinds.items():
            clean, noisy, near = layered(**options)
            sigmas = [(a, a, b) for a in (0.4, 0.6, 0.8, 1.1, 1.5) for b in (0.5, 0.8, 1.2, 2)]
            plain = max(
                (ndimage.gaussian_filter(noisy, s) for s in sigmas), key=partial(decibels, clean)
            )
            results = (
                noisy,
                plain,
                smoothx.along_dip(noisy, 2),
                smoothx.along_dip(noisy, 4, keep_faults=True),
            )
            yield [
                label,
                *(f"{decibels(clean, y):.1f} ({decibels(clean, y, near):.1f})" for y in results),
            ]

    header = ["cube", "input", "the best Gaussian", "σ = 2", "σ = 4, `keep_faults`"]
    table("Signal over error in dB, and near the fault", header, quality())
