"""Where the rates between a period's states need a word."""

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.physics.constants import PER_CM2, Array
from qwip_cli.physics.transport.rate_equations import Hopping

# Collisions between electrons take some tens of ps at this density (recalled), and rival a decay this slow, per ps.
_CROWDED, _SLOW = 3e9 * PER_CM2, 0.1
# Per ps. A state that decays more slowly still is the ground level of its own well.
_STABLE = 1e-6
# Two states mix enough to matter if their dipole is this share of their distance; and lie apart from this many nm.
_MIXED, _APART = 0.02, 2.0
# The shares of the partners and of a rate that the limits on collisions may leave out. Either costs about 1 %.
_PARTNERS_LEFT_OUT, _PROCESSES_LEFT_OUT = 0.2, 0.01


def truncation_notices(hopping: Hopping) -> list[Notice]:
    """If the period has so many levels that the limits of Eq. (R14) cut into its collisions."""
    if hopping.partners_left_out > _PARTNERS_LEFT_OUT:
        what = f"{hopping.partners_left_out:.0%} of the partners in collisions"
    elif hopping.processes_left_out > _PROCESSES_LEFT_OUT:
        what = f"collisions that would add {hopping.processes_left_out:.0%} to a rate"
    else:
        return []
    text = f"The period has {hopping.subbands.weights.size} levels, and a limit of work leaves out {what}."
    return [Notice("truncated", f"{text} Rates and currents may be some per cent low. Use fewer or narrower wells.")]


def collision_notices(hopping: Hopping) -> list[Notice]:
    """If collisions are truncated. Or if they are left out, and an excited level decays slowly, in small steps."""
    pairs, reduced_fermi = hopping.pairs, hopping.subbands.reduced_fermi
    if pairs.crystal.collisions:
        return truncation_notices(hopping)
    upper, rates = pairs.falling.start, hopping.downward
    falling, cooling = (np.bincount(upper, each, reduced_fermi.size) for each in (rates, rates * np.abs(pairs.gaps)))
    slow = (falling > _STABLE) & (falling < _SLOW) & (cooling < pairs.crystal.phonon * falling)
    slow &= (reduced_fermi < reduced_fermi.max()) & (pairs.states.boundness == 1)
    if hopping.subbands.electrons < _CROWDED or not slow.any():
        return []
    text = f"An excited level takes {1 / falling[slow].min():.3g} ps to decay. Electron-electron scattering, which is"
    remedy = 'Add "electron" to scattering.mechanisms.'
    return [Notice("electron-electron", f"{text} left out, may be faster at this density. {remedy}")]


def mixing_notices(hopping: Hopping, resolution: float, shown: Array) -> list[Notice]:
    """For eigenstates that the rate equations localise, as they do within `resolution`. `shown` are their energies."""
    pairs, states = hopping.pairs, hopping.pairs.states
    periods, first, second = pairs.index
    distances = np.abs(states.positions[second] + periods * states.strip.period - states.positions[first])
    dipoles = np.abs(states.dipoles[pairs.index])
    mixed = (np.hypot(distances, 2 * dipoles) > _APART) & (dipoles > _MIXED * distances) & (first != second)
    mixed &= np.abs(pairs.gaps) < np.minimum(hopping.widths, 2 * resolution)
    if not mixed.any():
        return []
    worst = np.flatnonzero(mixed)[hopping.downward[mixed].argmax()]
    one, other = sorted(shown[[first[worst], second[worst]]])
    text = f"The states at {one:.1f} and {other:.1f} meV are split by less than their dephasing,"
    text += f" {hopping.widths[worst]:.2g} meV, and as eigenstates they scatter too fast. `sweep` localises them,"
    return [Notice("mixed-states", f"{text} and may extract far less than these rates suggest.")]
