"""Scattering by the random placing of an alloy's atoms."""

from qwip_cli.physics.constants import HBAR
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal, Process


def processes(overlaps: Overlaps, crystal: Crystal, bath: Bath) -> list[Process]:
    """(D/ħ)·∫δV²·(a³/4)·x(1 - x)·ρ². Each layer holds its own `disorder`. Eq. (R4)."""
    return [Process(lambda _: bath.mass_over_hbar2 / HBAR * overlaps.disorder[:, None])]
