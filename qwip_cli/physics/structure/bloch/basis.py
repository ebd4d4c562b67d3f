"""The Bloch states of a stack whose masses vary by layer and with energy, in any basis."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.structure.stack import Stack

# Kane masses stop changing this far (meV) above the barrier top, where the model has lost its meaning.
KANE_RANGE = 1000.0
# Energy is cut into windows of this share of the smallest gap, though of no less than this many meV.
_WINDOW, _NARROWEST_WINDOW = 0.2, 40.0
# meV. States that lie closer must come from one solve, or they would not be orthogonal.
_DEGENERATE = 0.02
_NODES = chebyshev.chebpts1(4)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, 3))


class BlochBasis(ABC):
    """States are columns of values whose plain inner product is the integral over a period.

    Whatever the basis, they are handed out as the coefficients of `size` plane waves.
    """

    def __init__(self, stack: Stack, size: int) -> None:
        self.stack, self.size = stack, size
        gaps = [layer.kane.gap for layer in stack.layers if layer.kane]
        self._window_width = max(_WINDOW * min(gaps), _NARROWEST_WINDOW) if gaps else np.inf
        self._top_window = int(np.ceil((stack.barrier + KANE_RANGE - stack.floor) / self._window_width))
        # The energy from which the masses stay as they are.
        self._frozen = stack.floor + self._top_window * self._window_width if gaps else 0.0
        self._windows: dict[int, np.ndarray] = {}

    @abstractmethod
    def set_mean_field(self, mean_field: Array | None) -> None:
        """Replace the potential that adds to the band edges. It is sampled on a uniform grid over the period."""

    def restrict(self, coefficients: ComplexArray) -> None:  # noqa: B027
        """Take the hint that these states (k_z, state, G) span all that will be asked for."""

    @property
    @abstractmethod
    def largest_energy(self) -> float:
        """Of the basis, which sets the rounding."""

    @abstractmethod
    def work(self, count: int) -> float:
        """Of solving for this many bands at a few k_z in a new potential, in the unit of limits.SETTLING_WORK."""

    @abstractmethod
    def _inverse_mass(self, energy: float) -> np.ndarray:
        """ħ²/2m at one energy, in the form that `_fluxes` and `_pencil` take."""

    @abstractmethod
    def _pencil(
        self, window: int, series: np.ndarray, kz: float, centre: float, half: float, numbers: range
    ) -> tuple[Array, np.ndarray, np.ndarray]:
        """The states of these numbers, if ħ²/2m is series[0] + x·series[1] at the energy centre + x·half.

        It gives their x, their values, and -i·d/dz of those. A series of one term comes with a half of one.
        """

    @abstractmethod
    def _fluxes(self, series: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        """Each term of a series, applied to each state's gradient."""

    @abstractmethod
    def _coefficients(self, states: np.ndarray, kz: float) -> ComplexArray:
        """(state, G), with z = 0 at the first layer's start."""

    @cached_property
    def _fixed(self) -> np.ndarray:
        return self._inverse_mass(self._frozen)[None]

    def _solve_fixed(self, kz: float, numbers: range) -> tuple[Array, np.ndarray, np.ndarray]:
        energies, states, gradients = self._pencil(self._top_window, self._fixed, kz, 0.0, 1.0, numbers)
        return energies, states, self._fluxes(self._fixed, gradients)[0]

    def _solve_window(self, window: int, kz: float, numbers: range) -> tuple[Array, np.ndarray, np.ndarray]:
        """Those of the states that lie in one energy window, for an energy-dependent mass.

        There 1/m is a cubic in energy. Its linear part gives a Hermitian pencil for the states, and the
        Rayleigh functional of the whole cubic gives their energies.
        """
        half = self._window_width / 2
        centre = self.stack.floor + (2 * window + 1) * half
        if window not in self._windows:
            samples = np.array([self._inverse_mass(centre + half * node) for node in _NODES])
            self._windows[window] = np.tensordot(_FIT, samples, 1)
        series = self._windows[window]
        offsets, states, gradients = self._pencil(window, series, kz, centre, half, numbers)
        take = int(np.sum(offsets <= 1))
        while 0 < take < offsets.size and half * (offsets[take] - offsets[take - 1]) < _DEGENERATE:
            take += 1
        offsets, states, gradients = offsets[:take], states[:, :take], gradients[:, :take]
        fluxes = self._fluxes(series, gradients)
        kinetic = np.einsum("gn,pgn->pn", gradients.conj(), fluxes).real
        # The pencil's norm counts the valence-band part of each state, and leaves x = offset + higher terms.
        x = offsets
        for _ in range(3):
            near = np.clip(x, -1.5, 1.5)
            x = offsets + kinetic[2] * (2 * near**2 - 1) + kinetic[3] * (4 * near**3 - 3 * near)
        norm = np.sqrt(half / np.maximum(1 - 4 * kinetic[2] * near - kinetic[3] * (12 * near**2 - 3), 0.1))
        flux = np.einsum("np,pgn->gn", chebyshev.chebvander(near, 3), fluxes)
        return centre + half * x, states * norm, flux * norm

    def solve(self, kz: float, count: int) -> tuple[Array, ComplexArray, ComplexArray]:
        """The lowest states at one k_z: energies (band), coefficients (band, G), and ħv (band, band)."""
        parts, done = [], 0
        for window in range(self._top_window):
            if done < count:
                parts.append(self._solve_window(window, kz, range(done, count)))
                done += parts[-1][0].size
        if done < count:
            parts.append(self._solve_fixed(kz, range(done, count)))
        energies, states, fluxes = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        half_velocity = states.conj().T @ fluxes
        return energies, self._coefficients(states, kz), (half_velocity + half_velocity.conj().T).astype(complex)
