"""The photoconductor's equations: the one-way fluxes of electrons in a chain of wells, and its electrostatics.

A well has bound electrons, and a sheet of mobile ones above it. Electrons jump

    from a well's bound states to its mobile sheet    emission, by heat or light
    back again                                        capture
    from one mobile sheet to the next, or a contact   drift
    from one well's bound states to the next's        hops

In equilibrium each jump is undone by its reverse. The unknowns have the shape (..., 3, node): the potential, the Fermi
level, and that of the mobile electrons, all in k_BT. Forward is the direction of growth.

A contact has one Fermi level, and its potential is that at its face. A floating contact has two faces, and keeps the
potential at the upper one in the place of the mobile electrons' level.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.photoconductor import fades
from qwip_cli.physics.transport.photoconductor.chain import Chain
from qwip_cli.physics.transport.photoconductor.contact import log_fermi_integral
from qwip_cli.physics.transport.photoconductor.injection import Injection, log_injected
from qwip_cli.physics.transport.photoconductor.lighting import Lighting
from qwip_cli.physics.transport.photoconductor.nodes import Nodes

POTENTIAL, FERMI, MOBILE = range(3)
UPPER_FACE = MOBILE
# The log of the least flux that joins two wells. Any less would underflow.
_TRICKLE = -600.0


class Fields(NamedTuple):
    """What the unknowns mean for each link, and for each well."""

    drop: Array  # u, of the potential over each link, in k_BT
    fermi_drop: Array  # Δ, of the Fermi level
    force: Array  # on the electrons in each link, meV/nm
    fermi_shift: Array  # δ, by which each well's Fermi level lies above the neutral one's, in k_BT
    log_filling: Array  # ln(n/n₀) of its bound electrons


class Fluxes(NamedTuple):
    """All that the equations are made of. Fluxes are logs of electrons per nm² and ps."""

    # Through each link.
    drift_forward: Array
    drift_backward: Array
    hop_forward: Array
    hop_backward: Array
    force: Array  # meV/nm
    # In each well.
    emission: Array
    capture: Array
    log_mobile: Array  # ln of the mobile electrons per nm²
    # At each node, in k_BT: of Gauss's law without the mobile electrons, or of a contact's band bending.
    imbalance: Array
    upper_imbalance: Array  # of the band bending at each floating contact's upper face

    @property
    def forward(self) -> Array:
        return np.logaddexp(self.drift_forward, self.hop_forward)

    @property
    def backward(self) -> Array:
        return np.logaddexp(self.drift_backward, self.hop_backward)

    @property
    def crossing(self) -> Array:
        """Both ways together."""
        return np.logaddexp(self.forward, self.backward)


class LightFields(NamedTuple):
    """What each well's photoelectrons meet."""

    force: Array  # that of the link by which they leave, meV/nm
    mirror_weight: Array  # see WellTable.at
    emissions_per_escape: Array  # s/f_d
    near_zero: Array  # the fade of the exchanged photons' steps


def fermi_shifts(chain: Chain, unknowns: Array) -> Array:
    over_potential = unknowns[..., FERMI, :] - unknowns[..., POTENTIAL, :]
    return over_potential.take(chain.nodes.wells, axis=-1) - chain.wells.fermi_level


def log_fillings(chain: Chain, shifts: Array) -> Array:
    degeneracy = chain.wells.degeneracy
    return log_fermi_integral(degeneracy + shifts) - log_fermi_integral(degeneracy)


def potential_drops(nodes: Nodes, unknowns: Array, bias: float = 0.0) -> Array:
    """Over each link, in k_BT."""
    drops = nodes.drops(unknowns[..., POTENTIAL, :], bias)
    if nodes.floating.size:
        drops[..., nodes.floating] = (
            unknowns[..., UPPER_FACE, nodes.floating] - unknowns[..., POTENTIAL, nodes.floating + 1]
        )
    return drops


def face_levels(nodes: Nodes, unknowns: Array) -> Array:
    """Each contact's Fermi level over the potential at its face, (..., face)."""
    node, _, _, inward = nodes.faces
    return unknowns[..., FERMI, node] - unknowns[..., np.where((inward > 0) & (node > 0), UPPER_FACE, POTENTIAL), node]


def fields_of(chain: Chain, unknowns: Array, voltage: float) -> Fields:
    """`voltage`, mV, lowers the top contact, or the next period of a ring."""
    bias, shifts = voltage / chain.thermal_energy, fermi_shifts(chain, unknowns)
    drop, fermi_drop = potential_drops(chain.nodes, unknowns, bias), chain.nodes.drops(unknowns[..., FERMI, :], bias)
    return Fields(
        drop, fermi_drop, drop * chain.thermal_energy / chain.wafer.lengths, shifts, log_fillings(chain, shifts)
    )


def downstream_spacings(chain: Chain, force: Array) -> Array:
    """From each well to the neighbour that its `force` points to, nm."""
    behind, ahead = chain.wells.spacing_behind, chain.wells.spacing_ahead
    return behind + (ahead - behind) * expit(force * (behind + ahead) / (fades.BALANCED_DROP * chain.thermal_energy))


def emitting_forces(chain: Chain, fields: Fields) -> Array:
    """The force that draws each well's electrons out, through the barrier ahead or the one behind."""
    applied = fields.force * fades.applied_share(fields.drop, fields.fermi_drop)
    return np.maximum(applied[..., chain.nodes.wells], 0) + np.minimum(applied[..., chain.nodes.behind], 0)


def dark_emission_and_hops(chain: Chain, force: Array, shifts: Array) -> tuple[Array, Array, Array]:
    """ln of the wells' emission, of their hops, and of τ, under this force and with these Fermi levels.

    Eqs. (C3) to (C5).
    """
    neutral = chain.dark_rates(force)
    log_filling, log_time = log_fillings(chain, shifts), neutral.log_capture_time
    escapes = neutral.log_escapes + log_filling + neutral.escape_power * (shifts - log_filling)
    hops = neutral.log_hops + log_filling + neutral.hop_power * (shifts - log_filling)

    spacing = downstream_spacings(chain, force)
    log_steps = log_time + np.log(chain.kinetics.mobility.crossing_rate(force, spacing, chain.thermal_energy))
    needed = escapes + np.logaddexp(0, -log_steps)
    in_balance = chain.wells.log_mobile + shifts - log_time
    emitted = in_balance + fades.bounded_excess(needed - in_balance, np.abs(force) * spacing / chain.thermal_energy)
    # What cannot reach the mobile states still carries its current, as hops.
    return emitted, np.logaddexp(hops, fades.log_subtract(needed, emitted) + log_steps), log_time


def _dark_hops(chain: Chain, fields: Fields, injection: Injection | None) -> Array:
    """ln of each link's hops, both ways together. The well that the force leaves decides. Eq. (C7)."""
    nodes, drop, inner = chain.nodes, fields.drop, chain.nodes.joins_wells
    # Near zero both wells count. A well that does not is taken with no field, which costs no solution.
    fading = fades.near_zero_bias(drop) * inner
    onward = np.where((drop > 0) | (fading > 0), np.abs(fields.force), 0.0)
    back = np.where((drop < 0) | (fading > 0), np.abs(fields.force), 0.0)
    # The Fermi level at which a well of a periodic stack would send as many. Beside a contact it is the well's own.
    onward_rise = log_expit(np.abs(drop)) + inner * np.logaddexp(0, -fields.fermi_drop)
    back_rise = log_expit(np.abs(drop)) + inner * np.logaddexp(0, fields.fermi_drop)
    forces = np.array([onward[..., nodes.wells], -back[..., nodes.behind]])
    shifts = fields.fermi_shift + np.array([onward_rise[..., nodes.wells], back_rise[..., nodes.behind]])
    ahead, behind = dark_emission_and_hops(chain, forces, shifts)[1]

    of_start, of_end = nodes.at_link_starts(ahead), nodes.at_link_ends(behind)
    upstream, mean = np.where(drop > 0, of_start, of_end), np.logaddexp(of_start, of_end) - np.log(2)
    hops = upstream + fading * (mean - upstream)
    if injection:
        faces = nodes.faces
        of_wells = np.where(faces.inward > 0, behind[..., faces.well], ahead[..., faces.well])
        hops[..., faces.link] = np.logaddexp(of_wells + injection.log_hindrance, injection.log_hops)
    return np.logaddexp(hops, _TRICKLE)


def _drift(chain: Chain, unknowns: Array, fields: Fields, injection: Injection | None) -> tuple[Array, Array, Array]:
    """ln of the mobile sheets, and of their fluxes forward and backward through each link. Eqs. (C8) and (C9)."""
    nodes = chain.nodes
    # ln c = this + ν - φ.
    log_states = chain.wells.log_mobile - chain.wells.fermi_level
    mobile_fermi = unknowns[..., MOBILE, nodes.wells]
    log_mobile = log_states + (mobile_fermi - unknowns[..., POTENTIAL, nodes.wells])

    level_drop = fields.drop - (nodes.at_link_starts(log_states) - nodes.at_link_ends(log_states))
    log_rate = np.log(chain.kinetics.mobility.crossing_rate(fields.force, chain.wafer.lengths, chain.thermal_energy))
    forward = nodes.at_link_starts(log_mobile) + log_rate + log_expit(level_drop)
    backward = nodes.at_link_ends(log_mobile) + log_rate + log_expit(-level_drop)
    if chain.contacts and injection:
        # A contact's mobile states are taken as those of the well beside it.
        node, link, well, inward = nodes.faces
        levels = face_levels(nodes, unknowns)
        drifting_in = log_states[well] + levels + log_rate[..., link] + log_expit(inward * fields.drop[..., link])
        injected = log_injected(chain.contacts, injection, levels, drifting_in)
        collected = injected + mobile_fermi[..., well] - unknowns[..., FERMI, node]
        forward[..., link] = np.where(inward > 0, injected, collected)
        backward[..., link] = np.where(inward > 0, collected, injected)
    return log_mobile, forward, backward


def light_fields(chain: Chain, fields: Fields, log_capture_time: Array | None = None) -> LightFields:
    if log_capture_time is None:
        log_capture_time = chain.dark_rates(emitting_forces(chain, fields)).log_capture_time
    ahead, behind = fields.force * expit(fields.drop), fields.force * expit(-fields.drop)
    force = ahead[..., chain.nodes.wells] + behind[..., chain.nodes.behind]
    spacing = downstream_spacings(chain, force)
    drop = force * spacing / chain.thermal_energy
    drift_steps = np.exp(log_capture_time) * chain.kinetics.mobility.crossing_rate(force, spacing, chain.thermal_energy)
    return LightFields(force, fades.near_zero_bias(2 * drop) / 2, 1 + 1 / drift_steps, fades.near_zero_bias(drop))


def freed_fluxes(fields: Fields, met: LightFields, lighting: Lighting) -> Array:
    """(fate, ..., well): the fluxes with each fate of PhotoYields, for the electrons that each well holds."""
    neutral = np.moveaxis(lighting.freed.at(met.force, met.mirror_weight), -1, 0)
    return neutral * (lighting.strength * np.exp(fields.log_filling))


def photo_fluxes(chain: Chain, fields: Fields, met: LightFields, lighting: Lighting) -> tuple[Array, ...]:
    """Light's emission in each well, and its hops through each link: forward, backward and reversible. Eq. (C10).

    These are no logs, and may be negative.
    """
    nodes = chain.nodes
    drifting, hopping, asymmetry, exchanged = freed_fluxes(fields, met, lighting)
    with_field, unturned = expit(fields.drop), 2 * expit(-np.abs(fields.drop))
    forward = nodes.at_link_starts(hopping) * with_field + nodes.at_link_starts(np.maximum(asymmetry, 0)) * unturned
    backward = (
        nodes.at_link_ends(hopping) * expit(-fields.drop) + nodes.at_link_ends(np.maximum(-asymmetry, 0)) * unturned
    )
    exchanged = np.maximum(exchanged, 0) * met.near_zero
    reversible = (nodes.at_link_starts(exchanged) + nodes.at_link_ends(exchanged)) / 2
    return drifting * met.emissions_per_escape, forward, backward, reversible


def _imbalance(chain: Chain, unknowns: Array, fields: Fields, injection: Injection | None) -> tuple[Array, Array]:
    """Gauss's law in each well, without its mobile electrons, and the band bending in each contact. Eq. (C11).

    They are the `imbalance` and the `upper_imbalance` of Fluxes.
    """
    nodes, wells = chain.nodes, chain.wells
    surplus = wells.electrons * np.expm1(fields.log_filling) - np.exp(wells.log_mobile)
    field_step = fields.force[..., nodes.wells] - fields.force[..., nodes.behind]
    imbalance = np.empty_like(unknowns[..., POTENTIAL, :])
    imbalance[..., nodes.wells] = (surplus - field_step / chain.coulomb) * chain.gauss_weights
    if not (chain.contacts and injection):
        return imbalance, imbalance[..., :0]
    of_faces = face_levels(nodes, unknowns) - chain.contacts.fermi_level - injection.bending / chain.thermal_energy
    imbalance[..., 0], imbalance[..., nodes.contacts[1:]] = of_faces[..., 0], of_faces[..., 1::2]
    return imbalance, of_faces[..., 2::2]


def fluxes(chain: Chain, unknowns: Array, voltage: float, lighting: Lighting | None) -> Fluxes:
    fields = fields_of(chain, unknowns, voltage)
    injection = chain.contacts.injection(fields.force) if chain.contacts else None
    log_mobile, drift_forward, drift_backward = _drift(chain, unknowns, fields, injection)
    emission, _, log_capture_time = dark_emission_and_hops(chain, emitting_forces(chain, fields), fields.fermi_shift)
    hops = _dark_hops(chain, fields, injection)
    forward_share, backward_share = log_expit(fields.fermi_drop), log_expit(-fields.fermi_drop)

    if lighting is None:
        hop_forward, hop_backward = hops + forward_share, hops + backward_share
    else:
        met = light_fields(chain, fields, log_capture_time)
        freed, forward, backward, reversible = photo_fluxes(chain, fields, met, lighting)
        emission, hops = fades.log_add_signed(emission, freed), fades.log_add_signed(hops, reversible)
        hop_forward = fades.log_add_signed(hops + forward_share, forward)
        hop_backward = fades.log_add_signed(hops + backward_share, backward)

    imbalance, upper_imbalance = _imbalance(chain, unknowns, fields, injection)
    return Fluxes(
        drift_forward=drift_forward,
        drift_backward=drift_backward,
        hop_forward=hop_forward,
        hop_backward=hop_backward,
        force=fields.force,
        emission=emission,
        capture=log_mobile - log_capture_time,
        log_mobile=log_mobile,
        imbalance=imbalance,
        upper_imbalance=upper_imbalance,
    )
