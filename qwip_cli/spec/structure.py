"""From a spec's layers and material tables to the stack that the physics works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.physics.constants import BOLTZMANN, COULOMB_PER_M2, PER_CM2, PER_CM3, Array
from qwip_cli.physics.materials import alloys, formulas
from qwip_cli.physics.materials.alloys import Material
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.kane import Kane
from qwip_cli.physics.materials.permittivity import lo_phonon
from qwip_cli.physics.structure.grading import as_grown, with_grading
from qwip_cli.physics.structure.height import confining_edge
from qwip_cli.physics.structure.polarisation import built_in_energies
from qwip_cli.physics.structure.stack import Layer, Stack
from qwip_cli.spec.keys import spelt
from qwip_cli.spec.material_notices import family_notices, own_material_notices
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import LayerSpec, MaterialSpec

IDEAL_MASS = 0.067
# The usual well on each substrate, from whose band edge `potential_meV` is measured.
MATCHED_WELL = {
    "GaAs": Compound("GaAs"),
    "InP": Compound("InGaAs").settled,
    "InAs": Compound("InAs"),
    "GaSb": Compound("InAs"),
    "GaN": Compound("GaN"),
    "AlN": Compound("GaN"),
}
NITRIDE_SUBSTRATES = ("GaN", "AlN")
_STRAIN = 0.002
# A smaller mismatch counts as none: it is that of AlAs on GaAs, which is grown microns thick.
MATCHED = 0.0015


@dataclass(frozen=True)
class Structure:
    """One period with its materials, at the temperature (K) that its bands are solved for.

    `written` has a layer for each of `layers`. `growth` holds the width of the interfaces, and the donors' tail.
    Unless `knows_substrate`, the spec names none and has no built-in layer, and `substrate` is only GaAs by default.
    """

    layers: tuple[LayerSpec, ...]
    materials: tuple[Material, ...]
    written: Stack
    growth: tuple[float, float]
    temperature: float
    substrate: str
    notices: tuple[Notice, ...]
    knows_substrate: bool = True

    @cached_property
    def stack(self) -> Stack:
        """What the electrons meet."""
        return as_grown(self.written, *self.growth)

    def step_error(self, z: Array) -> Array:
        """The true band edge less that of `stack`, whose steps stand for a polar period's ramps, meV."""
        if not self.written.is_polar:
            return np.zeros_like(z)
        graded = with_grading(self.written, *self.growth)
        ramps = np.interp(z % graded.period, graded.interfaces, built_in_energies(graded))
        return ramps - (self.stack.potentials - self.stack.flat_edges)[self.stack.layer_at(z)]

    @property
    def height(self) -> float:
        """From the lowest band edge to the highest, meV."""
        return self.stack.barrier - self.stack.floor

    @cached_property
    def confinement(self) -> float:
        """The height of the barrier that confines, above the lowest band edge. Defaults follow it."""
        return _confinement(self.written)

    @property
    def well(self) -> Material:
        return self.materials[int(self.written.potentials.argmin())]

    @property
    def well_layer(self) -> LayerSpec:
        return self.layers[int(self.written.potentials.argmin())]

    @property
    def ideal(self) -> bool:
        return all(layer.material is None for layer in self.layers)


def _confinement(stack: Stack) -> float:
    return confining_edge(stack, stack.floor) - stack.floor


def own_tables(spec: Spec, layer: LayerSpec) -> list[MaterialSpec]:
    """The [material.NAME] tables that apply to a layer, the most specific last."""
    compound = layer.compound
    tables = (spelt(each, spec.material) for each in dict.fromkeys((compound.name, compound.settled.formula)))
    return [spec.material[each] for each in tables if each]


def defines_material(table: Mapping[str, object]) -> bool:
    """Whether a [material.NAME] table needs no built-in values."""
    return "potential_meV" in table and ("mass" in table or "kane_f" in table)


def _override(base: Material, table: MaterialSpec, zero: float, nonparabolic: bool) -> Material:
    given = (table.gap_eV, table.split_off_eV, table.kane_energy_eV)
    known = (base.kane.gap, base.kane.split_off, base.kane.kane_energy) if base.kane else (0.0, 0.0, 0.0)
    gap, split_off, kane_energy = (old if new is None else 1e3 * new for new, old in zip(given, known, strict=True))
    kane = Kane(gap, split_off, kane_energy) if gap else None
    mass = table.mass or base.mass
    if kane and table.kane_f is not None and (nonparabolic or table.mass is None):
        inverse = 1 + 2 * table.kane_f + kane.valence_term(0.0)
        mass = 1 / inverse if inverse else 0.0
    static = table.permittivity or base.static
    optical = table.optical_permittivity or table.permittivity or base.optical
    given_polarisation = table.polarisation_C_per_m2
    return replace(
        base,
        edge=base.edge if table.potential_meV is None else table.potential_meV + zero,
        mass=mass,
        kane=kane,
        static=static,
        optical=optical,
        phonons=(lo_phonon(table.phonon_meV, static, optical),) if table.phonon_meV else base.phonons,
        lattice=table.lattice_nm or base.lattice,
        polarisation=base.polarisation if given_polarisation is None else given_polarisation * COULOMB_PER_M2,
    )


def _best_substrate(spec: Spec, layers: Sequence[LayerSpec]) -> str:
    """The substrate that leaves the least net strain. InAs and GaSb are tried only under antimonides."""
    grown = [layer for layer in layers if is_built_in(spec, layer)]
    candidates: tuple[str, ...] = ("GaAs", "InP")
    if any(layer.compound.is_nitride for layer in grown):
        candidates = NITRIDE_SUBSTRATES
    elif any(layer.compound.is_antimonide for layer in grown):
        candidates += ("InAs", "GaSb")

    def misfit(name: str) -> float:
        substrate = alloys.lattice(Compound(name))
        return abs(sum(layer.thickness_nm * (alloys.lattice(layer.compound) - substrate) for layer in grown))

    return min(candidates, key=misfit)


def is_built_in(spec: Spec, layer: LayerSpec) -> bool:
    """A spec that defines InGaAlAs, an antimonide or a nitride in full keeps it as a material of its own."""
    if formulas.may_be_redefined(layer.material):
        tables = own_tables(spec, layer)
        return not any(defines_material(table.model_dump(exclude_none=True)) for table in tables)
    return layer.material in formulas.names()


def _require_one_crystal(spec: Spec, layers: Sequence[LayerSpec], substrate: str) -> None:
    for layer in layers:
        if is_built_in(spec, layer) and layer.compound.is_nitride != (substrate in NITRIDE_SUBSTRATES):
            raise InputError(
                f"substrate: {layer.compound.formula} cannot be strained onto {substrate}, which has another crystal "
                'structure. Nitrides go only with each other, on "GaN" or "AlN": name the buffer under them'
            )


def offset_rule(spec: Spec, substrate: str) -> str | float:
    """The empirical rules were measured on GaAs, and hold only there."""
    return spec.physics.band_offset if substrate == "GaAs" else "vurgaftman"


def _resolve(spec: Spec, layers: Sequence[LayerSpec], temperature: float) -> tuple[list[Material], str]:
    substrate = spec.substrate or _best_substrate(spec, layers)
    _require_one_crystal(spec, layers, substrate)
    rule, strained_on = offset_rule(spec, substrate), substrate if spec.physics.strain else None
    bases = [
        alloys.built_in(layer.compound, rule, temperature, strained_on)
        if is_built_in(spec, layer)
        else Material(0.0, layer.mass or IDEAL_MASS)
        for layer in layers
    ]
    well = alloys.built_in(MATCHED_WELL[substrate], rule, 0.0, strained_on)
    resolved = []
    for layer, material in zip(layers, bases, strict=True):
        for table in own_tables(spec, layer):
            material = _override(material, table, well.edge, spec.physics.nonparabolicity is not False)
        edge = material.edge - well.edge if layer.potential_meV is None else layer.potential_meV
        resolved.append(replace(material, edge=edge))
    if all(layer.material for layer in layers):
        lowest = min(material.edge for material in resolved)
        resolved = [replace(material, edge=material.edge - lowest) for material in resolved]
    return resolved, substrate


def structure_beside(spec: Spec, period: Structure, layers: Sequence[LayerSpec]) -> Structure:
    """More layers, such as a contact's, on the `period`'s substrate and its scale of energies."""
    grown = spec.model_copy(update={"substrate": period.substrate})
    (first, *materials), _ = _resolve(grown, [period.layers[0], *layers], period.temperature)
    materials = [replace(each, edge=each.edge - first.edge + period.materials[0].edge) for each in materials]
    beside = _structure(spec, layers, materials, period.temperature, period.substrate)
    return replace(beside, knows_substrate=period.knows_substrate)


def _as_layer(spec: Spec, layer: LayerSpec, material: Material) -> Layer:
    width = layer.doped_nm or layer.thickness_nm
    donors = (layer.doping_cm2 or 0.0) * PER_CM2 + (layer.doping_cm3 or 0.0) * PER_CM3 * width
    kane = None if spec.physics.nonparabolicity is False else material.kane
    disorder = material.disorder(spec.scattering.alloy_potential_meV)
    plain = Layer(layer.thickness_nm, material.edge, material.mass, kane, donors, width, disorder)
    sign = 1 if spec.physics.polarity == "metal" else -1
    polarisation = sign * material.polarisation if spec.physics.polar else 0.0
    return replace(plain, polarisation=polarisation, permittivity=spec.transport.permittivity or material.static)


def _notices(spec: Spec, layer: LayerSpec, material: Material, substrate: str) -> list[Notice]:
    name = layer.compound.formula
    notices = []
    if material.indirect:
        text = f"{name} has an indirect gap; only its Γ valley is modelled."
        notices.append(Notice("indirect-gap", f"{text} Use less aluminium, or trust only the peak."))
    if layer.material == "GaInP":
        text = "qwip puts two of three measured GaAs/GaInP peaks 15 and 22 % too high in energy, and the cause is not"
        notices.append(Notice("unvalidated-material", f"{text} settled. Calibrate against a measured wafer."))
    if layer.material == "InP" and material.edge > 0:
        text = "Behind InP barriers, qwip puts a 6 nm InGaAs well at 7.4 µm where 8.5 to 9 µm are measured, and its"
        notices.append(
            Notice("unvalidated-material", f"{text} response far too low. Calibrate against a measured wafer.")
        )
    mismatch = (material.lattice or 0) / alloys.lattice(Compound(substrate)) - 1
    if is_built_in(spec, layer) and abs(mismatch) > _STRAIN and not spec.physics.strain:
        text = f"{name} is {abs(mismatch):.1%} off the {substrate} lattice, and physics.strain is off."
        notices.append(Notice("strain", f"{text} Set it to true."))
    for table in own_tables(spec, layer)[-1:]:
        if table.mass and abs(table.mass / material.mass - 1) > 0.02:
            text = f"{name} has mass = {table.mass:g}, but its Kane parameters give {material.mass:.4g}, which is used."
            notices.append(Notice("mass-mismatch", f"{text} Remove its mass, or its kane_f."))
    return notices


def default_temperature(height: float) -> float:
    """About where a detector with barriers this high (meV) is run."""
    return min(max(height / (30 * BOLTZMANN), 4.0), 300.0)


def build_structure(spec: Spec, layers: Sequence[LayerSpec]) -> Structure:
    """The structure of `layers`, under the spec's material tables and physics switches."""
    temperature = spec.physics.temperature_K
    if temperature is None:
        cold = zip(layers, _resolve(spec, layers, 0.0)[0], strict=True)
        edges = Stack(tuple(Layer(layer.thickness_nm, material.edge, material.mass) for layer, material in cold))
        temperature = default_temperature(_confinement(edges))
    materials, substrate = _resolve(spec, layers, temperature)
    structure = _structure(spec, layers, materials, temperature, substrate)
    built_in = [layer for layer in layers if is_built_in(spec, layer)]
    own = {
        layer.compound.formula: own_tables(spec, layer)
        for layer in layers
        if layer.material and not is_built_in(spec, layer)
    }
    knows_substrate = bool(spec.substrate or built_in)
    notices = [
        *structure.notices,
        *family_notices(built_in, materials),
        *own_material_notices(spec, own, structure.well_layer.compound.formula, knows_substrate),
    ]
    return replace(structure, notices=tuple(notices), knows_substrate=knows_substrate)


def _structure(
    spec: Spec, layers: Sequence[LayerSpec], resolved: Sequence[Material], temperature: float, substrate: str
) -> Structure:
    stack, notices = [], []
    for layer, material in zip(layers, resolved, strict=True):
        stack.append(_as_layer(spec, layer, material))
        notices += _notices(spec, layer, material, substrate)
    return Structure(
        tuple(layers),
        tuple(resolved),
        Stack(tuple(stack)),
        (spec.physics.interface_nm, spec.physics.dopant_tail_nm),
        temperature,
        substrate,
        tuple(dict.fromkeys(notices)),
    )
