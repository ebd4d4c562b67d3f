"""The results that describe a device: its layers, its bands and its spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf, isnan
from typing import Any, ClassVar

import numpy as np

from qwip_cli.formats.text import Table
from qwip_cli.physics.constants import KINETIC, Array, ComplexArray
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.structure.bloch.minibands import Minibands
from qwip_cli.records.variables import Record, quantity

_EDGE = 0.01


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DesignResult(Record):
    """One period's layers, and the levels of its well between thick barriers, with no many-body terms.

    An aimed ladder also has its optical steps: the photon that each level absorbs most, with those terms and the bias.
    """

    STAGE = "design"
    ROWS: ClassVar[Mapping[str, str]] = {"layer": "layers"}
    thickness_nm: Array = quantity("nm", "layer")
    potential_meV: Array = quantity("meV", "layer", slack=1e-4)
    mass: Array = quantity("m0", "layer")
    material: np.ndarray = quantity("text", "layer")
    x: Array = quantity("1", "layer")
    y: Array | None = quantity("1", "layer", optional=True)
    doping_cm2: Array = quantity("cm-2", "layer")
    doped_nm: Array = quantity("nm", "layer")
    mismatch_percent: Array | None = quantity("%", "layer", slack=1e-6, optional=True)
    critical_thickness_nm: Array | None = quantity("nm", "layer", optional=True)
    built_in_field_V_per_cm: Array | None = quantity("V/cm", "layer", added=True)
    substrate: str | None = quantity("text", optional=True)
    net_strain_percent: float | None = quantity("%", slack=1e-6, optional=True)
    levels_meV: Array = quantity("meV", "level", slack=1e-4)
    barrier_meV: float = quantity("meV")
    optical_steps_meV: Array | None = quantity("meV", "step", slack=0.01, added=True)
    band_offset: str | None = quantity("text", optional=True)
    functional: float | None = quantity("1", slack=1e-4, optional=True)
    peak_um: float | None = quantity("um", optional=True)
    extraction_efficiency: float | None = quantity("1", optional=True)
    monolayer_loss_percent: float | None = quantity("%", slack=0.1, optional=True)
    weakest_layer: int | None = quantity("1", optional=True)
    weakest_error: int | None = quantity("1", optional=True)

    @property
    def steps_meV(self) -> Array:
        """The gaps between the levels, and from the last one to the barrier top."""
        return np.diff(self.levels_meV, append=self.barrier_meV)

    def compound(self, index: int) -> Compound:
        """A layer's material."""
        fractions = (None if each is None or isnan(each[index]) else float(each[index]) for each in (self.x, self.y))
        return Compound(str(self.material[index]), *fractions)

    def layer_tables(self) -> list[Table]:
        """The layers of a design as the [[layer]] tables of a spec."""
        tables = []
        for i, thickness in enumerate(self.thickness_nm.tolist()):
            table: Table = {"thickness_nm": thickness}
            if not self.material[i]:
                table |= {"potential_meV": float(self.potential_meV[i]), "mass": float(self.mass[i])}
            else:
                table |= self.compound(i).table
            if self.doping_cm2[i]:
                table |= {"doping_cm2": float(self.doping_cm2[i]), "doped_nm": float(self.doped_nm[i])}
            tables.append(table)
        return tables


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BandsResult(Record):
    """Minibands on the positive half of the k_z grid. `momentum_per_nm` is m·v/ħ with the in-plane mass."""

    STAGE = "bands"
    ROWS: ClassVar[Mapping[str, str]] = {"band": "minibands"}
    min_meV: Array = quantity("meV", "band", slack=_EDGE)
    max_meV: Array = quantity("meV", "band", slack=_EDGE)
    strength_from_ground: Array = quantity("1", "band", slack=1e-4)
    barrier_meV: float = quantity("meV")
    period_nm: float = quantity("nm")
    in_plane_mass: float = quantity("m0")
    temperature_K: float = quantity("K")
    fermi_level_meV: float | None = quantity("meV", slack=_EDGE, optional=True)
    plane_waves: int = quantity("1", slack=inf)
    basis_error_meV: float = quantity("meV", slack=inf)
    kz_per_nm: Array = quantity("1/nm", "kz_per_nm", role="table")
    energy_meV: Array = quantity("meV", "kz_per_nm", "band", role="table", slack=_EDGE)
    oscillator_strength: Array = quantity("1", "band", "to_band", role="table", slack=inf)
    dipole_nm: Array = quantity("nm", "band", "to_band", role="table", slack=inf)
    z_nm: Array = quantity("nm", "z_nm", role="table")
    potential_meV: Array = quantity("meV", "z_nm", role="table", slack=_EDGE)
    many_body_meV: Array = quantity("meV", "z_nm", role="table", slack=_EDGE)
    probability_per_nm: Array = quantity("1/nm", "band", "z_nm", role="table", slack=inf)
    dispersion_error_meV: Array = quantity("meV", "band", role="state")
    coefficients: ComplexArray = quantity("1", "kz_per_nm", "band", "plane_wave", role="state")
    momentum_per_nm: ComplexArray = quantity("1/nm", "kz_per_nm", "band", "to_band", role="state")

    @cached_property
    def minibands(self) -> Minibands:
        """The bands as the physics takes them."""
        return Minibands(
            period=self.period_nm,
            energies=self.energy_meV,
            coefficients=self.coefficients,
            velocity=self.momentum_per_nm * (2 * KINETIC / self.in_plane_mass),
            dispersion_error=self.dispersion_error_meV,
            mass=self.in_plane_mass,
            barrier=self.barrier_meV,
        )


def _spectral(added: bool = False) -> Any:
    return quantity("1", "frequency_THz", role="table", slack=1e-4, optional=True, added=added)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BetweenContacts(Record):
    """The band edge of a finite device, with zero at the bottom contact's Fermi level."""

    device_z_nm: Array | None = quantity("nm", "device_z_nm", role="table", optional=True)
    dark_band_edge_meV: Array | None = quantity("meV", "device_z_nm", role="table", slack=_EDGE, optional=True)
    lit_band_edge_meV: Array | None = quantity("meV", "device_z_nm", role="table", slack=_EDGE, optional=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpectrumResult(BetweenContacts):
    """Absorption and photoresponse. The cutoff is the half maximum on the long-wavelength side.

    Lines are the bands of the absorption, and wells the distinct ones in a period. Forward is the growth direction.
    """

    STAGE = "spectrum"
    ROWS: ClassVar[Mapping[str, str]] = {"line": "lines", "well": "wells", "state": "states"}
    peak_THz: float = quantity("THz")
    peak_um: float = quantity("um")
    peak_meV: float = quantity("meV")
    peak_per_cm: float = quantity("cm-1")
    cutoff_THz: float = quantity("THz")
    cutoff_um: float = quantity("um")
    cutoff_meV: float = quantity("meV")
    cutoff_per_cm: float = quantity("cm-1")
    absorption_peak_THz: float = quantity("THz")
    absorption_peak_um: float = quantity("um")
    absorption_peak_meV: float = quantity("meV")
    absorption_peak_per_cm: float = quantity("cm-1")
    peak_absorption: float = quantity("1")
    peak_escape_probability: float = quantity("1")
    peak_responsivity_A_per_W: float = quantity("A/W")
    oscillator_sum: float = quantity("1")
    electrons_cm2: float = quantity("cm-2")
    linewidth_meV: float = quantity("meV")
    temperature_K: float = quantity("K")
    field_V_per_cm: float = quantity("V/cm")
    coupling: str = quantity("text")
    frequency_THz: Array = quantity("THz", "frequency_THz", role="table")
    wavelength_um: Array = quantity("um", "frequency_THz", role="table")
    energy_meV: Array = quantity("meV", "frequency_THz", role="table")
    wavenumber_per_cm: Array = quantity("cm-1", "frequency_THz", role="table")
    well_absorbance: Array = quantity("1", "frequency_THz", role="table", slack=1e-7)
    absorption: Array = quantity("1", "frequency_THz", role="table", slack=1e-6)
    escape_probability: Array = quantity("1", "frequency_THz", role="table", slack=1e-3)
    responsivity_A_per_W: Array = quantity("A/W", "frequency_THz", role="table", slack=1e-5)
    reverse_responsivity_A_per_W: Array | None = quantity(
        "A/W", "frequency_THz", role="table", slack=1e-5, optional=True
    )
    peak_gain: float | None = quantity("1", optional=True)
    forward_share: float | None = quantity("1", slack=1e-4, optional=True)
    backward_share: float | None = quantity("1", slack=1e-4, optional=True)
    line_THz: Array | None = quantity("THz", "line", optional=True)
    line_um: Array | None = quantity("um", "line", optional=True)
    line_meV: Array | None = quantity("meV", "line", optional=True)
    line_per_cm: Array | None = quantity("cm-1", "line", optional=True)
    line_absorption: Array | None = quantity("1", "line", optional=True)
    line_responsivity_A_per_W: Array | None = quantity("A/W", "line", slack=1e-5, optional=True)
    well_count: np.ndarray | None = quantity("1", "well", optional=True)
    well_field_V_per_cm: Array | None = quantity("V/cm", "well", optional=True)
    well_signal_share: Array | None = quantity("1", "well", slack=1e-3, optional=True)
    state_well: np.ndarray | None = quantity("1", "state", optional=True)
    state_meV: Array | None = quantity("meV", "state", slack=_EDGE, optional=True)
    state_dipole_nm: Array | None = quantity("nm", "state", slack=1e-3, optional=True)
    z_nm: Array | None = quantity("nm", "z_nm", role="table", optional=True)
    band_edge_meV: Array | None = quantity("meV", "z_nm", role="table", slack=inf, optional=True)
    probability_per_nm: Array | None = quantity("1/nm", "state", "z_nm", role="table", slack=inf, optional=True)
    permittivity_xx: ComplexArray | None = _spectral(added=True)
    permittivity_zz: ComplexArray | None = _spectral(added=True)
    metal_share: Array | None = _spectral()
    contact_share: Array | None = _spectral()
    reflected_share: Array | None = _spectral()
    lost_share: Array | None = _spectral()
    idle_wells_share: Array | None = _spectral()
    background_absorption: Array | None = _spectral()
    metal_permittivity: ComplexArray | None = _spectral()
    contact_permittivity: ComplexArray | None = _spectral()
    substrate_permittivity: ComplexArray | None = _spectral()
    coupler_period_um: float | None = quantity("um", optional=True)
    coupler_width_um: float | None = quantity("um", optional=True)
    electrical_share: float | None = quantity("1", optional=True)
    section_x_um: Array | None = quantity("um", "section_x_um", role="table", optional=True)
    section_depth_um: Array | None = quantity("um", "section_depth_um", role="table", optional=True)
    section_intensity: Array | None = quantity(
        "1", "section_x_um", "section_depth_um", role="table", slack=inf, optional=True
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StatesResult(Record):
    """The bound states of one period, with no tilt at z = 0. Rates are summed over the periods of the final state."""

    STAGE = "states"
    KEYED = "mechanism"
    temperature_K: float = quantity("K")
    field_V_per_cm: float = quantity("V/cm")
    period_nm: float = quantity("nm")
    in_plane_mass: float = quantity("m0")
    energy_meV: Array = quantity("meV", "state", slack=_EDGE)
    position_nm: Array = quantity("nm", "state", slack=0.01)
    lifetime_ps: Array = quantity("ps", "state")
    population: Array = quantity("1", "state", slack=1e-9)
    dipole_nm: Array = quantity("nm", "state", "to_state", slack=1e-3)
    linewidth_meV: Array = quantity("meV", "state", "to_state", slack=inf)
    mechanism: np.ndarray = quantity("text", "mechanism")
    rates_per_ps: Array = quantity("1/ps", "mechanism", "state", "to_state", slack=1e-12)
    z_nm: Array = quantity("nm", "z_nm", role="table")
    band_edge_meV: Array = quantity("meV", "z_nm", role="table", slack=inf)
    probability_per_nm: Array = quantity("1/nm", "state", "z_nm", role="table", slack=inf)
