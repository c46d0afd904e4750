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
import numpy as np
from dask.base import compute
from dask.callbacks import Callback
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
        job = job if isinstance(job, tuple) else (job,)
        show = _Progress().show
        _here(job, show) if self.is_local else _on_a_cluster(self.client, job, show)
        show(1)


@contextlib.contextmanager
def runner(scheduler: str | None) -> Iterator[Runner]:
    if scheduler is None:
        yield Runner()
        return
    from distributed import Client

    with Client(scheduler) as client:
        client.wait_for_workers(1, _PATIENCE)
        yield Runner(client)


class _Progress:
    """One line with the share that is done and the time left. A log gets it less often."""

    def __init__(self) -> None:
        self.start = self.shown = time.monotonic()
        self.pause = 0.2 if sys.stdout and sys.stdout.isatty() else 10

    def show(self, share: float) -> None:
        now = time.monotonic()
        if share == 1 or (share and now - self.shown > self.pause):
            self.shown, spent = now, now - self.start
            seconds = timedelta(seconds=round(spent if share == 1 else spent / share - spent))
            words = f"in {seconds}" if share == 1 else f"and {seconds} left"
            end = "\r" if share < 1 and self.pause < 1 else "\n"
            print(f"{int(100 * share)} % done, {words}".ljust(40), end=end, flush=True)


def _here(jobs: Any, show: Callable[[float], None]) -> None:
    def count(key: Any, result: Any, graph: Any, state: Any, thread: Any) -> None:
        left = sum(len(state[each]) for each in ("ready", "waiting", "running"))
        show(len(state["finished"]) / (len(state["finished"]) + left + 1))

    pool = ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT)
    try:
        with Callback(posttask=count):
            compute(*jobs, scheduler="threads", pool=pool)
    finally:
        pool.shutdown(cancel_futures=True)


def _on_a_cluster(client: Any, jobs: Any, show: Callable[[float], None]) -> None:
    from distributed import futures_of

    futures = left = futures_of(client.persist(list(jobs)))
    try:
        while left := [each for each in left if each.status != "finished"]:
            for each in left:
                if each.status in ("error", "cancelled"):
                    each.result()
            show(1 - len(left) / len(futures))
            time.sleep(0.05)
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
