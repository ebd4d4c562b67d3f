"""The electrons that pass between each contact and the well beside it. Arrays are (..., face)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.structure.filling import Filling
from qwip_cli.physics.transport.photoconductor.barrier import Barrier, barrier_of
from qwip_cli.physics.transport.photoconductor.contact import Contact, log_fermi_integral, log_hops_into
from qwip_cli.physics.transport.photoconductor.fades import log_subtract
from qwip_cli.physics.transport.photoconductor.nodes import Faces
from qwip_cli.physics.transport.photoconductor.rates import WellRates
from qwip_cli.physics.transport.photoconductor.states import Well
from qwip_cli.physics.transport.photoconductor.table import FieldTable, pieces_of
from qwip_cli.physics.transport.photoconductor.wafer import Wafer, contact_grid


class Injection(NamedTuple):
    """What a contact offers under some field. Fluxes are per nm² and ps."""

    bending: Array  # ψ, meV
    log_mobile: Array  # ln of the flux into the well's mobile states
    log_tip_gain: Array  # ln of that flux over its part above the barrier; the rest tunnels through the barrier's tip
    log_hops: Array  # ln of the flux into the well's bound states
    log_hindrance: Array  # ln κ, the factor by which the field hinders the well's own hops into the contact


@dataclass(frozen=True, eq=False)
class Contacts:
    """The contacts at one temperature. Levels are in k_BT, from the potential where each meets its barrier."""

    faces: Faces
    bulks: tuple[Contact, ...]
    fermi_level: Array  # if its band did not bend
    face_level: Array  # with no field. It differs only for a contact of several layers
    barrier_top: Array
    log_thermionic: Array  # ln(m·(k_BT)²/πħ²h)
    table: FieldTable  # of the columns of Injection, against the inward force

    def inward_forces(self, forces: Array) -> Array:
        """Those that draw the electrons out of each face, from the `forces` (..., link) on all the barriers."""
        return np.asarray(forces[..., self.faces.link] * self.faces.inward)

    def injection(self, forces: Array) -> Injection:
        """Under the `forces` (..., link) on all the barriers."""
        return Injection(*self.table.columns(np.arange(len(self.bulks)), self.inward_forces(forces)))


@lru_cache(maxsize=2)
def _barriers_of(wafer: Wafer) -> Callable[[Well, float], Barrier]:
    """The barrier on a well's left. The force may be far above any that a well holds, so the well is only tilted."""
    fineness = wafer.device.conditions.fineness

    @cache
    def barrier(well: Well, force: float) -> Barrier:
        states = well.unbiased
        tilted = replace(states, force=force, mean_field=states.mean_field - force * states.mesh.z)
        return barrier_of(tilted, -1, fineness)

    return barrier


def injection_at(
    contact: Contact, well: WellRates, barrier: Barrier, flat: Barrier, force: float, length: float
) -> Injection:
    """Through a `barrier` that the `force` has tilted from `flat`, into a well `length` nm away. Eq. (C6).

    Energies count from the potential of that well.
    """
    bending, rise = contact.band_bending(force), force * length
    fermi_level = contact.fermi_level + bending + rise
    log_over = contact.log_passing(barrier, fermi_level, barrier.edge)
    log_mobile = contact.log_passing(barrier, fermi_level, flat.edge) if flat.edge < barrier.edge else log_over

    def log_hops(through: Barrier, filling: Filling) -> float:
        return log_hops_into(well.states.biased, through, filling, well.drift.capture_time, flat.edge + min(rise, 0))

    of_contact = log_hops(barrier, replace(well.filling, fermi_level=fermi_level, degenerate=True))
    log_hindrance = log_hops(barrier, well.filling) - log_hops(flat, well.filling) if force > 0 else 0.0
    return Injection(*np.array([bending, log_mobile, log_mobile - log_over, of_contact, log_hindrance]))


def build_contacts(wafer: Wafer, beside: list[WellRates]) -> Contacts:
    """`beside` are the wells next to the contacts, with no field, each turned so that its contact is on its left."""
    assert wafer.contacts
    thermal_energy, gas = beside[0].kinetics.thermal_energy, wafer.device.conditions.gas
    distinct = {layers: Contact(layers[-1], gas, thermal_energy, front=layers[:-1]) for layers in wafer.contacts}
    bulks, faces = tuple(distinct[layers] for layers in wafer.contacts), wafer.nodes.faces
    wells = list(map(wafer.well, wafer.kinds[faces.well], faces.inward))
    barrier, lengths, grid = _barriers_of(wafer), wafer.lengths[faces.link], contact_grid(wafer)

    def row(end: int, side: int, size: float) -> Array:
        tilted, flat = barrier(wells[end], side * size), barrier(wells[end], 0.0)
        return np.array(injection_at(bulks[end], beside[end], tilted, flat, side * size, lengths[end]))

    return Contacts(
        faces=faces,
        bulks=bulks,
        fermi_level=np.array([each.fermi_level for each in bulks]) / thermal_energy,
        face_level=np.array([each.fermi_level + each.band_bending(0.0) for each in bulks]) / thermal_energy,
        barrier_top=np.array([barrier(well, 0.0).edge for well in wells]) / thermal_energy,
        log_thermionic=np.array([each.log_supply for each in bulks]) + math.log(thermal_energy),
        table=FieldTable(grid, len(bulks), pieces_of(grid, row, monotonic=True)),
    )


def log_injected(contacts: Contacts, injection: Injection, fermi_level: Array, log_drift: Array) -> Array:
    """ln of the flux into the mobile states, from contacts whose `fermi_level` is this far above their potential.

    Thermionic emission at the contact's face is in series with the drift through the barrier. Eq. (C9).
    """
    log_thermionic = contacts.log_thermionic + log_fermi_integral(fermi_level - contacts.barrier_top)
    in_series = -np.logaddexp(-log_thermionic, -log_drift)
    through_tip = injection.log_mobile + log_subtract(np.zeros(1), -injection.log_tip_gain)
    return np.logaddexp(in_series, through_tip)
