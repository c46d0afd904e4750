"""savgol beside SciPy's, and what Whittaker's smoother costs when it chooses its own alpha."""

from functools import partial

import numpy as np
from clean import RNG, Rows
from measure import peak_over_output, ratio, seconds, table
from ranks import with_gaps
from scipy import ndimage, signal

import smoothx


def savgol() -> None:
    def rows() -> Rows:
        for shape in (200, 250, 400), (20_000, 200), (2_000_000,), (10_000,):
            gappy = with_gaps(shape)
            clean, row = np.nan_to_num(gappy), []
            for x, deriv in (clean, 0), (clean, 1), (gappy, 0):
                ours = (partial(smoothx.savgol, x, 21, a, deriv=deriv) for a in range(x.ndim))
                peer = partial(signal.savgol_filter, clean, 21, 2, deriv)
                peers = (partial(peer, axis=a) for a in range(x.ndim))
                row.append(" / ".join(f"{each:.2f}" for each in map(ratio, ours, peers)))
            yield [" × ".join(f"{n:,}" for n in shape), *row]

    title = "`savgol` of width 21 / `savgol_filter` on clean data, by axis"
    table(title, ["float32 array", "clean", "clean, `deriv=1`", "3 % NaN"], rows())


def reml() -> None:
    season = 0.5 + 0.3 * np.sin(np.arange(460) / 7.3)[:, None]
    x = (season + RNG.normal(0, 0.03, (460, 8000))).astype("f4")
    x[RNG.random(x.shape) < 0.3] = np.nan
    one = partial(smoothx.whittaker, x, 100, 0)
    chosen = partial(smoothx.whittaker, x, "reml", 0)
    calls = {"one alpha": one, '`"reml"`': chosen}
    calls |= {
        f'`"reml"`, `{k}={v}`': partial(chosen, **{k: v})
        for k, v in [("envelope", 0.9), ("robust", True)]
    }

    def rows() -> Rows:
        base = min(seconds(one) for _ in range(3))
        for label, call in calls.items():
            memory, times = peak_over_output(call), 1.0 if call is one else ratio(call, one)
            yield [label, 1e9 * times * base / x.size, times, memory]

    header = ["`whittaker`", "ns a sample", "time / one solve", "peak memory / output"]
    table("8,000 pixels of 460 dates, with 30 % gaps", header, rows())


def long_taps() -> None:
    x, taps = RNG.normal(size=100_000), RNG.random(2601)
    pairs = {
        "`convolve`, 2,601 taps": (smoothx.convolve, ndimage.convolve1d, taps),
        "`savgol`, width 9,001": (smoothx.savgol, partial(signal.savgol_filter, polyorder=2), 9001),
    }
    rows = (
        [k, ratio(partial(f, x, size), partial(g, x, size))] for k, (f, g, size) in pairs.items()
    )
    table("A series of 100,000", ["call", "time / SciPy"], rows)
