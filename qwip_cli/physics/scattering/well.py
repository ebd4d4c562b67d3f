"""Scattering into the bound levels of one well: from each other, and from the continuum."""

from functools import cached_property

import numpy as np

from qwip_cli.physics.constants import BOLTZMANN, HBAR, Array
from qwip_cli.physics.scattering.mechanisms import downward, mean_rates, pure_dephasing
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal
from qwip_cli.physics.structure.filling import density_of_states
from qwip_cli.physics.structure.well.biased import BiasedStates
from qwip_cli.physics.structure.well.rungs import Rungs

# States up to this many of the well's depths above its ground level are counted.
_REACH = 2.5


class WellScattering:
    """Rates are per ps, from the states of the well and its two barriers; with `bound_only`, from its levels."""

    def __init__(self, states: BiasedStates, rungs: Rungs, crystal: Crystal, bound_only: bool = False) -> None:
        self.states, self.rungs, self._crystal = states, rungs, crystal
        energies, levels = rungs.energies, rungs.weights.size
        reached = int(np.sum(energies < energies[0] + _REACH * (rungs.edge - energies[0])))
        self._count = levels if bound_only else max(reached, levels + 2)
        self._upper, self._lower = np.nonzero(np.tri(self._count, levels, -1))
        self._waves = rungs.waves[..., : self._count]
        self._latest: dict[float, Array] = {}

    @cached_property
    def _overlaps(self) -> Overlaps:
        products = self._waves[..., self._upper] * self._waves[..., self._lower]
        return Overlaps(self.states.mesh, products.sum(axis=0), products[0])

    def _bath(self, temperature: float) -> tuple[Bath, Array]:
        """With each state's (μ - E)/k_BT."""
        filling, energies = self.states.filling(temperature), self.rungs.energies
        slope = density_of_states(filling.mass) * np.exp(filling.log_occupation(energies)) @ self.states.owned
        bath = Bath(filling.thermal_energy, filling.mass, filling.degenerate, float(slope))
        return bath, (filling.fermi_level - energies[: self._count]) / filling.thermal_energy

    def falling(self, temperature: float) -> Array:
        """From each state to each level below it, (state, level). The latest is kept."""
        if temperature not in self._latest:
            self._latest = {temperature: self._falling(temperature) if self._count > 1 else np.zeros((1, 1))}
        return self._latest[temperature]

    def _falling(self, temperature: float) -> Array:
        (bath, reduced_fermi), energies = self._bath(temperature), self.rungs.energies
        pairs = np.array([self._upper, self._lower])
        average = downward(bath, self._crystal, np.subtract(*energies[pairs]), reduced_fermi[pairs])
        rates = np.zeros((self._count, self.rungs.weights.size))
        rates[self._upper, self._lower] = mean_rates(self._overlaps, self._crystal, bath, average).sum(axis=0)
        return rates

    @cached_property
    def _strengths(self) -> Array:
        """E·|z|² from the ground level."""
        mesh, energies = self.states.mesh, self.rungs.energies[: self._count]
        dipoles = (mesh.weights * mesh.z) @ np.sum(self._waves * self._waves[..., :1], axis=0)
        return (energies - energies[0]) * dipoles**2

    def capture(self, held: Array, temperature: float, heating: float) -> Array:
        """Into each level, for an electron that is spread over one stride. Levels count by `held`. Eq. (E14).

        Its energy across the layers is thermal, with `heating`, meV, added to k_BT.
        """
        energies, mesh, cell = self.rungs.energies[: self._count], self.states.mesh, self.states.cell
        free = 1 - np.pad(held, (0, self._count))[: self._count]
        # A level that the bias has freed joins the continuum at its edge.
        above = np.maximum(energies - self.rungs.edge, 0)
        weights = free * np.exp(-np.maximum(above - above[free > 0].min(), 0) / (BOLTZMANN * temperature + heating))
        return weights @ self.falling(temperature) / weights.sum() * held * mesh.stack.period / np.mean(cell.strides)

    def relaxation(self, held: Array, temperature: float) -> float:
        """Of the states that light leads to, for the part of each that is in the well. Eq. (E15)."""
        inside = self.states.in_well @ np.sum(self._waves**2, axis=0)
        return float(np.average(self.falling(temperature) @ held / inside, weights=self._strengths))

    def linewidth(self, temperature: float) -> float:
        """The mean full width, meV, of the lines from the ground level."""
        (bath, reduced_fermi), squares = self._bath(temperature), self._waves**2
        differences = squares[..., 1:] - squares[..., :1]
        overlaps = Overlaps(self.states.mesh, differences.sum(axis=0), differences[0])
        dephasing = pure_dephasing(overlaps, self._crystal, bath, np.full((1, self._count - 1), reduced_fermi[0]))
        decay = HBAR * self.falling(temperature) @ self.rungs.weights
        return float(np.average(dephasing + decay[1:], weights=self._strengths[1:]))
