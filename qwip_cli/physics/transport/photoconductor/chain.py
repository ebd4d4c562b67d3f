"""A wafer at one temperature: its neutral wells, and their dark rates against the field. Every bias shares it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from qwip_cli.physics.constants import COULOMB, Array
from qwip_cli.physics.structure.filling import density_of_states
from qwip_cli.physics.transport.photoconductor.contact import log_fermi_integral
from qwip_cli.physics.transport.photoconductor.injection import Contacts, build_contacts
from qwip_cli.physics.transport.photoconductor.nodes import Nodes
from qwip_cli.physics.transport.photoconductor.rates import (
    Kinetics,
    WellRates,
    log_change_with_fermi_level,
    log_dark_fluxes,
    well_rates,
)
from qwip_cli.physics.transport.photoconductor.states import WellStates
from qwip_cli.physics.transport.photoconductor.table import FieldTable, Grid, Pieces, pieces_of
from qwip_cli.physics.transport.photoconductor.wafer import Wafer, well_grid
from qwip_cli.physics.transport.photoconductor.yields import Excitation, excitation_of, photo_yields

# In k_BT: the shift of the Fermi level over which an emission's power γ is taken.
_SHIFT = -1.0
# (μ - E)/k_BT of electrons that follow Boltzmann's statistics however many they are.
_CLASSICAL = -200.0
_KEPT_WELLS = 256


class NeutralWells(NamedTuple):
    """Each well with no field and its own electrons. Levels are in k_BT, from the well's potential."""

    electrons: Array  # n₀, per nm²
    degeneracy: Array  # (μ - E)/k_BT of one subband that holds them
    fermi_level: Array
    log_mobile: Array  # ln c₀, of the electrons per nm² over the barriers
    spacing_behind: Array  # to each neighbour in a periodic stack, nm
    spacing_ahead: Array


class DarkRates(NamedTuple):
    """Of a neutral well under some field. Fluxes are per nm² and ps, and the powers are the γ of Eq. (C3)."""

    log_escapes: Array
    escape_power: Array
    log_hops: Array
    hop_power: Array
    log_capture_time: Array
    repeated_escapes: Array  # b of Eq. (C13)


@dataclass(frozen=True, eq=False)
class Chain:
    wafer: Wafer
    kinetics: Kinetics
    wells: NeutralWells
    contacts: Contacts | None
    coulomb: float  # e²/ε, meV·nm
    # They turn a surplus of electrons in each well, per nm², into about the shift of Fermi level that would remove it.
    gauss_weights: Array
    grid: Grid
    dark_table: FieldTable  # of the columns of DarkRates
    # For a kind of well, the side that the force points to, and the force's size.
    excitation: Callable[[int, int, float], Excitation]
    # Of the PhotoYields in faint light.
    faint_yields: Pieces

    @property
    def nodes(self) -> Nodes:
        return self.wafer.nodes

    @property
    def thermal_energy(self) -> float:
        return self.kinetics.thermal_energy

    def dark_rates(self, forces: Array) -> DarkRates:
        """Of the wells under these `forces`, (..., well)."""
        return DarkRates(*self.dark_table.columns(self.wafer.kinds, forces))


def _degeneracy(rates: WellRates) -> float:
    filling = rates.filling
    ratio = rates.states.biased.electrons / (density_of_states(filling.mass) * filling.thermal_energy)
    return ratio + math.log(-math.expm1(-ratio)) if filling.degenerate else _CLASSICAL


def _log_mobile(rates: WellRates) -> float:
    """ln of the electrons over the forward barrier of a well with no field: τ·G′ of Eq. (C4)."""
    thermionic, assisted, _ = log_dark_fluxes(rates)
    # What tunnels through the barrier's top counts, but no more than what passes over it.
    near_top = np.logaddexp(thermionic, -np.logaddexp(-thermionic, -assisted))
    return float(near_top + np.log(rates.drift.capture_time / (1 - 1 / rates.steps_per_escape)))


def _neutral_well(forward: WellRates, backward: WellRates) -> NeutralWells:
    """From a well with no field, and its mirror image. Its mobile electrons are those over the higher barrier."""
    fermi_level = forward.filling.fermi_level / forward.filling.thermal_energy
    log_mobile = min(map(_log_mobile, {forward, backward}))
    values = (forward.states.biased.electrons, _degeneracy(forward), fermi_level, log_mobile)
    return NeutralWells(*np.array([*values, *forward.states.well.cell.spacings]))


def _dark_rates(rates: WellRates, degeneracy: float, log_capture_time: float) -> DarkRates:
    thermionic, assisted, log_hops = log_dark_fluxes(rates)
    log_changes = log_change_with_fermi_level(rates, _SHIFT * rates.kinetics.thermal_energy)
    log_filling = float(np.diff(log_fermi_integral(degeneracy + np.array([0, _SHIFT])))[0])
    escape_power, hop_power = np.clip((log_changes - log_filling) / (_SHIFT - log_filling - 1e-9), 0, 1)
    repeated = rates.walk.among_levels().repeated_escapes if rates.log_sheets.size > 1 else 0.0
    log_escapes = np.logaddexp(thermionic, assisted)
    return DarkRates(*np.array([log_escapes, escape_power, log_hops, hop_power, log_capture_time, repeated]))


@lru_cache(maxsize=6)
def build_chain(wafer: Wafer, kinetics: Kinetics) -> Chain:
    """Its wells are solved at each field only when that is first needed."""

    @lru_cache(_KEPT_WELLS)
    def rates_of(states: WellStates) -> WellRates:
        return well_rates(states, kinetics)

    def unbiased(kind: int, side: int) -> WellRates:
        return rates_of(wafer.states(kind, side, 0.0))

    kinds = range(len(wafer.cells))
    by_kind = [_neutral_well(unbiased(kind, 1), unbiased(kind, -1)) for kind in kinds]
    # With no field there is one capture time, whichever barrier is taken to be downstream.
    log_times = [np.mean([math.log(unbiased(kind, side).drift.capture_time) for side in (1, -1)]) for kind in kinds]
    dark_of, excited = lru_cache(_KEPT_WELLS)(_dark_rates), lru_cache(_KEPT_WELLS)(excitation_of)

    def dark(kind: int, side: int, force: float) -> Array:
        rates = rates_of(wafer.states(kind, side, force))
        log_time = math.log(rates.drift.capture_time) if force else log_times[kind]
        return np.array(dark_of(rates, float(by_kind[kind].degeneracy), log_time))

    def excitation(kind: int, side: int, force: float) -> Excitation:
        return excited(rates_of(wafer.states(kind, side, force)))

    def faint_yields(kind: int, side: int, force: float) -> Array:
        darkness = np.zeros(wafer.device.photon.size)
        return photo_yields(excitation(kind, side, force), darkness, darkness).toward(side)

    contacts = None
    if wafer.contacts:
        faces = wafer.nodes.faces
        contacts = build_contacts(wafer, list(map(unbiased, wafer.kinds[faces.well], faces.inward)))
    wells, grid = NeutralWells(*np.transpose(by_kind)[:, wafer.kinds]), well_grid(wafer)
    coulomb = COULOMB / wafer.device.conditions.gas.permittivity
    # ∂n/∂δ, and the electrons that would move the next barrier's potential by k_BT.
    of_states = wells.electrons * expit(wells.degeneracy) / np.exp(log_fermi_integral(wells.degeneracy))
    of_barrier = kinetics.thermal_energy / (coulomb * wafer.lengths[wafer.nodes.wells])
    return Chain(
        wafer=wafer,
        kinetics=kinetics,
        wells=wells,
        contacts=contacts,
        coulomb=coulomb,
        gauss_weights=1 / (of_states + of_barrier),
        grid=grid,
        dark_table=FieldTable(grid, len(kinds), pieces_of(grid, dark, monotonic=True)),
        excitation=excitation,
        faint_yields=pieces_of(grid, faint_yields),
    )
