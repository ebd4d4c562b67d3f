"""What every mechanism takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass

from qwip_cli.physics.constants import KINETIC, Array


@dataclass(frozen=True)
class Crystal:
    """What scatters the electrons, in meV and nm. `stiffness` is the density times the speed of sound squared."""

    mechanisms: tuple[str, ...]
    phonon: float
    static: float
    optical: float
    acoustic_potential: float
    stiffness: float
    roughness_height: float
    roughness_length: float
    screening: bool
    blocking: bool


@dataclass(frozen=True)
class Bath:
    """The lattice's k_BT, and the electrons: their in-plane mass, statistics, and ∂n/∂μ around one well."""

    thermal_energy: float
    mass: float
    degenerate: bool
    compressibility: float

    @property
    def mass_over_hbar2(self) -> float:
        """D = m/ħ², per meV and nm²."""
        return self.mass / (2 * KINETIC)


@dataclass(frozen=True)
class Process:
    """`rate` gives, per ps, what each pair's rate would be if every event had the in-plane transfer q (pair, any).

    The lattice takes the energy `quantum`.
    """

    rate: Callable[[Array], Array]
    quantum: float = 0.0
