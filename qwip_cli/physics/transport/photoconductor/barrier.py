"""The exact transmission of the barrier between a biased well and its neighbour."""

from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import KINETIC, Array, ComplexArray
from qwip_cli.physics.structure.well.biased import BiasedStates

# |ψ'/ψ| of an outgoing Airy wave at its turning point, in units of (2mF/ħ²)^(1/3).
_AIRY = 0.729
# Slices are this many decay lengths thick, and are taken this many at a time.
_SLICE, _AT_ONCE = 0.5, 80
# The grid of energies is refined until the log of the incoming amplitude changes by less between neighbours.
_SMOOTH = 0.15
_MOST_ROUNDS, _MOST_PARTS = 14, 12
_MOST_ENERGIES = 5000
# The ground level is blurred by this share of the well's depth, so that no resonance meets it abruptly.
_BLUR = 0.02
# Drifting electrons lie up to this share of the well's depth above the barrier's edge.
_DRIFTING = 0.05


def _lead_admittance(states: BiasedStates, side: int, own: bool, energy: Array) -> Array:
    """k/m of a wave that leaves a link at this well's rim, if `own`, or at the neighbour's. Eq. (E3).

    It matches the barrier there, so the step into a well reflects nothing: scattering would undo that
    interference. Below the barrier's edge, k is the rate of decay, which lets tunnelling electrons through.
    """
    link = states.cell.link(side)
    kinetic, mass = energy - states.rim_edge(side, own), link.barrier_mass
    least = np.hypot(_AIRY * np.cbrt(abs(states.force) * mass / KINETIC), 1 / link.layers.period)
    return np.sqrt(np.hypot(mass * kinetic / KINETIC, least**2)) / mass


def log_integrals(energies: Array, logs: Array) -> Array:
    """ln ∫exp(logs) dE over each interval; exact where the integrand is exponential between the points."""
    fall, widths = np.abs(logs[1:] - logs[:-1]) + 1e-200, energies[1:] - energies[:-1]
    return np.maximum(logs[1:], logs[:-1]) + np.log(-np.expm1(-fall) / fall * widths + 1e-300)


@dataclass(frozen=True, eq=False)
class Barrier:
    """ln T at rising energies. Above the last, T stays as it is.

    `edge` is the top of the barrier that confines, `blur` the width of the ground level, and `drifting` the
    energy up to which electrons drift over it.
    """

    energies: Array
    log_transmission: Array
    edge: float
    blur: float
    drifting: float

    def log_thermal_chance(self, thermal_energy: float, log_factor: Array | float = 0.0) -> Array:
        """ln of the mean of T, times any factor, over a Boltzmann distribution that starts at each energy. Eq. (E4)."""
        scaled = (self.energies - self.edge) / thermal_energy
        logs = self.log_transmission + log_factor - scaled
        pieces = np.append(log_integrals(scaled, logs), logs[-1])
        return np.logaddexp.accumulate(pieces[::-1])[::-1] + scaled


def _product(matrices: Array) -> Array:
    """Of matrices (row, column, factor, energy), in their order. Neighbours are joined in pairs, all pairs at once."""
    while (count := matrices.shape[2]) > 1:
        joined = np.einsum("rmfe,mcfe->rcfe", matrices[:, :, : count - 1 : 2], matrices[:, :, 1::2])
        matrices = np.concatenate([joined, matrices[:, :, -1:]], axis=2) if count % 2 else joined
    return matrices[:, :, 0]


class _Transfer:
    """Transfer matrices through slices of one link. The parts inside the wells' rims count by their decay alone."""

    def __init__(self, states: BiasedStates, side: int, fineness: float) -> None:
        self._states, self._side = states, side
        link = states.cell.link(side)
        layers, rim = link.layers, link.own.rim
        decay = np.sqrt(states.mass * max(link.edge - layers.floor, 1e-3) / KINETIC)
        centres, widths, self._layers = layers.sliced(_SLICE / (decay * fineness))
        self._widths = np.diff(np.clip(np.append(0, np.cumsum(widths)), rim, link.end))
        self._in_wells = widths - self._widths
        mean_field = states.mean_field_at(states.cell.position(side, centres))
        self._stack, self.potentials = layers, layers.potentials[self._layers] + mean_field
        in_barrier = self._widths >= widths / 2
        highest = mean_field[in_barrier].max() if in_barrier.any() else mean_field.max()
        self.edge = max(link.edge + float(highest), states.ground)

    def _matrices(self, slices: slice, energy: Array) -> tuple[Array, Array]:
        """Those that take (ψ, ψ'/m) back through each slice, (row, column, slice, energy); and Σκh.

        Under the barrier, the growth exp(κh) is taken out of each matrix.
        """
        kinetic, widths = energy - self.potentials[slices, None], self._widths[slices]
        inverse = self._stack.inverse_masses(self._layers[slices, None], kinetic)
        wavenumber = np.sqrt(np.abs(kinetic) / (KINETIC * inverse)) + 1e-12
        angle, free = wavenumber * widths[:, None], kinetic > 0
        sine = -np.expm1(-2 * angle) / 2
        cosine = np.cos(angle, out=1 - sine, where=free)
        np.sin(angle, out=sine, where=free)
        admittance, growth = wavenumber * inverse, (widths + self._in_wells[slices]) @ (wavenumber * ~free)
        return np.array([[cosine, -sine / admittance], [np.where(free, sine, -sine) * admittance, cosine]]), growth

    def log_amplitude(self, energy: Array) -> ComplexArray:
        """ln a, where a is the incoming amplitude for an outgoing flux of one, so that T = 1/|a|²."""
        entering, leaving = (_lead_admittance(self._states, self._side, own, energy) for own in (True, False))
        # The matrices are real, so the real and the imaginary part go their own ways, as two rows.
        value, slope, log_size = np.outer((1, 0), np.ones(energy.size)), np.outer((0, 1), leaving), 0 * energy
        for start in range(0, self._widths.size, _AT_ONCE)[::-1]:
            matrices, growth = self._matrices(slice(start, start + _AT_ONCE), energy)
            value, slope = np.einsum("rce,cpe->rpe", _product(matrices), [value, slope])
            size = np.sum(np.abs(value) + np.abs(slope), axis=0)
            value, slope, log_size = value / size, slope / size, log_size + growth + np.log(size)
        incoming = (1, 1j) @ (value - 1j * slope / entering) / 2
        return np.asarray(np.log(incoming * np.sqrt(entering / leaving)) + log_size)

    def phase(self, energy: float) -> float:
        kinetic = np.maximum(energy - self.potentials, 0)
        return float(self._widths @ np.sqrt(kinetic / (KINETIC * self._stack.inverse_masses(self._layers, kinetic))))


def barrier_of(states: BiasedStates, side: int, fineness: float) -> Barrier:
    """The barrier on the left, -1, or on the right, +1, from the ground level to well above its top.

    However narrow a resonance is, the phase turns by π across it, so refining finds it.
    """
    transfer = _Transfer(states, side, fineness)
    link = states.cell.link(side)
    depth = max(link.edge - states.cell.level, 1e-3)
    low, high = states.ground - 4 * _BLUR * depth, max(float(transfer.potentials.max()), transfer.edge) + depth
    energies = np.linspace(low, high, min(int(fineness * (100 + 4 * transfer.phase(high))), _MOST_ENERGIES))
    logs = transfer.log_amplitude(energies)
    for _ in range(_MOST_ROUNDS):
        turns = np.abs(np.angle(np.exp(1j * np.diff(logs.imag))))
        # Where little passes, ln T is nearly straight, and may change by more.
        changes = np.hypot(np.diff(logs.real) / (1 + np.minimum(logs.real[1:], logs.real[:-1]) / 2), turns)
        parts = np.clip(np.ceil(changes * fineness / _SMOOTH), 1, _MOST_PARTS).astype(int)
        parts[np.diff(energies) < 1e-9 * depth] = 1
        if parts.max() == 1 or parts.sum() > _MOST_ENERGIES:
            break
        intervals, steps = np.nonzero(np.arange(1, _MOST_PARTS) < parts[:, None])
        added = energies[intervals] + (steps + 1) * (np.diff(energies) / parts)[intervals]
        order = np.argsort(np.append(energies, added))
        energies, logs = np.append(energies, added)[order], np.append(logs, transfer.log_amplitude(added))[order]
    return Barrier(
        energies, np.minimum(-2 * logs.real, 0), transfer.edge, _BLUR * depth, transfer.edge + _DRIFTING * depth
    )
