"""Layered cubes whose noise-free form is known."""

import numpy as np


def layered(shape=(48, 56, 100), noise=0.5, peak=0.09, throw=6.0, fold=1.0, seed=0):
    """A dome cut by a leaning fault: the clean cube, the noisy one, and what is near the fault."""
    rng = np.random.default_rng(seed)
    i, j, t = np.ogrid[: shape[0], : shape[1], : shape[2]]
    beyond = 0.8 * j - 0.6 * i + 0.12 * t - 0.3 * shape[1]
    relief = 7 * np.cos(i / 11 + seed) + 9 * np.sin(j / 15 - i / 50)
    age = t + fold * relief * (0.7 + 0.3 * t / shape[2]) + throw * (beyond > 0)

    frequencies = np.linspace(0.1, 2.6, 120) * peak
    amplitudes = (
        (frequencies / peak) ** 2 * np.exp(-((frequencies / peak) ** 2)) * rng.rayleigh(size=120)
    )
    ages = np.arange(age.min() - 1, age.max() + 1, 0.02)
    trace = np.cos(2 * np.pi * (np.outer(ages, frequencies) + rng.random(120))) @ amplitudes
    clean = np.interp(age, ages, trace / trace.std()).astype("f4")
    return clean, clean + noise * rng.standard_normal(shape, "f4"), np.abs(beyond) < 3


def decibels(clean, estimate, where=...):
    return 10 * np.log10((clean[where] ** 2).sum() / ((clean - estimate)[where] ** 2).sum())
