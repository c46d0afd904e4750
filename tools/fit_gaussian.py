"""Fit the constants of the recursive Gaussian. Run it to print those in `_filters.py`.

The model is h(t) = sum(Re(gain * exp(-rate * t))) over three complex rates, for t >= 0 in
units of sigma. A free fit comes within 7e-6 of exp(-t**2 / 2), but ripples below zero by
as much, and a weighted mean with negative weights can leave the range of sparse data. So
this fit minimises the largest error while holding h above zero out to POSITIVE_TO.
"""

import numpy as np
from scipy.optimize import least_squares, linprog, minimize

POSITIVE_TO = 11.0
T = np.linspace(0, POSITIVE_TO, 551)
TARGET = np.exp(-(T**2) / 2)


def basis(rates: np.ndarray, t: np.ndarray = T) -> np.ndarray:
    waves = np.exp(-np.outer(t, rates[:3] + 1j * rates[3:]))
    return np.hstack([waves.real, -waves.imag])


def free_residual(rates: np.ndarray) -> np.ndarray:
    return basis(rates) @ np.linalg.lstsq(basis(rates), TARGET)[0] - TARGET


def best_gains(rates: np.ndarray) -> tuple[float, np.ndarray]:
    """The least maximum error for these rates, and its gains: a linear programme."""
    waves, ones = basis(rates), np.ones((len(T), 1))
    envelope = np.exp(-rates[:3].min() * T)[:, None]
    scale = 1e5  # brings the errors well above the solver's tolerance
    solution = linprog(
        np.r_[np.zeros(6), 1],
        np.block([[scale * waves, -ones], [-scale * waves, -ones], [-waves / envelope, 0 * ones]]),
        np.r_[scale * TARGET, -scale * TARGET, np.full(len(T), -1e-3)],
        bounds=(None, None),
    )
    return (solution.fun / scale, solution.x[:6]) if solution.success else (1.0, np.zeros(6))


def main() -> None:
    rates = least_squares(free_residual, [2.2, 2.2, 2.1, 0.5, 1.6, 2.9]).x
    rates *= [0.9, 1, 1, 0.4, 0.9, 0.95]  # a slow first wave keeps the tail positive
    for _ in range(3):
        search = minimize(
            lambda r: np.log(best_gains(r)[0]),
            rates,
            method="Nelder-Mead",
            options={"maxfev": 1000, "adaptive": True},
        )
        rates = search.x
    error, gains = best_gains(rates)
    print("rates", [complex(z) for z in np.round(rates[:3] + 1j * rates[3:], 12)])
    print("gains", [complex(z) for z in np.round(gains[:3] + 1j * gains[3:], 12)])
    lowest = (basis(rates, np.linspace(0, 40, 40001)) @ gains).min()
    print(f"largest error {error:.1e}, lowest weight {lowest:.1e}")


if __name__ == "__main__":
    main()
