"""A spec with every default settled, in the internal units."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.formats.text import Table
from qwip_cli.physics import constants as unit
from qwip_cli.physics.materials.alloys import Material
from qwip_cli.physics.materials.permittivity import Dielectric
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.media import StackMedium, drude_damping
from qwip_cli.physics.optics.light import Blackbody
from qwip_cli.physics.scattering.process import Crystal
from qwip_cli.physics.structure.selfconsistent import ElectronGas
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.spec.contacts import contacts_table
from qwip_cli.spec.crystal import crystal_of, crystal_table
from qwip_cli.spec.epitaxy import Epitaxy, epitaxy_of
from qwip_cli.spec.films import Film, Part, films_of
from qwip_cli.spec.keys import models_of, subsection
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import DesignSpec
from qwip_cli.spec.schema.light import CouplerSpec
from qwip_cli.spec.structure import Structure

# Tables that a resolved spec holds only if they were given.
_OPTIONAL = ("scan", "optimize", "tolerance", "published", "circuit", "bandwidth")


def design_step(design: DesignSpec) -> float:
    """The step between levels, meV."""
    if design.wavelength_um:
        return unit.MEV_MICRON / design.wavelength_um
    if design.wavenumber_per_cm:
        return design.wavenumber_per_cm * unit.MEV_PER_WAVENUMBER
    return design.energy_meV or (design.frequency_THz or 0.0) * unit.MEV_PER_THZ


def absorption_reach(spec: Spec) -> float:
    """How far above the barrier (meV) the background can still lift an electron: 10 k_BT, at 300 K or more."""
    return 10 * unit.BOLTZMANN * max(spec.background.temperature_K, 300.0)


class WellGroup(NamedTuple):
    start: float  # nm above the substrate
    film: Film


@dataclass(frozen=True)
class Settings:
    """The defaults that all models share. They may follow the layers, and never a device's name.

    `couplers` are the solved [coupler], once the run holds that: one for each band of photons, the main one first.
    """

    spec: Spec
    structure: Structure
    couplers: tuple[Coupler, ...] = field(default=(), compare=False)

    @property
    def coupler(self) -> Coupler | None:
        """The main one. The others have the same geometry."""
        return self.couplers[0] if self.couplers else None

    def switch(self, name: str) -> bool:
        """Whether hartree, exchange_correlation or depolarisation is on."""
        given = getattr(self.spec.physics, name)
        return self.structure.stack.donors > 0 and not self.structure.ideal if given is None else given

    @property
    def permittivity(self) -> float:
        return self.spec.transport.permittivity or self.structure.well.static

    @property
    def gas(self) -> ElectronGas:
        terms = (self.switch("hartree"), self.switch("exchange_correlation"))
        return ElectronGas(self.structure.temperature, self.permittivity, self.spec.physics.fermi_dirac, *terms)

    def dielectric_of(self, material: Material) -> Dielectric:
        """The material's own, unless the spec gives one permittivity for all materials and frequencies."""
        given = self.spec.transport.permittivity
        return Dielectric(given, given) if given else Dielectric(material.static, material.optical, material.phonons)

    @property
    def dielectric(self) -> Dielectric:
        """What light sees in a well."""
        return self.dielectric_of(self.structure.well)

    def mean_medium(self, parts: Sequence[Part], density: float | None = None) -> StackMedium:
        """What light sees in a stack of thin layers. Its electrons, per nm³, are the donors' unless they are given."""
        stack, shares = Stack(tuple(layer for _, layer in parts)), defaultdict[Dielectric, float](float)
        for material, layer in parts:
            shares[self.dielectric_of(material)] += layer.thickness / stack.period
        electrons, mass = density or stack.donors / stack.period, stack.layers[int(stack.potentials.argmin())].mass
        doped_thickness = sum(layer.thickness for layer in stack.layers if layer.donors) or stack.period
        plasma = math.sqrt(2 * unit.KINETIC * unit.COULOMB * electrons / mass)
        return StackMedium(tuple(shares), tuple(shares.values()), plasma, drude_damping(stack.donors / doped_thickness))

    @property
    def stack_medium(self) -> StackMedium:
        """That of the period."""
        parts = list(zip(self.structure.materials, self.structure.written.layers, strict=True))
        return self.mean_medium(parts, self.density)

    @cached_property
    def epitaxy(self) -> Epitaxy:
        return epitaxy_of(self.spec, self.structure)

    @cached_property
    def films(self) -> list[Film]:
        return films_of(self.epitaxy, self.spec.finite)

    @cached_property
    def wired_groups(self) -> list[WellGroup]:
        """The groups of wells that the current passes, from the substrate up."""
        starts = accumulate((film.thickness for film in self.films), initial=0.0)
        return [WellGroup(start, film) for start, film in zip(starts, self.films, strict=False) if film.is_wired]

    @property
    def period_group(self) -> int:
        """The number among those of the repeated section."""
        middle = sum(self.epitaxy.heights[self.epitaxy.period :][:2]) / 2
        return sum(group.start < middle for group in self.wired_groups) - 1

    @property
    def crystal(self) -> Crystal:
        return crystal_of(self.spec.scattering, self.structure)

    @property
    def in_plane_nonparabolicity(self) -> bool:
        return self.spec.physics.in_plane_nonparabolicity and self.structure.stack.nonparabolic

    @property
    def ceiling(self) -> float:
        """The energy that the bands must reach to span the absorption."""
        return self.structure.stack.barrier + max(min(1.5 * self.structure.height, 600), absorption_reach(self.spec))

    def spanning_count(self) -> int:
        """The number of bands that reach the ceiling."""
        count = self.structure.stack.bands_below(self.ceiling)
        if count > limits.BANDS:
            raise InputError(
                f"grid.bands: spanning the absorption takes {count} bands; the limit is {limits.BANDS}. "
                "Make the period thinner."
            )
        return count

    @property
    def length(self) -> float:
        """The thickness of all the periods."""
        return self.spec.periods * self.structure.stack.period

    @cached_property
    def biased_length(self) -> float:
        """What the bias drops over: the periods; or, between contacts, all the wells and barriers."""
        return sum(row.thickness for row in self.epitaxy.rows) if self.spec.finite else self.length

    def force_at_bias(self, volts: float) -> float:
        return 1e3 * volts / self.biased_length

    @property
    def force(self) -> float | None:
        """The force on an electron, meV/nm, if the spec gives a field or a bias."""
        transport = self.spec.transport
        if transport.bias_V is not None:
            return self.force_at_bias(transport.bias_V)
        return None if transport.field_V_per_cm is None else transport.field_V_per_cm * unit.V_PER_CM

    @property
    def density(self) -> float | None:
        """Electrons per nm³, if the spec gives a density or doping."""
        stack = self.structure.stack
        return (self.spec.transport.density_cm3 or 0) * unit.PER_CM3 or stack.donors / stack.period or None

    @property
    def blackbody(self) -> Blackbody:
        background = self.spec.background
        points = tuple((edge, 1.0) for edge in background.band_THz or ()) or background.transmission
        curve = tuple((frequency * unit.MEV_PER_THZ, share) for frequency, share in points) if points else None
        cone = math.sin(math.radians(background.fov_deg) / 2) ** 2
        return Blackbody(
            background.temperature_K, 1 / (4 * background.f_number**2 + 1) if background.f_number else cone, curve
        )

    def check_size(self, bands: int, in_plane: int = 1) -> None:
        """Refuse a grid that is too large, before anything is allocated."""
        grid = self.spec.grid
        cells = bands * grid.kz * in_plane
        if cells > limits.GRID_CELLS:
            raise InputError(
                f"grid: {cells:,} cells would need about {limits.size_text(200 * cells)}; the limit is "
                f"{limits.GRID_CELLS:,} cells. Lower grid.bands, grid.kz or grid.kp."
            )
        if grid.plane_waves is not None and grid.plane_waves < bands:
            raise InputError(f"grid.plane_waves: too few for {bands} bands. Raise it, or remove it.")
        need = 32 * grid.kz * bands * (2 * bands + (grid.plane_waves or 2 * bands + 100))
        limits.require_memory(need, "grid: the bands", "Lower grid.bands or grid.kz.")

    @property
    def electrical_share(self) -> float:
        """The share of the detector's area that holds wells."""
        return self.coupler.geometry.electrical_share if self.coupler else 1.0

    def _coupler_table(self, request: CouplerSpec) -> Table:
        table = request.model_dump(exclude_none=True)
        if coupler := self.coupler:
            geometry = coupler.geometry
            height = geometry.metal_height
            sizes = {"period_um": geometry.period, "width_um": geometry.width, "depth_um": height, "metal_um": height}
            usual = {"angle_deg": math.degrees(coupler.angle), "order": coupler.order}
            table = {name: size / unit.MICRON for name, size in sizes.items()} | usual | table
        return {name: table[name] for name in CouplerSpec.keys_of(request.kind) if name in table}

    def resolved(self, of_model: dict[str, dict[str, Any]]) -> Table:
        """The spec as TOML tables with its defaults written out, the model's too, less other models' keys."""
        spec = self.spec
        table = spec.model_dump(mode="json", exclude_none=True)
        if spec.background.f_number:
            del table["background"]["fov_deg"]
        if spec.camera and spec.camera.pitch_um:
            del table["transport"]["area_um2"]
        if spec.coupler:
            table["coupler"] = self._coupler_table(spec.coupler)
        if spec.spectrum.coupling_curve or spec.coupler:
            del table["spectrum"]["coupling"]
        if self.structure.knows_substrate:
            table["substrate"] = self.structure.substrate
        settled: dict[str, dict[str, Any]] = {
            "physics": {name: self.switch(name) for name in ("hartree", "exchange_correlation", "depolarisation")}
            | {"nonparabolicity": self.structure.stack.nonparabolic}
            | {"temperature_K": self.structure.temperature},
            "grid": {},
        } | of_model
        if spec.design and spec.design.kind == "ladder":
            settled["design"] = {"barrier_nm": self.structure.layers[0].thickness_nm}
            settled["design"] |= {} if spec.design.material else {"mass": self.structure.well.mass}
        if spec.section:
            del table["layer"], table["periods"]
        elif spec.contacts:
            table["contacts"] = contacts_table(spec, self.structure)
        if "scattering" not in spec.model_fields_set and not spec.scatters:
            del table["scattering"]
        else:
            with suppress(InputError):
                settled["scattering"] = crystal_table(self.crystal)
        if self.structure.well.static == self.structure.well.optical:
            settled["transport"]["permittivity"] = self.permittivity
        for name in list(table):
            unused = name in _OPTIONAL and name not in spec.model_fields_set
            unused |= name in ("signal", "response") and not spec.takes_signal
            if unused or not table[name] or spec.transport.model not in models_of(Spec, name):
                table.pop(name)
        for name, values in settled.items():
            section = subsection(Spec, name) or Spec
            merged = values | table.get(name, {})
            table[name] = {k: v for k, v in merged.items() if spec.transport.model in models_of(section, k)}
        return table
