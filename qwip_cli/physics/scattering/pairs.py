"""The scattering between all the states of a periodic stack, each with those of its own period and the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.physics.constants import HBAR, Array
from qwip_cli.physics.scattering.average import Average
from qwip_cli.physics.scattering.mechanisms import both_ways, downward, mean_rates, pure_dephasing
from qwip_cli.physics.scattering.overlaps import Overlaps
from qwip_cli.physics.scattering.process import Bath, Crystal
from qwip_cli.physics.structure.periodic.states import PeriodicStates

# Per ps. A slower downward rate rests on tails that rounding has spoilt.
SLOWEST = 1e-22


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pair n is state `first[n]` with state `second[n]`, `periods[n]` further on. `reduced_fermi` are (μ - E)/k_BT."""

    states: PeriodicStates
    crystal: Crystal

    @cached_property
    def index(self) -> tuple[np.ndarray, ...]:
        """Periods, first and second, to index an array (d, i, j) of PeriodicStates."""
        every = np.ones((self.states.energies.size,) * 2, bool)
        return np.nonzero([np.triu(every, 1), every])

    @cached_property
    def gaps(self) -> Array:
        return self.states.gaps[self.index]

    def _sides(self, values: Array) -> tuple[Array, Array]:
        """Values (point, state) as those of the first and the second state of each pair, on the longer strip."""
        periods, first, second = self.index
        nothing = np.zeros((self.states.strip.points, values.shape[1]))
        here, onward = np.vstack([values, nothing]), np.vstack([nothing, values])
        return here[:, first], np.hstack([here, onward])[:, second + periods * values.shape[1]]

    @cached_property
    def overlaps(self) -> Overlaps:
        mesh = self.states.strip.mesh
        products = [np.multiply(*self._sides(part))[: mesh.z.size] for part in self.states.waves[:, :-1].swapaxes(0, 1)]
        return Overlaps(mesh, np.asarray(sum(products)), products[0])

    @cached_property
    def _differences(self) -> Overlaps:
        squares = (self.states.densities, self.states.waves[:, 0] ** 2)
        return Overlaps(self.states.strip.longer, *(np.subtract(*self._sides(each)) for each in squares))

    def of_both(self, values: Array) -> Array:
        """Values of the states, as (2, pair)."""
        return values[np.array(self.index[1:])]

    def average(self, bath: Bath, reduced_fermi: Array) -> Average:
        return downward(bath, self.crystal, self.gaps, self.of_both(reduced_fermi))

    def downward_rates(self, bath: Bath, average: Average) -> Array:
        """From the higher state of each pair, (mechanism, pair)."""
        return mean_rates(self.overlaps, self.crystal, bath, average)

    def matrices(self, down: Array, bath: Bath, reduced_fermi: Array) -> Array:
        """The rates (..., d, from, to) to the period d = -1, 0 or 1 further on, given the downward ones (..., pair)."""
        onward, back = both_ways(down, bath, self.gaps, self.of_both(reduced_fermi))
        periods, first, second = self.index
        rates = np.zeros((*down.shape[:-1], 3, reduced_fermi.size, reduced_fermi.size))
        rates[..., 1 + periods, first, second], rates[..., 1 - periods, second, first] = onward, back
        return rates

    def widths(self, down: Array, bath: Bath, reduced_fermi: Array) -> Array:
        """The full width of each pair's line, meV: from both lifetimes, and from pure dephasing. Eq. (R8)."""
        leaving = self.matrices(down.sum(axis=0), bath, reduced_fermi).sum(axis=(0, 2))
        dephasing = pure_dephasing(self._differences, self.crystal, bath, self.of_both(reduced_fermi))
        return HBAR * self.of_both(leaving).sum(axis=0) + dephasing
