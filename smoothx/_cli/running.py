"""Compute a job with a progress bar, here or on a cluster. No task outlives a failure."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeAlias

import dask
from dask.base import compute
from dask.diagnostics.progress import ProgressBar
from dask.system import CPU_COUNT

Run: TypeAlias = Callable[..., tuple[Any, ...]]  # it computes some lazy things together

_PATIENCE = 30  # seconds to wait for a cluster's first worker, and for its tasks to stop


@contextlib.contextmanager
def runner(scheduler: str | None) -> Iterator[Run]:
    if scheduler is None:
        yield _here
        return
    from distributed import Client

    with Client(scheduler) as client:
        client.wait_for_workers(1, _PATIENCE)
        yield partial(_on_a_cluster, client)


def _here(*jobs: Any) -> tuple[Any, ...]:
    pool = ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT)
    try:
        with ProgressBar(dt=0.1 if os.isatty(1) else 0.5):
            return tuple(compute(*jobs, scheduler="threads", pool=pool))
    finally:
        pool.shutdown(cancel_futures=True)


def _on_a_cluster(client: Any, *jobs: Any) -> tuple[Any, ...]:
    futures = client.compute(list(jobs))
    # The bar would wait for ever on a graph that the scheduler has refused, so it runs aside.
    bar = threading.Thread(target=_show_progress, args=[futures], daemon=True)
    bar.start()
    try:
        results = tuple(client.gather(futures))
    except BaseException:
        client.cancel(futures)
        with contextlib.suppress(Exception):
            _wait_until_idle(client)
        raise
    bar.join(2)
    return results


def _show_progress(futures: list[Any]) -> None:
    from distributed import progress

    with contextlib.suppress(Exception):
        progress(futures, notebook=False)
        print()


def _wait_until_idle(client: Any) -> None:
    """Tasks that have begun cannot be stopped, and would write again what has been cleared away."""
    deadline = time.monotonic() + _PATIENCE
    while any(client.run(_is_busy).values()) and time.monotonic() < deadline:
        time.sleep(0.1)


def _is_busy(dask_worker: Any) -> bool:
    return any(task.state == "cancelled" for task in list(dask_worker.state.tasks.values()))
