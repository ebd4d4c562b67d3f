"""The permittivity of a polar crystal, with damped optical phonons."""

import math
from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import ComplexArray
from qwip_cli.physics.materials.library import library


@dataclass(frozen=True)
class Phonon:
    """One mode of an alloy, in meV, and the share of the bonds that have it."""

    transverse: float
    longitudinal: float
    damping: float
    share: float


@dataclass(frozen=True)
class Dielectric:
    """ε(ω) = ε∞ + Σ S·ω_TO²/(ω_TO² - ω² - iγω). The strengths S add up to the static value. Eq. (O1)."""

    static: float
    optical: float
    phonons: tuple[Phonon, ...] = ()

    def permittivity(self, energy: np.ndarray) -> ComplexArray:
        """At real or complex photon energies."""
        total = np.full(energy.shape, self.optical, complex)
        strengths = [each.share * ((each.longitudinal / each.transverse) ** 2 - 1) for each in self.phonons]
        for each, strength in zip(self.phonons, strengths, strict=True):
            resonance = each.transverse**2 / (each.transverse**2 - energy**2 - 1j * each.damping * energy)
            total += (self.static - self.optical) * strength / sum(strengths) * resonance
        return total


def lo_phonon(energy: float, static: float, optical: float) -> Phonon:
    """From its energy, meV, with the transverse one by Lyddane, Sachs and Teller: (ω_LO/ω_TO)² = ε_s/ε∞."""
    return Phonon(energy * math.sqrt(optical / static), energy, 1e3 * library()["phonon"]["damping"][0], 1.0)
