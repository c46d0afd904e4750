"""Cut work into batches and share them among plain threads."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import sys
import threading
from collections.abc import Callable, Collection, Sequence
from types import FrameType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Batch
from .._simd.lanes import WIDE
from .limits import LIMITS

_R = TypeVar("_R")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")

# glibc hands freed memory back unless it has once freed a larger block, as it does here.
# Every batch would otherwise fault its temporaries in again, which doubles its time.
np.empty(2**24, np.uint8)


def count(workers: int | None, size: int) -> int:
    """The threads to use on ``size`` samples, given the caller's ``workers``."""
    most = size // LIMITS.per_thread
    if most < 2:
        return 1
    if workers is None:
        workers = 1 if _in_dask_task() else _usable_cores()
    return min(workers, most)


def _usable_cores() -> int:
    """The cores to use. Process pools limit them by variables, so that workers can share them."""
    limits = (os.environ.get(name, "").split(",")[0].strip() for name in _THREAD_LIMITS)
    try:
        from dask.system import cpu_count  # respects affinity and container limits
    except RuntimeError:  # Dask cannot be imported once the main thread has ended
        return 1
    return min([int(cpu_count()), *(int(n) for n in limits if n.isdecimal() and int(n))])


def _in_dask_task() -> bool:
    """Whether a Dask task called us. Its local schedulers leave no mark but on the stack."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith(("dask.", "distributed.worker")):
            return True
        frame = frame.f_back
    return False


def batches(x: NDArray[Any], whole: Collection[int], size: int, least: int = WIDE) -> list[Batch]:
    """Cut ``x`` into batches of about ``size`` samples that keep the ``whole`` axes entire.

    Batches are as contiguous as can be, and keep ``least`` traces, to fill a kernel's lanes.
    """
    if x.size <= size:
        return [()]
    cuts = [[slice(None)] for _ in x.shape]
    samples, traces = math.prod(x.shape[axis] for axis in whole), 1
    free = (axis for axis in range(x.ndim) if axis not in whole)
    for axis in sorted(free, key=lambda axis: abs(x.strides[axis])):
        # Traces that lie side by side are read faster in long rows.
        wanted = least * (8 if abs(x.strides[axis]) == x.itemsize else 1)
        take = max(size // (samples * traces), -(-wanted // traces))
        if take < x.shape[axis]:
            take -= take % WIDE if take > WIDE else 0
            cuts[axis] = [slice(i, i + take) for i in range(0, x.shape[axis], take)]
        traces *= min(take, x.shape[axis])
    return list(itertools.product(*cuts))


def share(task: Callable[[Batch, int], _R], work: Sequence[Batch], workers: int) -> list[_R]:
    """Run ``task(batch, workers)`` on every batch, passing on the threads left unused here."""
    if workers == 1 or len(work) < 2:
        return [task(batch, workers) for batch in work]
    threads = min(workers, len(work))
    # Runs of neighbouring batches keep threads off each other's pages.
    length = -(-len(work) // (4 * threads))
    starts = iter(range(0, len(work), length))
    results: dict[int, _R] = {}
    errors: list[BaseException] = []

    def take_turns() -> None:
        try:
            for start in starts:
                for i in range(start, min(start + length, len(work))):
                    if errors:
                        return
                    results[i] = task(work[i], workers // threads)
        except BaseException as error:
            errors.append(error)

    # Threads of its own leave nothing behind to trouble a fork, and unlike an executor they
    # still start after the main thread has ended. If they do not, the caller does the work.
    helpers = []
    with contextlib.suppress(RuntimeError):
        for _ in range(threads - 1):
            helper = threading.Thread(target=take_turns, name="smoothx")
            helper.start()
            helpers.append(helper)
    take_turns()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return [results[i] for i in range(len(work))]
