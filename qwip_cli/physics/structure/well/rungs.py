"""The levels that a biased well holds, and the states above them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.structure.elements import Hamiltonian
from qwip_cli.physics.structure.well.biased import BiasedStates

# A level fades into the continuum as it comes within these shares of the well's depth of its edge.
_FADING = (0.02, 0.08)
_MOST_RUNGS = 12


@dataclass(frozen=True, eq=False)
class Rungs:
    """Every state of the levelled well.

    The first few are its bound levels. Each counts as one by its weight, and otherwise as part of the continuum,
    which begins at `edge`.
    """

    states: BiasedStates
    weights: Array
    edge: float

    @classmethod
    def of(cls, states: BiasedStates) -> "Rungs":
        energies = states.energies
        edge = float(states.levelled[states.cell.nearness(states.mesh.z) == 0].min(initial=states.levelled.max()))
        binding = (edge - energies[:_MOST_RUNGS]) / max(edge - energies[0], 1e-9)
        weights = np.interp(binding, _FADING, (0.0, 1.0))
        weights[0] = 1.0
        return cls(states, weights[weights > 0], edge)

    @property
    def energies(self) -> Array:
        return self.states.energies

    @cached_property
    def waves(self) -> Array:
        """(part, point, state)."""
        return Hamiltonian(self.states.mesh, self.states.levelled, self.states.anchors).solve()[1]

    @property
    def levels(self) -> Array:
        return self.energies[: self.weights.size]

    def weights_of(self, count: int) -> Array:
        """Those of the first `count` states."""
        return np.pad(self.weights, (0, count))[:count]
