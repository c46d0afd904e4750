"""Time and memory on Dask arrays larger than a worker. Name sections to run only those."""

import logging
import multiprocessing
import resource
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from distributed import Client, LocalCluster
from measure import seconds, table
from scipy import ndimage

import smoothx

CHUNK = (4000, 1000)  # 16 MB of float32


def overlap(x: da.Array) -> da.Array:
    box = partial(ndimage.uniform_filter1d, size=21, axis=0)
    return x.map_overlap(box, {0: 10, 1: 0}, "none", meta=x._meta)


GRAPHS: dict[str, Callable[[da.Array], da.Array]] = {
    "`x + 1`": lambda x: x + 1,
    "**`expo`**": lambda x: smoothx.expo(x, 8, 0),
    "**`box`**": lambda x: smoothx.box(x, 21, 0),
    "**`spline`**": lambda x: smoothx.spline(x, 100, 0),
    "`map_overlap` of SciPy's box": overlap,
    "xarray `rolling().mean()`": (
        lambda x: xr.DataArray(x).rolling(dim_0=21, center=True).mean().data
    ),
}


def series(chunks: int) -> da.Array:
    """Chunks that are quick to make, and that take real memory."""
    ramp = da.arange(chunks * CHUNK[0], chunks=CHUNK[0], dtype=np.float32)
    return ramp[:, None] + np.arange(CHUNK[1], dtype=np.float32)


def run_series(label: str, chunks: int) -> tuple[float, float]:
    GRAPHS[label](series(3)).max().compute()
    elapsed = seconds(lambda: GRAPHS[label](series(chunks)).max().compute(num_workers=2))
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's peak
        return elapsed, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def in_new_process(*args: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(*args).result()


def split_series() -> None:
    def rows() -> Iterator[list[Any]]:
        for label in GRAPHS:
            tenth = in_new_process(run_series, label, 40)[1]
            elapsed, peak = in_new_process(run_series, label, 400)
            yield [label, elapsed, peak, peak / tenth]

    title = "6.4 GB series in 16 MB chunks, split along the smoothed dim, two threads"
    table(title, ["graph", "seconds", "peak GB", "peak / that of a tenth"], rows())


def cluster() -> None:
    def rows(folder: Path) -> Iterator[list[Any]]:
        # Zero-mean amplitudes take as long to compress after smoothing as before.
        noise = da.random.default_rng(0).standard_normal((1024,) * 3, chunks=128, dtype=np.float32)
        cube = xr.DataArray(noise, dims=["inline", "crossline", "time"], name="amplitude")
        cube.to_zarr(folder / "in", consolidated=False)
        cube = xr.open_zarr(folder / "in", consolidated=False).amplitude
        limits = {"threads_per_worker": 1, "memory_limit": "1.5GB", "silence_logs": logging.ERROR}
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
        for workers in 2, 1:
            with LocalCluster(n_workers=workers, **limits, **local) as pool, Client(pool) as client:
                cube[:256, :256, :256].smooth.expo(4).max().compute()  # loads the kernels
                before, times = set(client.nthreads()), []
                for result in cube, cube.smooth.expo(4):
                    times.append(
                        seconds(partial(result.to_zarr, folder / "out", consolidated=False))
                    )
                    shutil.rmtree(folder / "out")
                yield [workers, *times, times[1] / times[0], len(before - set(client.nthreads()))]

    with tempfile.TemporaryDirectory() as folder:
        title = "4.3 GB cube in 128³ chunks, Zarr to Zarr, `expo` on all dims, 1.5 GB a worker"
        header = ["workers", "copy, s", "`expo`, s", "ratio", "restarts"]
        table(title, header, rows(Path(folder)))


def graph_building() -> None:
    x = da.zeros((100_000 * 2000, 1000), chunks=(2000, 1000), dtype=np.float32)
    labels = ["**`expo`**", "**`box`**", "`map_overlap` of SciPy's box"]
    rows = ([label, seconds(lambda f=GRAPHS[label]: dict(f(x).dask))] for label in labels)
    table("Building every task for 100,000 chunks (0.8 TB)", ["graph", "seconds"], rows)


if __name__ == "__main__":
    for section in split_series, cluster, graph_building:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
