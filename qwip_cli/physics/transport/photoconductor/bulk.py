"""The electrons of a thick, doped layer, and how several such layers screen a field, after Thomas and Fermi."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import COULOMB, KINETIC, Array
from qwip_cli.physics.structure.selfconsistent import ElectronGas, exchange_correlation
from qwip_cli.physics.structure.stack import Layer, Stack

# The Fermi function's slope is integrated over this many k_BT on each side, by Gauss's rule.
_TAIL = 20.0
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(64)
# nm: the finest cell of a grid, beside each interface, and how deep it reaches into the bulk. Cells grow by a factor.
_FINEST, _BULK_DEPTH, _GROWTH = 0.05, 1e5, 1.1
# A layer's density is tabulated from a Fermi level this many k_BT below its band edge to this many meV above.
_LOWEST, _HIGHEST, _TABULATED = 60.0, 5e3, 160
_MOST_STEPS = 500


def electron_density(layer: Layer, fermi_energy: Array, thermal_energy: float) -> Array:
    """Per nm³, ∫(k³/3π²)·(-∂f/∂E)·dE, for a Fermi level this far above the band edge. Eq. (C1)."""
    fermi, thermal = np.asarray(fermi_energy)[..., None], thermal_energy
    low, high = np.maximum(fermi - _TAIL * thermal, 0), np.maximum(fermi, 0) + _TAIL * thermal
    # Squares of the points make k³ smooth at the band edge.
    roots = (_POINTS + 1) / 2
    energy, widths = low + (high - low) * roots**2, (high - low) * roots * _WEIGHTS
    wavenumber = np.sqrt(energy / (KINETIC * Stack((layer,)).inverse_masses(np.array(0), energy)))
    boltzmann = np.exp(-np.abs(energy - fermi) / thermal)
    return np.sum(widths * wavenumber**3 * boltzmann / (1 + boltzmann) ** 2, axis=-1) / (3 * np.pi**2 * thermal)


def bulk_band_edge(layer: Layer, gas: ElectronGas) -> float:
    """meV. Exchange and correlation lower it, as they do in the wells, by their value at the donors' density."""
    if not (gas.exchange_correlation and layer.donors):
        return layer.potential
    donors = np.array(layer.donors / layer.thickness)
    return layer.potential + float(exchange_correlation(donors, layer.mass, gas.permittivity))


class Screened(NamedTuple):
    """At the two ends of each cell, from the barrier outward."""

    depth: Array  # nm
    level: Array  # η, the Fermi level over the electrostatic potential, meV
    band_edge: Array  # without that potential, meV


def _growing_cells(reach: float) -> Array:
    count = max(int(np.log1p(reach * (_GROWTH - 1) / _FINEST) / np.log(_GROWTH)), 1)
    widths = _GROWTH ** np.arange(count)
    return np.asarray(widths * reach / widths.sum())


class LayeredScreening:
    """Poisson's equation η″ = (e²/ε)·(n - N_D) in `layers` that run from a barrier outward. Eq. (C17).

    The last layer is bulk, deep in which η is its `fermi_level`.
    """

    def __init__(self, layers: Sequence[Layer], gas: ElectronGas, thermal_energy: float, fermi_level: float) -> None:
        from scipy.interpolate import CubicSpline

        halves = [_growing_cells(layer.thickness / 2) for layer in layers[:-1]]
        cells = [*(np.append(half, half[::-1]) for half in halves), _growing_cells(_BULK_DEPTH)]
        self._widths, self._layer_of = np.concatenate(cells), np.repeat(np.arange(len(cells)), list(map(len, cells)))
        self._edges = np.array([bulk_band_edge(layer, gas) for layer in layers])[self._layer_of]
        self._donors = np.array([layer.donors / layer.thickness for layer in layers])[self._layer_of]
        self._coulomb, self._thermal, self._fermi_level = COULOMB / gas.permittivity, thermal_energy, fermi_level

        # ln n of each layer, against asinh(E_F/k_BT).
        self._knots = np.linspace(np.arcsinh(-_LOWEST), np.arcsinh(_HIGHEST / thermal_energy), _TABULATED)
        densities = [electron_density(layer, thermal_energy * np.sinh(self._knots), thermal_energy) for layer in layers]
        self._log_density = CubicSpline(self._knots, np.log(densities), axis=1)

    def _charges(self, level: Array) -> tuple[Array, Array]:
        """n - N_D per nm², and its slope against η, in the half cells around each node."""
        scaled = (np.array([level[:-1], level[1:]]) - self._edges) / self._thermal
        place = np.maximum(np.arcsinh(scaled), self._knots[0])
        cells = np.arange(self._widths.size)
        logs, slopes = (self._log_density(place, order)[self._layer_of, :, cells].T for order in (0, 1))
        density = np.exp(logs)
        in_halves = np.array([density - self._donors, density * slopes / (self._thermal * np.hypot(1, scaled))])
        at_start, at_end = (in_halves * self._widths / 2).swapaxes(0, 1)
        charge, slope = np.pad(at_start, ((0, 0), (0, 1))) + np.pad(at_end, ((0, 0), (1, 0)))
        return charge, slope

    def under(self, force: float) -> Screened:
        """A `force`, meV/nm, draws electrons to the barrier. n(η) is convex, so Newton's steps need no damping."""
        level, stiffness = np.full(self._widths.size + 1, self._fermi_level), 1 / self._widths
        for _ in range(_MOST_STEPS):
            charge, slope = self._charges(level)
            residual = np.diff(np.diff(level) * stiffness, prepend=-force) - self._coulomb * charge[:-1]
            diagonal = stiffness + np.append(0, stiffness[:-1]) + self._coulomb * slope[:-1]
            step = solve_banded((1, 1), [-np.append(0, stiffness[:-1]), diagonal, -stiffness], residual)
            level[:-1] += step
            if np.abs(step).max() < 1e-7 * (1 + np.abs(level).max()):
                depths = np.cumsum(np.append(0, self._widths))
                return Screened(np.repeat(depths, 2)[1:-1], np.repeat(level, 2)[1:-1], np.repeat(self._edges, 2))
        raise NoAnswerError("the charge in a contact of several layers does not settle. Give it fewer layers")
