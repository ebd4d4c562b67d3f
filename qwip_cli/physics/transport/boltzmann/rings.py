"""Direct solvers for what happens between two thermal collisions: drift, loss and, if strong, light.

Arrays are (k_z, band, k_p), periodic in k_z. `hop` is eF/(2ħΔk_z), the rate in the central difference.
"""

import numpy as np
from scipy.linalg import lapack

from qwip_cli import limits
from qwip_cli.physics.constants import Array


def central_difference(values: Array) -> Array:
    """values[k+1] - values[k-1] around the first axis."""
    return np.roll(values, -1, axis=0) - np.roll(values, 1, axis=0)


class DriftRings:
    """Solves loss·f + hop·(f[k+1] - f[k-1]) = source on every k_z ring at once.

    Points are eliminated in pairs (p, q). A pair's 2×2 block is well conditioned however far hop exceeds
    loss, so no pivoting is needed, and each step works on all the rings together. The rings are cut open for
    this, and closed again with the two solutions that enter through the cut.
    """

    def __init__(self, loss: Array, hop: float) -> None:
        first, second = loss[::2].copy(), loss[1::2]
        inverse = np.empty_like(first)
        for i in range(len(first)):
            if i:
                first[i] += hop**2 * first[i - 1] * inverse[i - 1]
            inverse[i] = 1 / (first[i] * second[i] + hop**2)
        self._hop = hop
        self._first, self._second, self._cross = first * inverse, second * inverse, hop * inverse
        self._return = hop * self._first[:-1]
        # The sweeps reuse two work arrays, whose rows are sliced once: slicing costs as much as the arithmetic.
        self._p, self._q = np.empty_like(first), np.empty_like(first)
        carry, p, q = list(hop * self._cross), list(self._p), list(self._q)
        self._forward = list(zip(carry[1:], q, q[1:], strict=False))
        self._backward = list(zip(carry[-2::-1], p[::-1], p[-2::-1], strict=False))

        entering = np.zeros((2, *loss.shape))
        entering[0, 0], entering[1, -1] = hop, -hop
        from_last, from_first = map(self._solve_cut, entering)
        a, b, c, d = 1 - from_first[0], from_last[0], from_first[-1], 1 - from_last[-1]
        determinant = a * d - b * c
        self._closing = (
            (from_first * d + from_last * c) / determinant,
            (from_first * b + from_last * a) / determinant,
        )

    def _solve_cut(self, source: Array) -> Array:
        at_p, at_q, p, q = source[::2], source[1::2], self._p, self._q
        np.multiply(self._cross, at_p, out=q)
        q += self._first * at_q
        for carry, before, here in self._forward:
            here += carry * before
        p[:] = at_p
        p[1:] += self._hop * q[:-1]
        p *= self._second
        p -= self._cross * at_q
        for carry, after, here in self._backward:
            here += carry * after
        q[:-1] -= self._return * p[1:]
        solution = np.empty_like(source)
        solution[::2], solution[1::2] = p, q
        return solution

    def solve(self, source: Array) -> Array:
        solution = self._solve_cut(source)
        closing = self._closing[0] * solution[0]
        closing += self._closing[1] * solution[-1]
        closing += solution
        return closing


class LitRings:
    """As DriftRings, with the optical matrix (k_z, to band, from band) inside the solve.

    Taking k_z in the order first, last, second, ... makes each ring a band matrix.
    """

    def __init__(self, loss: Array, hop: float, optical: Array) -> None:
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
        matrix[:, 2 * width] += self._fold(loss)
        self._factor, self._pivots, _ = lapack.dgbtrf(matrix.T, width, width, overwrite_ab=True)

    def _fold(self, values: Array) -> Array:
        return values[self._order].transpose(2, 0, 1).ravel()

    def solve(self, source: Array) -> Array:
        points, bands, radial = source.shape
        folded = lapack.dgbtrs(self._factor, self._width, self._width, self._fold(source), self._pivots)[0]
        return np.ascontiguousarray(folded.reshape(radial, points, bands).transpose(1, 2, 0)[self._rank])
