"""Where the rate equations do not hold, or their numbers need a word."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qwip_cli.errors import Notice, QwipError, percent
from qwip_cli.models.rates.cascade import Cascade
from qwip_cli.models.rates.operation import CascadeOperation
from qwip_cli.models.rates.sketch import sketch, thickened
from qwip_cli.models.shared.doubts import FALLING, freeze_out_notices, line_tail_notices
from qwip_cli.models.states.notices import collision_notices
from qwip_cli.models.states.period import LEAK
from qwip_cli.physics.constants import BOLTZMANN, KINETIC, PER_CM2, V_PER_CM, Array
from qwip_cli.physics.structure.filling import density_of_states
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.transport.steady_hopping import COLDEST_SHARE, HOTTEST, settled

# ps: the usual capture time, for an estimate of the current over the barriers; and the share that it may reach.
_CAPTURE, _OVER_THE_TOP = 5.0, 0.2
# The least share of the oscillator strength that must end on bound levels.
_BOUND_STRENGTH = 0.4
# The share of the electrons that may pile up in one stage, or in a miniband, without a warning.
_PILED = 0.1
_LITTLE_EXTRACTION = 0.01
# The share by which light may change the electrons' temperature without a warning.
_WARMED = 0.2
# The share of the absorption that may be dropped, and the least height of the continuum, in barrier heights.
_ABSORPTION_LEFT_OUT, _LEAST_REACH = 0.01, 0.8
# nm: that of GaAs, for ideal layers.
_LATTICE = 0.565
_OTHER_MODEL = 'Try transport.model = "emission-capture".'


def oscillator_sum(operation: CascadeOperation, shares: Array | float = 1.0) -> float:
    """Of these shares of the modes."""
    subbands = operation.hopping.subbands
    return float(np.sum(shares * operation.modes[0].strengths)) * subbands.mass / (KINETIC * subbands.electrons)


def _wells(stack: Stack) -> np.ndarray:
    """The layers that lie below the one before them, and no higher than the next."""
    edges = stack.potentials
    return np.flatnonzero((edges < np.roll(edges, 1)) & (edges <= np.roll(edges, -1)))


def _of_continuum(operation: CascadeOperation) -> Iterator[Notice]:
    """The continuum has no tilt of its own, so no electron tunnels into it. Without it, its current is estimated."""
    cascade, subbands = operation.cascade, operation.hopping.subbands
    states, modes, thermal = cascade.pairs.states, operation.modes[0], subbands.thermal_energy
    bound = oscillator_sum(operation, modes.shares @ (modes.pairs < cascade.pairs.gaps.size))
    fullest = int(np.argmax(subbands.sheets))
    below = (states.top - states.local_energies[fullest]) / thermal
    emitted = density_of_states(subbands.mass) * thermal * np.exp(subbands.reduced_fermi[fullest] - below) / _CAPTURE
    over_the_top = emitted > _OVER_THE_TOP * max(operation.exchange, operation.floor)
    if not cascade.continuum_transport and bound < _BOUND_STRENGTH:
        text = f"Only {percent(bound, 0)} of the absorption ends on bound levels, and the rest is left out."
        yield Notice("outside-model", f"{text} {_OTHER_MODEL}")
    elif not cascade.continuum_transport and over_the_top:
        text = f"At {operation.temperature:.3g} K emission over the barriers, which is left out, would add about "
        yield Notice("outside-model", f"{text}{emitted / operation.exchange:.2g} times the conductance. {_OTHER_MODEL}")
    elif _wells(cascade.settings.structure.written.primitive()[0]).size < 2 and (
        over_the_top or bound < _BOUND_STRENGTH
    ):
        text = "The period is one well, whose electrons pass through the continuum. This model treats that coarsely."
        yield Notice("outside-model", f"{text} {_OTHER_MODEL}")
    elif over_the_top and abs(cascade.force) * states.strip.period > thermal:
        text = f"At {operation.temperature:.3g} K much of the current goes over the barriers, and what the field does"
        yield Notice("outside-model", f"{text} to those is left out. {_OTHER_MODEL}")


def _of_truncation(operation: CascadeOperation) -> Iterator[Notice]:
    above, left_out = operation.cascade.continuum_transport, operation.modes[0].left_out
    if left_out > _ABSORPTION_LEFT_OUT:
        text = f"The period has so many transitions that {left_out:.0%} of its absorption is left out."
        yield Notice("truncated", f"{text} Use fewer or narrower wells.")
    if above and above.continuum.reach < _LEAST_REACH:
        text = f"A limit of work ends the continuum {above.continuum.reach:.2g} barrier heights above the top."
        yield Notice("truncated", f"{text} Lower grid.fineness, or shorten the period.")


def _of_heat(operation: CascadeOperation) -> Iterator[Notice]:
    hopping = operation.hopping
    if hopping.heated and hopping.subbands.thermal_energy > 0.999 * HOTTEST:
        text = f"The phonons cannot cool the electrons, which are held at {HOTTEST / BOLTZMANN:.0f} K."
        yield Notice("outside-model", f"{text} Lower the bias, or let both kinds of phonon scatter.")
    elif hopping.heated and hopping.subbands.thermal_energy < 1.001 * COLDEST_SHARE * hopping.lattice_energy:
        text = f"The bias cools the electrons to {COLDEST_SHARE:.0%} of the lattice's temperature, where they are held."
        yield Notice("outside-model", f'{text} Set transport.electron_temperature_K = "lattice".')
    elif hopping.feedback.runs_away:
        text = f"At {operation.temperature:.3g} K a warmer gas would not cool faster, so heat may run away. What the"
        yield Notice("outside-model", f"{text} light's heat drives is left out. Lower the bias.")
    if abs(operation.warming) * BOLTZMANN > _WARMED * hopping.subbands.thermal_energy:
        text = f"At {operation.temperature:.3g} K the light would change the electrons' temperature by"
        yield Notice("strong-light", f"{text} {operation.warming:.2g} K, but is taken to first order. Weaken it.")


def domain_notices(operation: CascadeOperation) -> list[Notice]:
    """Below a drop of k_BT, or of the narrowest resonance, no current falls."""
    cascade, hopping = operation.cascade, operation.hopping
    drop = abs(cascade.force) * cascade.period.stack.period
    if drop < min(hopping.subbands.thermal_energy, hopping.widths.min()) / 2 or operation.exchange < operation.floor:
        return []
    if cascade.slope(hopping) > FALLING:
        return []
    text = (
        f"At {operation.temperature:.3g} K the current falls as the field rises through {cascade.force / V_PER_CM:.4g}"
    )
    text += " V/cm. A real stack would split into domains, and hold a plateau."
    return [Notice("no-single-answer", f"{text} Choose a field at which the current rises.")]


def monolayer_notices(cascade: Cascade) -> list[Notice]:
    """Whether a detector's extraction hangs on its thinnest well, which is the most sensitive."""
    stack = cascade.settings.structure.written.primitive()[0].evened()
    well = cascade.settings.structure.well
    monolayer = (well.lattice_c or well.lattice or _LATTICE) / 2
    wells = _wells(stack)
    wells = wells[stack.thicknesses[wells] > 1.5 * monolayer]
    if wells.size < 2 or abs(cascade.force) * stack.period > cascade.mean_transition / 4:
        return []
    thinnest = int(wells[stack.thicknesses[wells].argmin()])
    try:
        found = [sketch(cascade, thickened(stack, thinnest, each * monolayer)).extraction for each in (-1, 0, 1)]
    except QwipError:
        return []
    if max(found) < _LITTLE_EXTRACTION or (max(found) < 2 * found[1] and min(found) > found[1] / 2):
        return []
    text = (
        f"The extraction hangs on the well of {stack.thicknesses[thinnest]:.3g} nm. With a monolayer less it is about"
    )
    text += f" {found[0]:.2g}, and with one more {found[2]:.2g}."
    return [Notice("one-monolayer", f"{text} Widen that well, or see the spread with `qwip tolerance`.")]


def _of_hopping(operation: CascadeOperation) -> Iterator[Notice]:
    cascade, hopping = operation.cascade, operation.hopping
    pairs, shares = cascade.pairs, hopping.subbands.sheets / hopping.subbands.electrons
    periods, first, second = pairs.index
    copies = (periods == 1) & (first == second)
    bandwidths = 4 * np.abs(pairs.states.couplings[1].diagonal())
    if shares[bandwidths > np.maximum(hopping.widths[copies], hopping.bath.thermal_energy)].sum() > _PILED:
        text = f"A filled miniband is {bandwidths.max():.2g} meV wide, so its electrons do not hop."
        yield Notice("coupled-wells", f"{text} Thicken the barriers.")
    if cascade.force:
        neutral = settled(replace(hopping, leak=LEAK), 1e-2).subbands
        if (moved := np.abs(neutral.sheets / neutral.electrons - shares).sum() / 2) > _PILED:
            text = f"At {operation.temperature:.3g} K the bias piles {moved:.0%} of the electrons behind a slow link."
            yield Notice("outside-model", f"{text} Their field is left out. Lower the bias.")


def cold_notices(operation: CascadeOperation) -> list[Notice]:
    """What fails first as the detector cools."""
    cascade = operation.cascade
    return [
        *freeze_out_notices(cascade.settings, cascade.period.stack.donors / cascade.stages, operation.temperature),
        *line_tail_notices(
            cascade.light, operation.absorption, lambda: (operation.own_noise, operation.background_noise)
        ),
    ]


def notices(operation: CascadeOperation) -> list[Notice]:
    cascade = operation.cascade
    found = [*cascade.light.phonon_notices(operation.peak), *_of_continuum(operation), *_of_hopping(operation)]
    found += [*_of_truncation(operation), *_of_heat(operation), *domain_notices(operation)]
    found += cascade.light.coupling_notices(cascade.periods * operation.absorbance, operation.shape, operation.peak)
    if cascade.settings.density is None:
        text = f"No layer is doped; {cascade.period.electrons / PER_CM2:.2g} cm⁻² a period is assumed, for E_F = k_BT."
        found.append(Notice("assumed-doping", f"{text} Give the widest well a doping_cm2."))
    line = cascade.light.peak(operation.absorption)
    if abs(chance := np.interp(line, cascade.light.photon, operation.extraction)) < _LITTLE_EXTRACTION:
        text = f"Absorption peaks at {line:.4g} meV, but little is extracted: {abs(chance):.2g} of those electrons."
        found.append(Notice("trapped-excitation", f"{text} Bring the next well's level nearer the excited one."))
    if cascade.oscillator and (lifted := operation.lifted_share) > _PILED:
        text = f"The local oscillator would move {lifted:.2g} of the electrons, but is taken to first order."
        found.append(Notice("strong-light", f"{text} Lower it."))
    return found + collision_notices(operation.hopping) + cold_notices(operation)
