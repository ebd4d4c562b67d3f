"""What scatters a structure's electrons: the spec's values, or else those of its well."""

from dataclasses import replace

from qwip_cli.errors import InputError
from qwip_cli.physics.materials import alloys
from qwip_cli.physics.materials.alloys import Material
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.scattering.mechanisms import MECHANISMS
from qwip_cli.physics.scattering.process import Crystal
from qwip_cli.spec.schema.device import ScatteringSpec
from qwip_cli.spec.structure import Structure


def _scattering_material(structure: Structure) -> Material:
    """The well's. What an ideal layer or a material of the user's lacks is that of GaAs."""
    well, compound = structure.well, structure.well_layer.compound
    gaas = alloys.built_in(Compound("GaAs"), "vurgaftman", 0.0)
    if well.stiffness and well.static == well.optical and (compound.is_nitride or compound.is_antimonide):
        # One permittivity for all frequencies would leave the phonons no coupling.
        return alloys.built_in(compound, "vurgaftman", 0.0)
    if not well.phonons or well.static == well.optical:
        return gaas
    return well if well.stiffness else replace(gaas, phonons=well.phonons, static=well.static, optical=well.optical)


def crystal_of(given: ScatteringSpec, structure: Structure) -> Crystal:
    well = _scattering_material(structure)
    static, optical = given.static_permittivity or well.static, given.optical_permittivity or well.optical
    if static < optical:
        raise InputError(
            f"scattering.static_permittivity: {static:g} is below the optical one, {optical:g}. Give both, with the "
            "static one the larger"
        )
    potential = given.acoustic_potential_eV
    return Crystal(
        mechanisms=tuple(name for name in MECHANISMS if name in given.mechanisms),
        collisions="electron" in given.mechanisms,
        phonon=given.phonon_meV or sum(each.share * each.longitudinal for each in well.phonons),
        static=static,
        optical=optical,
        acoustic_potential=well.acoustic_potential if potential is None else 1e3 * potential,
        stiffness=well.stiffness,
        sound_speed=well.sound_speed,
        transverse_speed=well.transverse_speed,
        piezoelectric=well.piezoelectric,
        roughness_height=given.roughness_height_nm,
        roughness_length=given.roughness_length_nm,
        screening=given.screening,
        blocking=given.pauli_blocking,
    )


def crystal_table(crystal: Crystal) -> dict[str, float]:
    """The keys of [scattering] whose defaults come from the materials."""
    return {
        "phonon_meV": crystal.phonon,
        "static_permittivity": crystal.static,
        "optical_permittivity": crystal.optical,
        "acoustic_potential_eV": crystal.acoustic_potential / 1e3,
    }
