"""The self-consistent potential of a periodic stack under bias."""

from collections.abc import Callable

import numpy as np

from qwip_cli.physics.constants import BOLTZMANN, COULOMB, Array
from qwip_cli.physics.structure.elements import Mesh
from qwip_cli.physics.structure.filling import Subbands
from qwip_cli.physics.structure.periodic.states import PeriodicStates, periodic_states
from qwip_cli.physics.structure.selfconsistent import (
    AndersonMixer,
    Attempt,
    ElectronGas,
    exchange_correlation,
    newton_step,
    refilling,
)

_TOLERANCE = 2e-3  # meV
_MOST_STEPS, _PATIENCE = 80, 15
# A rough step counts as the work of a whole one, since a period that needs many will also be slow in all that follows.
_WHOLE_OVER_ROUGH = 4


def local_filling(states: PeriodicStates, electrons: float, temperature: float, degenerate: bool) -> Subbands:
    """With a Fermi level that follows the tilt; with no bias, the equilibrium. The mass is the electrons' mean."""
    thermal, weights = BOLTZMANN * temperature, states.boundness
    reduced_fermi = (states.local_energies.min() - states.local_energies) / thermal
    # The mass of the lowest states, taken alike at every temperature.
    lowest = weights * np.exp(reduced_fermi * thermal / (0.02 * states.strip.height))
    mass = 1 / float(np.average(states.inverse_masses, weights=lowest))
    return Subbands(reduced_fermi, weights, electrons, mass, thermal, degenerate).refilled(reduced_fermi)


def _hartree(home: Mesh, charges: Array, permittivity: float) -> Array:
    """The periodic potentials, of zero mean, of neutral charges (point, case). Eq. (S5)."""
    mean = home.weights / home.weights.sum()
    field = home.cumulative(charges)
    energy = -COULOMB / permittivity * home.cumulative(field - mean @ field)
    return energy - mean @ energy


def _residual_and_step(states: PeriodicStates, subbands: Subbands, gas: ElectronGas) -> tuple[Array, Array]:
    """How far the potential is from its own result; and that, less what refilling the subbands would undo."""
    home, shapes = states.strip.home, states.strip.folded(states.densities)
    density, residual = shapes @ subbands.sheets, -states.mean_field
    if gas.exchange_correlation:
        residual = residual + exchange_correlation(density, subbands.mass, gas.permittivity)
    if not gas.hartree:
        return residual, residual
    donors = np.array([layer.donors / layer.thickness for layer in home.stack.layers])[home.layers]
    donors *= (home.weights @ density) / (home.weights @ donors)
    moved = shapes @ refilling(subbands.slopes)
    potentials = _hartree(home, np.column_stack([density - donors, moved]), gas.permittivity)
    residual = residual + potentials[:, 0]
    return residual, newton_step(residual, potentials[:, 1:], shapes.T * home.weights)


def _towards(states: PeriodicStates, mean_field: Array) -> Array:
    """The linear answer holds only for a step that is small beside the barrier."""
    change = mean_field - states.mean_field
    return states.mean_field + change * min(1.0, states.strip.height / (2 * np.abs(change).max() + 1e-300))


def next_potential(states: PeriodicStates, gas: ElectronGas, subbands: Subbands) -> Array:
    """One step toward the potential of these `subbands`."""
    return _towards(states, states.mean_field + _residual_and_step(states, subbands, gas)[1])


def self_consistent(
    states: PeriodicStates, gas: ElectronGas, filling: Callable[[PeriodicStates], Subbands], rough: bool = False
) -> PeriodicStates:
    """From `states` on, until they lie in the potential of their own electrons. See `periodic_states` for `rough`."""
    if not gas.interacts:
        return states
    mixer, attempt = AndersonMixer(), Attempt(_MOST_STEPS, _PATIENCE)
    while True:
        residual, step = _residual_and_step(states, filling(states), gas)
        if np.abs(residual).max() < _TOLERANCE:
            return states
        attempt.go_on(residual, states.work * (_WHOLE_OVER_ROUGH if rough else 1))
        mean_field = _towards(states, mixer.propose(states.mean_field, step))
        states = periodic_states(states.strip, mean_field, states.force, states.resolution, rough)
