"""aestimo's finite stacks, as JSON or as a Python input file, which is parsed and never run."""

import ast
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qwip_cli.errors import InputError
from qwip_cli.formats.importers.common import Import
from qwip_cli.formats.importers.script import Script, Unfoldable
from qwip_cli.formats.tables.report import listed
from qwip_cli.formats.text import read_text
from qwip_cli.physics.materials import formulas
from qwip_cli.spec.fields import finite

_READ = ("material", "T", "Fapplied", "dop_profile")
_EMPTY_PROFILE = re.compile(r"dop_profile = (\w+\.)?zeros(_like)?\(.*\)|dop_profile = (0\.?0?|None)")


def looks_like_script(text: str) -> bool:
    return re.search(r"^[ \t]*material[ \t]*(=|:[^=\n]*=)[ \t]*[\[(\w]", text, re.MULTILINE) is not None


def _add(found: Import, number: int, row: Sequence[Any], in_script: bool) -> None:
    thickness, name, x, y, doping, kind = row
    place, x, doping, kind = f"layer {number}", finite(x), finite(doping), str(kind or "n").lower()
    known = formulas.identify(name)
    if known and known.name == formulas.QUATERNARY and known.y is not None:
        x, y = 0.0, 0.0
    elif name.lower() == "ingap":
        # aestimo counts indium, and our GaInP counts gallium.
        x = round(1 - x, 12)
    elif known and formulas.is_alloy(known.name) and known.name.lower() != name.lower() and known.x is None and x:
        raise found.unclear_fraction(place, name)
    if known and finite(y or 0):
        found.dropped("A second fraction on a layer that is not quaternary is left out.")
    if kind == "p" and doping:
        raise found.p_type(place)
    if kind not in ("n", "p") and doping and in_script:
        found.dropped(
            f"A layer of type {kind!r} is undoped whatever its number, as in aestimo: its doping is left out."
        )
        doping = 0.0
    elif kind not in ("n", "p") and doping:
        found.assumed(f"A doped layer of type {kind!r} is n-type, as in aestimo's own window.")
    if known and not formulas.is_alloy(known.name) and x:
        found.dropped("A fraction on a binary compound is left out, as aestimo does.")
        x = 0
    found.add_layer(place, name, x, finite(thickness), {"doping_cm3": doping})


def _refuse_doping_profile(found: Import, script: Script) -> None:
    """A profile adds to the layers' doping, so one that may be anything but zero cannot be left out."""
    for statement in script.statements:
        mentions = any(isinstance(node, ast.Name) and node.id == "dop_profile" for node in ast.walk(statement))
        if mentions and not _EMPTY_PROFILE.fullmatch(ast.unparse(statement)):
            text = "dop_profile adds doping on aestimo's grid, which is not read. Give that part a layer of its own."
            raise found.refusal(f"line {statement.lineno}", text)


def _from_script(found: Import) -> list[Sequence[Any]]:
    script = Script(read_text(found.path))
    _refuse_doping_profile(found, script)
    try:
        values = {name: script.value(name) for name in _READ[:3] if name in script.names}
    except Unfoldable as error:
        raise InputError(f"{found.path}: {error}, and qwip never runs the file. Write its value out.") from None
    found.set_conditions(values.get("T"), finite(values.get("Fapplied", 0)) / 100)
    used = {
        node.id
        for each in script.statements
        for node in ast.walk(each)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
    }
    if unread := [name for name in script.names if name not in {*_READ, *used} and name[0] != "_"]:
        found.dropped(f"These settings are left out: {listed(unread)}.")
    return [(*row[:3], 0, *row[3:]) if len(row) == 5 else tuple(row[:6]) for row in values["material"]]


def _from_json(found: Import) -> list[Sequence[Any]]:
    data = found.json()
    if not data["layers"]:
        raise ValueError("it has no layers")
    found.set_conditions(data.get("temp"), finite(data.get("field") or 0) * 1e3)
    if unread := [name for name in data if name not in ("layers", "temp", "field")]:
        found.dropped(f"These settings are left out: {listed(unread)}.")
    return [
        (
            each["thickness"],
            each["material"],
            each.get("mole") or 0,
            each.get("mole_y"),
            each.get("doping") or 0,
            each.get("doping_type"),
        )
        for each in data["layers"]
    ]


def read(path: Path) -> Import:
    found = Import(path)
    with found.reading("aestimo"):
        in_script = not read_text(path).lstrip().startswith("{")
        for number, row in enumerate((_from_script if in_script else _from_json)(found), 1):
            _add(found, number, row, in_script)
        found.take_written_out()
    return found
