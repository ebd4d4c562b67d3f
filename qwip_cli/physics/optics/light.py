"""The background and the signal, and the optical rates that they drive between minibands."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from qwip_cli.physics.constants import BOLTZMANN, COULOMB, HBAR, LIGHT_SPEED, Array
from qwip_cli.physics.structure.bloch.minibands import Minibands

_FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))


@dataclass(frozen=True)
class Blackbody:
    """A thermal source seen through a cone and a cold filter.

    `aperture` is sin²(FOV/2). `curve` holds (photon energy, transmission) points, joined by straight
    lines, with nothing passed outside them; None is no filter.
    """

    temperature: float
    aperture: float
    curve: tuple[tuple[float, float], ...] | None = None

    def passed(self, energy: Array) -> Array:
        """The share of the modes at each photon energy that see the source."""
        if self.curve is None:
            return np.full_like(energy, self.aperture)
        energies, transmission = np.transpose(self.curve)
        return self.aperture * np.interp(energy, energies, transmission, left=0.0, right=0.0)

    def occupation(self, energy: Array) -> Array:
        """The Bose-Einstein photon number."""
        return 1 / np.expm1(np.clip(energy / (BOLTZMANN * self.temperature), 1e-100, 700))

    def flux_density(self, energy: Array) -> Array:
        """Photons per nm², ps and meV on a flat detector, in both polarisations. Eq. (O8)."""
        return self.passed(energy) * self.occupation(energy) * energy**2 / (4 * np.pi**2 * HBAR**3 * LIGHT_SPEED**2)

    def quadrature(self, energies: Array) -> tuple[Array, Array]:
        """Midpoints and photon fluxes of the intervals between `energies`, split at the filter's corners."""
        corners = [energy for energy, _ in self.curve or () if energies[0] < energy < energies[-1]]
        edges = np.union1d(energies, corners)
        middles = (edges[1:] + edges[:-1]) / 2
        return middles, self.flux_density(middles) * np.diff(edges)

    def flux(self) -> float:
        """All the photons that arrive, per nm² and ps."""
        return float(self.quadrature(np.linspace(0, 40 * BOLTZMANN * self.temperature, 2001))[1].sum())


@dataclass(frozen=True)
class Signal:
    """A narrow-band beam. `linewidth` is the FWHM of a Gaussian of unit area."""

    energy: float
    linewidth: float
    intensity: float  # meV / (nm² ps)

    @property
    def flux(self) -> float:
        return self.intensity / self.energy

    def photons_on(self, grid: Array) -> Array:
        """The flux, shared out among the points of a rising grid of photon energies.

        A line that is narrower than the grid goes to its two neighbours, so that its centre stays where it is.
        """
        place = np.interp(self.energy, grid, np.arange(grid.size), left=np.nan, right=np.nan)
        if self.linewidth < np.interp(place, np.arange(grid.size - 1), np.diff(grid)):
            return self.flux * np.maximum(1 - np.abs(np.arange(grid.size) - place), 0)
        edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
        return self.flux * np.diff(ndtr((edges - self.energy) * _FWHM_PER_SIGMA / self.linewidth))

    def line_shape(self, energy: Array) -> Array:
        sigma = self.linewidth / _FWHM_PER_SIGMA
        return np.exp(-0.5 * ((energy - self.energy) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))


def blackbody_rates(bands: Minibands, source: Blackbody, permittivity: float) -> Array:
    """The paper's rates, (k_z, from, to), in 1/ps: e²ω·ℱ·|v|²/(4π²c³εħ) times n up and n + 1 down. Eq. (M5)."""
    gaps = bands.gaps
    energy = np.abs(gaps)
    coupling = COULOMB / permittivity * np.abs(bands.velocity) ** 2 / (4 * np.pi**2 * LIGHT_SPEED**3 * HBAR**4)
    return coupling * energy * source.passed(energy) * (source.occupation(energy) + (gaps < 0))


def signal_rates(bands: Minibands, signal: Signal, permittivity: float) -> Array:
    """Absorption and stimulated emission, (k_z, from, to): flux·πe²|v|²·g(E)/(n·ε0·c·ω). Eq. (M6)."""
    energy = np.abs(bands.gaps)
    strength = np.divide(np.abs(bands.velocity) ** 2, energy, out=np.zeros_like(energy), where=energy > 1e-7)
    cross_section = np.pi * COULOMB * strength / (np.sqrt(permittivity) * LIGHT_SPEED * HBAR)
    return signal.flux * cross_section * signal.line_shape(energy)
