"""The short form of a wafer, a period between two contacts: its defaults, and the sections that it stands for."""

import numpy as np

from qwip_cli.formats.text import Table
from qwip_cli.physics.materials import alloys, formulas
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.structure.well.partition import partition
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import ContactsSpec, LayerSpec, SectionSpec
from qwip_cli.spec.schema.layout import Layout
from qwip_cli.spec.structure import MATCHED, MATCHED_WELL, Structure

# cm⁻³, and the confining height, meV, below which the lighter holds: free carriers would absorb a THz signal.
_DOPING, _THZ_DOPING, _THZ_HEIGHT = 1e18, 1e17, 100.0
# nm, bottom and top. In an antenna they lie inside the cavity, so they are thin.
_THICKNESSES, _IN_ANTENNA = (800.0, 400.0), (50.0, 100.0)


def _usual_medium(structure: Structure) -> Table:
    """The well's, unless it is strained and could not be grown thick."""
    well = structure.well_layer
    if well.material is None:
        return {"potential_meV": well.potential_meV, "mass": well.mass}
    substrate = alloys.lattice(Compound(structure.substrate))
    strained = structure.knows_substrate and abs((structure.well.lattice or substrate) / substrate - 1) > MATCHED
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


def closing_layers(spec: Spec, structure: Structure) -> list[int]:
    """The numbers of the layers that close the stack, in growth order. The period is grown from the first of them.

    Between contacts they are the whole barrier before the first well, so that unlike wells keep their order.
    """
    stack = structure.written
    if not spec.finite:
        return [stack.main_barrier]
    reading = partition(stack)[0]
    before_rim = (reading.first_rim - stack.interfaces[:-1] - stack.thicknesses / 2) % stack.period
    closing = [n for n in np.argsort(-before_rim).tolist() if before_rim[n] < reading.cells[0].left.thickness]
    return closing or [stack.main_barrier]


def is_written_whole(spec: Spec, structure: Structure) -> bool:
    """Whether the layers are grown once between contacts, and open and close with a barrier of their own."""
    if not spec.finite or spec.periods > 1:
        return False
    closing = closing_layers(spec, structure)
    return (
        0 in closing
        and len(structure.layers) - 1 in closing
        and _is_barrier(structure, 0)
        and _is_barrier(structure, -1)
    )


def _is_barrier(structure: Structure, number: int) -> bool:
    """Whether a layer's band edge lies in the upper half of the height that confines."""
    return structure.written.layers[number].potential - structure.written.floor > structure.confinement / 2


def short_form_layout(spec: Spec, structure: Structure) -> Layout:
    """A bottom contact, the periods and a top contact; and a closing barrier, unless the stack is periodic."""
    bottom, top = (
        SectionSpec(name=f"{end} contact", contact=True, layer=(layer,))
        for end, layer in zip(("bottom", "top"), contact_layers(spec, structure), strict=True)
    )
    layers, closing = structure.layers, list[SectionSpec]()
    if spec.finite and not is_written_whole(spec, structure):
        numbers = closing_layers(spec, structure)
        closing = [SectionSpec(name="closing barrier", layer=tuple(layers[n] for n in numbers))]
        layers = layers[numbers[0] :] + layers[: numbers[0]]
    sections = (bottom, SectionSpec(name="period", repeats=spec.periods, layer=layers), *closing, top)
    return Layout(sections, (0, len(sections) - 1), 1, None)
