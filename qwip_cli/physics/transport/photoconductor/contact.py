"""A doped contact: its Fermi level, the bending of its band, and the electrons that it offers a barrier."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.physics.constants import COULOMB, HBAR, KINETIC, Array
from qwip_cli.physics.roots import root_between
from qwip_cli.physics.structure.filling import Filling, density_of_states
from qwip_cli.physics.structure.selfconsistent import ElectronGas
from qwip_cli.physics.structure.stack import Layer
from qwip_cli.physics.structure.well.biased import BiasedStates
from qwip_cli.physics.transport.photoconductor.barrier import Barrier, log_integrals
from qwip_cli.physics.transport.photoconductor.bulk import LayeredScreening, bulk_band_edge, electron_density
from qwip_cli.physics.transport.photoconductor.emission import attempt_rate

# meV: the bendings at which the charge is found, from a depletion of 100 V to an accumulation of 3 eV.
_BENDINGS = 0.01 * np.sinh(0.1 * np.arange(-168, 134))
# nm: how far into its bulk a contact's band edge is shown.
_SHOWN = np.linspace(0, 30, 21)


def log_fermi_integral(reduced: Array) -> Array:
    """ln ln(1 + e^x), which no cold underflows."""
    raised = np.maximum(reduced, -40.0)
    return np.log(np.logaddexp(0, raised)) + (reduced - raised)


@dataclass(frozen=True)
class Contact:
    """Bulk of the material of `layer`, with its donors all ionised. Its electrons always follow Fermi's statistics.

    `front` are any layers, such as a spacer, from the barrier to that bulk.
    """

    layer: Layer
    gas: ElectronGas
    thermal_energy: float
    front: tuple[Layer, ...] = ()

    @property
    def donors(self) -> float:
        """Per nm³."""
        return self.layer.donors / self.layer.thickness

    def density(self, fermi_energy: Array) -> Array:
        return electron_density(self.layer, fermi_energy, self.thermal_energy)

    @cached_property
    def fermi_energy(self) -> float:
        """Above the band edge of the neutral bulk."""
        cold = KINETIC * np.cbrt(3 * np.pi**2 * self.donors) ** 2 / self.layer.mass
        low, high = -40 * self.thermal_energy, cold + self.thermal_energy
        return root_between(lambda each: float(self.density(np.array(each))) / self.donors - 1, low, high, xtol=1e-11)

    @cached_property
    def fermi_level(self) -> float:
        """On the scale of the layers' band edges."""
        return bulk_band_edge(self.layer, self.gas) + self.fermi_energy

    @cached_property
    def _screening(self) -> LayeredScreening:
        return LayeredScreening((*self.front, self.layer), self.gas, self.thermal_energy, self.fermi_level)

    @cached_property
    def _surface_forces(self) -> Array:
        """The surface field against the band bending, at each of _BENDINGS: F² = (2e²/ε)·∫(n - N_D)·dψ."""
        excess = self.density(self.fermi_energy + _BENDINGS) - self.donors
        pieces, depleted = (excess[1:] + excess[:-1]) / 2 * np.diff(_BENDINGS), _BENDINGS[:-1] < 0
        areas = np.concatenate([-np.cumsum(pieces[depleted][::-1])[::-1], [0.0], np.cumsum(pieces[~depleted])])
        return np.sign(_BENDINGS) * np.sqrt(2 * COULOMB / self.gas.permittivity * areas)

    def band_bending(self, force: float) -> float:
        """ψ, meV, by which the band falls toward the barrier, where `force` draws the electrons out. Eq. (C2)."""
        if self.front:
            return float(self._screening.under(force).level[0]) - self.fermi_level
        return float(np.interp(force, self._surface_forces, _BENDINGS))

    def band_edge(self, force: float) -> tuple[Array, Array]:
        """Depths from the barrier, nm, and the band edge over the Fermi level there, meV, for a drawing.

        In plain bulk the bending is drawn as an exponential, with the right height and slope at the barrier.
        """
        if self.front:
            depth, level, edge = self._screening.under(force)
            shown = depth <= sum(layer.thickness for layer in self.front) + _SHOWN[-1]
            return depth[shown], (edge - level)[shown]
        bending = self.band_bending(force)
        fading = np.exp(-_SHOWN * abs(force) / (abs(bending) + 1e-12))
        return _SHOWN, self.layer.potential - self.fermi_level - bending * fading

    @property
    def log_supply(self) -> float:
        """ln(m·k_BT/πħ²h). Times ln(1 + e^((μ - E)/k_BT)), it is the flux for each meV of E across the layers."""
        return float(np.log(density_of_states(self.layer.mass) * self.thermal_energy / (2 * np.pi * HBAR)))

    def log_passing(self, barrier: Barrier, fermi_level: float, lowest: float) -> float:
        """ln of the flux through a barrier, at all the energies across the layers from `lowest` on. Eq. (C6)."""
        energies, logs = _transmissions(barrier, fermi_level, self.thermal_energy, lowest, np.inf)
        logs += self.log_supply + log_fermi_integral((fermi_level - energies) / self.thermal_energy)
        return float(np.logaddexp.reduce(log_integrals(energies, logs), initial=logs[-1] + np.log(self.thermal_energy)))


def _transmissions(
    barrier: Barrier, fermi_level: float, thermal: float, low: float, high: float
) -> tuple[Array, Array]:
    """Energies from `low` to `high` that resolve the barrier and the Fermi edge, and ln T at each."""
    around_fermi = fermi_level + thermal * np.arange(-8, 8.1, 0.5)
    energies = np.unique(np.clip(np.concatenate([barrier.energies, around_fermi, [low]]), low, high))
    return energies, np.interp(energies, barrier.energies, barrier.log_transmission)


def log_hops_into(states: BiasedStates, barrier: Barrier, filling: Filling, capture_time: float, top: float) -> float:
    """ln of the hops into a well's bound states from electrons of this `filling`, at energies up to `top`.

    They are the reverse of the well's own, so they go by Eq. (E7) too.
    """
    ground = states.ground
    energies, logs = _transmissions(
        barrier, filling.fermi_level, filling.thermal_energy, ground, max(top, ground + 1e-3)
    )
    scattered = logs + filling.log_occupation(energies) + np.log(density_of_states(filling.mass) / capture_time)
    direct = logs[0] + filling.log_sheet_density(np.array(ground)) + np.log(attempt_rate(states))
    return float(np.logaddexp.reduce(log_integrals(energies, scattered), initial=direct))
