"""The levels of one period under bias, with their dipoles and rates, as a result."""

from typing import Any

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from qwip_cli.errors import Notice
from qwip_cli.models.states.period import LEAK, period_of
from qwip_cli.physics.constants import PER_CM2, V_PER_CM, Array
from qwip_cli.physics.scattering.pairs import SLOWEST
from qwip_cli.physics.structure.periodic.states import PeriodicStates
from qwip_cli.physics.transport.rate_equations import Hopping
from qwip_cli.records.device import StatesResult
from qwip_cli.spec.settings import Settings

# Per nm²: too few to screen or block.
_NO_ELECTRONS = 1e-14
_POINTS = 800
# Collisions between electrons take some tens of ps at this density (recalled), and rival a decay this slow, per ps.
_CROWDED, _SLOW = 3e9 * PER_CM2, 0.1
# Per ps. A state that decays more slowly still is the ground level of its own well.
_STABLE = 1e-6


def collision_notices(hopping: Hopping) -> list[Notice]:
    """A word on electron-electron scattering, where an excited level decays slowly, by steps of less than a phonon."""
    pairs, reduced_fermi = hopping.pairs, hopping.subbands.reduced_fermi
    upper = np.where(pairs.gaps >= 0, *pairs.index[1:])
    rates = hopping.downward.sum(axis=0)
    falling, cooling = (np.bincount(upper, each, reduced_fermi.size) for each in (rates, rates * np.abs(pairs.gaps)))
    slow = (falling > _STABLE) & (falling < _SLOW) & (cooling < pairs.crystal.phonon * falling)
    slow &= (reduced_fermi < reduced_fermi.max()) & (pairs.states.boundness == 1)
    if hopping.subbands.electrons < _CROWDED or not slow.any():
        return []
    text = f"An excited level takes {1 / falling[slow].min():.3g} ps to decay. Electron-electron scattering, which is"
    return [Notice("electron-electron", f"{text} left out, may be faster at this density.")]


class _Written:
    """The shortest period's states, copied so as to fill the period as written from z = 0, in order of energy."""

    def __init__(self, states: PeriodicStates, copies: int) -> None:
        period = states.strip.period
        # A state in the middle of a well that the period's start splits lies at zero, whatever the rounding.
        periods = np.add.outer(np.arange(copies), -np.floor(states.positions / period + 1e-9)).astype(int).ravel()
        source = np.tile(np.arange(states.energies.size), copies)
        energies = states.energies[source] - states.force * period * periods
        order = np.argsort(np.round(energies, 7), kind="stable")
        self.source, self.periods, self.energies = source[order], periods[order], energies[order]
        self.positions = states.positions[self.source] + period * self.periods
        self._copies = copies

    def pairs(self, values: Array) -> Array:
        """From (..., d, i, j) for d = -1, 0, 1, with zeros where that d does not lead from one to the other."""
        reaches = (self.periods[:, None] + np.arange(-1, 2)[:, None, None] - self.periods) % self._copies == 0
        return values[..., self.source[:, None], self.source] * reaches


def _both_ways(values: Array) -> Array:
    """From (d, i, j) for d = 0, 1 to the same for d = -1, 0, 1."""
    return np.array([values[1].T, values[0], values[1]])


def _lines(hopping: Hopping, written: _Written) -> dict[str, Any]:
    """The dipole and the width of each pair, in the period where the dipole is largest."""
    pairs = hopping.pairs
    dipoles, widths = np.zeros((2, *pairs.states.gaps.shape))
    dipoles[pairs.index], widths[pairs.index] = np.abs(pairs.states.dipoles[pairs.index]), hopping.widths
    for each in (dipoles, widths):
        each[0] += each[0].T
    dipoles, widths = (written.pairs(_both_ways(each)) for each in (dipoles, widths))
    nearest, distinct = dipoles.argmax(axis=0)[None], 1 - np.eye(written.source.size)
    dipole, width = (np.take_along_axis(each, nearest, 0)[0] * distinct for each in (dipoles, widths))
    return {"dipole_nm": dipole, "linewidth_meV": np.where(width > 0, width, np.nan)}


def diagram(states: PeriodicStates, z: Array, shifts: Array, source: np.ndarray) -> tuple[Array, Array]:
    """The band edge at `z`, and |ψ|² (state, z) of the states `source`, each moved on by its shift, nm."""
    home, mesh = states.strip.home, states.strip.mesh
    inside = (z - home.z[0]) % states.strip.period
    edge = home.stack.potentials[home.stack.layer_at(inside)] + np.interp(inside + home.z[0], home.z, states.mean_field)
    nodes = np.unique(mesh.nodes, return_index=True)[1]
    curves = [
        Akima1DInterpolator(mesh.z[nodes], states.densities[nodes, n], method="makima")(z - shift)
        for n, shift in zip(source, shifts, strict=True)
    ]
    return edge - states.force * z, np.maximum(np.nan_to_num(curves), 0.0)


def states_result(settings: Settings) -> StatesResult:
    """At the spec's own bias; with none, at zero."""
    period, force = period_of(settings, undoped=_NO_ELECTRONS), settings.force or 0.0
    pairs = period.eigenstates(force)
    hopping, written = period.hopping(pairs, leak=LEAK), _Written(pairs.states, period.copies)
    trusted = hopping.downward * (hopping.downward.sum(axis=0) > SLOWEST)
    rates = written.pairs(pairs.matrices(trusted, hopping.bath, hopping.subbands.reduced_fermi)).sum(axis=1)
    leaving, length = rates.sum(axis=(0, 2)), settings.structure.stack.period
    z = np.linspace(-length, 2 * length, 3 * _POINTS + 1)
    edge, densities = diagram(pairs.states, z, written.periods * period.stack.period, written.source)
    return StatesResult(
        temperature_K=period.gas.temperature,
        field_V_per_cm=force / V_PER_CM,
        period_nm=length,
        in_plane_mass=hopping.bath.mass,
        energy_meV=written.energies,
        position_nm=written.positions,
        lifetime_ps=np.divide(1, leaving, out=np.full_like(leaving, np.inf), where=leaving > 1e-300),
        population=hopping.subbands.sheets[written.source] / (period.electrons * period.copies),
        mechanism=np.array(period.crystal.mechanisms),
        rates_per_ps=rates,
        z_nm=z,
        band_edge_meV=edge,
        probability_per_nm=densities,
        warnings=tuple(collision_notices(hopping)),
        **_lines(hopping, written),
    )
