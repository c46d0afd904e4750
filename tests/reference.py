"""The filters by their definitions: weights written out, and dense matrices."""

import numpy as np

import smoothx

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


def kernel(name, size, order=2):
    """Weights for the offsets -R ... R, where R leaves out nothing that counts."""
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
    a = size**2 / (1 + size**2 + np.sqrt(1 + 2 * size**2))
    return a ** np.abs(np.arange(-reach, reach + 1)) * (1 - a) / (1 + a)


def along(x, weights, axis, mode, fill):
    """Pad the axis, and take each sample's weighted sum."""
    n, reach = x.shape[axis], len(weights) // 2
    if not x.size:
        return x
    if mode in _PADDING:
        source = np.pad(np.arange(n), reach, _PADDING[mode])
    else:
        source = np.pad(np.arange(n), reach, constant_values=n)
    x = np.moveaxis(x, axis, -1)
    x = np.concatenate([x, np.full((*x.shape[:-1], 1), fill if mode == "constant" else 0)], -1)
    if n > 500:
        y = np.apply_along_axis(lambda t: np.convolve(t[source], weights[::-1], "valid"), -1, x)
    else:
        rows = [np.bincount(source[i:][: len(weights)], weights, n + 1) for i in range(n)]
        y = x @ np.transpose(rows)
    return np.moveaxis(y, -1, axis)


def smooth(name, x, size, axis=None, mode=None, cval=0.0, weights=None, min_weight=None, order=2):
    """K(w x) / K(w), in double precision."""
    x = np.asarray(x)
    x = x.astype(np.promote_types(x.dtype, np.float64))
    mode = mode or ("wrap" if name == "spline" else "nearest")
    axes = range(x.ndim) if axis is None else np.atleast_1d(axis)
    sizes, modes = (v if isinstance(v, list) else [v] * len(axes) for v in (size, mode))
    weight = np.isfinite(x) * np.asarray(1.0 if weights is None else weights, float)
    valid = weight > 0
    total = np.where(valid, x, 0) * weight
    passes = zip(axes, sizes, modes, strict=True)
    for each, width, edge in sorted(passes, key=lambda step: step[2] == "shrink"):
        total = along(total, kernel(name, width, order), each, edge, cval)
        weight = along(weight, kernel(name, width, order), each, edge, 1.0)
    with np.errstate(all="ignore"):
        if min_weight is None:
            return np.where(valid, total / weight, x)
        return np.where(weight >= min_weight * (1 - 1e-10), total / weight, np.nan)


def differences(n, order, periodic):
    if not periodic:
        return np.diff(np.eye(n), order, axis=0)
    return np.linalg.matrix_power(np.roll(np.eye(n), 1, axis=1) - np.eye(n), order)


def minimiser(x, alpha, order, periodic, weights=1.0):
    """Minimise sum(w (y - x)^2) + alpha |D y|^2 by dense least squares."""
    root = np.sqrt(np.isfinite(x) * weights, dtype=float)
    rough = np.sqrt(alpha) * differences(len(x), order, periodic)
    target = np.r_[root * np.where(root > 0, x, 0), np.zeros(len(rough))]
    return np.linalg.lstsq(np.vstack([np.diag(root), rough]), target, rcond=1e-300)[0]


def assert_close(actual, expected, x=None, tolerance=None):
    """The contract's accuracy, relative to the largest input."""
    actual, scale = np.asarray(actual), np.asarray(expected if x is None else x)
    assert actual.shape == np.shape(expected)
    if tolerance is None:
        tolerance = 2e-6 if actual.real.dtype.itemsize == 4 else 1e-10
    largest = np.abs(scale[np.isfinite(scale)].astype(complex)).max(initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * largest)
