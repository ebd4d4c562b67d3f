"""Scattering by ionised donors, with Thomas and Fermi's screening in two dimensions."""

from qwip_cli.physics.constants import COULOMB, HBAR
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal, Process


def processes(overlaps: Overlaps, crystal: Crystal, bath: Bath) -> list[Process]:
    """(D/ħ)·(e²/2ε)²·∫N(z0)·[∫ρ·exp(-q|z - z0|)]²dz0/(q + q_s)², with q_s = (e²/2ε)·∂n/∂μ. Eq. (R5)."""
    charge = COULOMB / (2 * crystal.static)
    screening, form = charge * bath.compressibility * crystal.screening, overlaps.coulomb[1]
    return [Process(lambda q: bath.mass_over_hbar2 / HBAR * (charge * q / (q + screening)) ** 2 * form(q))]
