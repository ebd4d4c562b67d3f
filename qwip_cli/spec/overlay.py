"""Laying a run spec, or single keys, over a spec."""

from typing import Any

from qwip_cli.errors import InputError
from qwip_cli.formats.text import Table, parse_toml
from qwip_cli.spec.fields import Section
from qwip_cli.spec.keys import Location, spelt, subsection
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import SectionSpec

# The two ways to give the mesa's size lie in different tables. Each replaces the keys of the other.
_RIVALS_ELSEWHERE = {
    ("transport", "area_um2"): ("camera", ("pitch_um", "fill_factor")),
    ("camera", "pitch_um"): ("transport", ("area_um2",)),
}


def _without_rivals_elsewhere(spec: Table, location: Location) -> Table:
    for key, (table, names) in _RIVALS_ELSEWHERE.items():
        if key == location and isinstance(spec.get(table), dict):
            return spec | {table: {name: value for name, value in spec[table].items() if name not in names}}
    return spec


def _without_rivals(base: Table, names: Table | tuple[str], model: type[Section]) -> Table:
    """`base` less the keys that exclude any of `names`: a new wavelength replaces an old frequency."""
    rivals = {rival for group in model.EXCLUSIVE if set(group) & set(names) for rival in group} - set(names)
    return {name: value for name, value in base.items() if name not in rivals}


def merge(base: Table, over: Table, model: type[Section] = Spec) -> Table:
    """`over` laid on `base`, both canonical. Tables merge key by key; lists, and so layers, are replaced."""
    result = _without_rivals(base, over, model)
    for table, key in _RIVALS_ELSEWHERE:
        if model is Spec and isinstance(over.get(table), dict) and key in over[table]:
            result = _without_rivals_elsewhere(result, (table, key))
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


def assign(table: Any, location: Location, value: object, model: type[Section] = Spec) -> Any:
    """A copy of `table` with one value set, or removed if it is None."""
    head, rest = location[0], location[1:]
    if isinstance(head, int):
        return [assign(each, rest, value, model) if i == head else each for i, each in enumerate(table)]
    table = table if isinstance(table, dict) else {}
    if value is None and head not in table:
        return table
    if model is Spec and value is not None:
        table = _without_rivals_elsewhere(table, location)
    is_key = head in model.model_fields and (not rest or model in (Spec, SectionSpec))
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
