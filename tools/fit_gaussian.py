"""Fit the constants of the recursive Gaussian. Run it to print those in `_filters.py`.

The model is h(t) = sum(Re(gain * exp(-rate * t))) over three complex rates, for t >= 0 in
units of sigma. A free fit comes within 7e-6 of exp(-t**2 / 2), but ripples below zero by
as much, and a weighted mean with negative weights can leave the range of sparse data. So
this fit holds h above zero out to 11 sigma. It minimises the largest error of the weights
once they are sampled and made to sum to 1, which is worst at small sigma.
"""

import numpy as np
from scipy.optimize import differential_evolution, linprog

SIGMAS = np.r_[np.linspace(0.15, 0.6, 19), 0.7, 0.8, 1]
BODY = np.linspace(0, 6.4, 129)
TAIL = np.r_[np.linspace(3, 6, 61), np.linspace(6.1, 11, 50)]
SCALE = 1e5  # brings the errors well above the solver's tolerance


def parts(z: np.ndarray) -> np.ndarray:
    """What multiplies the real, and then the imaginary, parts of the gains."""
    return np.hstack([z.real, -z.imag])


def errors(rates: np.ndarray, t: np.ndarray, sums: np.ndarray) -> np.ndarray:
    return parts(np.exp(-np.outer(t, rates))) - np.outer(np.exp(-(t**2) / 2), sums)


def best_gains(guess: np.ndarray) -> tuple[float, np.ndarray]:
    """The least maximum error for these rates, and its gains: a linear programme."""
    rates = guess[:3] + 1j * guess[3:]
    area = parts(2 / rates) / np.sqrt(2 * np.pi)
    rows = [errors(rates, BODY, area)]
    for sigma in SIGMAS:
        sampled = np.exp(-((np.arange(-10, 11) / sigma) ** 2) / 2).sum()
        sums = parts(1 / np.tanh(rates / sigma / 2)) / sampled
        rows.append(errors(rates, np.arange(3) / sigma, sums))
    error = SCALE * np.vstack([*rows, *(-row for row in rows)])
    tail = parts(np.exp(-np.outer(TAIL, rates - rates.real.min())))
    solution = linprog(
        np.r_[np.zeros(6), 1],
        np.block([[error, -np.ones((len(error), 1))], [-tail, np.zeros((len(tail), 1))]]),
        np.r_[np.zeros(len(error)), np.full(len(tail), -1e-3)],
        [np.r_[area, 0]],
        [1],
        bounds=(-200, 200),
    )
    return (solution.fun / SCALE, solution.x[:6]) if solution.success else (1.0, np.zeros(6))


def main() -> None:
    search = differential_evolution(
        lambda guess: np.log(best_gains(guess)[0]),
        [(2.3, 3.4)] * 3 + [(0, 0.6), (1.1, 1.9), (2, 2.9)],
        popsize=10,
        maxiter=300,
        tol=1e-4,
        seed=1,
        polish=False,
    )
    error, gains = best_gains(search.x)
    rates, gains = (np.round(z[:3] + 1j * z[3:], 12) for z in (search.x, gains))
    print("rates", rates.tolist(), "gains", gains.tolist(), sep="\n")
    lowest = (np.exp(-np.outer(np.linspace(0, 40, 40001), rates)) @ gains).real.min()
    print(f"largest error {error:.1e}, lowest weight {lowest:.1e}")


if __name__ == "__main__":
    main()
