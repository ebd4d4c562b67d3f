"""The steady state of a chain of wells.

Newton's method mostly finds it at once. If not, the light is turned up by degrees; and where that ends at a fold, or
in the dark, the stack is left to charge up in time, as the real one would. Last, the bias is turned up by degrees.
"""

import math
from dataclasses import replace

import numpy as np

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.photoconductor.chain import Chain
from qwip_cli.physics.transport.photoconductor.fluxes import FERMI, MOBILE, light_fields, photo_fluxes
from qwip_cli.physics.transport.photoconductor.lighting import Lighting
from qwip_cli.physics.transport.photoconductor.newton import TOLERANCE, Charging, newton
from qwip_cli.physics.transport.photoconductor.state import SteadyState, link_currents, with_median_current

# Newton's steps from a first guess, from a nearby solution, and for Poisson's equation alone.
_FROM_AFAR, _FROM_NEARBY, _IN_EQUILIBRIUM = 30, 12, 300
# In k_BT: the tolerance of the states on the way.
_ROUGHLY = 1e-2
_MOST_TIME_STEPS, _RAMP_STEPS = 300, 32
_LEAST_STRIDE = 0.05


def _even_fall(chain: Chain, voltage: float) -> Array:
    """A level at each node that falls evenly by the voltage, in k_BT."""
    return -voltage / chain.thermal_energy * chain.wafer.positions / chain.wafer.lengths.sum()


def _as_guess(state: SteadyState) -> SteadyState:
    """With a first current. In a ring no drift drains the mobile electrons, so they first balance their emission."""
    found, nodes = state.fluxes, state.chain.nodes
    if not nodes.is_ring:
        return with_median_current(state, found)
    rise, unknowns = found.emission - found.capture, state.unknowns.copy()
    unknowns[MOBILE] += rise
    forward, backward = found.drift_forward + rise, found.drift_backward + rise[nodes.link_ends]
    found = found._replace(drift_forward=forward, drift_backward=backward)
    return with_median_current(replace(state, unknowns=unknowns), found)


def _neutral(chain: Chain, voltage: float) -> SteadyState:
    """Neutral wells, whose Fermi levels fall evenly. A bias that outweighs the collector's built-in field undoes it."""
    nodes, fermi = chain.nodes, _even_fall(chain, voltage)
    # The Fermi level over the potential; and over the third unknown, which differs only at a floating contact.
    over_potential, over_third = np.zeros((2, nodes.count))
    over_potential[nodes.wells] = chain.wells.fermi_level
    if chain.contacts:
        at_faces, places = chain.contacts.face_level, chain.wafer.positions / chain.wafer.lengths.sum()
        over_potential[nodes.contacts], over_third[nodes.floating] = [at_faces[0], *at_faces[1::2]], at_faces[2::2]
        collector, well, from_emitter = (-1, -2, places) if voltage > 0 else (0, 1, 1 - places)
        if 0 < (built_in := over_potential[well] - over_potential[collector]) < fermi[well] - fermi[collector]:
            fermi[1:-1] += built_in * from_emitter[1:-1]
    return _as_guess(SteadyState(chain, voltage, None, np.array([fermi - over_potential, fermi, fermi - over_third])))


def _carried_over(start: SteadyState, chain: Chain, voltage: float, lighting: Lighting | None) -> SteadyState:
    """A guess with the energies of `start`, tilted evenly by the change of voltage."""
    unknowns = start.unknowns * start.chain.thermal_energy / chain.thermal_energy
    return _as_guess(SteadyState(chain, voltage, lighting, unknowns + _even_fall(chain, voltage - start.voltage)))


def _charged_up(state: SteadyState) -> SteadyState | None:
    """By implicit steps in time that grow while they come easily, until Newton's method can take over.

    A step is shorter, the larger its displacement current is beside the largest that flows: e^log_ratio times.
    """
    fluxes, log_ratio = state.fluxes, 6.0
    log_flux, most = float(max(fluxes.crossing.max(), fluxes.emission.max())), 2 * _FROM_AFAR
    for _ in range(_MOST_TIME_STEPS):
        found, taken = newton(state, most, _ROUGHLY, Charging.after(state, log_flux + log_ratio))
        if found is None:
            if (log_ratio := log_ratio + 1.2) > 25:
                break
            continue
        state, log_flux, most = found, float(link_currents(found.fluxes)[0].max()), _FROM_NEARBY
        if log_ratio < -1 and (final := newton(state, _FROM_NEARBY)[0]):
            return final
        log_ratio = max(log_ratio - (1.5 if taken < 4 else 0.5), -12)
    return None


def _turned_up(before: SteadyState, lighting: Lighting) -> SteadyState | None:
    """In steps of ln(light), from where it adds little to the fluxes `before`."""
    chain, fields, fluxes = before.chain, before.fields, before.fluxes
    added = max(np.abs(each).max() for each in photo_fluxes(chain, fields, light_fields(chain, fields), lighting))
    present = fluxes.emission.max() if before.lighting else fluxes.crossing.min()
    place, stride, state = min(float(present) - math.log(added + 1e-300), -1.0), 0.0, before
    trend = 0 * before.unknowns
    while place < 0:
        stride = min(stride, -place)
        weaker = replace(lighting, strength=lighting.strength * math.exp(place + stride))
        guess = with_median_current(replace(state, lighting=weaker, unknowns=state.unknowns + stride * trend))
        if found := newton(guess, _FROM_NEARBY, _ROUGHLY if place + stride else TOLERANCE)[0]:
            trend = (found.unknowns - state.unknowns) / stride if stride else trend
            state, place, stride = found, place + stride, 2 * stride or 1.0
        elif (stride := stride / 4) < _LEAST_STRIDE:
            return None
    return replace(state, lighting=lighting)


def _ramped(equilibrium: SteadyState, voltage: float) -> SteadyState | None:
    """In even steps of the voltage. One that fails lies at a fold, where a domain forms, and the next may pass it."""
    state = equilibrium
    for step in np.linspace(0, voltage, 1 + _RAMP_STEPS)[1:].tolist():
        state = newton(_carried_over(state, state.chain, step, None), _FROM_AFAR)[0] or state
    return state if state.voltage == voltage else _charged_up(_carried_over(state, state.chain, voltage, None))


def _in_the_dark(chain: Chain, voltage: float) -> SteadyState | None:
    guess = _neutral(chain, voltage)
    if found := newton(guess, _FROM_AFAR)[0]:
        return found
    equilibrium = newton(_neutral(chain, 0.0), _IN_EQUILIBRIUM)[0]
    if equilibrium is None or voltage == 0:
        return equilibrium
    tilted = replace(equilibrium, voltage=voltage, unknowns=equilibrium.unknowns + guess.unknowns[FERMI])
    return _charged_up(with_median_current(tilted)) or _ramped(equilibrium, voltage)


def _in_the_light(before: SteadyState, lighting: Lighting) -> SteadyState | None:
    """From the state in the dark, or in other light."""
    guess = _as_guess(replace(before, lighting=lighting))
    return newton(guess, _FROM_AFAR, may_reverse=False)[0] or _turned_up(before, lighting) or _charged_up(guess)


def steady_state(
    chain: Chain, voltage: float, lighting: Lighting | None = None, start: SteadyState | None = None
) -> SteadyState:
    """Under a `voltage`, mV, in this light or in the dark.

    `start` is any state of the same wafer. One at another temperature or voltage is tried, and dropped if it does not
    help. Where there are several steady states, it decides which is found.
    """
    if start and (start.chain.kinetics != chain.kinetics or start.voltage != voltage):
        # For alike wells in a ring, neutral ones are the best guess there is.
        if not chain.wafer.is_uniform:
            guess = _carried_over(start, chain, voltage, lighting)
            if found := newton(guess, _FROM_NEARBY, may_reverse=False)[0]:
                return found
        start = None
    if start is None or (start.lighting and not lighting):
        start = _in_the_dark(chain, voltage)
    found = _in_the_light(start, lighting) if start and lighting else start
    if found is None:
        raise NoAnswerError(
            f"the wells do not settle at {chain.kinetics.temperature:.3g} K and "
            f"{voltage * chain.wafer.copies / 1e3:.3g} V{' in the light' if start else ''}, so the current has no "
            "single answer there: domains of charge may keep moving. Change the bias, the light or the temperature"
        )
    return found
