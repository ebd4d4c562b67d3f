"""The factors of a symmetric matrix on a three-dimensional grid, by nested dissection in dense blocks."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import inv, lu_factor, lu_solve

from qwip_cli.physics.constants import Array, ComplexArray

# A part with fewer unknowns is not cut again.
_SMALLEST = 150
_BLOCK = 192


class _Front(NamedTuple):
    """The unknowns `own` of one wall, and the `rim` around them. `coupling` is own⁻¹ times their link to the rim."""

    own: np.ndarray
    rim: np.ndarray
    inverse: ComplexArray
    coupling: ComplexArray


class _Remainder(NamedTuple):
    """What an eliminated part adds to the matrix of the unknowns on its `rim`."""

    rim: np.ndarray
    matrix: ComplexArray


class Dissection:
    """`places` (unknown, 3) count elements, so that a whole number lies on a wall between two.

    Each of the `dense` blocks is added to the matrix at its unknowns, which are eliminated last.
    """

    def __init__(self, matrix: sparse.csr_array, places: Array, dense: list[tuple[np.ndarray, ComplexArray]]) -> None:
        self._matrix, self._places = matrix, places
        self._done, self._fronts = np.zeros(len(places), bool), list[_Front]()
        last = np.concatenate([unknowns for unknowns, _ in dense])
        inner = self._cut(np.setdiff1d(np.arange(len(places)), last))
        _, front = self._assembled(last, [inner, *(_Remainder(*each) for each in dense)])
        self._last, self._last_factors = last, lu_factor(front, check_finite=False)

    def _cut(self, unknowns: np.ndarray) -> _Remainder:
        places = self._places[unknowns]
        extents = np.ptp(places, axis=0) if unknowns.size else np.zeros(3)
        if unknowns.size < _SMALLEST or extents.max() < 1:
            return self._eliminate(unknowns, [])
        along = places[:, extents.argmax()]
        wall = round((along.min() + along.max()) / 2)
        halves = [self._cut(unknowns[side]) for side in (along < wall, along > wall)]
        return self._eliminate(unknowns[along == wall], halves)

    def _assembled(self, own: np.ndarray, parts: list[_Remainder]) -> tuple[np.ndarray, ComplexArray]:
        """The rim of some unknowns, and the dense matrix of those and of the rim."""
        self._done[own] = True
        rows = self._matrix[own].tocoo()
        rim = np.unique(np.concatenate([rows.col, *(part.rim for part in parts)]))
        rim, count = rim[~self._done[rim]], own.size
        slots = np.full(self._done.size, -1)
        slots[np.append(own, rim)] = np.arange(count + rim.size)
        front = np.zeros((count + rim.size,) * 2, complex)
        present = slots[rows.col] >= 0
        front[rows.row[present], slots[rows.col[present]]] = rows.data[present]
        while parts:
            part = parts.pop()
            places = slots[part.rim]
            np.add.at(front.ravel(), (len(front) * places[:, None] + places).ravel(), part.matrix.ravel())
        return rim, front

    def _eliminate(self, own: np.ndarray, parts: list[_Remainder]) -> _Remainder:
        (rim, front), count = self._assembled(own, parts), own.size
        if not count:
            return _Remainder(rim, front)
        # Products with the inverse are several times quicker than triangular solves, and the residuals correct them.
        inverse, link = inv(front[:count, :count], check_finite=False), front[:count, count:]
        coupling = inverse @ link
        self._fronts.append(_Front(own, rim, inverse, coupling))
        # The remainder is symmetric, so only its upper blocks are computed.
        remainder = front[count:, count:]
        for start in range(0, rim.size, _BLOCK):
            rows, beyond = slice(start, start + _BLOCK), start + _BLOCK
            remainder[rows, start:] -= link[:, rows].T @ coupling[:, start:]
            remainder[beyond:, rows] = remainder[rows, beyond:].T
        return _Remainder(rim, remainder)

    def solve(self, sources: ComplexArray) -> ComplexArray:
        """(unknown, case)."""
        found = sources.copy()
        for own, rim, inverse, coupling in self._fronts:
            found[rim] -= coupling.T @ found[own]
            found[own] = inverse @ found[own]
        found[self._last] = lu_solve(self._last_factors, found[self._last], check_finite=False)
        for own, rim, _, coupling in reversed(self._fronts):
            found[own] -= coupling @ found[rim]
        return found
