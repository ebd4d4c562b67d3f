"""The rates at which heat and light move electrons among a well's bound levels."""

import numpy as np

from qwip_cli.physics.constants import Array


def windows(levels: Array, weights: Array, edge: float, lower: int, photon: Array) -> Array:
    """The share of each photon's absorption from the level `lower` that ends in each level, (level, photon). Eq. (E17).

    Energy is conserved: an electron ends in the level nearest to one photon above where it began, whichever line's
    tail absorbed it. The shares change over in the middle half of each gap.
    """
    tops = np.append(levels[lower + 1 :], edge)
    gaps = np.maximum(np.diff(tops), 1e-9)[:, None]
    beyond = np.clip(2 * (levels[lower] + photon - tops[:-1, None]) / gaps - 0.5, 0, 1)
    shares = -np.diff(np.vstack([np.ones_like(photon), beyond]), axis=0)
    return np.vstack([np.zeros((lower + 1, photon.size)), weights[lower + 1 :, None] * np.maximum(shares, 0)])


def thermal_rates(falling: Array, log_sheets: Array) -> Array:
    """Rates (from, to) between levels, from the downward ones. The upward ones keep these sheet densities steady."""
    return falling + falling.T * np.exp(np.minimum(log_sheets - log_sheets[:, None], 0))
