"""The pass filters, beside SciPy's."""

from functools import partial

import numpy as np
from clean import Rows
from measure import ratio, table
from ranks import with_gaps
from scipy import signal

import smoothx


def bands() -> None:
    def rows() -> Rows:
        sos = signal.butter(4, [0.02, 0.2], "bandpass", output="sos")
        for shape in (200, 250, 400), (60_000, 200), (5_000_000,), (10_000,):
            gappy = with_gaps(shape)
            clean, row = np.nan_to_num(gappy), []
            for x in clean, gappy:
                ours = (partial(smoothx.bandpass, x, (10, 100), a) for a in range(x.ndim))
                peers = (partial(signal.sosfiltfilt, sos, clean, a) for a in range(x.ndim))
                row.append(" / ".join(f"{each:.2f}" for each in map(ratio, ours, peers)))
            yield [" × ".join(f"{n:,}" for n in shape), *row]

    title = "`bandpass` of order 4 / `sosfiltfilt` on clean data, by axis"
    table(title, ["float32 array", "clean", "3 % NaN"], rows())
