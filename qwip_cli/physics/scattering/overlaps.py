"""The integrals over z that the rates need. No temperature changes them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.scattering.wavevectors import Wavevectors
from qwip_cli.physics.structure.banded import BlockCholesky
from qwip_cli.physics.structure.elements import Mesh

_WAVEVECTORS = Wavevectors(largest=10.0, tabulated=257)
# Every bias solves on the same few meshes. Those of up to this many nodes keep their factors.
_SMALL_MESH, _KEPT_FACTORS = 1000, 72


@lru_cache(maxsize=1)
def _laplacian(mesh: Mesh) -> tuple[Array, Array]:
    """The bands of -d²/dz², and the diagonal of a constant one."""
    ones = np.ones(mesh.z.size)
    return mesh.lower_bands(ones, 0 * ones), mesh.gather @ ones


def _factored(mesh: Mesh, q: float) -> BlockCholesky:
    """q² - d²/dz², for a function that decays beyond both ends."""
    bands, constant = map(np.copy, _laplacian(mesh))
    bands[0] += q**2 * constant
    bands[0, [0, -1]] += q
    return BlockCholesky(bands)


kept_factors = lru_cache(_KEPT_FACTORS)(_factored)


def coulomb_potentials(mesh: Mesh, q: float, sources: Array) -> Array:
    """∫ρ(z')·exp(-q|z - z'|)dz'/2q at the nodes, for the `sources` mesh.gather @ ρ, (node, case).

    It solves (q² - d²/dz²)φ = ρ, which is one banded solve.
    """
    return (kept_factors if mesh.size <= _SMALL_MESH else _factored)(mesh, q).solve(sources)


class _Table:
    """A positive function of q for each pair, as a power law between nodes. Beyond the ends it is held."""

    def __init__(self, values: Array) -> None:
        self._logs = _WAVEVECTORS.refined(np.log(np.abs(values) + 1e-200))
        self._present = values.any(axis=1, keepdims=True)

    def __call__(self, q: Array) -> Array:
        return np.asarray(self._present * np.exp(_WAVEVECTORS.read(self._logs, q)))


@dataclass(frozen=True, eq=False)
class Overlaps:
    """ρ = ψ_i·ψ_f of some pairs, (point, pair).

    A field acts on the whole `charge`, valence parts included; a change of band edge on the `conduction` part.
    """

    mesh: Mesh
    charge: Array
    conduction: Array

    def weighted_squares(self, by_layer: Array) -> Array:
        """∫ρ² times a value of each layer."""
        return (self.mesh.weights * by_layer[self.mesh.layers]) @ self.conduction**2

    @cached_property
    def squares(self) -> Array:
        return self.weighted_squares(np.ones(len(self.mesh.stack.layers)))

    @cached_property
    def slope_squares(self) -> Array:
        """∫(dρ/dz)²."""
        nodes = np.empty((self.mesh.size, self.conduction.shape[1]))
        nodes[self.mesh.nodes] = self.conduction
        return np.asarray(self.mesh.weights @ (self.mesh.gradient @ nodes) ** 2)

    @cached_property
    def disorder(self) -> Array:
        return self.weighted_squares(np.array([layer.disorder for layer in self.mesh.stack.layers]))

    @cached_property
    def steps(self) -> Array:
        """Σ (δU·ρ)² over the interfaces. The steps of a graded one move together."""
        offsets = np.diff(self.mesh.stack.flat_edges[self.mesh.layers])
        faces = np.flatnonzero(offsets)
        heights = offsets[faces]
        graded = np.array([layer.graded for layer in self.mesh.stack.layers])[self.mesh.layers[faces]]
        starts = np.flatnonzero(~graded | (np.diff(np.sign(heights), prepend=0) != 0))
        parts = heights[:, None] * self.conduction[faces + 1]
        return np.sum(np.add.reduceat(parts, starts) ** 2 if starts.size else parts, axis=0)

    @cached_property
    def coulomb(self) -> tuple[_Table, _Table]:
        """With φ(z) = ∫ρ(z')·exp(-q|z - z'|)dz': ∫ρφ/q, and ∫N·φ²/q² over the donors N."""
        mesh, layers = self.mesh, self.mesh.stack.layers
        sources = mesh.gather @ self.charge
        donors = mesh.gather @ np.array([layer.donors / layer.thickness for layer in layers])[mesh.layers]
        doped, rows = np.flatnonzero(donors), []
        for q in np.exp(_WAVEVECTORS.solved).tolist():
            half = coulomb_potentials(mesh, q, sources)
            rows.append((2 * np.einsum("zp,zp->p", sources, half), 4 * donors[doped] @ half[doped] ** 2))
        own, of_donors = np.transpose(rows, (1, 2, 0))
        return _Table(own), _Table(of_donors)
