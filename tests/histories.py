"""Lazy arrays as users have them: the same values and chunks, reached by different graphs.

Each history is a function of an array in memory and its chunks.
"""

import dask.array as da
import numpy as np


def plain(x, chunks):
    return da.from_array(x, chunks)


def made(x, chunks):
    """By tasks, as a file's chunks are."""
    lazy = plain(x, chunks)
    return lazy.map_blocks(np.asanyarray, meta=lazy._meta)


def sliced(x, chunks):
    """Whole chunks are cut off, which leaves the others as aliases."""
    first, *others = plain(x, chunks).chunks
    longer = (np.ma if np.ma.isMaskedArray(x) else np).concatenate([x, x])
    return plain(longer, (first * 2, *others))[len(x) :]


def concatenated(x, chunks):
    first, *others = plain(x, chunks).chunks
    parts = np.split(x, np.cumsum(first)[:-1])
    return da.concatenate([plain(part, (-1, *others)) for part in parts])


def rolled(x, chunks):
    return da.roll(made(np.roll(x, -1, -1), chunks), 1, -1)


def persisted(x, chunks):
    return made(x, chunks).persist(scheduler="sync")


def persisted_and_joined(x, chunks):
    whole = persisted(x, chunks)
    return da.concatenate([whole.blocks[i] for i in range(whole.numblocks[0])])


def part_of_a_source(x, chunks):
    return parts_of_one_source(x[::-1], x, chunks)[1]


def parts_of_one_source(first, second, chunks):
    both = (np.ma if np.ma.isMaskedArray(second) else np).stack([first, second])
    source = made(both, (1, *plain(first, chunks).chunks))
    return source[0], source[1]


HISTORIES = [
    plain,
    made,
    sliced,
    concatenated,
    rolled,
    persisted,
    persisted_and_joined,
    part_of_a_source,
]
