"""What qwip's own growth sheets hold besides their layers, so that a spec comes back whole: written and read."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from qwip_cli.formats.importers.common import Import
from qwip_cli.formats.tables.sheet import SETTING_PREFIX, Sheet
from qwip_cli.formats.text import Table
from qwip_cli.spec.overlay import assign, parse_setting
from qwip_cli.spec.places import locate

# The first row. Such a sheet suggests contacts even for a spec that has none.
OWN_TITLE = "# qwip growth sheet"
# The items of a list in one row. A spreadsheet's cell holds 32,767 characters.
_PER_ROW = 400
_PLAIN_NAME = r"[A-Za-z][A-Za-z0-9_-]*"


def is_own(sheet: Sheet) -> bool:
    return any(title.startswith(OWN_TITLE) for title in sheet.titles)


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
    for title in (each for each in sheet.titles if each.startswith(SETTING_PREFIX)):
        key, value = parse_setting(title.removeprefix(SETTING_PREFIX), str(found.path))
        goes_on, key = key.endswith("+"), key.rstrip("+ ")
        if goes_on and not (isinstance(settings.get(key), list) and isinstance(value, list)):
            raise found.refusal(key, "+= adds to a list that an earlier row has set. Restore that row.")
        settings[key] = settings[key] + value if goes_on else value
    for key, value in settings.items():
        try:
            found.spec = assign(found.spec, locate(found.spec, key)[0], value)
        except ValueError as error:
            raise found.refusal(key, f"{error}.") from None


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


def restore_layers(found: Import, rows: Sequence[Mapping[str, str]]) -> None:
    """The spec's own order and names, to which its other keys refer; unless rows have been added or moved."""
    labelled = [
        (
            row.get("spec layer", ""),
            layer | ({"name": label} if (label := row.get("label", "").removeprefix("'")) else {}),
        )
        for row, layer in zip(rows, found.layers, strict=True)
    ]
    found.layers = [layer for _, layer in labelled]
    groups = [
        (number, _joined([layer for _, layer in parts])) for number, parts in groupby(labelled, lambda each: each[0])
    ]
    numbers, count = [number for number, _ in groups], len(groups)
    start = numbers.index("1") if "1" in numbers else 0
    layers = [layer for _, layer in groups[start:] + groups[:start] if layer]
    if numbers[start:] + numbers[:start] == [str(n + 1) for n in range(count)] and len(layers) == count:
        found.layers = layers
