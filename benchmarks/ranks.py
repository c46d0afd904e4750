"""The filters that sort a window, beside bottleneck, SciPy and OpenCV."""

from functools import partial

import bottleneck
import cv2
import numpy as np
from clean import RNG, Rows
from measure import ratio, table
from scipy import ndimage

import smoothx


def with_gaps(shape: tuple[int, ...], dtype: str = "f4") -> np.ndarray:
    return np.where(RNG.random(shape) < 0.03, np.nan, RNG.normal(size=shape)).astype(dtype)


def ranks() -> None:
    cube, series = with_gaps((130, 140, 400)), with_gaps((2_000_000,), "f8")

    def against(x: np.ndarray, width: int, axis: int) -> float | None:
        if width > x.shape[axis]:
            return None
        peer = partial(bottleneck.move_median, x, width, 1, axis)
        return ratio(partial(smoothx.median, x, width, axis), peer, budget=0.1)

    def along_one() -> Rows:
        long = with_gaps((20_000, 100))
        for width in 5, 21, 31, 101, 365, 1001, 5001:
            cases = (cube, 0), (cube, 1), (cube, 2), (long, 0), (series, 0)
            spikes, median = (partial(f, long, width, 0) for f in (smoothx.despike, smoothx.median))
            yield [width, *(against(x, width, a) for x, a in cases), ratio(spikes, median, 0.3)]

    def joint() -> Rows:
        for shape, width in [*(((2000, 2000), w) for w in (3, 5, 7)), ((100,) * 3, 3)]:
            x = with_gaps(shape)
            ours, clean = partial(smoothx.median, x, width), np.nan_to_num(x)
            scipy = ratio(partial(ndimage.median_filter, clean, width), ours)
            has_opencv = len(shape) == 2 and width < 7
            opencv = ratio(ours, partial(cv2.medianBlur, clean, width)) if has_opencv else None
            gaps = ratio(ours, partial(smoothx.median, clean, width))
            label = " × ".join([str(width)] * len(shape))
            yield [label, f"1/{scipy:.0f}", opencv and opencv / gaps, gaps]

    header = ["width", "axis 0", "axis 1", "axis 2", "20,000 × 100", "one series"]
    title = "`median` / bottleneck's `move_median`, with 3 % NaN"
    table(title, [*header, "`despike` / `median`"], along_one())
    header = ["window", "with 3 % NaN / SciPy", "clean / OpenCV", "with 3 % NaN / clean"]
    table("`median` beside peers, which get clean data", header, joint())
