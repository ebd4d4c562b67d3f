"""From the strengths of lines to the share of the light that a stack absorbs."""

import numpy as np
from scipy import fft
from scipy.special import voigt_profile

from qwip_cli.physics.constants import COULOMB, HBAR, LIGHT_SPEED, Array, ComplexArray

_STEPS_PER_LINEWIDTH = 20
_MOST_STEPS = 2**16
# A Gaussian's, in standard deviations.
_FULL_WIDTH = np.sqrt(8 * np.log(2))


def line_shape(photon: Array, energy: Array, width: Array, gaussian: float = 0.0) -> Array:
    """A damped oscillator of unit area, per meV: (2γ/π)·ω²/((E² - ω²)² + γ²ω²), for the full `width` γ. Eq. (O4).

    With the full width of a `gaussian`, its two Lorentzians become Voigt's profiles.
    """
    if gaussian:
        centre, sigma = np.sqrt(np.maximum(energy**2 - width**2 / 4, 1e-6)), gaussian / _FULL_WIDTH
        near, mirrored = (voigt_profile(photon + each, sigma, width / 2) for each in (-centre, centre))
        return np.asarray(photon / centre * (near - mirrored))
    return 2 * width / np.pi * photon**2 / ((energy**2 - photon**2) ** 2 + (width * photon) ** 2)


class Broadening:
    """Gives each line of a grid its `line_shape`, on that same grid.

    That shape is (ω/E')·[L(ω - E') - L(ω + E')] with E'² = E² - γ²/4 and L a
    Lorentzian, so it is a convolution less a correlation.
    """

    def __init__(self, photon: Array, linewidth: float, gaussian: float = 0.0) -> None:
        self._photon = photon
        step = max(linewidth / _STEPS_PER_LINEWIDTH, photon[-1] / _MOST_STEPS)
        self._centres = np.sqrt(np.maximum(photon**2 - linewidth**2 / 4, step**2))
        self._below, self._share = np.divmod(self._centres / step, 1)
        self._grid = step * np.arange(int(max(photon[-1], self._centres[-1]) / step) + 2)
        self._size = fft.next_fast_len(2 * self._grid.size, real=True)
        offsets = np.arange(self._size)
        profile = voigt_profile(step * offsets, gaussian / _FULL_WIDTH, linewidth / 2)
        self._direct, self._mirrored = fft.rfft([profile[np.minimum(offsets, self._size - offsets)], profile])

    def __call__(self, strengths: Array) -> Array:
        """The spectrum, per meV, of lines with these strengths."""
        weights, below = strengths / self._centres, self._below.astype(int)
        lines = np.bincount(below, weights * (1 - self._share), self._size)
        lines += np.bincount(below + 1, weights * self._share, self._size)
        transform = fft.rfft(lines)
        spread = fft.irfft(transform * self._direct - transform.conj() * self._mirrored, self._size)[: self._grid.size]
        return self._photon * np.interp(self._photon, self._grid, spread)


def absorbance(strength: Array, index: ComplexArray) -> Array:
    """A well's absorption before the geometric factor, from its spectrum of N·E·|z|² per meV. Eq. (O5).

    A line's area is e²h·N·f/(4ε0·|n|·m·c).
    """
    return np.pi * COULOMB / (LIGHT_SPEED * HBAR * np.abs(index)) * strength


def absorbed_per_absorbance(
    wells: Array, photon: Array, index: ComplexArray, thickness: float, coupling: str | float | Array
) -> Array:
    """The share of the incident light that the wells take up, over their summed absorbance `wells`. Eq. (O7).

    A 45° facet passes unpolarised light twice, after reflecting some. At Brewster's angle it passes once, whole.
    Only the TM half is absorbed. Numbers are the user's own factor on the absorbance, for one pass. The
    phonons of the stack's `thickness` compete for the light.
    """
    size = np.abs(index)
    entering: Array | float
    factor: Array | float
    slant: Array | float
    if not isinstance(coupling, str):
        entering, factor, slant = 1.0, coupling, 1.0
    elif coupling == "facet-45":
        entering, factor, slant = 2 * index.real / np.abs(index + 1) ** 2, np.sqrt(2), 2 * np.sqrt(2)
    else:
        entering, factor, slant = 0.5, 1 / (size * np.hypot(size, 1)), np.hypot(size, 1) / size
    depth = factor * wells + slant * thickness * 2 * photon * index.imag / (HBAR * LIGHT_SPEED) + 1e-300
    return -entering * factor * np.expm1(-depth) / depth
