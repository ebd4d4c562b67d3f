"""A patterned zone in a small basis, which all photons and all states of the wells share.

The field solves (curl² - k₀²ε - i·k₀·Σ Q·Y·Qᴴ)·E = -i·k₀·Q·J, where Y are the admittances of the flat layers at its
two faces, and J is the light. One factorisation serves the whole band: its corrections to the worst residuals grow
the basis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.optics.couplers.dissection import Dissection
from qwip_cli.physics.optics.couplers.mesh import ALONG_X, CellMesh

# The basis is complete when no correction is this large beside its field. The powers err by about its square.
_TOLERANCE = 3e-3
_AT_A_TIME, _MOST_VECTORS = 4, 240
_ROUNDING = 1e-14


class Drive(NamedTuple):
    """The zone's surroundings at each photon.

    They are k₀, (photon); the ε of `CellMesh.medium_shares`, (photon, 2·medium); the admittances at the two faces,
    (2, photon, mode); and the currents on the lit one, (photon, mode, source).
    """

    vacuum: Array
    permittivities: ComplexArray
    admittances: ComplexArray
    currents: ComplexArray


class Reduced(NamedTuple):
    """The zone's matrices in the basis.

    They are curl², (basis, basis); ∫|E|² for each ε of a Drive, (2·medium, basis, basis); the modes on the faces,
    (2, mode, basis); ∫|E_z|² in the wells at each depth of the grid; and E_z in the plane y = 0, (x, z, basis).
    """

    stiffness: ComplexArray
    masses: ComplexArray
    faces: ComplexArray
    slices: ComplexArray
    section: ComplexArray

    def solve(self, drive: Drive) -> ComplexArray:
        """(photon, basis, source). Eq. (K5)."""
        vacuum, count = drive.vacuum[:, None, None], len(self.stiffness)
        matrices = self.stiffness - vacuum**2 * np.tensordot(drive.permittivities, self.masses, 1)
        for modes, admittances in zip(self.faces, drive.admittances, strict=True):
            products = (modes.conj()[:, :, None] * modes[:, None]).reshape(len(modes), -1)
            matrices -= 1j * vacuum * (admittances @ products).reshape(-1, count, count)
        return np.asarray(np.linalg.solve(matrices, -1j * vacuum * (self.faces[0].conj().T @ drive.currents)))


class _Zone:
    """The whole matrices, while the basis is being found."""

    def __init__(self, mesh: CellMesh) -> None:
        curl = mesh.curl()
        self._mesh, self.stiffness = mesh, (curl.conj().T @ curl).tocsr()
        self.shares, self.faces = mesh.medium_shares(), mesh.faces()

    def factored(self, drive: Drive, photon: int) -> Callable[[ComplexArray], ComplexArray]:
        vacuum = drive.vacuum[photon]
        matrix = self.stiffness - sparse.diags_array(vacuum**2 * (drive.permittivities[photon] @ self.shares))
        ports = [
            (unknowns, -1j * vacuum * (modes * admittances[photon]) @ modes.conj().T)
            for (unknowns, modes), admittances in zip(self.faces, drive.admittances, strict=True)
        ]
        if self._mesh.geometry.squares:
            return Dissection(matrix.tocsr(), self._mesh.places(), ports).solve
        for unknowns, block in ports:
            rows, columns = np.meshgrid(unknowns, unknowns, indexing="ij")
            matrix = matrix + sparse.coo_array((block.ravel(), (rows.ravel(), columns.ravel())), matrix.shape)
        # The pattern is symmetric, and the residuals correct what pivots on the diagonal lose.
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        solve: Callable[[ComplexArray], ComplexArray] = factors.solve
        return solve

    def reduced(self, basis: ComplexArray, stiffened: ComplexArray) -> Reduced:
        """`stiffened` is the stiffness times the basis."""
        mesh, count = self._mesh, basis.shape[1]
        masses = [(basis[share > 0].conj().T * share[share > 0]) @ basis[share > 0] for share in self.shares]
        shape, names = mesh.shape(2), mesh.geometry.media
        first = len(basis) - int(np.prod(shape))
        across, slices = basis[first:].reshape(*shape, count), np.zeros((0, count, count), complex)
        if wells := [len(names) + n for n, name in enumerate(names) if name in mesh.geometry.wells]:
            in_wells = self.shares[wells, first:].sum(axis=0).reshape(*shape, 1)
            by_depth = np.moveaxis(across * np.sqrt(in_wells), 2, 0).reshape(shape[2], shape[0] * shape[1], count)
            slices = by_depth.conj().swapaxes(1, 2) @ by_depth
        x, y, z = (np.sqrt(each.lengths) for each in mesh.points(2))
        return Reduced(
            basis.conj().T @ stiffened,
            np.array(masses),
            np.array([modes.conj().T @ basis[unknowns] for unknowns, modes in self.faces]),
            slices,
            across[:, 0] / (y[0] * np.outer(x, z)[..., None])
            if mesh.ends == ALONG_X
            else np.zeros((0, 0, count), complex),
        )

    def residuals(
        self, drive: Drive, basis: ComplexArray, stiffened: ComplexArray, reduced: Reduced, weights: ComplexArray
    ) -> ComplexArray:
        """(unknown, photon), for the fields basis·weights of a Drive with one source."""
        found = basis @ weights.T
        found *= self.shares.T @ (drive.vacuum[:, None] ** 2 * drive.permittivities).T
        found -= stiffened @ weights.T
        currents = drive.admittances * (weights @ reduced.faces.swapaxes(1, 2))
        currents[0] -= drive.currents[..., 0]
        for (unknowns, modes), current in zip(self.faces, currents, strict=True):
            found[unknowns] += modes @ (1j * drive.vacuum * current.T)
        return found


def _worst(residuals: ComplexArray, scales: Array) -> list[int]:
    """The largest that differ from each other, by a pivoted Cholesky factorisation of their overlaps."""
    overlaps, chosen = (residuals.conj().T / scales) @ residuals, list[int]()
    largest = overlaps.diagonal().real.max()
    for _ in range(min(_AT_A_TIME, len(overlaps))):
        worst = int(overlaps.diagonal().real.argmax())
        # What is left may be only the rounding of those that were taken.
        if chosen and overlaps[worst, worst].real <= _ROUNDING * largest:
            break
        chosen.append(worst)
        overlaps = overlaps - np.outer(overlaps[:, worst], overlaps[worst]) / (overlaps[worst, worst] + 1e-300)
    return chosen


def reduce_zone(mesh: CellMesh, drive: Drive, central: int) -> Reduced:
    """A basis for every case of a Drive with one source. The matrix is factored at the case `central`."""
    zone = _Zone(mesh)
    solve = zone.factored(drive, central)
    scales = np.abs(
        zone.stiffness.diagonal() - drive.vacuum[central] ** 2 * drive.permittivities[central] @ zone.shares
    )
    basis = stiffened = np.zeros((len(scales), 0), complex)
    while basis.shape[1] < _MOST_VECTORS:
        reduced = zone.reduced(basis, stiffened)
        weights = reduced.solve(drive)[..., 0] if basis.size else np.zeros((drive.vacuum.size, 0), complex)
        residuals = zone.residuals(drive, basis, stiffened, reduced, weights)
        worst = _worst(residuals, scales)
        corrections = solve(residuals[:, worst])
        sizes = np.linalg.norm(corrections, axis=0)
        if np.all(sizes <= _TOLERANCE * np.linalg.norm(weights[worst], axis=1)):
            return reduced
        for _ in range(2):
            corrections = np.linalg.qr(corrections - basis @ (basis.conj().T @ corrections))[0]
        basis, stiffened = np.hstack([basis, corrections]), np.hstack([stiffened, zone.stiffness @ corrections])
    raise NoAnswerError("coupler.period_um: the cell holds too many waves to solve. Make it smaller")
