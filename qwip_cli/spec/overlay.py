"""Laying a run spec, or single keys, over a spec."""

import re
from typing import Any

from qwip_cli.errors import InputError
from qwip_cli.formats.text import Table, parse_toml
from qwip_cli.spec.fields import Section
from qwip_cli.spec.keys import Location, material_name, spelt, subsection, unknown_key
from qwip_cli.spec.schema import Spec


def _without_rivals(base: Table, names: Table | tuple[str], model: type[Section]) -> Table:
    """`base` less the keys that exclude any of `names`: a new wavelength replaces an old frequency."""
    rivals = {rival for group in model.EXCLUSIVE if set(group) & set(names) for rival in group} - set(names)
    return {name: value for name, value in base.items() if name not in rivals}


def merge(base: Table, over: Table, model: type[Section] = Spec) -> Table:
    """`over` laid on `base`, both canonical. Tables merge key by key; lists, and so layers, are replaced."""
    result = _without_rivals(base, over, model)
    for name, value in over.items():
        section, old = subsection(model, name), result.get(name)
        if section and isinstance(value, dict) and isinstance(old, dict):
            if name == "material":
                value = {spelt(each, old) or each: inner for each, inner in value.items()}
                both = [each for each in value if isinstance(value[each], dict) and isinstance(old.get(each), dict)]
                value = old | value | {each: merge(old[each], value[each], section) for each in both}
            else:
                value = merge(old, value, section)
        result[name] = value
    return result


def _layers_named(table: Table, label: str) -> list[int]:
    layers = table.get("layer")
    if not isinstance(layers, list) or not all(isinstance(layer, dict) for layer in layers):
        raise ValueError(
            "the spec has no [[layer]] tables. Write a design's layers with `qwip design --toml`, or `run.as_layers()`"
        )
    if label.isdecimal() and 1 <= int(label[:9]) <= len(layers):
        return [int(label) - 1]
    named = [i for i, layer in enumerate(layers) if str(layer.get("name", "")).lower() == label.lower()]
    if not named:
        raise ValueError(f"there is no layer {label!r}. Give a layer's name, or a number from 1 to {len(layers)}")
    return named


def locate(table: Table, key: str) -> list[Location]:
    """The places that a dotted key such as `layer.2.x` or `layer.well.x` stands for. Raises ValueError."""
    head, _, rest = re.sub(r"\[(\w+)\]", r".\1", key.strip()).partition(".")
    top = spelt(head, Spec.model_fields)
    if top is None:
        raise ValueError(unknown_key(head, Spec))
    section = subsection(Spec, top)
    if not rest:
        return [(top,)]
    if section is None:
        raise ValueError(f"{top} is a single value. Write just {top}")
    middle, _, last = rest.rpartition(".")
    if bool(middle) != (top in ("layer", "material")):
        raise ValueError(f"write it as {top}.{'' if middle else 'NAME.'}KEY")
    name = spelt(last, section.model_fields)
    if name is None:
        raise ValueError(unknown_key(last, section))
    if top == "layer":
        return [(top, index, name) for index in _layers_named(table, middle)]
    if top == "material":
        material = material_name(middle.strip("\"'"))
        own = table.get(top)
        return [(top, spelt(material, own if isinstance(own, dict) else ()) or material, name)]
    return [(top, name)]


def assign(table: Any, location: Location, value: object, model: type[Section] = Spec) -> Any:
    """A copy of `table` with one value set, or removed if it is None."""
    head, rest = location[0], location[1:]
    if isinstance(head, int):
        return [assign(each, rest, value, model) if i == head else each for i, each in enumerate(table)]
    table = table if isinstance(table, dict) else {}
    if value is None and head not in table:
        return table
    is_key = head in model.model_fields and (not rest or model is Spec)
    result = _without_rivals(table, (head,), model) if is_key and not rest and value is not None else dict(table)
    if rest:
        inner = subsection(model, head) if is_key else model
        result[head] = assign(table.get(head), rest, value, inner or model)
    elif value is None:
        del result[head]
    else:
        if head == "material" and result.get(head) != value:
            result.pop("x", None)
            result.pop("y", None)
        result[head] = value
    return result


def parse_setting(text: str, option: str) -> tuple[str, Any]:
    """KEY=VALUE with a TOML value. Bare words are text, and no value at all removes the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"{option} {text}: write KEY=VALUE, such as transport.tau_ps=50.")
    try:
        return key, parse_toml(f"value = {value}", f"{option} {key}")["value"] if value else None
    except InputError:
        if value[0] in "[{\"'":
            raise
        return key, value
