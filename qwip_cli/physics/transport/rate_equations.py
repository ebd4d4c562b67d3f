"""The populations of a periodic stack's subbands. Each is thermal, with a Fermi level of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import BOLTZMANN, HBAR, Array
from qwip_cli.physics.scattering.average import degeneracy
from qwip_cli.physics.scattering.pairs import Pairs
from qwip_cli.physics.scattering.process import Bath, Process
from qwip_cli.physics.structure.filling import Subbands
from qwip_cli.physics.transport.network import Network

# nm: electrons this close screen together, and those beyond the second distance do not.
_SCREENING_REACH = (10.0, 25.0)
# meV: the narrowest resonance, whatever mechanisms are switched off.
_LEAST_WIDTH = 0.02
# Per ps: far below any rate that is trusted, it only keeps the network in one piece.
_TRICKLE = 1e-60
_TOLERANCE, _MOST_STEPS = 1e-3, 60


@dataclass(frozen=True, eq=False)
class Hopping:
    """The rates among subbands that are filled in one way.

    `leak`, per ps, draws the electrons to the filling that they have with no bias.
    """

    pairs: Pairs
    subbands: Subbands
    leak: float = 0.0

    @cached_property
    def bath(self) -> Bath:
        subbands, states = self.subbands, self.pairs.states
        period = states.strip.period
        reach = np.arange(-int(_SCREENING_REACH[1] / period) - 2, int(_SCREENING_REACH[1] / period) + 3)
        distances = np.abs(np.subtract.outer(states.positions, states.positions)[..., None] + period * reach)
        near = np.interp(distances, _SCREENING_REACH, (1.0, 0.0)).sum(axis=2)
        around = float(np.average(near @ subbands.slopes, weights=subbands.sheets))
        return Bath(subbands.thermal_energy, subbands.mass, subbands.degenerate, around)

    @cached_property
    def _scattered(self) -> tuple[Array, Array]:
        """The downward rates by mechanism, and the share of each pair's final states that is open."""
        average = self.pairs.average(self.bath, self.subbands.reduced_fermi)
        return self.pairs.downward_rates(self.bath, average), average(Process(np.ones_like))

    @property
    def downward(self) -> Array:
        return self._scattered[0]

    @cached_property
    def widths(self) -> Array:
        return self.pairs.widths(self.downward, self.bath, self.subbands.reduced_fermi)

    @cached_property
    def network(self) -> Network:
        """Localised states also tunnel, at (Ω²/ħ)·Γ/(Δ² + Γ²/4) for a detuning Δ. Eq. (R9).

        Off resonance that is the scattering which the mixing of eigenstates would give, so their amplitudes add.
        """
        pairs, subbands = self.pairs, self.subbands
        scattered, unblocked = self._scattered
        widths, couplings = np.maximum(self.widths, _LEAST_WIDTH), pairs.states.couplings[pairs.index]
        tunnelling = unblocked * couplings**2 / HBAR * widths / (pairs.gaps**2 + widths**2 / 4)
        down = (np.sqrt(scattered.sum(axis=0)) + np.sqrt(tunnelling)) ** 2 + _TRICKLE
        rates = pairs.matrices(down, self.bath, subbands.reduced_fermi) * subbands.weights
        if self.leak:
            unbiased = subbands.refilled(-pairs.states.local_energies / subbands.thermal_energy).sheets
            rates[1] += self.leak * unbiased / unbiased.sum()
        return Network(rates, np.argsort(subbands.reduced_fermi))


def steady_hopping(pairs: Pairs, start: Subbands, leak: float = 0.0) -> Hopping:
    """The steady state in the dark. With no bias that is `start`, the equilibrium. Eq. (R10)."""
    hopping = Hopping(pairs, start, leak)
    if not pairs.states.force:
        return hopping
    for _ in range(_MOST_STEPS):
        old = hopping.subbands
        # In the activity exp(μ/k_BT) the equations are linear, but for slowly changing factors.
        fermi_factor = degeneracy(old.reduced_fermi) if old.degenerate else 1.0
        new = old.refilled(np.log(hopping.network.shares / (old.weights * fermi_factor) + 1e-300))
        hopping = Hopping(pairs, new, leak)
        if np.abs(new.sheets - old.sheets).sum() < _TOLERANCE * old.electrons:
            return hopping
    raise NoAnswerError(
        f"the populations at {start.thermal_energy / BOLTZMANN:.3g} K did not settle; lower the bias or the doping"
    )
