"""Scattering by the deformation potential of acoustic phonons, taken as elastic and in equipartition."""

from qwip_cli.physics.constants import HBAR
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal, Process


def processes(overlaps: Overlaps, crystal: Crystal, bath: Bath) -> list[Process]:
    """(D/ħ)·Ξ²·k_BT/(ϱv²)·∫ρ², for emission and absorption together. Eq. (R2)."""
    strength = bath.mass_over_hbar2 / HBAR * crystal.acoustic_potential**2 * bath.thermal_energy / crystal.stiffness
    return [Process(lambda _: strength * overlaps.squares[:, None])]
