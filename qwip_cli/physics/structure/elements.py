"""A basis that follows the layers: Gauss-Lobatto polynomials within each, which converge exponentially."""

import math
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.structure.banded import lowest_modes, modes_within
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.stretches import Stretch, thinned_basis

# The phase or decay, k·h, that one element spans at most.
_LONGEST = 8.0
_FIRST_GUESS = 16
# The inside of a layer begins this many elements from its faces, and counts as a stretch from this many on.
_FROM_FACES, _LEAST_STRETCH = 3, 6


@cache
def _reference(order: int) -> tuple[Array, Array, Array, Array]:
    """On [0, 1]: the points, their weights, and the matrices that differentiate and integrate from zero."""
    top = legendre.Legendre.basis(order)
    x = np.concatenate([[-1.0], np.sort(top.deriv().roots().real), [1.0]])
    x = (x - x[::-1]) / 2
    series = np.linalg.inv(legendre.legvander(x, order))
    derivative = legendre.legval(x, legendre.legder(series)).T
    integral = legendre.legval(x, legendre.legint(series, lbnd=-1)).T
    return (x + 1) / 2, 1 / (order * (order + 1) * top(x) ** 2), 2 * derivative, integral / 2


def _order(phase: float) -> int:
    """The degree that holds levels to about 0.001 meV in an element of this k·h."""
    return math.ceil(1.6 + 1.1 * phase) if phase > 0.02 else 1


class Mesh:
    """The points of every element from z = `start` on. An interface is two points, one in each layer, and one node.

    It resolves waves up to the energy `ceiling`, and their decay down to the lowest band edge. `fineness`
    multiplies the wavenumbers that it resolves.
    """

    def __init__(self, stack: Stack, start: float, ceiling: float, fineness: float = 1.0) -> None:
        self.stack, self.ceiling = stack, ceiling
        elements: list[tuple[int, float, int]] = []  # layer, length, order
        for number, layer in enumerate(stack.layers):
            energy = max(ceiling - layer.potential, layer.potential - stack.floor)
            phase = fineness * layer.thickness * math.sqrt(layer.mass_at(ceiling) * energy / KINETIC)
            count = max(math.ceil(phase / _LONGEST), 1)
            elements += [(number, layer.thickness / count, _order(phase / count))] * count
        layers, lengths, orders = (np.array(column) for column in zip(*elements, strict=True))
        starts = start + np.cumsum(lengths) - lengths
        self.z: Array = np.concatenate(
            [a + h * _reference(p)[0] for a, h, p in zip(starts, lengths, orders, strict=True)]
        )
        self.weights: Array = np.concatenate([h * _reference(p)[1] for _, h, p in elements])
        self.layers = np.repeat(layers, orders + 1)
        self.nodes = np.arange(self.z.size) - np.repeat(np.arange(orders.size), orders + 1)
        self.size = int(self.nodes[-1]) + 1
        self._lengths, self._orders, self._first_points = lengths, orders, np.cumsum(orders + 1) - orders - 1

    @property
    def edges(self) -> Array:
        """The bare band edge at each point."""
        return self.stack.potentials[self.layers]

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The insides of the thick layers."""
        found, layers = [], self.layers[self._first_points]
        for layer in np.flatnonzero(np.bincount(layers) >= 2 * _FROM_FACES + _LEAST_STRETCH):
            elements = np.flatnonzero(layers == layer)[_FROM_FACES:-_FROM_FACES]
            first, end = self._first_points[[elements[0], elements[-1] + 1]]
            places = np.add.outer(np.arange(elements.size), _reference(self._orders[elements[0]])[0][:-1]).ravel()
            nodes, length = slice(self.nodes[first], self.nodes[end]), float(self.z[end] - self.z[first])
            found.append(Stretch(length, slice(first, end), nodes, tuple(places / elements.size)))
        return found

    @cached_property
    def gradient(self) -> sparse.csr_array:
        """d/dz, from values at the nodes to slopes at the points."""
        blocks = [_reference(order)[2] / length for length, order in zip(self._lengths, self._orders, strict=True)]
        return self._by_element(blocks, self.nodes[self._first_points])

    def _by_element(self, blocks: list[Array], first_columns: np.ndarray) -> sparse.csr_array:
        """A square block in the rows of each element's points."""
        sizes = self._orders + 1
        per_row = np.repeat(sizes, sizes)
        row_starts = np.append(0, np.cumsum(per_row))
        columns = np.arange(row_starts[-1]) + np.repeat(np.repeat(first_columns, sizes) - row_starts[:-1], per_row)
        return sparse.csr_array((np.concatenate(blocks, axis=None), columns, row_starts))

    def sampling(self, z: Array) -> sparse.csr_array:
        """From values at the points to their polynomials' values at `z`."""
        lengths, orders, first_points = self._lengths, self._orders, self._first_points
        elements = np.searchsorted(self.z[first_points[1:]], z, side="right")
        places = 2 * (z - self.z[first_points[elements]]) / lengths[elements] - 1
        parts = []
        for order in np.unique(orders).tolist():
            rows = np.flatnonzero(orders[elements] == order)[:, None]
            series = np.linalg.inv(legendre.legvander(2 * _reference(order)[0] - 1, order))
            values = legendre.legvander(places[rows[:, 0]], order) @ series
            entries = np.broadcast_arrays(values, rows, first_points[elements[rows]] + np.arange(order + 1))
            parts.append([each.ravel() for each in entries])
        values, rows, points = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (rows, points)), shape=(z.size, self.z.size))

    def cumulative(self, values: Array) -> Array:
        """∫ from the start to each point, along the first axis."""
        within = self._within_elements @ values
        totals = within[self._first_points + self._orders]
        return within + np.repeat(np.cumsum(totals, axis=0) - totals, self._orders + 1, axis=0)

    @cached_property
    def _within_elements(self) -> sparse.csr_array:
        blocks = [length * _reference(order)[3] for length, order in zip(self._lengths, self._orders, strict=True)]
        return self._by_element(blocks, self._first_points)

    @cached_property
    def gather(self) -> sparse.csr_array:
        """∫ of each node's polynomial times values at the points."""
        return sparse.csr_array((self.weights, (self.nodes, np.arange(self.z.size))))

    @cached_property
    def _stiffness(self) -> sparse.csr_array:
        """From a coefficient at the points to the lower bands, flattened, of -d/dz·coefficient·d/dz."""
        lengths, orders, first_points, parts = self._lengths, self._orders, self._first_points, []
        for order in np.unique(orders).tolist():
            _, weights, derivative, _ = _reference(order)
            row, column = np.tril_indices(order + 1)
            starts = first_points[orders == order, None, None]
            values = weights[:, None] * derivative[:, row] * derivative[:, column]
            entries = (
                values / lengths[orders == order, None, None],
                (row - column) * self.size + self.nodes[starts] + column,
                starts + np.arange(order + 1)[:, None],
            )
            parts.append([each.ravel() for each in np.broadcast_arrays(*entries)])
        values, places, points = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (places, points)), shape=((orders.max() + 1) * self.size, self.z.size))

    def lower_bands(self, coefficient: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
        """-d/dz·coefficient·d/dz + diagonal, with free ends, as LAPACK stores a symmetric band matrix.

        Any axis of the two after that of the points comes last.
        """
        bands = (self._stiffness @ coefficient).reshape(-1, self.size, *coefficient.shape[1:])
        bands[0] += self.gather @ diagonal
        return bands


class Hamiltonian:
    """-(ħ²/2)·d/dz·(1/m)·d/dz + ħ²k²/2m + V on a mesh, with ψ' = 0 at both ends. Eq. (S4).

    A Kane mass follows the energy above the local `potential`. Here 1/m is the straight line through its
    values at two `anchors`, so one Hermitian pencil is exact at both, and all its states are orthogonal.
    `in_plane` is k² along the layers, nm⁻².
    """

    def __init__(self, mesh: Mesh, potential: Array, anchors: tuple[float, float], in_plane: float = 0.0) -> None:
        self.mesh, self.potential, self._in_plane = mesh, potential, in_plane
        low, high = (self.inverse_mass(energy) for energy in anchors)
        self._slope = (high - low) / (anchors[1] - anchors[0])
        self._intercept = low - self._slope * anchors[0]

    def inverse_mass(self, energy: float) -> Array:
        return self.mesh.stack.inverse_masses(self.mesh.layers, energy - self.potential)

    def _bands(self, inverse_mass: Array, diagonal: Array | float) -> Array:
        return self.mesh.lower_bands(KINETIC * inverse_mass, diagonal + KINETIC * inverse_mass * self._in_plane)

    def _wavenumbers(self, energy: float) -> Array:
        inverse_mass = np.maximum(self._intercept + self._slope * energy, 1e-6)
        return np.sqrt(np.maximum(energy - self.potential, 0) / (KINETIC * inverse_mass))

    def solve(self, count: int | None = None, top: float | None = None) -> tuple[Array, Array]:
        """All energies or the lowest, and each state's conduction and valence parts, (part, point, state), nm^-1/2.

        Given a `top`, a few states may stand for all those above that energy. That saves most of a thick layer's work.
        """
        mesh, pencil = self.mesh, (self._bands(self._intercept, self.potential), self._bands(-self._slope, 1.0))
        basis = None if top is None else thinned_basis(mesh.size, mesh.stretches, self._wavenumbers(top))
        if basis is None:
            energies, vectors = lowest_modes(*pencil, count or mesh.size, float(self.potential.min()) - 1)
        else:
            energies, vectors = modes_within(basis, *pencil, count or mesh.size)
        return energies, self.parts(vectors[mesh.nodes], mesh.gradient @ vectors)

    def parts(self, values: Array, slopes: Array) -> Array:
        """From ψ and ψ', (point, state)."""
        valence = KINETIC * np.abs(self._slope)[:, None]
        parts = np.array([values, slopes])
        parts *= np.sqrt([1 + valence * self._in_plane, valence])
        return parts

    def below(self, top: float) -> tuple[Array, Array]:
        """As `solve`, for the states below an energy."""
        count = _FIRST_GUESS
        while (found := self.solve(count))[0][-1] < top and count < self.mesh.size:
            count *= 4
        return found[0][found[0] < top], found[1][..., found[0] < top]

    def exact_energy(self, energy: float, state: Array) -> float:
        """A state's energy with the true masses in place of the straight line, for a level between the anchors or
        beyond them. This is the Rayleigh functional, so the state's own error counts only squared."""
        mesh, values = self.mesh, np.empty(self.mesh.size)
        values[mesh.nodes] = state[0]
        squares = KINETIC * mesh.weights * (mesh.gradient @ values) ** 2
        exact = energy
        for _ in range(3):
            exact = energy + float(squares @ (self.inverse_mass(exact) - self._intercept - self._slope * exact))
        return exact


def products(first: Array, second: Array) -> Array:
    """ψ·ψ' at each point, with the valence parts, for one state (part, point) and many (part, point, state)."""
    return np.einsum("pz,pzn->zn", first, second)
