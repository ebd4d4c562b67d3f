"""The table of scattering mechanisms, and the rates and line widths that they give together."""

import numpy as np

from qwip_cli.physics.constants import HBAR, Array
from qwip_cli.physics.scattering import acoustic, alloy, impurity, lo_phonon, roughness
from qwip_cli.physics.scattering.average import Average, degeneracy
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal

MECHANISMS = {
    "lo_phonon": lo_phonon.processes,
    "acoustic": acoustic.processes,
    "roughness": roughness.processes,
    "alloy": alloy.processes,
    "impurity": impurity.processes,
}


def mean_rates(overlaps: Overlaps, crystal: Crystal, bath: Bath, average: Average) -> Array:
    """Per ps, (mechanism, pair), in the order of `crystal.mechanisms`."""
    return np.array([sum(map(average, MECHANISMS[name](overlaps, crystal, bath))) for name in crystal.mechanisms])


def downward(bath: Bath, crystal: Crystal, gaps: Array, reduced_fermi: Array) -> Average:
    """The average from the higher state of each pair.

    `gaps` is E - E' of the first and second states, and `reduced_fermi` their (μ - E)/k_BT, (2, pair).
    """
    upper, lower = np.where(gaps >= 0, reduced_fermi, reduced_fermi[::-1])
    return Average(bath, np.abs(gaps), upper, lower if crystal.blocking else None)


def both_ways(down: Array, bath: Bath, gaps: Array, reduced_fermi: Array) -> Array:
    """From the first state to the second, and back, (2, ..., pair). The upward rate is that of detailed balance.

    Eq. (R7).
    """
    upper, lower = (
        degeneracy(np.where(gaps >= 0, reduced_fermi, reduced_fermi[::-1])) if bath.degenerate else (1.0, 1.0)
    )
    up = down * np.exp(-np.abs(gaps) / bath.thermal_energy) * upper / lower
    return np.array([np.where(gaps >= 0, down, up), np.where(gaps >= 0, up, down)])


def pure_dephasing(differences: Overlaps, crystal: Crystal, bath: Bath, reduced_fermi: Array) -> Array:
    """The full width, meV, that scattering within the subbands gives each pair.

    Only what the two feel differently counts, so ρ is ψ_i² - ψ_f² (Ando's theory, recalled).
    """
    average = Average(bath, np.zeros(reduced_fermi.shape[1]), reduced_fermi.max(axis=0), None)
    return HBAR * mean_rates(differences, crystal, bath, average).sum(axis=0)
