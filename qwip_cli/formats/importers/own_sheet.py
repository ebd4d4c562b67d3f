"""What qwip's own growth sheets hold besides their layers, so that a spec comes back whole: written and read."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from qwip_cli.errors import InputError
from qwip_cli.formats.importers.common import NO_PART, Import
from qwip_cli.formats.importers.grower_rows import GrownRow
from qwip_cli.formats.importers.wafer import contacts_table
from qwip_cli.formats.tables.report import listed, listed_lines
from qwip_cli.formats.tables.sheet import SETTING_PREFIX, Sheet
from qwip_cli.formats.text import Table
from qwip_cli.spec.contacts import contact_layers
from qwip_cli.spec.fields import finite
from qwip_cli.spec.load import Draft
from qwip_cli.spec.overlay import parse_setting
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.spec.structure import build_structure

# The first row. Such a sheet suggests contacts even for a spec that has none.
OWN_TITLE = "# qwip growth sheet"
# How its other notes begin.
_OWN_NOTES = ("# Grow ", "# Rounding ", "# The period's ", "# Mask", "# Warning: ")
# The sections of the short form.
BOTTOM, PERIOD, CLOSING, TOP = "bottom contact", "period", "closing barrier", "top contact"
# What a sheet says of a wafer's section, by the key that is true; and of one whose spec gives it one repeat.
KINDS, ONCE = ("contact", "removed"), "once"
# nm: a contact that differs by less has only been rounded to monolayers.
_ROUNDED = 0.2
# The items of a list in one row. A spreadsheet's cell holds 32,767 characters.
_PER_ROW = 400
_PLAIN_NAME = r"[A-Za-z][A-Za-z0-9_-]*"
# A range of values has a row for each of its parts.
_OF_RANGE = re.compile(r"(?P<key>\w+\.\w+)\.(?P<part>start|stop|step|count|log)")


def is_own(sheet: Sheet) -> bool:
    return any(title.startswith(OWN_TITLE) for title in sheet.titles.values())


def _inline(value: Any) -> str:
    """As TOML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(name)} = {_inline(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in text)


def setting_rows(table: Table, prefix: str = "") -> Iterator[str]:
    """A long list goes on in rows with +=."""
    for name, value in table.items():
        key = f"{SETTING_PREFIX}{prefix}{name}"
        if (
            isinstance(value, dict)
            and value
            and name != "vary"
            and all(re.fullmatch(_PLAIN_NAME, each) for each in value)
        ):
            yield from setting_rows(value, f"{prefix}{name}.")
        elif isinstance(value, list | tuple) and value:
            for start in range(0, len(value), _PER_ROW):
                yield f"{key} {'+=' if start else '='} {_inline(value[start : start + _PER_ROW])}"
        else:
            is_word = isinstance(value, str) and re.fullmatch(f"(?!true|false|inf|nan){_PLAIN_NAME}", value)
            yield f"{key} = {value if is_word else _inline(value)}"


def take_settings(found: Import, sheet: Sheet) -> None:
    settings: dict[str, Any] = {}
    for title in (each for each in sheet.titles.values() if each.startswith(SETTING_PREFIX)):
        key, value = parse_setting(title.removeprefix(SETTING_PREFIX), str(found.path))
        goes_on, key = key.endswith("+"), key.rstrip("+ ")
        if goes_on and not (isinstance(settings.get(key), list) and isinstance(value, list)):
            raise found.refusal(key, "+= adds to a list that an earlier row has set. Restore that row.")
        if of_range := _OF_RANGE.fullmatch(key):
            key, earlier = of_range["key"], settings.get(of_range["key"])
            value = (earlier if isinstance(earlier, dict) else {}) | {of_range["part"]: value}
        settings[key] = settings[key] + value if goes_on else value
    for key, value in settings.items():
        found.set(key, value)


def is_own_title(text: str) -> bool:
    return text.startswith((OWN_TITLE, SETTING_PREFIX, *_OWN_NOTES))


def _joined(parts: Sequence[Table]) -> Table | None:
    """One layer with a doped centre from its three rows; None if they have been edited into something else."""
    if len(parts) == 1:
        return parts[0]
    medium = {name: value for name, value in parts[0].items() if name != "thickness_nm"}
    centre = parts[1]
    if len(parts) != 3 or parts[0] != parts[2] or "doping_cm3" in medium or "doping_cm3" not in centre:
        return None
    if not medium.items() <= centre.items():
        return None
    thickness = round(sum(each["thickness_nm"] for each in parts), 10)
    return centre | {"thickness_nm": thickness, "doped_nm": centre["thickness_nm"]}


def _text(row: Mapping[str, str], column: str) -> str:
    """Without the quote that keeps a spreadsheet from running it."""
    return re.sub(r"^'(?=\s*[-=+@])", "", row.get(column, ""))


def restored(rows: Sequence[GrownRow], may_turn: bool = True) -> list[Table]:
    """The spec's own order and names, to which its other keys refer; unless rows have been added or moved."""
    labelled = [
        (row.cells.get("spec layer", ""), row.layer | ({"name": label} if (label := _text(row.cells, "label")) else {}))
        for row in rows
    ]
    groups = [
        (number, _joined([layer for _, layer in parts])) for number, parts in groupby(labelled, lambda each: each[0])
    ]
    numbers, count = [number for number, _ in groups], len(groups)
    start = numbers.index("1") if "1" in numbers and may_turn else 0
    layers = [layer for _, layer in groups[start:] + groups[:start] if layer]
    if numbers[start:] + numbers[:start] == [str(n + 1) for n in range(count)] and len(layers) == count:
        return layers
    return [layer for _, layer in labelled]


def take_own_sections(found: Import, rows: Sequence[GrownRow]) -> None:
    """From the sheet of a spec of sections. A row that was added without a section's number is a section of its own."""
    sections = []
    for (_, kinds, times), group in groupby(
        rows, lambda row: (row.cells.get("spec section"), row.cells.get("kind", ""), row.times)
    ):
        own = list(group)
        words = kinds.lower().split()
        if unknown := set(words) - {*KINDS, ONCE}:
            text = f"the kind {listed(unknown)} is unknown. Write contact, removed or nothing."
            raise found.refusal(f"line {own[0].line}", text)
        section: Table = {"name": name} if (name := _text(own[0].cells, "section")) else {}
        section |= {kind: True for kind in KINDS if kind in words}
        if times > 1 or ONCE in words:
            section["repeats"] = times
        sections.append(section | {"layer": restored(own)})
    found.take_sections(sections)


def _less_etch(found: Import, sheet: Sheet, top: GrownRow) -> Table:
    """The short form's top contact lies under its grating."""
    etched = sheet.number(top.line, top.cells, "etched") or 0.0
    depth = 1e3 * finite(found.spec.get("coupler", {}).get("depth_um", 0))
    if etched and (abs(etched - depth) > _ROUNDED or etched >= top.layer["thickness_nm"]):
        text = f"{etched:g} nm are etched from {top.layer['thickness_nm']:g}, and coupler.depth_um makes it {depth:g}."
        raise sheet.problem(top.line, f"{text} Give one depth in both places, and less than the contact's thickness.")
    return top.layer | {"thickness_nm": round(top.layer["thickness_nm"] - etched, 6)}


def _are_the_usual(found: Import, contacts: Sequence[Table]) -> bool:
    """Whether they are the contacts that the spec would get by default."""
    try:
        spec = Draft("").overlaid(found.spec | {"layer": found.layers}, "", None).validated()
        given = [LayerSpec(**each) for each in contacts]
    except (InputError, ValueError):
        return False
    return all(
        abs(own.thickness_nm - usual.thickness_nm) < _ROUNDED
        and own.doping_cm3 == usual.doping_cm3
        and own.compound.name == usual.compound.name
        and abs((own.x or 0) - (usual.x or 0)) < 1e-3
        for own, usual in zip(given, contact_layers(spec, build_structure(spec, spec.layer)), strict=True)
    )


def take_short_form(found: Import, sheet: Sheet, rows: Sequence[GrownRow]) -> bool:
    """From the sheet of a period between contacts; unless its rows have been edited into another wafer."""
    parts = [(name, list(group)) for name, group in groupby(rows, lambda row: row.cells.get("section"))]
    if [name for name, _ in parts] not in ([BOTTOM, PERIOD, CLOSING, TOP], [BOTTOM, PERIOD, TOP]):
        return False
    (bottom, *more_below), period, (top, *more_above) = parts[0][1], parts[1][1], parts[-1][1]
    closing, layers = dict(parts).get(CLOSING, []), [row.layer for row in period]
    given, periods = found.spec.get("contacts"), period[0].times
    if (
        more_below
        or more_above
        or {row.times for row in (bottom, *closing, top)} != {1}
        or len({row.times for row in period}) > 1
    ):
        return False
    ends = [bottom.layer, _less_etch(found, sheet, top)]
    # Layers that are grown once may open and close with barriers of their own.
    is_closed = [row.layer for row in closing] == layers[: len(closing)] if closing else periods == 1
    contacts = contacts_table(*ends)
    if given is not None and not (is_closed and contacts and isinstance(given, dict)):
        return False

    found.layers, found.spec["periods"] = restored(period, may_turn=periods > 1 or given is None), periods
    if given is not None and contacts:
        found.spec["contacts"] = contacts | given
    elif not (is_closed and _are_the_usual(found, ends)):
        text = f"{NO_PART}: line {listed_lines(row.line for row in (bottom, *closing, top))}."
        found.dropped(
            f"{text} The sheet's spec has no contacts. To take them, add a row `# set contacts.finite = true`."
        )
    return True
