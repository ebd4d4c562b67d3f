"""Direct solvers for what happens between two thermal collisions: drift, loss and, if strong, light.

Arrays are (half k_z, band, k_p). Sources and solutions are folded; rates are even in k_z. `hop` is eF/(2ħΔk_z), the
rate in the central difference.
"""

import numpy as np
from scipy.linalg import lapack

from qwip_cli import limits
from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.transport.boltzmann.folding import fold, unfold


class DriftRings:
    """Solves loss·f + hop·(f[k+1] - f[k-1]) = source on every k_z ring at once.

    For u, the folded f, the ring is an open chain,

        loss·u + c·(u[k+1] - u[k-1]) = source,  c = i·(-1)ᵏ·hop,

    where u repeats its last value beyond each end. Gauss's elimination needs no pivoting on it.
    """

    def __init__(self, loss: Array, hop: float) -> None:
        couplings = 1j * hop * (-1.0) ** np.arange(len(loss))
        self._inverse_pivots = inverses = np.empty(loss.shape, complex)
        # A pivot is the sum of its row less c. Carrying that sum keeps the loss however far hop exceeds it.
        row_sum: np.ndarray = loss[0]
        for k, coupling in enumerate(couplings[:-1]):
            inverses[k] = np.reciprocal(row_sum - coupling)
            row_sum = loss[k + 1] - coupling * row_sum * inverses[k]
        inverses[-1] = 1 / row_sum
        # The sweeps reuse a work array, whose rows are sliced once: slicing costs as much as the arithmetic.
        self._work = np.empty_like(inverses)
        rows, factors = list(self._work), list(couplings[:, None, None] * inverses)
        self._outwards = list(zip(rows[1:], factors[1:], rows[:-1], strict=True))
        self._inwards = list(zip(rows[:-1], factors[:-1], rows[1:], strict=True))[::-1]

    def solve(self, source: ComplexArray) -> ComplexArray:
        np.multiply(source, self._inverse_pivots, out=self._work)
        product = np.empty_like(self._work[0])
        for row, factor, previous in self._outwards:
            row += np.multiply(factor, previous, product)
        for row, factor, following in self._inwards:
            row -= np.multiply(factor, following, product)
        return self._work.copy()


class LitRings:
    """As DriftRings, with the optical matrix (k_z, to band, from band) inside the solve.

    Taking k_z in the order first, last, second, ... makes each ring a band matrix.
    """

    def __init__(self, loss: Array, hop: float, optical: Array) -> None:
        loss, optical = (np.concatenate([each[::-1], each]) for each in (loss, optical))
        points, bands, radial = loss.shape
        self._width = width = 2 * bands
        limits.require_memory(
            16 * (3 * width + 1) * loss.size, "Light this strong on this grid", "Lower grid.bands or grid.kp."
        )
        self._order = np.column_stack([np.arange(points // 2), points - 1 - np.arange(points // 2)]).ravel()
        self._rank = np.argsort(self._order)
        index = self._rank[:, None] * bands + np.arange(bands)
        ring = np.zeros((points * bands, 3 * width + 1))

        def add(rows: np.ndarray, columns: np.ndarray, values: Array | float) -> None:
            ring[columns, 2 * width + rows - columns] += values

        add(index[:, :, None], index[:, None, :], -optical)
        add(index, np.roll(index, -1, axis=0), hop)
        add(index, np.roll(index, 1, axis=0), -hop)
        matrix = np.tile(ring, (radial, 1))
        matrix[:, 2 * width] += self._in_band_order(loss)
        self._factor, self._pivots, _ = lapack.dgbtrf(matrix.T, width, width, overwrite_ab=True)

    def _in_band_order(self, values: Array) -> Array:
        return values[self._order].transpose(2, 0, 1).ravel()

    def solve(self, source: ComplexArray) -> ComplexArray:
        _, bands, radial = source.shape
        ordered = self._in_band_order(unfold(source))
        found = lapack.dgbtrs(self._factor, self._width, self._width, ordered, self._pivots)[0]
        return fold(np.ascontiguousarray(found.reshape(radial, -1, bands).transpose(1, 2, 0)[self._rank]))
