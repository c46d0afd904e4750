"""Layered cubes whose noise-free form is known."""

import numpy as np
from scipy import ndimage

LIKE_A_SURVEY = {"zone": 4, "shared": 0.7, "fading": 0.4, "mute": 0.3, "noise": 0.4}


def layered(
    shape=(48, 56, 100),
    noise=0.5,
    peak=0.09,
    throw=6.0,
    fold=1.0,
    seed=0,
    *,
    zone=0.0,
    shared=0.0,
    fading=0.0,
    mute=0.0,
):
    """A dome cut by a leaning fault: the clean cube, the noisy one, and what is near the fault.

    The keywords add what real surveys have. The fault is ``zone`` traces wide. The noise is in the
    signal's band, and ``shared`` over about so many traces. Each layer's amplitude changes along it
    by the share ``fading``. A mute slopes down by ``mute`` samples a trace.
    """
    rng = np.random.default_rng(seed)
    i, j, t = np.ogrid[: shape[0], : shape[1], : shape[2]]
    beyond = 0.8 * j - 0.6 * i + 0.12 * t - 0.3 * shape[1]
    relief = 7 * np.cos(i / 11 + seed) + 9 * np.sin(j / 15 - i / 50)
    moved = np.clip(0.5 + beyond / zone, 0, 1) if zone else beyond > 0
    age = t + fold * relief * (0.7 + 0.3 * t / shape[2]) + throw * moved

    frequencies = np.linspace(0.1, 2.6, 120) * peak
    amplitudes = (
        (frequencies / peak) ** 2 * np.exp(-((frequencies / peak) ** 2)) * rng.rayleigh(size=120)
    )
    ages = np.arange(age.min() - 1, age.max() + 1, 0.02)
    trace = np.cos(2 * np.pi * (np.outer(ages, frequencies) + rng.random(120))) @ amplitudes
    clean = np.interp(age, ages, trace / trace.std())
    clean *= 1 + fading * np.sin(i / 7 + age / 9) * np.cos(j / 6 - age / 14)
    random = rng.standard_normal(shape, "f4")
    if shared:
        random = ndimage.gaussian_filter(random, (shared, shared, 0.15 / peak), (0, 0, 1))
        random /= random.std()
    is_live = t >= mute * (j + i / 2)
    clean, random = (np.where(is_live, each, 0).astype("f4") for each in (clean, random))
    return clean, clean + noise * random, np.abs(beyond) < 3 + zone / 2


def like_a_survey(shape=(48, 56, 100), **options):
    return layered(shape, **LIKE_A_SURVEY | options)


def invented(section, estimate):
    """The percentage of steps between traces that are a fifth above all near them in the input."""
    before, after = (np.abs(np.diff(each, axis=-2)) for each in (section, estimate))
    return 100 * np.mean(after > 1.2 * ndimage.maximum_filter(before, (3, 5), axes=(-2, -1)))


def decibels(clean, estimate, where=...):
    return 10 * np.log10((clean[where] ** 2).sum() / ((clean - estimate)[where] ** 2).sum())
