"""The Coulomb interaction between the transitions of two electrons, screened by the gas as a matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.physics.constants import COULOMB, KINETIC, Array
from qwip_cli.physics.scattering.overlaps import coulomb_potentials
from qwip_cli.physics.scattering.wavevectors import Wavevectors
from qwip_cli.physics.structure.elements import Mesh
from qwip_cli.physics.structure.filling import Subbands, density_of_states

WAVEVECTORS = Wavevectors(largest=3.0, tabulated=193)
# The periods by which a partner lies further on, around a ring, in the order of a Fourier transform.
SHIFTS = np.array([0, 1, 2, -2, -1])
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def _polarisabilities(subbands: Subbands, states: np.ndarray) -> Array:
    """The static Π(q) of each of these subbands, (q, state). Eq. (R16)."""
    energies = np.outer(np.exp(2 * WAVEVECTORS.solved), 1 - ((_POINTS + 1) / 2) ** 2) * KINETIC / (4 * subbands.mass)
    exponents = subbands.reduced_fermi[states, None, None] - energies / subbands.thermal_energy
    occupations = np.exp(-np.logaddexp(0, -exponents) if subbands.degenerate else exponents)
    return density_of_states(subbands.mass) * subbands.weights[states] * (occupations @ _WEIGHTS / 2).T


@dataclass(frozen=True, eq=False)
class Interaction:
    """Between each of the `charges` ρ, (point, column), and those columns that are `partners`.

    In a periodic stack, one period is `points` of the mesh and `period` nm; a single well has zero for both.
    """

    mesh: Mesh
    charges: Array
    partners: np.ndarray
    permittivity: float
    points: int = 0
    period: float = 0.0

    @property
    def shifts(self) -> np.ndarray:
        return SHIFTS if self.points else SHIFTS[:1]

    def _shifted(self, potentials: Array, q: float) -> Array:
        """(shift, point, partner). Beyond the mesh they fall as exp(-q·distance)."""
        if not self.points:
            return potentials[None]
        z = self.mesh.z
        sources = np.arange(z.size) - self.points * self.shifts[:, None]
        places = z - self.period * self.shifts[:, None]
        beyond = np.maximum(z[0] - places, 0) + np.maximum(places - z[-1], 0)
        return potentials[np.clip(sources, 0, z.size - 1)] * np.exp(-q * beyond)[..., None]

    @cached_property
    def _bare(self) -> Array:
        """(e²/2εq)·∬ρ(z)·ρ'(z')·exp(-q|z - z'|), (q, shift, column, partner), with its images around the ring."""
        mesh, rows = self.mesh, []
        sources, weighted = mesh.gather @ self.charges[:, self.partners], (self.charges.T * mesh.weights)
        for q in np.exp(WAVEVECTORS.solved).tolist():
            values = weighted @ self._shifted(coulomb_potentials(mesh, q, sources)[mesh.nodes], q)
            if self.points:
                ratio, shifts = np.exp(-q * self.period), SHIFTS[:, None, None]
                values = values + (values[2] * ratio ** (3 + shifts) + values[3] * ratio ** (3 - shifts)) / (
                    1 - ratio**5
                )
            rows.append(values)
        return COULOMB / self.permittivity * np.array(rows)

    def screened(self, subbands: Subbands, states: np.ndarray) -> Array:
        """V = v - v·(1 + Π·v)⁻¹·Π·v, meV·nm². The last partners are the |ψ|² of these `states`. Eq. (R16)."""
        if not states.size:
            return self._bare
        bare, own = np.fft.rfft(self._bare, axis=1), self.partners[-states.size :]
        induced = _polarisabilities(subbands, states)[:, None, :, None] * bare[:, :, own]
        charges = np.linalg.solve(np.eye(states.size) + induced[..., -states.size :], induced)
        return np.fft.irfft(bare - bare[..., -states.size :] @ charges, self.shifts.size, axis=1)

    @cached_property
    def exchange_factors(self) -> Array:
        """1 - s/2, where s is the overlap of the two |ρ|: (shift, column, partner). Eq. (R17)."""
        sizes = np.abs(self.charges)
        sizes = sizes / np.sqrt(self.mesh.weights @ sizes**2 + 1e-300)
        return 1 - (sizes.T * self.mesh.weights) @ self._shifted(sizes[:, self.partners], 1e3) / 2
