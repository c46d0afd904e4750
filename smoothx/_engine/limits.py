"""The sizes at which the engine cuts its work. No result depends on them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Limits:
    """All count samples, unless they say otherwise. Tests turn them down by ``paths.forced``."""

    batch: int = 2**23  # as many as are worth trying as clean data in one go
    warm: int = 2**20  # as many as stay in cache from one pass to the next
    cached: int = 2**18  # as many as stay in cache along with their temporaries
    per_thread: int = 2**19  # fewer are not worth a thread
    tile: int = 2**22
    segmented: int = 3 * 2**18  # a smaller array is quicker in one piece than in segments
    long: int = 8192  # a longer trace does not stay in cache between two sweeps
    long_across: int = 2500  # the same, where each sample of a trace has a cache line to itself
    segment: int = 1200  # no power of two, or the lanes would compete for cache sets
    halo_segment: int = 16  # a segment with halos is about twice this many halos long
    piece: int = 2**15  # the least that a long trace of uneven samples is cut into
    sorted: int = 2**12  # the fewest that are sorted in one go for a tree of ranks
    short_row: int = 80  # short traces that go end to end, to be transposed as one long one
    taps_row: int = 2**13  # the bytes in a row of a tile for taps
    taps_rows: int = 256  # the rows in such a tile
    few_blocks: int = 12  # Dask blocks that are cheaper to depend on one by one than to merge
    block_thickness: int | None = None  # if set, Dask's chunks are grouped to this thickness
    optional_libraries: bool = True  # whether to use those that are installed


LIMITS = Limits()
