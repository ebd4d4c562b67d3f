"""The jumps of single electrons, each with its reverse, between a gas and a lattice of different temperatures."""

from typing import NamedTuple

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.scattering.electron import Transitions
from qwip_cli.physics.scattering.process import COLDEST


class Jumps(NamedTuple):
    """Each leads from `start` to `end`, `periods` further on, at its rate per ps. The lattice takes its quantum."""

    periods: np.ndarray
    start: np.ndarray
    end: np.ndarray
    quanta: Array
    rates: Array

    @property
    def places(self) -> tuple[np.ndarray, ...]:
        """Into an array (d, from, to)."""
        return 1 + self.periods, self.start, self.end

    def matrix(self, count: int) -> Array:
        """The rates (d, from, to) among `count` states."""
        shape = (3, count, count)
        return (
            np.bincount(np.ravel_multi_index(self.places, shape), self.rates, 3 * count**2).reshape(shape).astype(float)
        )

    @classmethod
    def joined(cls, *parts: "Jumps") -> "Jumps":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Channels(NamedTuple):
    """Jumps and their reverses. The electron gains `releases` along the layers.

    The direction that costs it no energy hardly depends on the gas's temperature. `log_rates` is ln of the forward rate
    without its Boltzmann factor, so that the channels also serve at temperatures near their own.
    """

    periods: np.ndarray
    start: np.ndarray
    end: np.ndarray
    quanta: Array
    releases: Array
    log_rates: Array

    @classmethod
    def of(cls, transitions: Transitions, quanta: Array | float, rates: Array, thermal_energy: float) -> "Channels":
        """From the forward rates in a gas of this k_BT."""
        periods, start, end, gaps = transitions
        releases = gaps - quanta
        logs = (
            np.log(rates, out=np.full(rates.shape, -np.inf), where=rates > 0) - np.minimum(releases, 0) / thermal_energy
        )
        return cls._make(each.ravel() for each in np.broadcast_arrays(periods, start, end, quanta, releases, logs))

    @classmethod
    def joined(cls, *parts: "Channels") -> "Channels":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def jumps(self, thermal_energy: float, lattice_energy: float, weights: Array, degeneracy: Array) -> Jumps:
        """Both ways, for the k_BT of the gas and of the lattice, among states that count by `weights`. Eq. (R7)."""
        forward = np.exp(self.log_rates + np.minimum(self.releases, 0) / thermal_energy) * weights[self.end]
        costs = np.maximum(self.releases, 0) / thermal_energy + np.clip(self.quanta / lattice_energy, -COLDEST, COLDEST)
        back = np.exp(self.log_rates - costs) * (weights * degeneracy)[self.start] / degeneracy[self.end]
        return Jumps.joined(
            Jumps(self.periods, self.start, self.end, self.quanta, forward),
            Jumps(-self.periods, self.end, self.start, -self.quanta, back),
        )
