"""Timing, memory and tables for the benchmarks."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from typing import Any

Call = Callable[[], Any]


def seconds(call: Call) -> float:
    start = time.perf_counter()
    result = call()  # held, so that freeing it is not timed
    elapsed = time.perf_counter() - start
    del result
    return elapsed


def ratio(call: Call, base: Call, budget: float = 0.7) -> float:
    """The median ratio of times, taken in turns so that both meet the same machine."""
    base()
    first = seconds(call)
    if first > 0.1:  # it may have compiled
        first = seconds(call)
    rounds = min(max(int(budget / first), 5 if first < budget else 1), 25)
    return statistics.median(seconds(call) / seconds(base) for _ in range(rounds))


def peak_over_output(call: Call) -> float:
    """The most that NumPy held during a call, as a multiple of what the call returned."""
    call()
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / result.nbytes


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, a row as soon as it is measured."""

    def show(cell: Any) -> str:
        if isinstance(cell, float):
            return f"{cell:.2f}" if cell < 10 else f"{cell:.0f}"
        return "" if cell is None else str(cell)

    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = [*row, *[None] * (len(header) - len(row))]
        print(f"| {' | '.join(map(show, cells))} |", flush=True)
