"""The filters by their definitions: weights written out, and dense matrices."""

import numpy as np
from scipy import signal

import smoothx
from smoothx._core.filters import GAUSSIAN_GAINS, GAUSSIAN_RATES

MODES = ["nearest", "constant", "reflect", "mirror", "wrap", "shrink"]
AVERAGES = ["expo", "gaussian", "box", "triangle"]
LINEAR = [*AVERAGES, "spline"]
SIZE_NAME = {
    "expo": "sigma",
    "gaussian": "sigma",
    "box": "width",
    "triangle": "radius",
    "spline": "alpha",
}
_PADDING = {"nearest": "edge", "reflect": "symmetric", "mirror": "reflect", "wrap": "wrap"}


def modes_of(name):
    return [mode for mode in MODES if (name, mode) != ("spline", "shrink")]


def kernel(name, size, order=2, center=True):
    """Weights for the offsets -R ... R, where R leaves out nothing that counts."""
    if name == "box" and not center:
        return (np.arange(-size, size + 1) <= 0) * (np.arange(-size, size + 1) > -size) / size
    if name == "box":
        k = np.arange(-(size // 2), size // 2 + 1)
        return (k <= (size - 1) // 2) / size
    if name == "triangle":
        m = int(size)
        k = np.abs(np.arange(-m, m + 1))
        larger = (size**2 - m**2) / (2 * m + 1)
        return (1 - larger) * (m - k) / m**2 + larger * (m + 1 - k) / (m + 1) ** 2
    if name == "spline":
        n = 2 * int(200 * order * (1 + size ** (0.5 / order))) + 1
        gain = 1 / (1 + size * (2 * np.sin(np.pi * np.fft.rfftfreq(n))) ** (2 * order))
        return np.fft.fftshift(np.fft.irfft(gain, n))
    reach = int(60 * size) + 10
    if name == "gaussian":  # held to its own weights, which test_gaussian.py checks
        return smoothx.impulse("gaussian", 2 * reach + 1, sigma=size)
    a, k = decay(size), np.arange(-reach, reach + 1)
    return a ** np.abs(k) * (1 - a) * (1 / (1 + a) if center else k <= 0)


def decay(sigma):
    return sigma**2 / (1 + sigma**2 + np.sqrt(1 + 2 * sigma**2))


def sources(n, reach, mode):
    """The sample at each place of the padded axis. The constant is sample n."""
    if mode in _PADDING:
        return np.pad(np.arange(n), reach, _PADDING[mode])
    return np.pad(np.arange(n), reach, constant_values=n)


def step_beyond(steps, size):
    """The step at which an axis goes on before its first sample, for a filter of this size."""
    own, places = steps[steps > 0][0], steps.cumsum()
    count = min(np.count_nonzero(places <= size) + 1, len(steps))
    mean = places[count - 1] / count
    return mean if own < mean / 4 else own


def padded_steps(positions, reach, mode, sizes=(0, 0)):
    """The step from each place of the padded axis to the next. ``sizes`` hold at the two ends."""
    steps, first, last = np.abs(np.diff(positions)), 1.0, 1.0
    if steps.size:
        first, last = step_beyond(steps, sizes[0]), step_beyond(steps[::-1], sizes[-1])
    cycles = {
        "wrap": np.r_[steps, (first + last) / 2],
        "reflect": np.r_[steps, last, steps[::-1], first],
        "mirror": np.r_[steps, steps[::-1]],
    }
    if mode in cycles and steps.size:
        return cycles[mode][np.arange(-reach, len(steps) + reach) % len(cycles[mode])]
    return np.r_[[first] * reach, steps, [last] * reach]


def dense(name, size, positions, mode, center=True):
    """The rows of a kernel on uneven samples, or for one trace's own sigmas."""
    n, gaps = len(positions), np.abs(np.diff(positions))
    least = gaps[gaps > 0].min() if n > 1 else 1.0
    reach = int(40 * np.max(size) / least) + 3 if name != "box" else int(np.max(size) / least) + 3
    reach *= 1 + 2 * (gaps == 0).sum()
    source, steps = sources(n, reach, mode), padded_steps(positions, reach, mode, np.ravel(size))
    if name != "box":
        sigma = np.broadcast_to(size, n)[sources(n, reach, mode if mode in _PADDING else "nearest")]
        with np.errstate(divide="ignore"):
            rates = -np.log(decay(sigma / least)) / least if name == "expo" else 1 / sigma
        steps = np.minimum(np.where(steps > 0, (rates[1:] + rates[:-1]) / 2, 0) * steps, 300)
    rows = np.zeros((n, n + 1))
    for i, row in enumerate(rows):
        own = reach + i
        apart = np.r_[steps[:own][::-1].cumsum()[::-1], 0, steps[own:].cumsum()]
        if name == "box":
            weights = 1.0 * (apart <= size / 2 if center else apart < size)
        elif name == "expo":
            weights = np.exp(-apart)
        else:  # held to its own poles, which test_uneven.py checks
            weights = (GAUSSIAN_GAINS * np.exp(-np.outer(apart, GAUSSIAN_RATES))).real.sum(1)
        weights[own + 1 :] *= center
        row[:] = np.bincount(source, weights, n + 1) / weights.sum()
    return rows


def along_uneven(x, name, size, positions, axis, mode, fill, center):
    x, size = np.moveaxis(x, axis, -1), np.moveaxis(np.array(size, float, ndmin=x.ndim), axis, -1)
    positions = np.arange(x.shape[-1]) if positions is None else positions
    rows = np.array(
        [dense(name, s, positions, mode, center) for s in size.reshape(-1, size.shape[-1])]
    )
    x = np.concatenate([x, np.full((*x.shape[:-1], 1), fill if mode == "constant" else 0)], -1)
    y = rows.reshape(size.shape[:-1] + rows.shape[1:]) @ x[..., None]
    return np.moveaxis(y[..., 0], -1, axis)


def along(x, weights, axis, mode, fill):
    """Pad the axis, and take each sample's weighted sum."""
    n, reach = x.shape[axis], len(weights) // 2
    if not x.size:
        return x
    source = sources(n, reach, mode)
    x = np.moveaxis(x, axis, -1)
    x = np.concatenate([x, np.full((*x.shape[:-1], 1), fill if mode == "constant" else 0)], -1)
    if n > 500:
        convolve = np.convolve if len(weights) < 2000 else signal.fftconvolve
        y = np.apply_along_axis(lambda t: convolve(t[source], weights[::-1], "valid"), -1, x)
    else:
        rows = [np.bincount(source[i:][: len(weights)], weights, n + 1) for i in range(n)]
        y = x @ np.transpose(rows)
    return np.moveaxis(y, -1, axis)


def smooth(
    name, x, size, axis=None, mode=None, cval=0.0, weights=None, min_weight=None, order=2, *,
    center=True, positions=None,
):  # fmt: skip
    """K(w x) / K(w), in double precision."""
    x = np.asarray(x)
    x = x.astype(np.promote_types(x.dtype, np.float64))
    mode = mode or ("wrap" if name == "spline" else "nearest")
    axes = range(x.ndim) if axis is None else np.atleast_1d(axis)
    options = (v if isinstance(v, list) else [v] * len(axes) for v in (size, mode, positions))
    weight = np.isfinite(x) * np.asarray(1.0 if weights is None else weights, float)
    valid = weight > 0
    total = np.where(valid, x, 0) * weight
    passes = list(zip(axes, *options, strict=True))
    if not any(np.ndim(step[1]) for step in passes):
        passes.sort(key=lambda step: step[2] == "shrink")

    def one_pass(values, each, width, edge, places, fill):
        if places is None and not np.ndim(width):
            return along(values, kernel(name, width, order, center), each, edge, fill)
        return along_uneven(values, name, width, places, each, edge, fill, center)

    for step in passes:
        total, weight = one_pass(total, *step, cval), one_pass(weight, *step, 1.0)
    with np.errstate(all="ignore"):
        if min_weight is None:
            return np.where(valid, total / weight, x)
        return np.where(weight >= min_weight * (1 - 1e-10), total / weight, np.nan)


def spread(statistic, window, x, size, cval=0.0, **options):
    x = np.asarray(x, np.promote_types(x.dtype, np.float64))
    options.setdefault("mode", "shrink")
    with np.errstate(all="ignore"):
        squares = smooth(window, np.abs(x) ** 2, size, cval=abs(cval) ** 2, **options)
        if statistic == "std":
            squares -= np.abs(smooth(window, x, size, cval=cval, **options)) ** 2
        result = np.sqrt(np.maximum(squares, 0))
    if options.get("min_weight") is None:
        weights = options.get("weights")
        result[~(np.isfinite(x) & (True if weights is None else weights > 0))] = np.nan
    return result


def divided_differences(positions, order, periodic):
    """Rows whose squares sum to the penalty on uneven samples."""
    n, count = len(positions), order * periodic
    u = np.r_[0, padded_steps(positions, count, "wrap")[count:].cumsum()]
    rows = np.eye(n)[np.arange(n + count) % n]
    for k in range(1, order + 1):
        rows = k * np.diff(rows, axis=0) / (u[k:] - u[:-k])[:, None]
    return np.sqrt((u[order:] - u[:-order]) / order)[:, None] * rows


def differences(n, order, periodic):
    if not periodic:
        return np.diff(np.eye(n), order, axis=0)
    return np.linalg.matrix_power(np.roll(np.eye(n), 1, axis=1) - np.eye(n), order)


def minimiser(x, alpha, order, periodic, weights=1.0, positions=None):
    """Minimise sum(w (y - x)^2) + alpha |D y|^2 by dense least squares."""
    root = np.sqrt(np.isfinite(x) * weights, dtype=float)
    reads = np.eye(len(x))  # which of the unknowns each sample is compared with
    if positions is None:
        rough = np.sqrt(alpha) * differences(len(x), order, periodic)
    else:
        distinct, place = np.unique(positions, return_inverse=True)
        reads = np.eye(len(distinct))[place]
        rough = np.sqrt(alpha) * divided_differences(distinct, order, periodic)
    target = np.r_[root * np.where(root > 0, x, 0), np.zeros(len(rough))]
    system = np.vstack([root[:, None] * reads, rough])
    return reads @ np.linalg.lstsq(system, target, rcond=1e-300)[0]


def assert_close(actual, expected, x=None, tolerance=None):
    """The contract's accuracy, relative to the largest input."""
    actual, scale = np.asarray(actual), np.asarray(expected if x is None else x)
    assert actual.shape == np.shape(expected)
    if tolerance is None:
        tolerance = 2e-6 if actual.real.dtype.itemsize == 4 else 1e-10
    largest = np.abs(scale[np.isfinite(scale)].astype(complex)).max(initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * largest)
