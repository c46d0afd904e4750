"""Write lazy arrays with a progress bar, here or on a cluster. No task outlives a failure."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeAlias

import dask
import dask.array as da
import dask.threaded
import numpy as np
from dask.callbacks import Callback
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT

from .._core.arrays import Array, Lazy
from .stored import Region, Shape, Stored, in_whole_chunks

Write: TypeAlias = Callable[[Region, Array], None]

_PATIENCE = 30  # seconds to wait for a cluster's first worker, and for its tasks to stop


@dataclass(frozen=True)
class _Target:
    write: Write

    def __setitem__(self, region: Region, block: Array) -> None:
        self.write(region, np.asarray(block))


def copy(stored: Stored, chunks: Shape | None, write: Write) -> None:
    """Write a variable that is not smoothed. That is quicker here than on any cluster."""
    if stored.size and isinstance(stored.data, np.ndarray):
        write(tuple(slice(0, n) for n in stored.data.shape), stored.data)
    elif stored.size:
        target: Any = _Target(write)
        da.store(in_whole_chunks(stored.lazy, chunks), target, lock=False, scheduler="sync")


@dataclass(frozen=True)
class Runner:
    client: Any = None

    @property
    def is_local(self) -> bool:
        return self.client is None

    def store(self, jobs: Sequence[tuple[Lazy, Write]], lock: Path | None = None) -> None:
        """Write each array by blocks. ``lock`` names a file that takes one writer at a time."""
        guard: Any = lock is not None
        if lock and not self.is_local:
            from distributed import Lock

            guard = Lock(str(lock))
        targets: Any = [_Target(write) for _, write in jobs]
        job = da.store([data for data, _ in jobs], targets, lock=guard, compute=False)
        arrays: Any = job if isinstance(job, tuple) else (job,)
        keys = list(flatten([each.__dask_keys__() for each in arrays]))
        progress = Progress(len(keys))
        self.compute(arrays, keys, lambda _: progress.add())
        progress.end()

    def compute(self, arrays: Sequence[Lazy], keys: list[Any], done: Callable[[Any], None]) -> None:
        """Compute these blocks of some arrays, and tell ``done`` the key of each."""
        graph = da.optimize(HighLevelGraph.merge(*(each.dask for each in arrays)), keys)
        _here(graph, keys, done) if self.is_local else _on_a_cluster(self.client, graph, keys, done)


@contextlib.contextmanager
def runner(scheduler: str | None) -> Iterator[Runner]:
    if scheduler is None:
        yield Runner()
        return
    from distributed import Client

    with Client(scheduler) as client:
        client.wait_for_workers(1, _PATIENCE)
        yield Runner(client)


class Progress:
    """One line with the share that is done and the time left. A log gets it less often."""

    def __init__(self, total: int, earlier: int = 0) -> None:
        self.total, self.earlier, self.count = total, earlier, earlier
        self.start = self.shown = time.monotonic()
        self.pause = 0.2 if sys.stdout and sys.stdout.isatty() else 10

    def add(self) -> None:
        self.count, now = self.count + 1, time.monotonic()
        if now - self.shown > self.pause and self.count < self.total:
            left = (now - self.start) * (self.total - self.count) / (self.count - self.earlier)
            line = f"{self.count / self.total:.1%} done, and {timedelta(seconds=round(left))} left"
            self.shown, end = now, "\r" if self.pause < 1 else "\n"
            print(line.replace("%", " %").ljust(40), end=end, flush=True)

    def end(self) -> None:
        spent = timedelta(seconds=round(time.monotonic() - self.start))
        print(f"100 % done, in {spent}".ljust(40), flush=True)


def _here(graph: Any, keys: list[Any], done: Callable[[Any], None]) -> None:
    wanted, pool = set(keys), ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT)
    try:
        with Callback(posttask=lambda key, *_: done(key) if key in wanted else None):
            dask.threaded.get(graph, keys, pool=pool)
    finally:
        pool.shutdown(cancel_futures=True)


def _on_a_cluster(client: Any, graph: Any, keys: list[Any], done: Callable[[Any], None]) -> None:
    from distributed import as_completed

    futures = client.get(graph, keys, sync=False)
    try:
        for each in as_completed(futures):
            if each.status != "finished":
                each.result()
            done(each.key)
    except BaseException:
        with contextlib.suppress(Exception):
            client.cancel(futures)
            _wait_until_idle(client)
        raise


def _wait_until_idle(client: Any) -> None:
    """Tasks that have begun cannot be stopped, and would write again what has been cleared away."""
    deadline = time.monotonic() + _PATIENCE
    while any(client.run(_is_busy).values()) and time.monotonic() < deadline:
        time.sleep(0.1)


def _is_busy(dask_worker: Any) -> bool:
    return any(task.state == "cancelled" for task in list(dask_worker.state.tasks.values()))
