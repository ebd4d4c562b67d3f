"""The mean of a process's rate over the electrons of a subband.

Let κ² be the change in k², and u the slower state's wavevector along the transfer. Then q = √(κ² + u²) - u, the
angle leaves a weight q/√(κ² + u²), and the wavevector across q can be summed at once. One integral over u remains,
and it starts at the process's threshold.
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import expit

from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.scattering.process import Bath, Process

_NODES = 14
# In k_BT: how far below the Fermi level the second panel begins, and how far above it ends.
_BELOW, _ABOVE = 5.0, 25.0
# Between these Fermi levels the integral across q is tabulated. Outside, its limits are exact enough.
_CLASSICAL, _DEGENERATE, _ETA_STEP = -16.0, 40.0, 0.04
# In k_BT: closer Fermi levels are held this far apart, so that their difference keeps its digits.
_LEAST_APART = 0.1


@cache
def _across_table() -> tuple[Array, Array]:
    """ln A(η) - η as a straight line in each step of η: the values at its start, and the rises."""
    etas, step = np.arange(_CLASSICAL, _DEGENERATE + 1.5 * _ETA_STEP, _ETA_STEP), 0.05
    logs = np.log(step * expit(etas[:, None] - np.arange(step / 2, 8.5, step) ** 2).sum(axis=1)) - etas
    return logs[:-1], np.diff(logs)


def filled_across(eta: Array) -> Array:
    """A(η) = ∫dy/(1 + exp(y² - η)), over positive y: the electrons across q."""
    (starts, rises), tabulated = _across_table(), np.minimum(eta, _DEGENERATE)
    place = np.maximum(tabulated - _CLASSICAL, 0) / _ETA_STEP
    below = place.astype(int)
    found = np.exp(tabulated + starts.take(below) + rises.take(below) * (place - below))
    if (large := eta > _DEGENERATE).any():
        # Sommerfeld's expansion.
        found[large] = np.sqrt(eta[large]) * np.exp(-(np.pi**2) / (24 * eta[large] ** 2))
    return found


def open_across(eta: Array, emptier: Array) -> Array:
    """∫f·(1 - f') across q, where the final states' η is lower by a = `emptier`.

    As f(x)·(1 - f(x + a)) = (f(x) - f(x + a))/(1 - e^-a), it is (A(η) - A(η - a))/(1 - e^-a).
    """
    size = np.maximum(np.abs(emptier), _LEAST_APART)
    apart = np.copysign(size, emptier)
    nudge = (apart - emptier) / 2
    difference = np.abs(filled_across(eta + nudge) - filled_across(eta + (nudge - apart)))
    return difference * (np.exp(np.minimum(apart, 0) - nudge) / -np.expm1(-size))


@cache
def _panels() -> Array:
    """Gauss's places and weights in two panels, for a unit length of each: (2, panel, node)."""
    t, weights = leggauss(_NODES)
    t, weights, zero = (t + 1) / 2, weights / 2, 0 * t
    places = np.block([[t**2 * (3 - 2 * t), 1 + zero], [zero, t]])
    return np.array([places, np.block([[6 * t * (1 - t) * weights, zero], [zero, weights]])])


def _nodes(eta: Array) -> tuple[Array, Array]:
    """Positive u/k_T and weights, (pair, node): dense near zero, where q vanishes, and around the Fermi level."""
    joint, end = np.sqrt(np.maximum(eta - _BELOW, 1.0)), np.sqrt(np.maximum(eta, 0.0) + _ABOVE)
    places, weights = np.concatenate([joint, end - joint], axis=1) @ _panels()
    return places, weights


class Average:
    """For pairs that fall by `gaps`, from subbands with (μ - E)/k_BT = `initial`. Eq. (R6).

    With `final`, the same for the subbands that they end in, filled states are blocked.
    """

    def __init__(self, bath: Bath, gaps: Array, initial: Array, final: Array | None) -> None:
        self._bath, self._gaps = bath, gaps[:, None]
        # Below this, the statistics are Boltzmann's, and the level itself does not matter.
        self._initial = np.maximum(initial[:, None], -40.0) if bath.degenerate else np.full((gaps.size, 1), -40.0)
        self._final = None if final is None or not bath.degenerate else final[:, None]
        self._quadratures: dict[float, tuple[Array, Array]] = {}

    def _quadrature(self, quantum: float) -> tuple[Array, Array]:
        release = (self._gaps - quantum) / self._bath.thermal_energy
        initial = self._initial + np.minimum(release, 0)
        u, weights = _nodes(initial)
        if self._final is None:
            across = filled_across(initial - u**2)
        else:
            across = open_across(initial - u**2, initial - self._final + np.maximum(release, 0))
        weights = weights * across * (2 / np.pi / np.logaddexp(0, self._initial))
        root = np.sqrt(np.abs(release) + u**2)
        # The slower state moves along the transfer, or against it.
        q = np.concatenate([np.abs(release) / (root + u) + 1e-30, root + u], axis=1)
        unit = np.sqrt(self._bath.mass * self._bath.thermal_energy / KINETIC)
        return unit * q, np.concatenate([weights / root] * 2, axis=1) * q

    def __call__(self, process: Process) -> Array:
        """The rate of each pair for one electron, per ps."""
        if process.quantum not in self._quadratures:
            self._quadratures[process.quantum] = self._quadrature(process.quantum)
        q, weights = self._quadratures[process.quantum]
        return np.asarray((weights * process.rate(q)).sum(axis=1))
