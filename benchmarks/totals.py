"""Totals, extremes, correlation, decimating and live filters, each over a peer on one thread."""

from functools import partial

import bottleneck
import numbagg
import numpy as np
from measure import ratio, table
from scipy import ndimage, signal

import smoothx


def totals() -> None:
    x, y = np.random.default_rng(0).standard_normal((2, 2000, 2000), np.float32)
    sections, blocks = (
        signal.butter(4, [1, 40], "bandpass", fs=1000, output="sos"),
        x.reshape(-1, 100, 100),
    )

    def with_state() -> None:
        state = np.zeros((4, 2, 100))
        for block in blocks:
            _, state = signal.sosfilt(sections, block, 0, state)

    def live() -> None:
        list(
            smoothx.stream(blocks, "bandpass", band=(1, 40), fs=1000, center=False, mode="nearest")
        )

    def ours(name: str, *arguments: object) -> partial:
        return partial(getattr(smoothx, name), x, *arguments, workers=1)

    pairs = {
        "`sum(21)` / `box`": (ours("sum", 21, 0), ours("box", 21, 0)),
        "`max`, 51 × 51 / SciPy": (ours("max", 51), partial(ndimage.maximum_filter, x, 51)),
    }
    for width, axis in (21, 0), (21, 1), (365, 0), (365, 1):
        theirs = partial(bottleneck.move_max, x, width, axis=axis)
        pairs[f"`max({width})`, axis {axis} / bottleneck"] = ours("max", width, axis), theirs
    pairs |= {
        "`corr(21)` / numbagg": (
            ours("corr", y, 21, 1),
            partial(numbagg.move_corr, x, y, window=21),
        ),
        "`decimate(10)` / `resample_poly`": (
            ours("decimate", 10, 0),
            partial(signal.resample_poly, x, 1, 10),
        ),
        "a live band of 100 channels, by 100 samples / `sosfilt`": (live, with_state),
    }
    rows = ([label, ratio(*pair)] for label, pair in pairs.items())
    table("2000 × 2000 of float32", ["comparison", "ratio of times"], rows)
