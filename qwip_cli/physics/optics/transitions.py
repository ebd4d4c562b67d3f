"""Absorption between the bound states of a periodic stack, as modes that the transitions' own fields couple."""

from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import COULOMB, Array
from qwip_cli.physics.materials.permittivity import Dielectric
from qwip_cli.physics.optics.absorption import line_shape
from qwip_cli.physics.scattering.pairs import Pairs
from qwip_cli.physics.structure.filling import Subbands

# Transitions weaker than this share of the strongest are dropped, as are any beyond this many.
_FAINT, _MOST_TRANSITIONS = 1e-8, 80


@dataclass(frozen=True, eq=False)
class Modes:
    """`shares` (mode, transition) says what each mode is made of.

    A transition belongs to one of `pairs`, and runs from its first state to its second if `rising`.
    """

    energies: Array
    strengths: Array  # N·E·|z|²
    shares: Array
    pairs: np.ndarray
    rising: np.ndarray

    @property
    def mean_energy(self) -> float:
        return float(np.average(self.energies, weights=self.strengths))

    def spectra(self, photon: Array, widths: Array) -> Array:
        """Each as a damped oscillator, (mode, photon), per meV."""
        return self.strengths[:, None] * line_shape(photon, self.energies[:, None], widths[:, None])


def modes_of(pairs: Pairs, subbands: Subbands, screening: Dielectric | None, in_plane: bool) -> Modes:
    """With `screening`, Ω² are the eigenvalues of E²δ + 2√(NE·N'E')·(e²/ε)·∫P·P', where dP/dz = ψ·ψ'. Eq. (O6).

    With `in_plane`, the electrons move along the layers with their mean k², which lowers a Kane well's lines.
    """
    states, rising = pairs.states, pairs.gaps < 0

    def lower_and_upper(values: Array) -> Array:
        return np.where(rising, pairs.of_both(values), pairs.of_both(values)[::-1])

    lower, upper = lower_and_upper(subbands.sheets / subbands.weights)
    absorbing = np.maximum(lower - upper, 0) * pairs.of_both(subbands.weights).prod(axis=0)
    light, heavy = lower_and_upper(states.inverse_masses)
    lowering = in_plane * lower_and_upper(subbands.in_plane_energies)[0] * (1 - heavy / light)
    energies = np.maximum(np.abs(pairs.gaps) - lowering, np.abs(pairs.gaps) / 2)
    dipoles = states.dipoles[pairs.index]
    strengths = absorbing * energies * dipoles**2
    chosen = np.argsort(-strengths)[: min(np.sum(strengths >= _FAINT * strengths.max()), _MOST_TRANSITIONS)]

    energies, roots = energies[chosen], np.sqrt(absorbing * energies)[chosen]
    matrix = np.diag(energies**2)
    if screening:
        strip = states.strip
        # Every period is polarised alike, so a transition also feels those of its neighbours.
        fields = strip.folded(strip.mesh.cumulative(pairs.overlaps.charge[:, chosen]))
        # Inside a phonon band ε is negative, and no such mode exists.
        fields *= roots / np.sqrt(np.maximum(screening.permittivity(energies).real, screening.optical / 2))
        matrix += 2 * COULOMB * (fields.T * strip.home.weights) @ fields
    squares, vectors = np.linalg.eigh(matrix)
    amplitudes = (roots * dipoles[chosen]) @ vectors
    return Modes(np.sqrt(np.abs(squares)), amplitudes**2 + 1e-300, vectors.T**2, chosen, rising[chosen])
