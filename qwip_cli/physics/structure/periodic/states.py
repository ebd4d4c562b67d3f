"""The bound states of a periodic stack under bias: one set, which every period repeats.

The states of one period with free ends are the start. Filters in energy, solved on the tilted strip, then give them
their true shapes and tails, which is what a rate between distant states rests on.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError, NoAnswerError
from qwip_cli.physics.constants import Array
from qwip_cli.physics.structure.elements import Hamiltonian
from qwip_cli.physics.structure.periodic.localise import SEPARATE, localising
from qwip_cli.physics.structure.periodic.strip import Strip

# The first filter's width and the least of the later ones, over the barrier height.
_WIDE, _NARROW = 0.15, 1e-3
# The turn, in radians, at which the first localisation ends. A filter undoes the rest anyway.
_FIRST_TURN = 1e-3
# After each later filter: within how many of its widths states mix, and the turn at which that ends.
_FILTERS = ((np.inf, 1e-3), (20.0, 1e-5), (20.0, 1e-8))
# A state fades into the continuum as it comes within this share of the barrier height of the top.
_FADING = 0.03
# Measured: the work of filtering the waves and of finding their matrix elements, for each value that they hold.
_WORK_PER_VALUE = 1200


@dataclass(frozen=True, eq=False)
class PeriodicStates:
    """The states of the strip's home period. In the period d further on, they lie force·d·period lower.

    They are eigenstates, but for pairs split by less than about `resolution`, which are localised.
    """

    strip: Strip
    force: float
    resolution: float
    mean_field: Array  # the many-body potential on the home period
    waves: Array
    work: float = 0.0  # what they took to find, in the unit of limits.SETTLING_WORK

    @cached_property
    def potential(self) -> Array:
        return self.strip.tilted(self.mean_field, self.force)

    @cached_property
    def _elements(self) -> Array:
        return self.strip.elements(self.waves, self.potential)

    @cached_property
    def _means(self) -> Array:
        """⟨H⟩ of each state."""
        return self._elements[1, 0].diagonal() / self._elements[0, 0].diagonal()

    @cached_property
    def positions(self) -> Array:
        return self._elements[2, 0].diagonal() / self._elements[0, 0].diagonal()

    def _differences(self, values: Array, step: float, periods: int = 2) -> Array:
        """values_i - values_j, (d, i, j), where j lies d periods on, and each period adds `step`."""
        return np.subtract.outer(values, values) - step * np.arange(periods)[:, None, None]

    @cached_property
    def dipoles(self) -> Array:
        """⟨i|z|j⟩ with j in the same period and in the next, (2, i, j). It holds only for distinct states."""
        return self._elements[2, :2] - self.positions[:, None] * self._elements[0, :2]

    @cached_property
    def couplings(self) -> Array:
        """⟨i|H|j⟩, likewise. Between eigenstates it is only rounding, and is taken as zero."""
        values = self._elements[1, :2] - self._means[:, None] * self._elements[0, :2]
        copies = np.eye(self._means.size) * np.array([0, 1])[:, None, None]
        resolution = np.maximum(self.resolution, 4 * np.abs(values) * copies)
        return values * (np.abs(self._differences(self._means, -self._drop)) < SEPARATE * resolution)

    @property
    def _drop(self) -> float:
        return self.force * self.strip.period

    @cached_property
    def energies(self) -> Array:
        """⟨H⟩, but for a pair that is only partly localised. That is drawn together by 4·H_ij·z_ij/(z_i - z_j), so
        that heat fills its two wells as it would with the pair wholly localised, or not at all."""
        apart, gaps = self._differences(self.positions, self.strip.period), self._differences(self._means, -self._drop)
        shifts = 2 * self.couplings * self.dipoles * apart / (apart**2 + 1e-8)
        shifts = np.clip(shifts, np.minimum(-gaps / 2, 0), np.maximum(-gaps / 2, 0))
        return self._means + shifts.sum(axis=(0, 2)) - shifts[1].sum(axis=0)

    @property
    def gaps(self) -> Array:
        """E_i - E_j, (2, i, j)."""
        return self._differences(self.energies, -self._drop)

    @cached_property
    def densities(self) -> Array:
        """|ψ|² with its valence parts, (point, state)."""
        return np.sum(self.waves[:, :-1] ** 2, axis=1)

    @property
    def local_energies(self) -> Array:
        """With the tilt at each state's own position taken out."""
        return self.energies + self.force * self.positions

    @cached_property
    def top(self) -> float:
        """Of the barriers, with no tilt."""
        return self.strip.raised_top(self.mean_field)

    @property
    def boundness(self) -> Array:
        """One for a state well below the barrier top, and zero at it."""
        binding = self.top - self.local_energies
        return np.clip(binding / (_FADING * self.strip.height), 0.0, 1.0)

    @cached_property
    def inverse_masses(self) -> Array:
        """1/m along the layers, at the bottom of each subband."""
        mesh = self.strip.mesh
        local = mesh.stack.inverse_masses(mesh.layers[:, None], self.energies - self.potential[:, None])
        return mesh.weights @ (self.waves[:, 0] ** 2 * local)

    def localised(self, blurred: Array, tolerance: float) -> "PeriodicStates":
        """A state mixes with those within its `blurred` range of energy, or near the resolution, and with no others.

        That keeps a shallow state, whose tails the strip cuts off, from spoiling those of a deep one.
        """
        strip, count = self.strip, self._means.size
        near = np.maximum(2 * SEPARATE * self.resolution, np.minimum.outer(blurred, blurred))
        mixed = np.abs(self._differences(self._means, -self._drop, 2 * strip.reach + 1)) <= near
        mixing, work = localising(self._elements * mixed, strip.period, self.force, self.resolution, tolerance)
        flat = self.waves.reshape(-1, count)
        waves = sum(
            strip.moved((flat @ block).reshape(self.waves.shape), d) for d, block in enumerate(mixing, -strip.reach)
        )
        return replace(self, waves=np.asarray(waves), work=self.work + work + _WORK_PER_VALUE * self.waves.size)

    def filtered(self, widths: Array) -> "PeriodicStates":
        return replace(self, waves=self.strip.filtered(self.waves, self.potential, self._means, widths))

    def spreads(self) -> Array:
        """How far in energy each state must reach: over its couplings, and the tilt across it."""
        mesh, off = self.strip.mesh, self._elements[1] - self._means[:, None] * self._elements[0]
        coupled = np.sum(off**2, axis=(0, 2)) + np.sum(off[1:] ** 2, axis=(0, 1))
        variances = mesh.weights @ (self.densities * (mesh.z[:, None] - self.positions) ** 2)
        return 3 * np.sqrt(coupled) + abs(self.force) * np.sqrt(variances)


def _start(strip: Strip, mean_field: Array, force: float) -> tuple[Array, Array]:
    """Energies and ψ on the home period alone. The field mixes the bound states, and does not change their number."""
    home = strip.home
    potential, top = home.edges + mean_field, strip.raised_top(mean_field)
    energies, parts = Hamiltonian(home, potential, (float(potential.min()) + strip.height / 4, top)).below(top)
    count = energies.size
    if not count:
        raise NoAnswerError("no level lies below the barrier top; make the wells wider or deeper, or lower the doping")
    if count**2 * strip.mesh.z.size > limits.STATE_WORK:
        raise InputError(
            f"layer: the period has {count} levels, and at most {int((limits.STATE_WORK / strip.mesh.z.size) ** 0.5)} "
            "can be paired in one this long. Give one period, with fewer or narrower wells"
        )
    position = np.einsum("pzi,z,pzj->ij", parts, home.weights * home.z, parts, optimize=True)
    energies, mixing = np.linalg.eigh(np.diag(energies) - force * position)
    return energies, parts[0] @ mixing


def periodic_states(
    strip: Strip, mean_field: Array, force: float, resolution: float, rough: bool = False
) -> PeriodicStates:
    """The states under `force`, meV/nm, in the band edge plus the periodic potential `mean_field`.

    `rough` ones have had the first filter alone. Their charge is right, but not their tails or the shallowest levels.
    """
    energies, values = _start(strip, mean_field, force)
    potential, wide = strip.tilted(mean_field, force), np.full(energies.size, _WIDE * strip.height)
    waves = strip.filtered(strip.from_home(values, potential, energies), potential, energies, wide)
    states = PeriodicStates(strip, force, resolution, mean_field, waves).localised(np.inf * wide, _FIRST_TURN)
    for blur, tolerance in () if rough else _FILTERS:
        widths = states.spreads() + _NARROW * strip.height
        states = states.filtered(widths).localised(blur * widths, tolerance)
    bound = states.boundness > 0
    if not bound.any():
        raise NoAnswerError("under this bias no level stays below the barrier top; lower the bias")
    return replace(states, waves=states.waves[..., bound])
