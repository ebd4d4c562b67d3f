"""The JSON Schema and the reference page, both made from the spec models."""

import json
from typing import Any

from qwip_cli.errors import warning_codes
from qwip_cli.spec.keys import subsection
from qwip_cli.spec.schema import Spec

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum"}
_SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤"}
_HEADINGS = {"layer": "[[layer]]", "section": "[[section]]", "material": "[material.NAME]"}
_INTRODUCTION = """# Spec reference

`qwip schema --markdown` writes this page from the spec models, and `qwip schema` writes their JSON Schema
for editors. [Input](input.md) covers overrides, encodings, tables and limits.
"""


def _for_toml(node: Any) -> Any:
    """TOML has no null, so an optional key is just its type. Bounds get their JSON Schema names."""
    if isinstance(node, list):
        return [_for_toml(each) for each in node]
    if not isinstance(node, dict):
        return node
    node = {_BOUNDS.get(name, name): _for_toml(value) for name, value in node.items() if value is not None}
    choices = [each for each in node.pop("anyOf", ()) if each != {"type": "null"}]
    return (choices[0] if len(choices) == 1 else {"anyOf": choices} if choices else {}) | node


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | _for_toml(Spec.model_json_schema())


def _kind(entry: dict[str, Any]) -> str:
    if "x-type" in entry:
        return entry["x-type"]
    if "anyOf" in entry:
        return " or ".join(map(_kind, entry["anyOf"]))
    if "enum" in entry:
        return ", ".join(f'`"{word}"`' for word in entry["enum"])
    if "enum" in entry.get("items", {}):
        return f"list of {_kind(entry['items'])}"
    bounds = ", ".join(f"{sign} {entry[name]:g}" for name, sign in _SIGNS.items() if name in entry)
    return (
        f"{ {'array': 'list', 'object': 'table', 'string': 'text'}.get(entry['type'], entry['type']) } {bounds}".strip()
    )


def _table(section: dict[str, Any]) -> list[str]:
    lines = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for name, entry in section["properties"].items():
        if "description" in entry:
            default = (
                json.dumps(entry["default"]) if entry.get("default", "") not in ("", {}) and name != "name" else ""
            )
            default = "required" if name in section.get("required", ()) else default
            only = f" Only for {entry['x-model']}." if "x-model" in entry else ""
            lines.append(f"| `{name}` | {_kind(entry)} | {default} | {entry['description']}{only} |")
    return lines


def markdown() -> str:
    """The page docs/spec.md."""
    schema = json_schema()
    lines = [_INTRODUCTION, "## Top level", "", schema["description"], "", *_table(schema)]
    for name, entry in schema["properties"].items():
        if model := subsection(Spec, name):
            section = schema["$defs"][model.__name__]
            notes = [
                section["description"],
                *(f"Give only one of `{'`, `'.join(group)}`." for group in model.EXCLUSIVE),
            ]
            notes += [f"Only for {entry['x-model']}."] if "x-model" in entry else []
            lines += ["", f"## {_HEADINGS.get(name, f'[{name}]')}", "", " ".join(notes), "", *_table(section)]
    lines += [
        "",
        "## Warning codes",
        "",
        "`optimize` rules out a candidate with any warning that puts numbers in doubt.",
        "",
    ]
    lines += ["| Code | Puts numbers in doubt | Meaning | Remedy |", "|---|---|---|---|"]
    lines += [
        f"| `{code}` | {'yes' if row.invalidates else 'no'} | {row.meaning} | {row.remedy or 'None: a footnote.'} |"
        for code, row in warning_codes().items()
    ]
    return "\n".join(lines) + "\n"
