"""Linear algebra on symmetric band matrices, which are given by their lower bands as LAPACK stores them."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, eigsh

from qwip_cli.physics.constants import Array

# Up to this many unknowns, and this many more for each mode, a dense solve is quicker than Lanczos's method.
_DENSE_UNKNOWNS, _DENSE_PER_MODE = 150, 6
# A block has no fewer rows than the matrix has bands below its diagonal: 11 for the highest elements.
_BLOCK, _FEW_VALUES = 16, 20_000


def eigenpairs(matrix: np.ndarray, metric: np.ndarray | None, first: int, count: int) -> tuple[Array, np.ndarray]:
    """From number `first` to just before number `count`, by whichever of LAPACK's ways is quicker."""
    if len(matrix) > 8 * (count - first) > 0:
        return linalg.eigh(matrix, metric, subset_by_index=(first, count - 1), check_finite=False)
    values, states = linalg.eigh(matrix, metric, driver="evd" if metric is None else "gvd")
    return values[first:count], states[:, first:count]


def band_matrix(bands: Array) -> sparse.csr_array:
    """The whole matrix of some bands."""
    lower = sparse.dia_array((bands, -np.arange(len(bands))), shape=(bands.shape[1],) * 2).tocsr()
    return sparse.csr_array(lower + sparse.tril(lower, -1).T)


def _lower_triangle(bands: Array) -> Array:
    size = bands.shape[1]
    matrix = np.zeros((size, size))
    for offset, band in enumerate(bands[:size]):
        matrix.flat[offset * size :: size + 1] = band[: size - offset]
    return matrix


def lowest_modes(bands: Array, metric: Array, count: int, floor: float, fixed: bool = False) -> tuple[Array, Array]:
    """Of a pencil of two band matrices, whose values lie above `floor`. If `fixed`, the modes vanish at both ends.

    For a given count, the time grows only as the unknowns do.
    """
    inner = slice(1, -1) if fixed else slice(None)
    bands, metric, size = bands[:, inner], metric[:, inner], bands.shape[1] - 2 * fixed
    if size < _DENSE_UNKNOWNS + _DENSE_PER_MODE * count:
        values, modes = eigenpairs(_lower_triangle(bands), _lower_triangle(metric), 0, count)
    else:
        factor = linalg.cholesky_banded(bands - floor * metric, lower=True, check_finite=False)
        inverse = LinearOperator((size, size), lambda each: lapack.dpbtrs(factor, each, lower=True)[0], dtype=float)
        start = np.random.default_rng(0).standard_normal(size)
        values, modes = eigsh(inverse, count, band_matrix(metric), floor, v0=start, OPinv=inverse, tol=1e-11)
    return values[:count], np.pad(modes[:, :count], ((1, 1), (0, 0))) if fixed else modes[:, :count]


def modes_within(basis: Array, bands: Array, metric: Array, count: int) -> tuple[Array, Array]:
    """The lowest of such a pencil among the combinations of a `basis` (unknown, function), after Rayleigh and Ritz."""
    matrix, overlaps = (basis.T @ (band_matrix(each) @ basis) for each in (bands, metric))
    values, mixing = eigenpairs(matrix, overlaps, 0, count)
    return values, basis @ mixing


class BlockCholesky:
    """Solves a positive definite band matrix. LAPACK takes the sources one at a time, which serves for a few.

    For many, its Cholesky factor is cut into blocks of rows, and each block takes them all in one matrix product.
    """

    def __init__(self, bands: Array) -> None:
        self._factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)

    @cached_property
    def _sweeps(self) -> tuple[Array, Array]:
        factor, width, size = self._factor, len(self._factor) - 1, self._factor.shape[1]
        count = -(-size // _BLOCK)
        # Each block's rows, over its own columns and the `width` before them.
        rows, (offsets, columns) = np.zeros((count * _BLOCK + width, width + _BLOCK)), np.indices(factor.shape)
        rows[offsets + columns, (offsets + columns) % _BLOCK + width - offsets] = factor * (offsets + columns < size)
        beyond = np.arange(size, count * _BLOCK)
        rows[beyond, beyond % _BLOCK + width] = 1.0
        blocks = rows[: count * _BLOCK].reshape(count, _BLOCK, -1)
        inverses = np.array([lapack.dtrtri(each[:, width:], lower=True)[0] for each in blocks])
        # Downward, a block's rows follow from themselves and the `width` before them; upward, and those after.
        downward = np.concatenate([-inverses @ blocks[..., :width], inverses], axis=2)
        following = np.roll(blocks[:, :width, :width], -1, axis=0)
        upward = np.concatenate([inverses, -following @ inverses[:, _BLOCK - width :]], axis=1).swapaxes(1, 2)
        return downward, upward

    def solve(self, sources: Array) -> Array:
        """(unknown, source)."""
        if sources.size < _FEW_VALUES:
            return np.asarray(lapack.dpbtrs(self._factor, sources, lower=True)[0])
        (downward, upward), width, size = self._sweeps, len(self._factor) - 1, len(sources)
        found = np.zeros((2 * width + len(downward) * _BLOCK, sources.shape[1]))
        found[width : width + size], starts = sources, range(width, width + size, _BLOCK)
        for start, matrix in zip(starts, downward, strict=True):
            found[start : start + _BLOCK] = matrix @ found[start - width : start + _BLOCK]
        for start, matrix in zip(starts[::-1], upward[::-1], strict=True):
            found[start : start + _BLOCK] = matrix @ found[start : start + _BLOCK + width]
        return found[width : width + size]
