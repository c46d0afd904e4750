"""A cube with dead traces, in 128³ chunks, on all dims: what would stop more cores from helping.

Name sections to run only those.
"""

import contextlib
import cProfile
import logging
import pstats
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from measure import ratio, seconds, table
from scipy import ndimage

import smoothx

SIDE = 128
CALLS: dict[str, Callable[..., Any]] = {
    "**`expo(4)`**": partial(smoothx.expo, sigma=4),
    "**`gaussian(4)`**": partial(smoothx.gaussian, sigma=4),
    "**`gaussian(1.5)`**": partial(smoothx.gaussian, sigma=1.5),
    "**`box(13)`**": partial(smoothx.box, width=13),
}


@cache
def chunk(has_gaps: bool) -> np.ndarray:
    rng = np.random.default_rng(0)
    x = rng.standard_normal((SIDE,) * 3, np.float32)
    x[rng.random((SIDE, SIDE)) < 0.05 * has_gaps] = np.nan
    return x


def read(has_gaps: bool, block_id: tuple[int, ...] = ()) -> np.ndarray:
    """Each column of chunks has dead traces of its own."""
    return np.roll(chunk(has_gaps), 7 * block_id[0] + block_id[1], 0)


def cube(count: int, has_gaps: bool = True) -> da.Array:
    meta = np.empty((0, 0, 0), np.float32)
    return da.map_blocks(read, has_gaps, chunks=((SIDE,) * count,) * 3, meta=meta)


def corner(block: np.ndarray) -> np.ndarray:
    return block[:1, :1, :1].copy()


def run(y: da.Array, **scheduler: Any) -> None:
    y.map_blocks(corner, chunks=(1, 1, 1), meta=y._meta).compute(**scheduler)


def round_gaps(x: np.ndarray, smooth: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    valid = np.isfinite(x)
    return np.where(valid, smooth(np.where(valid, x, 0)) / smooth(valid.astype(x.dtype)), x)


def overlapped(x: da.Array, smooth: Callable[[np.ndarray], np.ndarray], depth: int) -> da.Array:
    return x.map_overlap(partial(round_gaps, smooth=smooth), depth, "none", meta=x._meta)


PEERS = {
    "**`gaussian(4)`**": (partial(ndimage.gaussian_filter, sigma=4, mode="nearest"), 16),
    "**`gaussian(1.5)`**": (partial(ndimage.gaussian_filter, sigma=1.5, mode="nearest"), 6),
    "**`box(13)`**": (partial(ndimage.uniform_filter, size=13, mode="nearest"), 6),
}


def one_machine() -> None:
    x, clean = cube(4), cube(4, False)

    def row(label: str) -> list[Any]:
        y = CALLS[label](x)
        alone, profile = partial(run, y, scheduler="sync"), cProfile.Profile()
        no_seams = clean.map_blocks(CALLS[label], workers=1, meta=x._meta)
        over_clean = ratio(alone, partial(run, no_seams, scheduler="sync"), 4)
        gain = ratio(alone, partial(run, y, num_workers=2), 4)
        profile.runcall(alone)
        counts = pstats.Stats(profile).total_calls // x.npartitions, len(y.dask) // x.npartitions
        slower = None
        if label in PEERS:  # on fewer chunks, since it is slow
            both = overlapped(cube(3), *PEERS[label]), CALLS[label](cube(3))
            theirs, ours = (seconds(partial(run, each, scheduler="sync")) for each in both)
            slower = theirs / ours
        return [label, 1e9 * seconds(alone) / x.size, over_clean, slower, gain, *counts]

    header = ["call", "ns a sample", "over clean chunks with no seams", "`map_overlap` over it"]
    header += ["gain from a second thread", "Python calls a chunk", "tasks a chunk"]
    table("64 chunks, on one thread", header, map(row, CALLS))


def spied(label: str, way: str) -> None:
    """Run a call again and again, for py-spy to watch."""
    lazy, whole = CALLS[label](cube(4)), cube(3).compute()
    jobs = {"lazy": partial(run, lazy, scheduler="sync"), "threads": partial(CALLS[label], whole)}
    job, spent = jobs[way] if way == "lazy" else partial(jobs[way], workers=1), 0.0
    job()
    while spent < 4:
        spent += seconds(job)


def gil() -> None:
    def samples(label: str, way: str, *options: str) -> int:
        spy = Path(sys.executable).with_name("py-spy")
        script = f"import survey; survey.spied({label!r}, {way!r})"
        with tempfile.NamedTemporaryFile("r") as file:
            record = [spy, "record", "--rate=200", "--format=raw", "-o", file.name, *options]
            command = [*record, "--", sys.executable, "-c", script]
            subprocess.run(command, cwd=Path(__file__).parent, capture_output=True)
            return sum(int(line.split()[-1]) for line in file if "seconds (measure" in line)

    def row(label: str, way: str) -> list[Any]:
        share = samples(label, way, "--gil") / samples(label, way)
        return [label, way, f"{share:.1%}", *(min(n, 1 / (share or 1e-9)) for n in (16.0, 64.0))]

    header = ["call", "way", "under the GIL", "most gain on 16 threads", "on 64"]
    labels = list(CALLS)
    rows = (row(label, way) for way in ("lazy", "threads") for label in labels[:2] + labels[3:])
    table("The share of one thread's time that no other thread could use", header, rows)


@contextlib.contextmanager
def cluster(workers: int, memory: str) -> Iterator[tuple[Client, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        limits = {"threads_per_worker": 1, "memory_limit": memory, "silence_logs": logging.ERROR}
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
        with LocalCluster(n_workers=workers, **limits, **local) as pool, Client(pool) as client:
            for call in CALLS.values():
                run(call(cube(3)))  # loads the kernels
            yield client, Path(folder)


def traffic() -> None:
    def received(dask_worker: Any) -> int:
        return sum(each["total"] for each in dask_worker.transfer_incoming_log)

    def row(label: str) -> list[Any]:
        before = sum(client.run(received).values())
        run(CALLS[label](x := cube(6)))
        return [label, (sum(client.run(received).values()) - before) / x.nbytes]

    with cluster(6, "3GB") as (client, _):
        header = ["call", "bytes between workers / the data's"]
        table("216 chunks, on six workers", header, map(row, CALLS))


def stores() -> None:
    def rows(memory: str) -> Iterator[list[Any]]:
        with cluster(2, memory) as (client, folder):
            cube(8).to_zarr(folder / "in")
            x, before, base = da.from_zarr(folder / "in"), set(client.nthreads()), None
            jobs = {"a copy": x} | {label: CALLS[label](x) for label in list(CALLS)[:2]}
            for label, y in (jobs | {"**`expo(50)`**": smoothx.expo(x, 50)}).items():
                spent = seconds(partial(y.to_zarr, folder / "out"))
                shutil.rmtree(folder / "out")
                base, restarts = base or spent, len(before - set(client.nthreads()))
                is_twice = any(name.endswith("again") for name in y.dask.layers)
                yield [label, memory, 1 + is_twice, spent, spent / base, restarts]

    header = ["call", "memory a worker", "readings", "seconds", "time / copy", "restarts"]
    every = (row for memory in ("8GB", "1.5GB") for row in rows(memory))
    table("4.3 GB, Zarr to Zarr, on two workers", header, every)


if __name__ == "__main__":
    for section in one_machine, gil, traffic, stores:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
