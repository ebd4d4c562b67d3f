"""A few periods of a tilted stack, on which the states of the middle one and their tails are solved.

With Kane masses a state has parts in the two valence bands. With them the Hamiltonian is linear, so its states are
orthogonal whatever their energies. A wave is an array (point, part, state): ψ, any valence parts, and then ψ'.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.structure.elements import Mesh
from qwip_cli.physics.structure.height import barrier_top
from qwip_cli.physics.structure.stack import Stack

# On each side, the strip has one more period for each time that a period's ∫κ dz goes into this, up to a limit.
_OPAQUE, _MOST_REACH = 20.0, 4
# The floor of a polar period is one deep corner, from which its barriers look far more opaque than they are.
_POLAR_OPAQUE = 60.0
# States are filtered this many at a time.
_AT_ONCE = 8


class Strip:
    """`reach` periods on each side of `home`, which runs from the middle of one main barrier to that of the next.

    z is the stack's own. Levels count as bound below `top`.
    """

    def __init__(self, stack: Stack, fineness: float) -> None:
        self.period, self.top = stack.period, barrier_top(stack)
        self.height = self.top - stack.floor
        # `evened` may move z = 0 to the start of the layer that straddles it.
        joined, whole = stack.evened(), stack.evened(periodic=False)
        moved = whole.layers[-1].thickness * (len(joined.layers) < len(whole.layers))
        start = joined.barrier_centre - moved
        layers = joined.between(joined.barrier_centre, joined.barrier_centre + self.period, thinnest=1e-7)
        decays = np.sqrt(layers.masses_at(stack.floor) * (layers.potentials - stack.floor) / KINETIC)
        opaque = _POLAR_OPAQUE if stack.has_built_in_fields else _OPAQUE
        self.reach = min(1 + int(opaque / (decays @ layers.thicknesses)), _MOST_REACH)
        self.home = Mesh(layers, start, self.top, fineness)
        self.points = self.home.z.size
        self._fineness = fineness
        self.mesh = mesh = self._spanning(2 * self.reach + 1)
        self._divergence = (mesh.gradient.T * mesh.weights).tocsr()

        mass, gap, split_off, kane_energy = mesh.stack.mass_table[:, mesh.layers]
        bands = 2 * stack.nonparabolic
        self._gaps = np.column_stack([gap, gap + split_off])[:, :bands]
        self._couplings = np.sqrt(KINETIC * np.outer(kane_energy, (2 / 3, 1 / 3)))[:, :bands]
        self._remote = KINETIC / mass - np.sum(self._couplings**2 / self._gaps, axis=1)

    def _spanning(self, periods: int, before: int | None = None) -> Mesh:
        start = float(self.home.z[0]) - (before or self.reach) * self.period
        return Mesh(Stack(self.home.stack.layers * periods), start, self.top, self._fineness)

    @cached_property
    def longer(self) -> Mesh:
        """With one more period at its end, so that it holds the next period's states too."""
        return self._spanning(2 * self.reach + 2)

    @cached_property
    def near(self) -> Mesh:
        """The home period and its two neighbours."""
        return self._spanning(3, before=1)

    @property
    def near_points(self) -> slice:
        return slice((self.reach - 1) * self.points, (self.reach + 2) * self.points)

    def tilted(self, mean_field: Array, force: float) -> Array:
        """The band edge on the strip, with a periodic potential given on `home`, and no tilt at z = 0."""
        return self.mesh.edges + np.tile(mean_field, 2 * self.reach + 1) - force * self.mesh.z

    def raised_top(self, mean_field: Array) -> float:
        """`top`, with the mean of a periodic potential over the barriers."""
        home = self.home
        return self.top + float(np.average(mean_field, weights=home.weights * (home.edges - home.stack.floor)))

    def from_home(self, values: Array, potential: Array, energies: Array) -> Array:
        """Waves with ψ (point, state) on `home`, and nothing beyond."""
        nodes = np.empty((self.home.size, energies.size))
        nodes[self.home.nodes] = values
        middle = slice(self.reach * self.points, (self.reach + 1) * self.points)
        slopes = self.home.gradient @ nodes
        distances = np.abs(energies - potential[middle, None, None] + self._gaps[middle, :, None])
        valence = self._couplings[middle, :, None] * slopes[:, None] / np.maximum(distances, 1.0)
        waves = np.zeros((self.mesh.z.size, valence.shape[1] + 2, energies.size))
        waves[middle] = np.concatenate([values[:, None], valence, slopes[:, None]], axis=1)
        return waves

    def filtered(self, waves: Array, potential: Array, energies: Array, widths: Array) -> Array:
        """[γ²/((H - E)² + γ²)]² on each wave: what lies further than γ from its energy fades."""
        groups = [slice(n, n + _AT_ONCE) for n in range(0, energies.size, _AT_ONCE)]
        filtered = [self._filtered(waves[..., each], potential, energies[each], widths[each]) for each in groups]
        return np.concatenate(filtered, axis=2)

    def _filtered(self, waves: Array, potential: Array, energies: Array, widths: Array) -> Array:
        """Twice γ·Im (H - E - iγ)⁻¹, with the valence parts eliminated."""
        mesh, kinetic = self.mesh, energies + 1j * widths - potential[:, None]
        inverse = 1 / (kinetic[:, None] + self._gaps[..., None])
        admixtures = self._couplings[..., None] * inverse
        stiffness = self._remote[:, None] + np.einsum("zv,zvn->zn", self._couplings, admixtures)
        factors = [_BandFactor(lower) for lower in np.moveaxis(mesh.lower_bands(stiffness, -kinetic), 2, 0)]
        for _ in range(2):
            valence = waves[:, 1:-1]
            sources = mesh.gather @ waves[:, 0] + self._divergence @ np.sum(admixtures * valence, axis=1)
            nodes = np.column_stack([each.solve(source) for each, source in zip(factors, sources.T, strict=True)])
            slopes = (mesh.gradient @ nodes)[:, None]
            parts = [nodes.imag[mesh.nodes, None], (admixtures * slopes).imag - inverse.imag * valence, slopes.imag]
            waves = widths * np.concatenate(parts, axis=1)
        return waves

    def elements(self, waves: Array, potential: Array) -> Array:
        """⟨i|X|j moved on by d periods⟩ for X = 1, H and z: (3, d, i, j), with d from 0 to twice the reach."""
        count, weights = waves.shape[-1], self.mesh.weights[:, None, None]
        values, valence, slopes = waves[:, :1], waves[:, 1:-1], waves[:, -1:]
        couplings, here = self._couplings[..., None], potential[:, None, None]
        plain = np.concatenate([values, valence, 0 * slopes], axis=1)
        energy = [
            here * values,
            couplings * slopes + (here - self._gaps[..., None]) * valence,
            self._remote[:, None, None] * slopes + np.sum(couplings * valence, axis=1, keepdims=True),
        ]
        bras = np.concatenate([plain, np.concatenate(energy, axis=1), self.mesh.z[:, None, None] * plain], axis=2)
        bras, kets = (weights * bras).reshape(-1, 3 * count), waves.reshape(-1, count)
        step = self.points * waves.shape[1]
        rows = [bras[d * step :].T @ kets[: len(kets) - d * step] for d in range(2 * self.reach + 1)]
        return np.reshape(rows, (-1, 3, count, count)).swapaxes(0, 1)

    def moved(self, values: Array, periods: int) -> Array:
        """Values along the strip, some periods further on. What leaves it is lost."""
        result = np.roll(values, periods * self.points, axis=0)
        result[slice(periods * self.points, None) if periods < 0 else slice(periods * self.points)] = 0
        return result

    def folded(self, values: Array) -> Array:
        """The sum over all periods, on `home`."""
        return values.reshape(-1, self.points, *values.shape[1:]).sum(axis=0)


class _BandFactor:
    """The LU factors of a complex symmetric band matrix, given by its lower bands."""

    def __init__(self, lower: np.ndarray) -> None:
        self._width = width = len(lower) - 1
        bands = np.zeros((3 * width + 1, lower.shape[1]), complex, order="F")
        bands[2 * width :] = lower
        for n in range(1, width + 1):
            bands[2 * width - n, n:] = lower[n, :-n]
        self._factor, self._pivots, _ = lapack.zgbtrf(bands, width, width, overwrite_ab=True)

    def solve(self, source: np.ndarray) -> np.ndarray:
        return lapack.zgbtrs(self._factor, self._width, self._width, source, self._pivots)[0]
