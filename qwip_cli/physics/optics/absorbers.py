"""The subbands of a biased well that hold electrons, and so absorb."""

from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.structure.elements import Hamiltonian
from qwip_cli.physics.structure.well.biased import BiasedStates

# Subbands with a smaller share of the electrons, and any beyond this many, do not absorb.
_EMPTY = 1e-4
_MOST_SUBBANDS = 12


@dataclass(frozen=True, eq=False)
class Absorbers:
    """Subbands at the electrons' mean k², `square`. `levels` are their bottoms; `waves` is (part, point, subband)."""

    sheets: Array
    levels: Array
    energies: Array
    waves: Array
    square: float

    @classmethod
    def of(cls, states: BiasedStates, temperature: float, in_plane: bool) -> "Absorbers":
        """With `in_plane`, the electrons move along the layers, which lowers a Kane well's lines."""
        filling, mesh = states.filling(temperature), states.mesh
        sheets = (filling.sheet_density(states.energies) * states.owned)[:_MOST_SUBBANDS]
        levels = states.energies[:_MOST_SUBBANDS]
        square = float(np.average(filling.in_plane_energy(levels), weights=sheets)) * states.mass / KINETIC * in_plane
        energies, waves = levels, states.waves[..., : levels.size]
        if square:
            energies, waves = Hamiltonian(mesh, states.levelled, states.anchors, square).solve(levels.size, levels[-1])
        # Electrons above the barrier are free carriers, which this model does not let absorb.
        inside = (mesh.weights * states.cell.nearness(mesh.z)) @ np.sum(waves**2, axis=0)
        sheets[1:] *= np.interp(inside[1:], (0.5, 0.9), (0.0, 1.0))
        return cls(sheets, levels, energies, waves, square)

    def only(self, chosen: np.ndarray, sheets: Array) -> "Absorbers":
        return Absorbers(sheets, self.levels[chosen], self.energies[chosen], self.waves[..., chosen], self.square)

    def occupied(self) -> "Absorbers":
        chosen = np.flatnonzero(self.sheets > _EMPTY * self.sheets.max())
        return self.only(chosen, self.sheets[chosen])
