"""The rules that tie a wafer's [[section]] tables together, and to the rest of its spec."""

from collections.abc import Iterator

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.physics.constants import PER_CM3
from qwip_cli.spec.epitaxy import epitaxy_of
from qwip_cli.spec.keys import Problem
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import ContactsSpec, SectionSpec
from qwip_cli.spec.schema.layout import wired_contacts
from qwip_cli.spec.structure import Structure

# cm⁻³: a contact has a layer of at least this doping.
_LEAST_DOPING = 1e15
# nm and cm⁻³: a low layer that is as thick and as doped is no well.
_BULK, _BULK_DOPING = 100.0, 1e17


def _of_one(spec: Spec, section: SectionSpec, below: tuple[SectionSpec, ...]) -> Iterator[tuple[str, str]]:
    if not section.layer and (section.contact or section.removed or not spec.design):
        yield "layer", "is missing. Add its layers; [design] can find only those of one section of wells"
    dopings = (each.doping_cm3 or 1e7 * (each.doping_cm2 or 0.0) / each.thickness_nm for each in section.layer)
    if section.contact and max(dopings, default=_LEAST_DOPING) < _LEAST_DOPING:
        yield "contact", f"a contact needs donors. Give one of its layers {_LEAST_DOPING:g} cm⁻³ or more"
    if section.contact and len(section.layer) * section.times > limits.CONTACT_LAYERS:
        yield "layer", f"a contact may have {limits.CONTACT_LAYERS} layers. Give its mean alloy and doping instead"
    if section.removed and below and not below[-1].removed:
        yield (
            "removed",
            "only what lies next to the substrate goes with it. Remove the sections below too, or keep this",
        )
    elif section.removed and not (spec.coupler and spec.coupler.removes_substrate):
        yield "removed", 'the substrate stays. Remove this key, or take an antenna, or coupler.substrate = "removed"'


def section_problems(spec: Spec) -> Iterator[Problem]:
    """Those that show before any material is looked up."""
    sections = spec.section
    if not sections:
        if spec.transport.between:
            yield ("transport", "between"), "chooses among the contacts of [[section]]. Give those, or remove it"
        return
    if (count := sum(len(each.layer) for each in sections)) > limits.LAYERS:
        yield ("section",), f"{count} layers; the limit is {limits.LAYERS}. Give those that repeat once, with `repeats`"
        return
    for number, section in enumerate(sections):
        yield from ((("section", number, key), text) for key, text in _of_one(spec, section, sections[:number]))
    for name in sorted(spec.contacts.model_fields_set - set(ContactsSpec.BESIDE_SECTIONS)) if spec.contacts else ():
        yield ("contacts", name), "conflicts with [[section]], which holds the contacts' layers. Give it there"
    try:
        wired = wired_contacts(sections, spec.transport.between)
    except ValueError as error:
        yield ("transport", "between"), str(error)
        return
    if spec.contacts and not wired and spec.contacts.finite is not False and spec.contacts.damping_meV is None:
        yield ("contacts",), "adds no contacts to [[section]]. Give two sections contact = true, or remove it"
    try:
        layout = spec.layout
    except ValueError as error:
        yield ("section",), str(error)
        return
    empty = [n for n, each in enumerate(sections) if not each.layer]
    if spec.design and layout and empty != [layout.given_period]:
        text = "it fills one section between the wired contacts. Leave out the `layer` of that one, and of no other"
        yield ("design",), text


def wafer_problems(spec: Spec, structure: Structure) -> Iterator[Problem]:
    """Those that show once the period's materials are known."""
    rows = []
    try:
        if spec.finite:
            rows = epitaxy_of(spec, structure).rows
    except InputError as error:
        yield ("section",), str(error).removeprefix("section: ")
    for row in rows:
        layers = [layer for stack, _ in row.repeats for layer in stack.layers]
        middle = (min(each.potential for each in layers) + max(each.potential for each in layers)) / 2
        for layer in layers:
            is_doped = layer.donors / layer.thickness >= _BULK_DOPING * PER_CM3
            if is_doped and layer.thickness >= _BULK and layer.potential < middle:
                text = f"{layer.thickness:g} nm of doped bulk lie among the wells."
                yield ("section",), f"{text} Give that layer a section of its own, with contact = true"
