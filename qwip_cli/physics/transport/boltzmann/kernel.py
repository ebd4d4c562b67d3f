"""The paper's thermal scattering, applied in O(n) to cells sorted by energy."""

import numpy as np
from scipy.linalg import lapack

from qwip_cli.physics.constants import Array


def _permuted(values: Array, indices: np.ndarray) -> Array:
    """values.flat[indices]. No index is out of range, and this mode does not spend time on looking for one."""
    return values.take(indices, mode="clip")


class ThermalKernel:
    """Sums over 𝒫(i→j) = min(1, exp(-(E_j - E_i)/k_BT)), for arrays shaped like `energies`. Eq. (M3).

    In energy order, the downhill part of a sum is cumulative and the uphill part is a first-order
    recurrence. The recurrence uses exp(-ΔE/k_BT) between neighbours, which cannot overflow.
    """

    def __init__(self, energies: Array, thermal_energy: float) -> None:
        flat = energies.ravel()
        # The cells come in rising runs, which the stable sort merges.
        self._order = np.argsort(flat, kind="stable")
        self._rank = np.empty(energies.shape, int)
        self._rank.ravel()[self._order] = np.arange(flat.size)
        self._bidiagonal = np.zeros((2, flat.size), order="F")
        self._bidiagonal[0, 1:] = -np.exp(-np.diff(flat[self._order]) / thermal_energy)

    def _uphill(self, ordered: Array, direction: str) -> Array:
        """The recurrence, which overwrites `ordered`."""
        return lapack.dtbtrs(self._bidiagonal, ordered, uplo="U", trans=direction, diag="U", overwrite_b=True)[0]

    def arriving(self, values: Array) -> Array:
        """Σ_i 𝒫(i→j)·values_i for every j."""
        ordered = _permuted(values, self._order)
        from_above = ordered[:0:-1].cumsum()[::-1]
        total = self._uphill(ordered, "T")
        total[:-1] += from_above
        return _permuted(total, self._rank)

    def leaving(self, values: Array) -> Array:
        """Σ_j 𝒫(i→j)·values_j for every i."""
        ordered = _permuted(values, self._order)
        to_below = ordered[:-1].cumsum()
        total = self._uphill(ordered, "N")
        total[1:] += to_below
        return _permuted(total, self._rank)
