"""The filters by their definitions: weights written out, and dense matrices."""

from functools import partial

import numpy as np
from scipy import signal

import smoothx
from smoothx._filters.poles.filters import GAUSSIAN_GAINS, GAUSSIAN_RATES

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
    if name == "exact":  # the share of each sample's cell that the window covers
        k = np.arange(-int(size), int(size) + 1)
        return np.clip(size / 2 + 0.5 - abs(k), 0, 1) / size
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


def steps_beyond(steps, size):
    """The steps at which an axis goes on beyond its ends, for a filter of this size there."""

    def before(steps, size):
        own, places = steps[steps > 0][0], steps.cumsum()
        count = min(np.count_nonzero(places <= size) + 1, len(steps))
        mean = places[count - 1] / count
        return mean if own < mean / 4 else own

    sizes = np.ravel(size)
    return (before(steps, sizes[0]), before(steps[::-1], sizes[-1])) if steps.size else (1.0, 1.0)


def padded_steps(positions, reach, mode, ends=None):
    """The step from each place of the padded axis to the next. ``ends`` are those beyond it."""
    steps = np.abs(np.diff(positions))
    first, last = ends or steps_beyond(steps, 0)
    cycles = {
        "wrap": np.r_[steps, (first + last) / 2],
        "reflect": np.r_[steps, last, steps[::-1], first],
        "mirror": np.r_[steps, steps[::-1]],
    }
    if mode in cycles and steps.size:
        return cycles[mode][np.arange(-reach, len(steps) + reach) % len(cycles[mode])]
    return np.r_[[first] * reach, steps, [last] * reach]


def dense(name, size, positions, mode, center=True, cells=None, counts=False):
    """The rows of a kernel on uneven samples, or for one trace's own sigmas.

    On the sphere, ``cells`` has the samples' areas, the steps beyond the ends, and which ends
    are poles.
    """
    n, gaps = len(positions), np.abs(np.diff(positions))
    areas, ends, poles = cells or (np.ones(n), steps_beyond(gaps, size), (False, False))
    least, mean = (gaps[gaps > 0].min(), gaps.mean()) if n > 1 else (1.0, 1.0)
    reach = int((1 if name == "box" else 40) * np.max(size) / min(*ends, mean) * 1.5) + n + 3
    source, steps = sources(n, reach, mode), padded_steps(positions, reach, mode, ends)
    extended = sources(n, reach, mode if mode in _PADDING else "nearest")
    masses = areas[extended] * np.repeat([not poles[0], True, not poles[1]], [reach, n, reach])
    if name != "box":
        sigma = np.broadcast_to(size, n)[extended]
        with np.errstate(divide="ignore"):
            rates = -np.log(decay(sigma / least)) / least if name == "expo" else 1 / sigma
        steps = np.minimum(np.where(steps > 0, (rates[1:] + rates[:-1]) / 2, 0) * steps, 300)
    rows = np.zeros((n, n + 1))
    for i, row in enumerate(rows):
        own = reach + i
        apart = np.r_[steps[:own][::-1].cumsum()[::-1], 0, steps[own:].cumsum()]
        if name == "box":
            weights = 1.0 * (apart <= size / 2 + 1e-9 if center else apart < size - 1e-9)
        elif name == "expo":
            weights = np.exp(-apart)
        else:  # held to its own poles, which test_uneven.py checks
            weights = (GAUSSIAN_GAINS * np.exp(-np.outer(apart, GAUSSIAN_RATES))).real.sum(1)
        weights[own + 1 :] *= center
        row[:] = np.bincount(source, weights * masses, n + 1) / (1 if counts else weights @ masses)
    return rows


def on_the_sphere(name, x, kilometres, lat, lon, mode, cval, weights, min_weight):
    """Along the last two axes, of ascending degrees. Longitudes wrap if they span the globe."""
    sigma, cosines = np.rad2deg(kilometres / 6371), np.cos(np.deg2rad(lat))
    rows, columns, gap = np.diff(lat), np.diff(lon), 360 - np.ptp(lon)
    is_global = gap < 0.75 * (columns[0] + columns[-1])
    poles = 90 + lat[0] <= rows[0], 90 - lat[-1] <= rows[-1]
    sides = (gap, gap) if is_global else (columns[0], columns[-1])
    widths = np.convolve(np.r_[sides[0], columns, sides[1]], [1, 1], "valid")
    modes = "nearest" if all(poles) else mode, "wrap" if is_global else mode
    meridian = cosines * np.gradient(lat), (rows[0], rows[-1]), poles
    down = dense(name, sigma, lat, modes[0], cells=meridian)
    parallel = widths, sides, (False, False)
    across = np.array(
        [dense(name, sigma / each, lon, modes[1], cells=parallel) for each in cosines]
    )

    def kernel(values, fill):
        values = down[:, :-1] @ values + down[:, -1:] * fill * (modes[0] == "constant")
        beyond = across[..., -1] * fill * (modes[1] == "constant")
        return (across[..., :-1] @ values[..., None])[..., 0] + beyond

    return weighted_mean(kernel, x, cval, weights, min_weight)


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
    center=True, positions=None, repeat=1,
):  # fmt: skip
    """K(w x) / K(w), in double precision."""
    mode = mode or ("wrap" if name == "spline" else "nearest")
    axes = range(np.ndim(x)) if axis is None else np.atleast_1d(axis)
    options = (v if isinstance(v, list) else [v] * len(axes) for v in (size, mode, positions))
    passes = list(zip(axes, *options, strict=True))
    if not any(np.ndim(step[1]) for step in passes):
        passes.sort(key=lambda step: step[2] == "shrink")

    def every_pass(values, fill):
        for each, width, edge, places in passes:
            if places is None and not np.ndim(width):
                values = along(values, kernel(name, width, order, center), each, edge, fill)
            else:
                values = along_uneven(values, name, width, places, each, edge, fill, center)
        return values

    for _ in range(repeat):
        x = weighted_mean(every_pass, x, cval, weights, min_weight)
    return x


def convolved(x, taps, axis, mode, cval, weights, min_weight=None):
    """The same taps along each axis, as one convolution of the padded array."""
    passes = sorted(zip(axis, mode, strict=True), key=lambda step: step[1] == "shrink")
    centred = np.r_[[0] * (1 - len(taps) % 2), taps[::-1]]

    def every_pass(values, fill, row=centred):
        for k, (each, edge) in enumerate(passes):
            values = along(values, row, each, edge, fill * row.sum() ** k)
        return values

    valid = np.isfinite(x) & np.asarray(True if weights is None else weights, bool)
    if min(taps) < 0:
        window = np.r_[[0] * (1 - len(taps) % 2), np.ones(len(taps))]
        is_whole = every_pass(valid * 1.0, 1, window) == len(taps) ** len(axis)
        return np.where(is_whole, every_pass(np.where(valid, x, 0) + np.zeros(1), cval), np.nan)
    scaled = lambda values, fill: every_pass(values, fill, centred / sum(taps))  # noqa: E731
    mean = weighted_mean(scaled, x, cval, weights, min_weight)
    with np.errstate(invalid="ignore"):
        return np.where(valid | (min_weight is not None), mean * sum(taps) ** len(axis), x)


def weighted_mean(kernel, x, cval, weights, min_weight):
    """``kernel(values, fill)`` is linear, with ``fill`` beyond a constant edge."""
    x = np.asarray(x)
    x = x.astype(np.promote_types(x.dtype, np.float64))
    weight = np.isfinite(x) * np.asarray(1.0 if weights is None else weights, float)
    valid = weight > 0
    total, weight = kernel(np.where(valid, x, 0) * weight, cval), kernel(weight, 1.0)
    with np.errstate(all="ignore"):
        if min_weight is None:
            return np.where(valid, total / weight, x)
        return np.where(weight >= min_weight * (1 - 1e-10), total / weight, np.nan)


def along_whole_dips(x, sigmas, axes, vertical, dips, weights):
    """expo along layers that move by a whole number of samples from each trace to the next."""

    def kernel(values, _):
        for sigma, axis, dip in zip(sigmas, axes, dips, strict=True):
            section = np.moveaxis(values, [axis, vertical], [0, 1])
            (count, n), total = section.shape[:2], np.zeros_like(section)
            for i, j in np.ndindex(count, count):
                shift = dip * (j - i)
                if abs(shift) < n:
                    layer = section[j, max(shift, 0) : n + min(shift, 0)]
                    total[i, max(-shift, 0) : n - max(shift, 0)] += (
                        decay(sigma) ** abs(j - i) * layer
                    )
            values = np.moveaxis(total, [0, 1], [axis, vertical])
        return values

    return weighted_mean(kernel, x, 0, weights, None)


def muted(x, vertical, weights):
    """Weights that are 0 before the first sample of signal in each trace, and after the last."""
    weights = np.broadcast_to(True if weights is None else weights, x.shape)
    is_signal = np.isfinite(x) & (weights > 0) & (x != 0)
    below = np.flip(np.flip(is_signal, vertical).cumsum(vertical), vertical)
    return weights * ((is_signal.cumsum(vertical) > 0) & (below > 0))


def semblance(x, sigmas, axes, vertical, dips, weights, window, mute):
    known = np.isfinite(x) & (True if weights is None else weights > 0)
    weights = known * (muted(x, vertical, weights) if mute else 1 if weights is None else weights)
    x = np.where(known, x, 0).astype(float)
    mean, energy = (along_whole_dips(x**k, sigmas, axes, vertical, dips, weights) for k in (1, 2))
    radius = np.sqrt(6 * window**2 + 1)
    top, bottom = (
        smooth("triangle", each * (weights > 0), radius, vertical, "constant")
        for each in (mean**2, energy)
    )
    return np.where(known, top / np.maximum(bottom, 1e-300) * (weights > 0), np.nan)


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


def window_rows(n, width, mode, center, positions):
    """How often each window holds each sample, and in the last column the constant."""
    if positions is None:
        inside = kernel("box", width, center=center) > 0
        source = sources(n, len(inside) // 2, mode)
        return np.array([np.bincount(source[i:][: len(inside)], inside, n + 1) for i in range(n)])
    return dense("box", width, positions, mode, center, counts=True)


def by_windows(function, x, width, axis, mode, cval=0.0, weights=None, center=True, positions=None):
    """``function(valid samples, own sample, the window's size)`` of each joint window."""
    own = np.where(np.isfinite(x) & (True if weights is None else weights > 0), x, np.nan)
    padded, result, held = own.astype(np.promote_types(x.dtype, "f8")), np.empty(x.shape), {}
    passes = zip(axis, width, mode, positions or [None] * len(axis), strict=True)
    for a, size, edge, places in sorted(passes, key=lambda step: step[2] == "shrink"):
        if x.size:
            beyond = np.full_like(padded.take([0], a), cval if edge == "constant" else np.nan)
            padded = np.concatenate([padded, beyond], a)
            rows = window_rows(x.shape[a], size, edge, center, places).astype(int)
            held[a] = [np.repeat(np.arange(len(row)), row) for row in rows]
    for index in np.ndindex(x.shape):
        window = padded[np.ix_(*(held[a][i] if a in held else [i] for a, i in enumerate(index)))]
        result[index] = function(window[~np.isnan(window)], float(own[index]), window.size)
    return result, ~np.isnan(own)


def quantile(x, width, q=0.5, min_weight=None, min_count=None, **options):
    def of_window(samples, _, size):
        least = min_count or (min_weight or 1e-9) * size
        return np.quantile(samples, q) if len(samples) >= least else np.nan

    result, valid = by_windows(of_window, x, width, **options)
    return result if min_weight or min_count else np.where(valid, result, x)


def despike(x, width, threshold=3.0, floor=0.0, replace="median", **options):
    def hampel(samples, own, _):
        median = np.median(samples) if len(samples) else np.nan
        if np.isnan(own) or abs(own - median) <= floor:
            return own
        is_spike = abs(own - median) > threshold * 1.4826 * np.median(abs(samples - median))
        return (np.nan if replace == "nan" else median) if is_spike else own

    result, valid = by_windows(hampel, x, width, **options)
    return np.where(valid, result, x)


def counted(name, x, width, min_count=None, ddof=0, min_weight=None, **options):
    """A box, std or rms with ``min_count`` and ``ddof``."""
    counts, _ = by_windows(lambda samples, *_: len(samples), abs(x), width, **options)
    options["min_weight"] = 1e-12 if min_count else min_weight
    with np.errstate(all="ignore"):
        mean = smooth if name == "box" else partial(spread, name)
        found = mean("box", x, width, **options)
        found = found * np.sqrt(counts / (counts - ddof)) if ddof else found
    return np.where((counts < (min_count or 0)) | ((counts <= ddof) & bool(ddof)), np.nan, found)


def savgol(
    x, width, axis, order=2, deriv=0, center=True, spacing=1.0, positions=None, mode="interp",
    weights=None, min_count=None,
):  # fmt: skip
    """A least-squares polynomial through each window."""
    n, length = x.shape[axis], width - 1 if positions is None else width
    if not x.size:
        return x
    given = np.arange(n) if positions is None else positions
    ends = steps_beyond(np.abs(np.diff(given)), width)
    reach = 0 if mode == "interp" else int(4 * width / min(*ends, np.ptp(given) / n or 1)) + n
    t = np.r_[0, padded_steps(given, reach, mode, ends).cumsum()]
    source, sign = sources(n, reach, mode), np.sign(given[-1] - given[0]) or 1
    weight = np.moveaxis(np.isfinite(x) * (1.0 if weights is None else weights), axis, -1)
    x = np.moveaxis(x, axis, -1)
    result = np.array(x, np.promote_types(x.dtype, "f8"))
    for index in np.ndindex(x.shape[:-1]):
        values, w = np.r_[x[index], 0][source], np.r_[weight[index], mode == "constant"][source]
        for i in range(reach, reach + n):
            ahead = ((width - 1) // 2 if positions is None else width / 2) * center
            stop = t[i] + ahead
            if mode == "interp":
                stop = max(min(stop, t[-1]), t[0] + length)
            used = (t >= stop - length) & (t <= stop) & (w > 0)
            if not center and positions is not None:
                used &= (
                    (t < stop) if stop > t[i] else (np.arange(len(t)) <= i) & (t > stop - length)
                )
                used |= (mode == "interp") & (w > 0) & (t < t[0] + length) & (t[i] < t[0] + length)
            degree, place = min(order, len(set(t[used])) - 1), (*index, i - reach)
            if not (w[i] or min_count or deriv):
                continue
            if degree < deriv or (used.sum() < min_count if min_count else not w[i]):
                result[place] = np.nan
                continue
            apart = sign * spacing * (t[used] - t[i])
            domain = (apart.min(), apart.max()) if degree else (-1, 1)
            fit = np.polynomial.Legendre.fit(
                apart, values[used] + 0.0, degree, domain, w=np.sqrt(w[used], dtype=float)
            )
            result[place] = fit.deriv(deriv)(0)
    return np.moveaxis(result, -1, axis)


def heat_flows(valid, sigmas, sizes, periodic, weights=1.0):
    """For each axis of one map, the matrix of the rates at which its cells' values change."""
    sigmas, sizes = (
        [np.broadcast_to(a, valid.shape).astype(float) for a in each] for each in (sigmas, sizes)
    )
    weights = np.where(valid, weights, 0).astype(float)
    volume, number = np.prod(sizes, 0), np.arange(valid.size).reshape(valid.shape)
    mass = np.where(valid, volume * weights / (weights.max() or 1), 1).ravel()
    for axis, n in enumerate(valid.shape):
        rates = np.zeros((valid.size, valid.size))
        for a in zip(*np.nonzero(valid), strict=True):
            b = (*a[:axis], (a[axis] + 1) % n, *a[axis + 1 :])
            if valid[b] and a != b and (b[axis] or periodic[axis]):
                size, sigma = sizes[axis], sigmas[axis]
                face = (volume[a] / size[a] + volume[b] / size[b]) / 2
                passing = (sigma[a] ** 2 + sigma[b] ** 2) / 4 * face / ((size[a] + size[b]) / 2)
                pair = [number[a], number[b]]
                rates[np.ix_(pair, pair)] += passing * np.array([[-1, 1], [1, -1]])
        yield rates / mass[:, None]


def diffuse(x, sigma, axis, spacing, periodic, weights=None, steps=16):
    """Dense implicit steps on each map."""
    result, count = x.astype(np.promote_types(x.dtype, "f8")), len(axis)

    def maps(array):
        return np.moveaxis(np.broadcast_to(array, x.shape), axis, range(-count, 0))

    held, target = (
        maps(1.0 if weights is None else weights),
        np.moveaxis(result, axis, range(-count, 0)),
    )
    for index in np.ndindex(target.shape[:-count]) if x.size else ():
        valid = np.isfinite(target[index]) & (held[index] > 0)
        fields = ([maps(each)[index] for each in own] for own in (sigma, spacing))
        first, *others = heat_flows(valid, *fields, periodic, held[index])
        heat = np.where(valid, target[index], 0).ravel()
        turns = [each for k in range(steps) for each in (*others[:: (-1) ** k], first)]
        for rates in first / 2, *turns[:-1], first / 2:
            heat = np.linalg.solve(np.eye(len(heat)) - rates / steps, heat)
        target[index] = np.where(valid, heat.reshape(valid.shape), target[index])
    return result


def butterworth(name, size, order):
    """SciPy's second-order sections for a cutoff or a band of periods in samples."""
    return signal.butter(order, np.sort(2 / np.ravel(size)).squeeze(), name, output="sos")


def bridged(trace, longest):
    """A straight line over each gap whose neighbours are near, and else the nearest valid value."""
    (valid,), filled = np.nonzero(np.isfinite(trace)), trace.copy()
    for i in np.flatnonzero(~np.isfinite(trace)) if len(valid) else ():
        before, after = valid[valid < i][-1:], valid[valid > i][:1]
        near = np.r_[before, after]
        is_line = len(near) == 2 and np.ptp(near) <= longest
        filled[i] = (
            np.interp(i, near, trace[near]) if is_line else trace[near[abs(near - i).argmin()]]
        )
    return filled


def passed(name, x, size, axis, order=4, mode="reflect", cval=0.0, weights=None):
    """Bridge the gaps, and apply the weights that SciPy's gain has."""
    valid = np.isfinite(x) & (True if weights is None else weights > 0)
    if not x.size:
        return x
    own = np.where(valid, x, np.nan).astype(np.promote_types(x.dtype, "f8"))
    own = np.nan_to_num(np.apply_along_axis(bridged, axis, own, 10 * np.max(size)))
    n = 2**13 + 1
    gain = abs(signal.sosfreqz(butterworth(name, size, order), np.fft.rfftfreq(n), fs=1)[1]) ** 2
    kernel = np.fft.fftshift(np.fft.irfft(gain, n))
    return np.where(valid, along(own, kernel, axis, mode.replace("shrink", "nearest"), cval), x)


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


def reweighted(x, weights, alpha, order, periodic, positions, robust=False, envelope=None):
    """The fit of one trace after the rounds of reweighting, and its last weights."""
    given = weight = np.isfinite(x) * weights
    fit = minimiser(x, alpha, order, periodic, weight, positions)
    for _ in range(4 if robust else 10 if envelope else 0):
        residual, valid = np.nan_to_num(x, posinf=0, neginf=0) - fit, given > 0
        if robust:
            usual = max(np.median(abs(residual[valid])), 1e-10 * np.median(abs(x[valid])))
            weight = given * np.maximum(1 - abs(residual / (4.685 * 1.4826 * usual)) ** 2, 0) ** 2
        else:
            weight = given * np.where(residual > 0, 2 * envelope, 2 - 2 * envelope)
        fit = minimiser(x, alpha, order, periodic, weight, positions)
    return fit, weight


def is_in_a_gap(valid, places, at, max_gap, extrapolate):
    def one(place):
        before, after = places[valid & (places <= place)], places[valid & (places >= place)]
        if not (len(before) and len(after)):
            return not extrapolate
        return max_gap is not None and after.min() - before.max() > max_gap

    return np.array([one(place) for place in at], bool)


def accuracy(dtype):
    return 2e-6 if np.promote_types(dtype, "f4").char in "fF" else 1e-10


def assert_close(actual, expected, x=None, tolerance=None):
    """The contract's accuracy for the input's type, relative to the largest input.

    The result's own type must not decide, or a wrong downcast would pass.
    """
    actual, scale = np.asarray(actual), np.asarray(expected if x is None else x)
    assert actual.shape == np.shape(expected)
    if tolerance is None:
        tolerance = accuracy(scale.dtype)
    largest = np.abs(scale[np.isfinite(scale)].astype(complex)).max(initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * largest)


def correlation(x, y, size, axis, window="box", least_variance=1e-12, **options):
    """From the means of products, which is exact enough for data about 0."""
    x, y = (
        np.where(np.isfinite(x) & np.isfinite(y), each, np.nan).astype(float) for each in (x, y)
    )

    def mean(values):
        return smooth(window, values, size, axis, **{"mode": "shrink"} | options)

    with np.errstate(all="ignore"):
        spreads = [mean(each**2) - mean(each) ** 2 for each in (x, y)]
        result = (mean(x * y) - mean(x) * mean(y)) / np.sqrt(spreads[0] * spreads[1])
    return np.where(np.minimum(*spreads) > least_variance, result, np.nan)


def total(x, width, min_count=None, **options):
    def of_window(samples, *_):
        return samples.sum() if len(samples) >= (min_count or 1) else np.nan

    result, valid = by_windows(of_window, x, width, **options)
    return result if min_count else np.where(valid, result, x)


def passed_odd(name, x, size, axis, order, mode, cval, weights):
    """NumPy turns the bridged traces round their ends, far enough for any mode to do beyond."""
    valid = np.isfinite(x) & (True if weights is None else weights > 0)
    if not x.size:
        return x
    own = np.where(valid, x, np.nan).astype(np.promote_types(x.dtype, "f8"))
    own = np.moveaxis(np.apply_along_axis(bridged, axis, own, 10 * np.max(size)), axis, -1)
    own = np.pad(own, [(0, 0)] * (x.ndim - 1) + [(2000, 2000)], "reflect", reflect_type="odd")
    result = signal.sosfiltfilt(butterworth(name, size, order), own)[..., 2000:-2000]
    return np.where(valid, np.moveaxis(result, -1, axis), x)


def passed_forward(name, x, size, axis, order, mode, cval, weights):
    """SciPy's filter from rest, on held traces that the mode has led into for long enough."""
    valid = np.isfinite(x) & (True if weights is None else weights > 0)
    if not x.size:
        return x

    def held(trace):
        last = cval if mode == "constant" else next(iter(trace[np.isfinite(trace)]), 0)
        return np.array(
            [last := each if np.isfinite(each) else last for each in trace], trace.dtype
        )

    own = np.where(valid, x, np.nan).astype(np.promote_types(x.dtype, "f8"))
    own = np.moveaxis(np.apply_along_axis(held, axis, own), axis, -1)
    how = {"reflect": "symmetric", "mirror": "reflect", "wrap": "wrap", "constant": "constant"}
    values = {"constant_values": cval} if mode == "constant" else {}
    own = np.pad(own, [(0, 0)] * (x.ndim - 1) + [(3000, 0)], how.get(mode, "edge"), **values)
    result = signal.sosfilt(butterworth(name, size, order), own)[..., 3000:]
    return np.where(valid, np.moveaxis(result, -1, axis), x)


def slopes(x, sigma, axis, weights=None):
    """A weighted plane through all the samples, at each in turn."""
    valid = np.isfinite(x) * (1.0 if weights is None else weights.astype(float))
    result, places = np.full((len(axis), *x.shape), np.nan), np.indices(x.shape)
    lags = np.arange(-99, 100)
    in_the_open = np.prod(
        [np.average(lags**2, weights=np.exp(-((lags / s) ** 2) / 2)) for s in sigma]
    )
    for index in zip(*np.nonzero(valid), strict=True):
        own = tuple(slice(None) if a in axis else i for a, i in enumerate(index))
        d = np.array([places[a][own].ravel() - index[a] for a in axis], float)
        w = valid[own].ravel() * np.exp(-np.sum((d / np.c_[sigma]) ** 2, 0) / 2)
        d -= np.average(d, 1, w)[:, None]
        covariance = (d * w) @ d.T / w.sum()
        if np.linalg.det(covariance) >= 1e-3 * in_the_open:
            values = np.where(w > 0, x[own].ravel().astype(float), 0)
            result[(slice(None), *index)] = np.linalg.solve(covariance, (d * w) @ values / w.sum())
    return result
