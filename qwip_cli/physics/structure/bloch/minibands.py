"""Minibands over the Brillouin zone."""

from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import KINETIC, Array, ComplexArray
from qwip_cli.physics.structure.bloch.basis import BlochBasis
from qwip_cli.physics.structure.stack import Stack

_FLAT = 0.01  # meV


@dataclass(frozen=True)
class Minibands:
    """States on the positive half of a cell-centred k_z grid; time reversal gives the other half."""

    period: float
    energies: Array  # (k_z, band)
    coefficients: ComplexArray  # (k_z, band, G)
    velocity: ComplexArray  # ħ·v, meV nm, (k_z, band, band)
    dispersion_error: Array  # (band): how far each band's width may be off
    mass: float  # in-plane mass of the ground state
    barrier: float

    @property
    def ground(self) -> float:
        return float(self.energies[:, 0].mean())

    @property
    def continuum_edge(self) -> float:
        """The barrier top, or the ground band if even that lies higher."""
        return max(self.barrier, self.ground)

    @property
    def gaps(self) -> Array:
        """E_j - E_i, (k_z, i, j)."""
        return self.energies[:, None, :] - self.energies[:, :, None]

    @property
    def oscillator_strengths(self) -> Array:
        """f_ij = 2m|v_ij|²/(E_j - E_i), (k_z, i, j). Their sum over j is 1 in a flat parabolic band."""
        gaps = self.gaps
        weight = self.mass / KINETIC * np.abs(self.velocity) ** 2
        return np.divide(weight, gaps, out=np.zeros_like(gaps), where=np.abs(gaps) > 1e-7)


def half_zone(period: float, kz_count: int) -> Array:
    """The positive points of a cell-centred grid of `kz_count` points over the zone."""
    return (np.arange(kz_count // 2) + 0.5) * 2 * np.pi / (period * kz_count)


def grid_size(plane_waves: int) -> int:
    """The number of real-space points that holds a product of two wavefunctions exactly."""
    return 1 << (2 * plane_waves).bit_length()


def periodic_parts(coefficients: ComplexArray, points: int) -> ComplexArray:
    """u(z) = ψ(z)·exp(-i k_z z) on a uniform grid over the period, with a mean square of one."""
    size = coefficients.shape[-1]
    padded = np.zeros((*coefficients.shape[:-1], points), complex)
    padded[..., np.arange(size) - size // 2] = coefficients / np.linalg.norm(coefficients, axis=-1)[..., None]
    return np.fft.ifft(padded, norm="forward")


def solve_zone(basis: BlochBasis, kz_count: int, count: int) -> tuple[Array, ComplexArray, ComplexArray]:
    """Energies, coefficients and ħv at each point of the half zone."""
    points = [basis.solve(float(kz), count) for kz in half_zone(basis.stack.period, kz_count)]
    energies, coefficients, velocity = (np.array(part) for part in zip(*points, strict=True))
    return energies, coefficients, velocity


def in_plane_mass(stack: Stack, energy: float, coefficients: ComplexArray) -> float:
    """1/⟨1/m⟩ for one state."""
    size = coefficients.size
    density = np.correlate(coefficients, coefficients, "full")[size - 1 :]
    terms = (density * stack.fourier(1 / stack.masses_at(energy), size).conj()).real
    return float(density[0].real / (2 * terms.sum() - terms[0]))


def solve_minibands(basis: BlochBasis, kz_count: int, count: int) -> tuple[Minibands, Array]:
    """The minibands, and their edges (band, 2), which lie at the centre and the boundary of the zone."""
    stack = basis.stack
    anchors = [basis.solve(n * np.pi / stack.period, count) for n in range(3)]
    centre, boundary, next_centre = (anchor[0] for anchor in anchors)
    basis.restrict(np.array([anchor[1] for anchor in anchors]))
    energies, coefficients, velocity = solve_zone(basis, kz_count, count)
    # Truncating the basis makes each band slightly aperiodic: it adds a·k² + b·k⁴, which shows between two
    # equivalent zone centres, and as a slope at the boundary. In a flat band that would carry a false
    # current, so it is taken off there. Elsewhere it only counts as an error, with the solver's rounding.
    shift = (next_centre - centre) / 4
    slope = anchors[1][2].diagonal().real * np.pi / (2 * stack.period)
    quartic = (shift - slope) / 2
    flat = np.abs(boundary - centre) < _FLAT
    k_squared = (half_zone(stack.period, kz_count)[:, None] * stack.period / np.pi) ** 2
    energies -= flat * k_squared * (slope + quartic * (k_squared - 2))
    rounding = np.finfo(float).eps * basis.largest_energy
    bands = Minibands(
        period=stack.period,
        energies=energies,
        coefficients=coefficients,
        velocity=velocity,
        dispersion_error=np.where(flat, np.abs(quartic) + 0.2 * np.abs(slope), np.abs(shift)) + rounding,
        mass=in_plane_mass(stack, float(energies[0, 0]), coefficients[0, 0]),
        barrier=stack.barrier,
    )
    return bands, np.sort([centre, boundary], axis=0).T
