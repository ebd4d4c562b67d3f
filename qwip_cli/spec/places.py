"""The places in a spec that a dotted key stands for. Each function raises ValueError, with a remedy."""

import re

from pydantic import ValidationError

from qwip_cli.formats.text import Table
from qwip_cli.spec.fields import Section
from qwip_cli.spec.keys import Location, material_name, spelt, subsection, unknown_key
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import ContactsSpec, LayerSpec, SectionSpec, TransportSpec
from qwip_cli.spec.schema.layout import layout_of, sections_called, wired_contacts


def _key_of(model: type[Section], text: str) -> str:
    if (name := spelt(text, model.model_fields)) is None:
        raise ValueError(unknown_key(text, model))
    return name


def _listed(table: Table, name: str) -> list[Table]:
    tables = table.get(name)
    return tables if isinstance(tables, list) and all(isinstance(each, dict) for each in tables) else []


def _called(tables: list[Table], label: str, kind: str) -> list[int]:
    if found := sections_called(label.strip("\"'"), [each.get("name") for each in tables]):
        return found
    raise ValueError(f"there is no {kind} {label!r}. Give a {kind}'s name, or a number from 1 to {len(tables)}")


def _layers_called(table: Table, label: str) -> list[int]:
    if not (layers := _listed(table, "layer")):
        raise ValueError(
            "the spec has no [[layer]] tables. Write a design's layers with `qwip design --toml`, or `run.as_layers()`"
        )
    return _called(layers, label, "layer")


def _wafer(table: Table) -> tuple[tuple[SectionSpec, ...], tuple[str, ...] | None]:
    """Its sections, and `transport.between`."""
    transport = table.get("transport")
    between = transport.get("between") if isinstance(transport, dict) else None
    try:
        return tuple(map(SectionSpec.model_validate, table["section"])), TransportSpec(between=between).between
    except ValidationError:
        raise ValueError("it points into the sections, which hold an error. Correct that first") from None


def repeated_section(table: Table) -> int:
    """That for which `layer` and `periods` stand."""
    if (number := layout_of(*_wafer(table)).given_period) is None:
        raise ValueError("no one section is the period. Write section.NAME.repeats or section.NAME.layer.N.KEY")
    return number


def _in_sections(table: Table, rest: str) -> list[Location]:
    """For section.NAME.KEY and section.NAME.layer.NAME.KEY."""
    if not (sections := _listed(table, "section")):
        raise ValueError("the spec has no [[section]] tables. Write periods, layer.NAME.KEY or contacts.KEY")
    middle, _, last = rest.rpartition(".")
    label, *of_layer = re.split(r"(?i)\.layer\.", middle, maxsplit=1)
    if not label:
        raise ValueError("write it as section.NAME.KEY")
    numbers = _called(sections, label, "section")
    if not of_layer:
        return [("section", n, _key_of(SectionSpec, last)) for n in numbers]
    name = _key_of(LayerSpec, last)
    return [("section", n, "layer", i, name) for n in numbers for i in _layers_called(sections[n], of_layer[0])]


def _layers_of_wafer(table: Table, label: str) -> list[Location]:
    """A name counts in every section, and a number in the repeated one."""
    sections = _listed(table, "section")
    if label.isdecimal():
        number = repeated_section(table)
        return [("section", number, "layer", i) for i in _layers_called(sections[number], label)]
    places: list[Location] = [
        ("section", n, "layer", i)
        for n, section in enumerate(sections)
        for i in sections_called(label.strip("\"'"), [each.get("name") for each in _listed(section, "layer")])
    ]
    if not places:
        raise ValueError(f"no section has a layer {label!r}. Give a layer's name, or write section.NAME.layer.N.KEY")
    return places


def _in_wired_contacts(table: Table, name: str) -> list[Location]:
    """A key of [contacts] stands for the thickest layer of a wired contact."""
    sections, between = _wafer(table)
    if (wired := wired_contacts(sections, between)) is None or not all(sections[n].layer for n in wired):
        raise ValueError("the sections do not hold two contacts. Add them, each with contact = true and its layers")
    end, _, rest = name.partition("_")
    key = "thickness_nm" if rest == "nm" else rest if end in ("bottom", "top") else name
    places: list[Location] = []
    for number in {"bottom": wired[:1], "top": wired[1:]}.get(end, wired):
        thicknesses = [each.thickness_nm for each in sections[number].layer]
        places.append(("section", number, "layer", thicknesses.index(max(thicknesses)), key))
    return places


def locate(table: Table, key: str) -> list[Location]:
    """For a key such as `layer.2.x`, `layer.well.x` or `section.wells.repeats`.

    In a spec of sections, the keys of the short form stand for the repeated section and the wired contacts.
    """
    head, _, rest = re.sub(r"\[(\w+)\]", r".\1", key.strip()).partition(".")
    top, is_wafer = _key_of(Spec, head), bool(_listed(table, "section"))
    section = subsection(Spec, top)
    if not rest and is_wafer and top in ("layer", "periods"):
        return [("section", repeated_section(table), "repeats" if top == "periods" else "layer")]
    if not rest:
        return [(top,)]
    if section is None:
        raise ValueError(f"{top} is a single value. Write just {top}")
    if top == "section":
        return _in_sections(table, rest)
    middle, _, last = rest.rpartition(".")
    if bool(middle) != (top in ("layer", "material")):
        raise ValueError(f"write it as {top}.{'' if middle else 'NAME.'}KEY")
    name = _key_of(section, last)
    if top == "layer" and is_wafer:
        return [(*place, name) for place in _layers_of_wafer(table, middle)]
    if top == "layer":
        return [(top, index, name) for index in _layers_called(table, middle)]
    if top == "contacts" and is_wafer and name not in ContactsSpec.BESIDE_SECTIONS:
        return _in_wired_contacts(table, name)
    if top == "material":
        material = material_name(middle.strip("\"'"))
        own = table.get(top)
        return [(top, spelt(material, own if isinstance(own, dict) else ()) or material, name)]
    return [(top, name)]
