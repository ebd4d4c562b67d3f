"""Where the rate equations do not hold, or their numbers need a word."""

from collections.abc import Iterator

import numpy as np

from qwip_cli.errors import Notice, percent
from qwip_cli.models.rates.operation import CascadeOperation
from qwip_cli.models.shared.doubts import freeze_out_notices, line_tail_notices
from qwip_cli.models.states.period import LEAK
from qwip_cli.models.states.result import collision_notices
from qwip_cli.physics.constants import KINETIC, PER_CM2
from qwip_cli.physics.structure.filling import density_of_states

# ps: the usual capture time, for an estimate of the current over the barriers; and the share that it may reach.
_CAPTURE, _OVER_THE_TOP = 5.0, 0.2
# The least share of the oscillator strength that must end on bound levels.
_BOUND_STRENGTH = 0.4
# The share of the electrons that may pile up in one stage, or in a miniband, without a warning.
_PILED = 0.1
_LITTLE_EXTRACTION = 0.01
_OTHER_MODEL = 'Try transport.model = "emission-capture".'


def oscillator_sum(operation: CascadeOperation) -> float:
    subbands = operation.hopping.subbands
    return float(operation.modes[0].strengths.sum()) * subbands.mass / (KINETIC * subbands.electrons)


def _of_continuum(operation: CascadeOperation) -> Iterator[Notice]:
    states, subbands = operation.cascade.pairs.states, operation.hopping.subbands
    thermal, fullest = subbands.thermal_energy, int(np.argmax(subbands.sheets))
    below = (states.strip.raised_top(states.mean_field) - states.local_energies[fullest]) / thermal
    emitted = density_of_states(subbands.mass) * thermal * np.exp(subbands.reduced_fermi[fullest] - below) / _CAPTURE
    if (bound := oscillator_sum(operation)) < _BOUND_STRENGTH:
        text = f"Only {percent(bound, 0)} of the absorption ends on bound levels, and the rest is left out."
        yield Notice("outside-model", f"{text} {_OTHER_MODEL}")
    elif emitted > _OVER_THE_TOP * max(operation.exchange, operation.floor):
        text = f"At {operation.temperature:.3g} K emission over the barriers, which is left out, would add about "
        yield Notice("outside-model", f"{text}{emitted / operation.exchange:.2g} times the conductance. {_OTHER_MODEL}")


def _of_hopping(operation: CascadeOperation) -> Iterator[Notice]:
    cascade, hopping = operation.cascade, operation.hopping
    pairs, shares = cascade.pairs, hopping.subbands.sheets / hopping.subbands.electrons
    periods, first, second = pairs.index
    copies = (periods == 1) & (first == second)
    bandwidths = 4 * np.abs(pairs.states.couplings[1].diagonal())
    if shares[bandwidths > np.maximum(hopping.widths[copies], hopping.bath.thermal_energy)].sum() > _PILED:
        text = f"A filled miniband is {bandwidths.max():.2g} meV wide, so its electrons do not hop."
        yield Notice("coupled-wells", f"{text} This model needs thicker barriers.")
    if cascade.force:
        neutral = cascade.period.hopping(pairs, operation.temperature, LEAK).subbands
        if (moved := np.abs(neutral.sheets / neutral.electrons - shares).sum() / 2) > _PILED:
            text = f"At {operation.temperature:.3g} K the bias piles {moved:.0%} of the electrons behind a slow link."
            yield Notice("outside-model", f"{text} Their field is left out. Lower the bias.")


def cold_notices(operation: CascadeOperation) -> list[Notice]:
    """What fails first as the detector cools."""
    cascade, noises = operation.cascade, (operation.own_noise, operation.background_noise)
    light, absorption = cascade.light, operation.absorption
    return [
        *freeze_out_notices(cascade.settings, cascade.period.stack.donors / cascade.stages, operation.temperature),
        *line_tail_notices(light.photon, absorption * light.background, light.peak(absorption), noises),
    ]


def notices(operation: CascadeOperation) -> list[Notice]:
    cascade = operation.cascade
    found = [*cascade.light.phonon_notices(operation.peak), *_of_continuum(operation), *_of_hopping(operation)]
    found += cascade.light.coupling_notices(cascade.periods * operation.absorbance)
    if cascade.settings.density is None:
        text = f"No layer is doped; {cascade.period.electrons / PER_CM2:.2g} cm⁻² a period is assumed, for E_F = k_BT."
        found.append(Notice("assumed-doping", text))
    line = cascade.light.peak(operation.absorption)
    if abs(chance := np.interp(line, cascade.light.photon, operation.extraction)) < _LITTLE_EXTRACTION:
        text = f"Absorption peaks at {line:.4g} meV, but little is extracted: {abs(chance):.2g} of those electrons."
        found.append(Notice("trapped-excitation", text))
    if cascade.oscillator and (lifted := operation.lifted_share) > _PILED:
        text = f"The local oscillator would move {lifted:.2g} of the electrons, but is taken to first order."
        found.append(Notice("strong-light", f"{text} Lower it."))
    return found + collision_notices(operation.hopping) + cold_notices(operation)
