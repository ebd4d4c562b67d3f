"""What is in doubt about a period's materials: how far their family was validated, and what is taken from GaAs."""

from collections.abc import Iterator, Mapping, Sequence

from qwip_cli.errors import Notice
from qwip_cli.physics.materials.alloys import Material
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import LayerSpec, MaterialSpec

# What is known of a family's peaks, by the material that marks it. docs/validation.md has the wells.
_PEAKS = {
    "AlGaN": "Peaks of nitride wells are from 10 % low to 20 % high in energy, and those of cascades and THz steps "
    "20 to 36 % high.",
    "AlAsSb": "Behind AlAsSb the offset is uncertain by 0.4 eV. Peaks of InGaAs wells were from 12 % low to 17 % "
    "high in energy, and those of InAs wells are untested.",
    "GaAsSb": "Peaks of InGaAs/GaAsSb wells are 2 to 13 % high in energy.",
    "AlSb": "Peaks of InAs/AlSb wells hold within 10 %.",
    "GaSb": "Peaks of wells with GaSb were compared with no measurement.",
}
# eV: a material of the user's with a wider gap is probably a polar nitride or oxide.
_WIDE_GAP = 3.2


def family_notices(built_in: Sequence[LayerSpec], materials: Sequence[Material]) -> Iterator[Notice]:
    """`built_in` are the period's layers of built-in materials, and `materials` those of all its layers."""
    names = {"AlGaN" if layer.compound.is_nitride else layer.material for layer in built_in}
    if peaks := next((text for name, text in _PEAKS.items() if name in names), None):
        text = f"{peaks} No current in these materials was compared with a measurement."
        yield Notice("unvalidated-material", f"{text} Calibrate against a measured wafer.")
    lowest = min(material.edge for material in materials)
    if (overlap := max((each.edge - each.kane.gap - lowest for each in materials if each.kane), default=0.0)) > 0:
        text = f"A layer's valence band lies {overlap:.0f} meV above the well's conduction band, and the two mix."
        yield Notice("broken-gap", f"{text} One band cannot describe that. Choose a barrier such as AlSb.")


def _gives(tables: Sequence[MaterialSpec], key: str) -> bool:
    return any(getattr(table, key) is not None for table in tables)


def own_material_notices(
    spec: Spec, own: Mapping[str, Sequence[MaterialSpec]], well: str, knows_substrate: bool
) -> Iterator[Notice]:
    """`own` has the tables of each material of the user's. Scattering and screening take the values of the `well`."""
    taken, keys, given = [], [], spec.scattering
    has_coupling = given.static_permittivity and given.optical_permittivity
    if well in own and not (_gives(own[well], "phonon_meV") or (given.phonon_meV and has_coupling)):
        taken.append("coupling to the LO phonon" if given.phonon_meV else "LO phonon")
        keys += [f"material.{well}.phonon_meV", f"material.{well}.optical_permittivity"]
    if not spec.transport.permittivity and (lacking := [name for name in own if not _gives(own[name], "permittivity")]):
        taken.append("permittivity")
        keys += [f"material.{name}.permittivity" for name in lacking]
    if own and spec.coupler and not knows_substrate:
        taken.append("substrate")
        keys.append("substrate")
    sentences = [f"For your own materials qwip takes GaAs's {' and '.join(taken)}."] if taken else []

    may_be_polar = [
        name
        for name, tables in own.items()
        if name.endswith("N") or any((table.gap_eV or 0) > _WIDE_GAP for table in tables)
    ]
    unpolarised = [name for name in may_be_polar if not _gives(own[name], "polarisation_C_per_m2")]
    if unpolarised and spec.physics.polar:
        sentences.append(f"No polarisation is given for {' and '.join(unpolarised)}, so built-in fields are missing.")
        keys.append("polarisation_C_per_m2 for each, or physics.polar = false")
    if sentences:
        yield Notice("assumed-material", " ".join([*sentences, f"Give {', '.join(keys)}."]))
    elif well in own:
        yield Notice("assumed-acoustics", f"The speed of sound and the acoustic coupling of {well} are GaAs's.")
