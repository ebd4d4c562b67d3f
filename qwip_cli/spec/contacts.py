"""The two contacts of a spec, with their defaults settled."""

from qwip_cli.formats.text import Table
from qwip_cli.physics.materials import alloys, formulas
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import ContactsSpec, LayerSpec
from qwip_cli.spec.structure import MATCHED, MATCHED_WELL, Structure

# cm⁻³, and the confining height, meV, below which the lighter holds: free carriers would absorb a THz signal.
_DOPING, _THZ_DOPING, _THZ_HEIGHT = 1e18, 1e17, 100.0
# nm, bottom and top. In an antenna they lie inside the cavity, so they are thin.
_THICKNESSES, _IN_ANTENNA = (800.0, 400.0), (50.0, 100.0)


def _usual_medium(structure: Structure) -> Table:
    """The well's, unless it is strained and could not be grown thick."""
    well = structure.layers[int(structure.written.potentials.argmin())]
    if well.material is None:
        return {"potential_meV": well.potential_meV, "mass": well.mass}
    substrate = alloys.lattice(Compound(structure.substrate))
    strained = abs((structure.well.lattice or substrate) / substrate - 1) > MATCHED
    return (MATCHED_WELL[structure.substrate] if strained else well.compound).table


def contact_layers(spec: Spec, structure: Structure) -> tuple[LayerSpec, LayerSpec]:
    """The bottom and the top one. A spec without [contacts] has the default ones."""
    given = spec.contacts or ContactsSpec()
    medium = _usual_medium(structure)
    if given.material:
        medium = (formulas.identify(given.material) or Compound(given.material)).table
    doping = given.doping_cm3 or (_THZ_DOPING if structure.confinement < _THZ_HEIGHT else _DOPING)
    bottom, top = _IN_ANTENNA if spec.coupler and spec.coupler.kind == "antenna" else _THICKNESSES
    return (
        LayerSpec(thickness_nm=given.bottom_nm or bottom, doping_cm3=given.bottom_doping_cm3 or doping, **medium),
        LayerSpec(thickness_nm=given.top_nm or top, doping_cm3=given.top_doping_cm3 or doping, **medium),
    )


def contacts_table(spec: Spec, structure: Structure) -> Table:
    """[contacts] with its defaults written out."""
    bottom, top = contact_layers(spec, structure)
    material = {"material": bottom.compound.formula} if bottom.material else {}
    sizes = {"bottom_nm": bottom.thickness_nm, "top_nm": top.thickness_nm}
    dopings = {"bottom_doping_cm3": bottom.doping_cm3, "top_doping_cm3": top.doping_cm3}
    if bottom.doping_cm3 == top.doping_cm3:
        dopings = {"doping_cm3": top.doping_cm3}
    given = spec.contacts.model_dump(include={"damping_meV"}, exclude_none=True) if spec.contacts else {}
    return sizes | dopings | material | given | {"finite": spec.finite}
