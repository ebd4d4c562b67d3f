"""Scattering by rough interfaces, each independent of the others, with a Gaussian correlation."""

import numpy as np

from qwip_cli.physics.constants import HBAR
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal, Process


def processes(overlaps: Overlaps, crystal: Crystal, bath: Bath) -> list[Process]:
    """(πD/ħ)·Δ²Λ²·Σ (δU·ρ)²·exp(-q²Λ²/4). Eq. (R3)."""
    length = crystal.roughness_length
    strength = np.pi * bath.mass_over_hbar2 / HBAR * (crystal.roughness_height * length) ** 2
    return [Process(lambda q: strength * overlaps.steps[:, None] * np.exp(-((q * length / 2) ** 2)))]
