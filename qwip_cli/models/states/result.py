"""The levels of one period under bias, with their dipoles and rates, as a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from qwip_cli.models.design.valleys import level_valley_notices
from qwip_cli.models.states.notices import collision_notices, mixing_notices
from qwip_cli.models.states.period import LEAK, MOST_RESOLUTION, period_of
from qwip_cli.physics.constants import V_PER_CM, Array
from qwip_cli.physics.scattering.pairs import SLOWEST
from qwip_cli.physics.structure.periodic.states import PeriodicStates
from qwip_cli.physics.transport.rate_equations import Hopping
from qwip_cli.physics.transport.steady_hopping import steady
from qwip_cli.records.device import StatesResult
from qwip_cli.spec.settings import Settings

# Per nm²: too few to screen or block.
_NO_ELECTRONS = 1e-14
_POINTS = 800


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
    from scipy.interpolate import Akima1DInterpolator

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
    hopping = steady(replace(period.start(pairs), leak=LEAK), every_pair=True)
    written = _Written(pairs.states, period.copies)
    rates = written.pairs(hopping.rates_by_mechanism(SLOWEST)).sum(axis=1)
    leaving, length = rates.sum(axis=(0, 2)), settings.structure.stack.period
    z = np.linspace(-length, 2 * length, 3 * _POINTS + 1)
    edge, densities = diagram(pairs.states, z, written.periods * period.stack.period, written.source)
    shown = written.energies[np.unique(written.source, return_index=True)[1]]
    of_valleys = level_valley_notices(settings.structure, pairs.states.local_energies, shown)
    return StatesResult(
        temperature_K=period.gas.temperature,
        field_V_per_cm=force / V_PER_CM,
        period_nm=length,
        in_plane_mass=hopping.bath.mass,
        energy_meV=written.energies,
        position_nm=written.positions,
        lifetime_ps=np.divide(1, leaving, out=np.full_like(leaving, np.inf), where=leaving > 1e-300),
        population=hopping.subbands.sheets[written.source] / (period.electrons * period.copies),
        mechanism=np.array(period.crystal.mechanisms + ("electron",) * period.crystal.collisions),
        rates_per_ps=rates,
        z_nm=z,
        band_edge_meV=edge + settings.structure.step_error(z),
        probability_per_nm=densities,
        warnings=(*collision_notices(hopping), *mixing_notices(hopping, MOST_RESOLUTION, shown), *of_valleys),
        **_lines(hopping, written),
    )
