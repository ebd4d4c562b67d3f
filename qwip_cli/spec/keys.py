"""Keys as people type them, brought to the spelling of the models."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, get_args, get_origin

from qwip_cli.formats.text import Table
from qwip_cli.physics.materials import formulas
from qwip_cli.spec.fields import Section
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.spec.schema.values import ModelName

Location = tuple[str | int, ...]
Problem = tuple[Location, str]


def dotted(location: Location) -> str:
    """layer.2.x for ("layer", 1, "x"): people count layers from one."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in location)


@cache
def subsection(model: type[Section], name: str) -> type[Section] | None:
    """The model of the table, or of each of the tables, under a key; None for a plain value."""
    annotation = model.model_fields[name].annotation
    found = (each for each in (annotation, *get_args(annotation)) if not get_origin(each) and isinstance(each, type))
    return next((each for each in found if issubclass(each, Section)), None)


def models_of(section: type[Section], name: str) -> tuple[str, ...]:
    """The transport models that a key applies to."""
    extra = section.model_fields[name].json_schema_extra
    return tuple(str(extra["x-model"]).split(" or ")) if isinstance(extra, dict) else get_args(ModelName)


def spelt(name: str, choices: Iterable[str]) -> str | None:
    """The choice that differs from `name` only in letter case, or in µ for u."""
    wanted = name.strip().lower().replace("µ", "u").replace("μ", "u")
    return next((choice for choice in choices if choice.lower() == wanted), None)


def nearest(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    lowered = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(name.lower()[:60], lowered, 1, cutoff)
    return lowered[close[0]] if close else None


def unknown_key(name: str, model: type[Section]) -> str:
    """What to say of a key that `model` lacks: the key with its unit, its section, or the nearest one."""
    fields = list(model.model_fields)
    close = nearest(name, fields, 0.85)
    stem = name.lower().split("_")[0]
    with_units = [field for field in fields if "_" in field and field.lower().split("_")[0] == stem]
    sections = {each: subsection(Spec, each) for each in Spec.model_fields}
    homes = [f"in [{each}]" for each, section in sections.items() if section and spelt(name, section.model_fields)]
    if spelt(name, Spec.model_fields):
        homes.append("above the first [table]")
    if homes and not with_units:
        return f"unknown key here. It belongs {' or '.join(homes)}"
    if with_units:
        keys = " or ".join(sorted(with_units, key=lambda field: field != close))
        return f"unknown key. Keys carry their units: write {keys}, with the value in that unit"
    close = nearest(name, fields)
    return f"unknown key. Did you mean {close}?" if close else f"unknown key. Use one of: {', '.join(fields)}"


def _flatten(table: Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Join the parts of dotted keys that were left unquoted, down to a range or a list."""
    for name, value in table.items():
        if isinstance(value, dict) and not spelt("start", value):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def material_name(text: str) -> str:
    """The one spelling of a built-in name or formula; the user's own names stay as they are."""
    with suppress(ValueError):
        if known := formulas.identify(text):
            return known.formula
    return text.strip()


def _split_formula(table: Table) -> None:
    """Turn material = "Al0.3Ga0.7As" into a name and its fractions, unless one beside it disagrees."""
    text, table["material"] = table["material"], material_name(table["material"])
    with suppress(ValueError):
        if known := formulas.identify(table["material"] if table["material"] != formulas.QUATERNARY else text):
            fractions = {key: value for key, value in known.table.items() if key != "material"}
            agrees = all(table.setdefault(key, value) == value for key, value in fractions.items())
            table["material"] = known.name if agrees else text.strip()


def canonical(table: Table, model: type[Section], problems: list[Problem], here: Location = ()) -> Table:
    """The table with its keys spelt as in `model`. Unknown and repeated keys go to `problems`."""
    result: Table = {}
    for given, value in table.items():
        name = spelt(given, model.model_fields)
        if name is None or name in result:
            text = f"repeats {name} in another letter case. Keep one" if name else unknown_key(given, model)
            problems.append(((*here, given), text))
            continue
        section, place = subsection(model, name), (*here, name)
        if name == "vary" and isinstance(value, dict):
            value = dict(_flatten(value))
        elif section and name in ("layer", "section"):
            if isinstance(value, list):
                value = [_canonical_table(each, section, problems, (*place, i)) for i, each in enumerate(value)]
        elif section and name == "material" and isinstance(value, dict):
            named = {material_name(each): inner for each, inner in value.items()}
            if len({each.lower() for each in named}) < len(value):
                problems.append((place, "two tables name the same material. Keep one"))
            value = {each: _canonical_table(inner, section, problems, (*place, each)) for each, inner in named.items()}
        elif section:
            value = _canonical_table(value, section, problems, place)
        result[name] = value
    if here and isinstance(result.get("material"), str):
        if model is LayerSpec and "layer" in here:
            _split_formula(result)
        else:
            result["material"] = "/".join(map(material_name, result["material"].split("/")))
    return result


def _canonical_table(value: object, model: type[Section], problems: list[Problem], here: Location) -> object:
    return canonical(value, model, problems, here) if isinstance(value, dict) else value
