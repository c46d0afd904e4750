"""Time and memory on Dask arrays larger than a worker. Name sections to run only those."""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import sources
import xarray as xr
from measure import seconds, table
from scipy import ndimage, signal

import smoothx

Graph = Callable[[da.Array], da.Array]
Source = Callable[[], da.Array]
Rows = Iterator[list[Any]]


def add_one(x: da.Array) -> da.Array:
    return x + 1


def overlap(x: da.Array, width: int, axes: tuple[int, ...] = (0,)) -> da.Array:
    box = partial(ndimage.uniform_filter, size=width, axes=axes)
    return x.map_overlap(box, dict.fromkeys(axes, width // 2), "none", meta=x._meta)


def rolling(x: da.Array) -> da.Array:
    return xr.DataArray(x).rolling(dim_0=21, center=True).mean().data


def run(source: Source, graph: Graph) -> tuple[float, float]:
    """The seconds that a graph takes to build and reduce, and the process's peak GB."""
    x = source()
    small = x[: 2 * x.chunksize[0] + 60, :140, :140] if x.ndim == 3 else x.blocks[:3]
    graph(small).max().compute()  # loads the kernels
    elapsed = seconds(lambda: graph(x).max().compute(num_workers=2))
    return elapsed, peak_gb()


def peak_gb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def in_new_process(*args: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(*args).result()


def compare(
    title: str, source: Source, graphs: dict[str, Graph], longer: Source | None = None
) -> None:
    def rows() -> Rows:
        base = None
        for label, graph in {"`x + 1`": add_one, **graphs}.items():
            elapsed, peak = in_new_process(run, source, graph)
            base = base or elapsed
            is_grown = longer is not None and label.startswith("**")
            growth = [in_new_process(run, longer, graph)[1] / peak] if is_grown else []
            yield [label, elapsed, elapsed / base, peak, *growth]

    header = ["graph", "seconds", "time / `x + 1`", "peak GB"]
    table(title, header + ["twice as long: peak / this"] * (longer is not None), rows())


IN_TIME: dict[str, Graph] = {
    "**`expo`**, σ = 10": partial(smoothx.expo, sigma=10, axis=0),
    "**`box`**, width 31": partial(smoothx.box, width=31, axis=0),
    "**`gaussian`**, σ = 10": partial(smoothx.gaussian, sigma=10, axis=0),
    "**`median`**, width 21": partial(smoothx.median, width=21, axis=0),
    "`map_overlap` of SciPy's box": partial(overlap, width=31),
}
EVERY_DIM: dict[str, Graph] = {
    "**`expo`**, σ = 4": partial(smoothx.expo, sigma=4),
    "**`expo`**, σ = 50": partial(smoothx.expo, sigma=50),
    "`map_overlap` of SciPy's box, width 13": partial(overlap, width=13, axes=(0, 1, 2)),
}


def maps() -> None:
    title = "Four years of daily 720 × 1440 maps with land (6.1 GB), one a chunk, in time"
    compare(title, partial(sources.daily_maps, 4), IN_TIME, partial(sources.daily_maps, 8))


def wide() -> None:
    graphs: dict[str, Graph] = {
        "**`expo`**, σ = 200": partial(smoothx.expo, sigma=200, axis=0),
        "**`gaussian`**, σ = 200": partial(smoothx.gaussian, sigma=200, axis=0),
        "**`box`**, width 365": partial(smoothx.box, width=365, axis=0),
    }
    compare("The same maps, at great widths", partial(sources.daily_maps, 4), graphs)


def layers() -> None:
    graphs: dict[str, Graph] = {
        "**`along_dip`**, σ = 4, `keep_faults`": partial(
            smoothx.along_dip, sigma=4, keep_faults=True
        )
    }
    for label, chunks in ("one-inline", (1, -1, -1)), ("128³", (128,) * 3):
        compare(f"A 1 GB survey in {label} chunks", partial(sources.layers, chunks), graphs)


def overlapped_band(x: da.Array) -> da.Array:
    """With a second of overlap, which is one period of the band's lower end."""
    sos = signal.butter(4, [1, 50], "bandpass", fs=1000, output="sos")
    band = partial(signal.sosfiltfilt, sos, axis=0)
    return x.map_overlap(lambda a: band(a).astype(a.dtype), {0: 1000}, "none", meta=x._meta)


def fibre() -> None:
    band = partial(smoothx.bandpass, band=(1, 50), fs=1000, axis=0)
    graphs: dict[str, Graph] = {
        "**`bandpass`**": band,
        "`map_overlap` of `sosfiltfilt`": overlapped_band,
    }
    compare("5 GB of one-minute files, from 1 to 50 Hz", sources.fibre, graphs)
    x, seam = sources.fibre(2)[:, :20], slice(50_000, 70_000)
    exact = overlapped_band(x.rechunk(-1))[seam].compute()
    rows = (
        [k, f"{abs(f(x)[seam] - exact).max().compute() / exact.std():.0e}"]
        for k, f in graphs.items()
    )
    table("The largest error at a seam", ["graph", "share of the result's RMS"], rows)


def files() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources.write_netcdf(folder)
        title = "A year of those maps (1.5 GB), from one NetCDF file a day, in time"
        compare(title, partial(sources.open_netcdf, folder), IN_TIME)
        sources.write_segy(folder)
        title = "0.7 GB of SEG-Y in segysak's one-inline chunks, on all dims"
        compare(title, partial(sources.open_segy, folder), EVERY_DIM)


THICK: dict[str, Graph] = {
    "**`expo`**": partial(smoothx.expo, sigma=8, axis=0),
    "**`box`**": partial(smoothx.box, width=21, axis=0),
    "**`spline`**": partial(smoothx.spline, alpha=100, axis=0),
    "`map_overlap` of SciPy's box": partial(overlap, width=21),
    "xarray `rolling().mean()`": rolling,
}


def series() -> None:
    title = "A 6.4 GB series in 16 MB chunks, split along the smoothed dim"
    compare(title, partial(sources.series, 400), THICK)


def graph_building() -> None:
    x = da.zeros((100_000 * 2000, 1000), chunks=(2000, 1000), dtype=np.float32)
    labels = ["**`expo`**", "**`box`**", "`map_overlap` of SciPy's box"]
    rows = ([label, seconds(lambda f=THICK[label]: dict(f(x).dask))] for label in labels)
    table("Building every task for 100,000 chunks (0.8 TB)", ["graph", "seconds"], rows)


if __name__ == "__main__":
    for section in (
        maps,
        wide,
        layers,
        fibre,
        files,
        series,
        graph_building,
    ):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
