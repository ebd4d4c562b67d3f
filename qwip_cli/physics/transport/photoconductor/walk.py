"""An electron's random walk along a stack of alike wells: its mean, which is the current, and its variance, the noise.

The nodes are a well's bound levels, and last the continuum. Some jumps are also a *step* to a neighbouring well:

    from a level to the continuum    an escape
    from a level to itself           a hop into the same level of the neighbour
    from the continuum to itself     drift

A step goes with the field with the chance (1 + h)/2, and else against it, where h = tanh(eFL/2k_BT). That is
detailed balance, and it gives Johnson's noise as the bias vanishes.

A current that light adds is never a difference of two currents: it is the sum, over the jumps that the light makes,
of what each jump gains in the end.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.network import Chain


@dataclass(frozen=True, eq=False)
class Walk:
    """The steady state under some `rates` (from, to), per ps. `steps` (from, to) is one for a jump that is a step."""

    rates: Array
    steps: Array

    @classmethod
    def of(cls, between: Array, hops: Array, escapes: Array, captures: Array, drift: float) -> "Walk":
        """From the rates among the levels (from, to), those of each level, and that of a drifting electron's steps."""
        rates = np.block([[between + np.diag(hops), escapes[:, None]], [captures, np.array([drift])]])
        steps = np.eye(len(rates))
        steps[:, -1] = 1.0
        return cls(rates, steps)

    def lit(self, optical: Array) -> "Walk":
        """With the rates of light. Those of a scene colder than the lattice are negative, and can only stop a jump."""
        return Walk(np.maximum(self.rates + optical, 0), self.steps)

    @cached_property
    def _chain(self) -> Chain:
        return Chain(self.rates, np.arange(len(self.rates))[::-1])

    @property
    def shares(self) -> Array:
        """Of the electrons, in each node."""
        return self._chain.shares

    def _following(self, values: Array) -> Array:
        """For `values` that each jump has, (from, to): how much more of them follow once a jump has been made."""
        later = self._chain.accumulated(np.sum(self.rates * values, axis=1))
        return later - later[:, None]

    @cached_property
    def advances(self) -> Array:
        """The steps that each jump adds in the end, (from, to): its own, and those that follow from it."""
        return self.steps + self._following(self.steps)

    def added_steps(self, origin: "Walk") -> Array:
        """The steps per ps that a unit of each rate (from, to) adds, if this walk has those rates beyond `origin`'s.

        That holds exactly, however large the rates are, and also with the two walks exchanged. Eq. (E18).
        """
        return self.shares[:, None] * origin.advances

    @cached_property
    def correlation(self) -> float:
        """C, twice the steps that follow from each step. For n steps per ps, the variance grows at n·(1 + h²·C).

        Eq. (N2).
        """
        fluxes = self.shares[:, None] * self.rates
        return float(np.sum(fluxes * (self.advances**2 - self.steps)) / (np.sum(fluxes * self.steps) + 1e-300))

    def added_variance(self, dark: "Walk", optical: Array, hop: float) -> float:
        """The wells² per ps that the jumps at the rates `optical` add to the variance of the walk in the `dark`.

        Each jump brings its own shot noise: the square of its mean advance, and for a step the variance of its
        direction, 1 - h². It also brings the jumps that follow, such as drift and capture. If the light rather takes
        jumps away, that lowers the detector's own noise, and is not counted as the light's. Eq. (N4).
        """
        squares = (hop * self.advances) ** 2 + (1 - hop**2) * self.steps
        fluxes = self.shares[:, None] * optical
        return float(np.sum(fluxes * squares) + max(np.sum(fluxes * dark._following(squares)), 0.0))
