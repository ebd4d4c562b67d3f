"""Fröhlich scattering by bulk longitudinal optical phonons."""

from qwip_cli.physics.constants import COULOMB, HBAR
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal, Process


def processes(overlaps: Overlaps, crystal: Crystal, bath: Bath) -> list[Process]:
    """(D·e²ω/4ε0)·(1/ε∞ - 1/ε_s)·(N + ½ ± ½)·∬ρ(z)ρ(z')·exp(-q|z - z'|)/q: emission, and absorption. Eq. (R1)."""
    strength = bath.mass_over_hbar2 * COULOMB * crystal.phonon / (4 * HBAR) * (1 / crystal.optical - 1 / crystal.static)
    phonons = bath.phonons(crystal.phonon)
    form = overlaps.coulomb[0]
    return [
        Process(lambda q: strength * (phonons + 1) * form(q), crystal.phonon),
        Process(lambda q: strength * phonons * form(q), -crystal.phonon),
    ]
