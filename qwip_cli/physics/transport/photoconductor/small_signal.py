"""A chain's answer to a small signal at one frequency.

Response, admittance and noise all follow from the *effect* of each jump: the charge that one more such jump sends
through the shorted terminals. One solution of the transposed linear equations gives every effect.
"""

from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.transport.photoconductor import linear
from qwip_cli.physics.transport.photoconductor.chain import Chain
from qwip_cli.physics.transport.photoconductor.fluxes import MOBILE, Fluxes, fluxes
from qwip_cli.physics.transport.photoconductor.linear import BALANCE, CURRENT, GAUSS, LINK, OWN, behind_wells
from qwip_cli.physics.transport.photoconductor.state import SteadyState

# Wells that are solved at each field anew are nudged by this share of the bias, or of this share of their height.
_NUDGE_SHARE, _LEAST_BIAS = 1e-3, 0.01


@dataclass(frozen=True, eq=False)
class Linearised:
    """The equations around a steady state are `steady` + iω·`stored`, each (node, equation, slot, unknown)."""

    state: SteadyState
    fluxes: Fluxes
    steady: Array
    stored: Array


@dataclass(frozen=True, eq=False)
class Effects:
    """In electrons forward, for an `emission` in each well, and for a forward `hop` and `drift` through each link.

    The reverse of a jump has the opposite effect. In a ring, the jump is made in every copy at once.
    """

    angular_frequency: float  # per ps
    emission: ComplexArray
    hop: ComplexArray
    drift: ComplexArray
    of_sources: ComplexArray  # for a unit source in each equation, (node, equation)


def _equations(chain: Chain, found: Fluxes, slopes: Fluxes, log_units: Array) -> tuple[Array, Array]:
    """Their steady and their stored part, from the `slopes` of the fluxes' logs. Eq. (C12).

    Each unknown is first multiplied by a unit of its own, (node, slot, unknown).
    """
    nodes, owners = chain.nodes, linear.owners(chain.nodes)

    def change(name: str) -> Array:
        logs = getattr(found, name)[:, None, None] - log_units[getattr(owners, name)]
        return np.asarray(np.exp(np.minimum(logs, 700)) * getattr(slopes, name))

    drifting, mobile = change("drift_forward") - change("drift_backward"), change("log_mobile")
    arriving = behind_wells(nodes, drifting) - drifting[nodes.wells]
    steady, stored = np.zeros((2, nodes.count, 4, *slopes.force.shape[1:]))
    steady[:, GAUSS] = slopes.imbalance
    steady[nodes.wells, GAUSS] += mobile * chain.gauss_weights[:, None, None]
    steady[nodes.links, LINK] = drifting + change("hop_forward") - change("hop_backward")
    stored[nodes.links, LINK] = slopes.force / chain.coulomb
    steady[nodes.wells, BALANCE] = change("emission") - change("capture") + arriving
    stored[nodes.wells, BALANCE] = -mobile
    steady[nodes.floating, BALANCE] = slopes.upper_imbalance
    return steady, stored


def _log_captures(chain: Chain, found: Fluxes) -> Array:
    """At the node in each slot, (node, slot); zero for a contact."""
    logs = np.zeros(chain.nodes.count)
    logs[chain.nodes.wells] = found.capture
    return logs[linear.neighbours(chain.nodes)]


def linearise(state: SteadyState) -> Linearised:
    """The mobile unknown is here the flux of captures, and not its Fermi level.

    A cold, dark sheet is too empty to be written as a float, and a signal fills it all the same.
    """
    chain = state.chain
    found, slopes = linear.slopes(chain.nodes, state.fluxes_at, state.unknowns, central=True)
    log_units = _log_captures(chain, found)[..., None] * (np.arange(3) == MOBILE)
    return Linearised(state, found, *_equations(chain, found, slopes, log_units))


def effects_at(linearised: Linearised, angular_frequency: float) -> Effects:
    """For a signal that goes as e^(iωt), with ω per ps."""
    chain, nodes = linearised.state.chain, linearised.state.chain.nodes
    changes = linearised.steady + 1j * angular_frequency * linearised.stored
    # The unknown current and captures are counted in units of the weakest link's flux, or of their own if larger.
    by_link = np.abs(changes[nodes.links, LINK, :, :MOBILE]).max(axis=(1, 2))
    weakest = by_link.min() if nodes.count > 1 else np.exp(linearised.fluxes.crossing[0])
    changes[..., MOBILE] *= np.maximum(np.exp(_log_captures(chain, linearised.fluxes)), weakest)[:, None]
    blocks = linear.empty_blocks(nodes, complex)
    blocks[..., :CURRENT] += changes
    blocks[nodes.links, LINK, OWN, CURRENT] = -weakest

    wanted = np.zeros((nodes.count, 4), complex)
    wanted[0, CURRENT] = -weakest
    of_sources = linear.Factored(nodes, blocks).adjoint(wanted)
    hop, emission = of_sources[nodes.links, LINK], of_sources[nodes.wells, BALANCE]
    drift = hop + nodes.at_link_ends(emission) - nodes.at_link_starts(emission)
    return Effects(angular_frequency, emission, hop, drift, of_sources)


def voltage_step(state: SteadyState) -> float:
    """mV: the step over which the slopes against the voltage are taken."""
    wafer = state.chain.wafer
    if wafer.is_uniform:
        return _NUDGE_SHARE * max(abs(state.voltage), _LEAST_BIAS * wafer.device.conditions.confinement)
    return linear.NUDGE * state.chain.thermal_energy


def voltage_sources(linearised: Linearised) -> tuple[Array, Array]:
    """What a mV more adds to each equation (node, equation): the steady part, and the factor of iω."""
    state, chain = linearised.state, linearised.state.chain
    if chain.contacts:
        of_contact = np.zeros((chain.nodes.count, 4))
        # The top contact has no link. Its equation there sets its Fermi level.
        of_contact[-1, LINK] = 1 / chain.thermal_energy
        return of_contact, np.zeros_like(of_contact)
    step, own_slot = voltage_step(state), (linear.OFFSETS == 0)[:, None]
    higher, lower = (fluxes(chain, state.unknowns, state.voltage + each, state.lighting) for each in (step, -step))
    slopes = Fluxes._make(
        np.multiply.outer((one - other) / (2 * step), own_slot) for one, other in zip(higher, lower, strict=True)
    )
    steady, stored = _equations(chain, linearised.fluxes, slopes, np.zeros((chain.nodes.count, 1, 1)))
    return steady.sum(axis=(2, 3)), stored.sum(axis=(2, 3))


def admittance(linearised: Linearised, effects: Effects, sources: tuple[Array, Array]) -> complex:
    """Of the whole detector, in electrons per nm² and ps for each mV. The light at its wells stays as it is."""
    steady, stored = sources
    of_one_copy = np.sum(effects.of_sources * (steady + 1j * effects.angular_frequency * stored))
    return complex(of_one_copy) / linearised.state.chain.wafer.copies
