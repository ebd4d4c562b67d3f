"""Scattering by the deformation potential of acoustic phonons.

Between subbands it is taken as elastic and in equipartition. Within one it is inelastic, and cools the gas.
"""

import numpy as np

from qwip_cli.physics.constants import HBAR, KINETIC, Array
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal, Process

# The positive half of Gauss and Hermite's rule, for a Gaussian of unit variance.
_POINTS, _WEIGHTS = (each[4:, None] for each in np.polynomial.hermite_e.hermegauss(8))


def _strength(crystal: Crystal, bath: Bath) -> float:
    return bath.mass_over_hbar2 / HBAR * crystal.acoustic_potential**2 / crystal.stiffness


def processes(overlaps: Overlaps, crystal: Crystal, bath: Bath) -> list[Process]:
    """(D/ħ)·Ξ²·k_BT/(ϱv²)·∫ρ², for emission and absorption together. Eq. (R2)."""
    return [Process(lambda _: _strength(crystal, bath) * bath.lattice_energy * overlaps.squares[:, None])]


def absorption_within(own: Overlaps, crystal: Crystal, bath: Bath, kinetic_energies: Array) -> tuple[Array, Array]:
    """The phonons' energies, and the rates at which an electron takes them, (phonon, subband). Eq. (R19).

    `own` holds each subband's |ψ|². Their wavevectors across the layers are a Gaussian with the spread of its spectrum.
    """
    across, along = own.slope_squares / own.squares, 2 * bath.mass * kinetic_energies / KINETIC
    quanta = HBAR * crystal.sound_speed * np.sqrt(across * _POINTS**2 + along)
    return quanta, _strength(crystal, bath) * own.squares * quanta / 2 * bath.phonons(
        quanta
    ) * _WEIGHTS / _WEIGHTS.sum()
