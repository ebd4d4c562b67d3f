"""The paper's thermal scattering, applied in O(n) to cells sorted by energy."""

import numpy as np
from scipy.linalg import lapack

from qwip_cli.physics.constants import Array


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

    def _recur(self, values: Array, direction: str) -> Array:
        return lapack.dtbtrs(self._bidiagonal, values, uplo="U", trans=direction, diag="U")[0]

    def arriving(self, values: Array) -> Array:
        """Σ_i 𝒫(i→j)·values_i for every j."""
        ordered = values.ravel()[self._order]
        total = self._recur(ordered, "T")
        total[:-1] += ordered[:0:-1].cumsum()[::-1]
        return total[self._rank]

    def leaving(self, values: Array) -> Array:
        """Σ_j 𝒫(i→j)·values_j for every i."""
        ordered = values.ravel()[self._order]
        total = self._recur(ordered, "N")
        total[1:] += ordered[:-1].cumsum()
        return total[self._rank]
