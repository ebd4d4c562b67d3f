"""The Bloch Hamiltonian of a stack in plane waves, with masses that vary by layer and with energy."""

import numpy as np
from scipy import linalg

from qwip_cli.physics.constants import KINETIC, Array, ComplexArray
from qwip_cli.physics.structure.banded import eigenpairs
from qwip_cli.physics.structure.bloch.basis import BlochBasis
from qwip_cli.physics.structure.stack import Stack

# A basis is cut down to the span of some states if it is larger than this, or if they are that many at each k_z.
LARGE_BASIS, _MANY_STATES = 400, 10
# A step of the potential solves a few k_z, each in a window or two.
_SOLVES = 8


class PlaneWaves(BlochBasis):
    """H(k) = (ħ²/2)(k+G)·[m]⁻¹·(k+G) + [V], where [·] is a matrix of Fourier coefficients. Eq. (M1).

    Inverting [m] converges far faster than taking [1/m].
    """

    def __init__(self, stack: Stack, size: int) -> None:
        super().__init__(stack, size)
        self.reciprocal = 2 * np.pi / stack.period * (np.arange(size) - size // 2)
        self._edges = stack.fourier(stack.potentials, size)
        # With the origin on a mirror plane, if there is one, every matrix is real.
        angle = np.angle(self._edges[1])
        self._shift = np.exp(-1j * angle * np.arange(size))
        self._to_origin = np.exp(1j * angle * (np.arange(size) - size // 2))
        profiles = [self._edges, stack.donor_fourier(size)]
        profiles += [stack.fourier(stack.masses_at(edge), size) for edge in (stack.floor, stack.barrier)]
        self._real = all(
            np.abs((profile * self._shift).imag).max() <= 1e-12 * np.abs(profile).max() for profile in profiles
        )
        self.set_mean_field(None)

    def set_mean_field(self, mean_field: Array | None) -> None:
        coefficients = self._edges.copy()
        if mean_field is not None:
            shared = min(self.size, mean_field.size // 2)
            coefficients[:shared] += np.fft.rfft(mean_field)[:shared] / mean_field.size
        self._potential = self._matrix(coefficients)
        self._subspace: np.ndarray | None = None

    def restrict(self, coefficients: ComplexArray) -> None:
        """Solve from now on in the span of these states and their time-reversed partners.

        States from a few k_z span those in between almost exactly; many of them do so to rounding.
        """
        if self.size <= LARGE_BASIS and coefficients.shape[1] < _MANY_STATES:
            return
        states = (np.concatenate(coefficients) / self._to_origin).T
        states = states.real if self._real else states
        self._subspace = linalg.orth(np.hstack([states, states[::-1].conj()]), rcond=1e-12)

    @property
    def largest_energy(self) -> float:
        return float(KINETIC * self.reciprocal[-1] ** 2 / self.stack.masses_at(self.stack.floor).min())

    def work(self, count: int) -> float:
        return _SOLVES * self.size**3

    def _matrix(self, coefficients: ComplexArray) -> np.ndarray:
        shifted = coefficients * self._shift
        return linalg.toeplitz(shifted.real if self._real else shifted)

    def _inverse_mass(self, energy: float) -> np.ndarray:
        """(ħ²/2)·[m]⁻¹ at one energy."""
        masses = self.stack.masses_at(energy)
        if np.ptp(masses) == 0:
            return KINETIC / masses[0] * np.eye(self.size)
        return KINETIC * np.linalg.inv(self._matrix(self.stack.fourier(masses, self.size)))

    def energies(self, kz: float, count: int) -> Array:
        """The lowest at one k_z. With fixed masses they need no states, which take most of the time."""
        if self.stack.nonparabolic:
            return self.solve(kz, count)[0]
        wavenumbers = kz + self.reciprocal
        return linalg.eigvalsh(self._fixed[0] * np.outer(wavenumbers, wavenumbers) + self._potential)[:count]

    def _pencil(
        self, window: int, series: np.ndarray, kz: float, centre: float, half: float, numbers: range
    ) -> tuple[Array, np.ndarray, np.ndarray]:
        wavenumbers, span = kz + self.reciprocal, self._subspace
        products = np.outer(wavenumbers, wavenumbers)
        matrices = [series[0] * products + self._potential]
        if len(series) > 1:
            identity = np.eye(self.size)
            matrices = [matrices[0] - centre * identity, half * identity - series[1] * products]
        matrix, *metric = matrices if span is None else [span.conj().T @ each @ span for each in matrices]
        values, states = eigenpairs(matrix, metric[0] if metric else None, numbers.start, numbers.stop)
        states = states if span is None else span @ states
        return values, states, wavenumbers[:, None] * states

    def _fluxes(self, series: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        return series @ gradients

    def _coefficients(self, states: np.ndarray, kz: float) -> ComplexArray:
        return states.T * self._to_origin
