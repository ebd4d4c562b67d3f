"""The rows of a grower's sheet that are no plain layers: loops, delta doping, the substrate, and their order."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from qwip_cli.formats.importers.common import Import
from qwip_cli.formats.tables.cells import is_number, words_of
from qwip_cli.formats.tables.sheet import Sheet
from qwip_cli.formats.text import Table

SheetRow = tuple[int, dict[str, str]]


class GrownRow(NamedTuple):
    """A row that has been read as a layer, which is grown so many `times`."""

    line: int
    cells: dict[str, str]
    layer: Table
    times: int


# nm: the width that delta doping is given.
_DELTA = 0.3
_LOOP = re.compile(r"(?i)\b(loop|repeat|superlattice)|\b\d+ ?[x×](?!\w)|(?<!\w)[x×] ?\d+\b")


def _text(row: Mapping[str, str]) -> str:
    return " ".join(row.get(name, "")[:200] for name in ("section", "material", "repeats"))


def _named(row: Mapping[str, str], *words: str) -> bool:
    return bool(set(words) & set(words_of(_text(row))))


def with_loops_spread(sheet: Sheet) -> Sheet:
    """Rows such as "Loop 40x" and "End loop" become the repeats of the layers between them."""
    rows, times, opened = list[SheetRow](), "", 0
    for line, row in sheet.rows:
        if is_number(row.get("thickness", "")) or not (_LOOP.search(_text(row)) or _named(row, "end")):
            if times and (sheet.number(line, row, "repeats") or 1) not in (1, float(times)):
                raise sheet.problem(line, "this layer has repeats of its own within a loop. Give it one count.")
            rows.append((line, row | {"repeats": times, "loop": str(opened)} if times else row))
        elif _named(row, "end", "endloop"):
            times = ""
        elif (counts := re.findall(r"\d+", _text(row))) and not times:
            times, opened = counts[-1], line
        else:
            raise sheet.problem(line, "this loop has no count, or lies within another. Give each layer its repeats.")
    if times:
        raise sheet.problem(opened, 'this loop has no end. Add a row "end loop" after its last layer.')
    return replace(sheet, rows=rows, units={"repeats": ""} | sheet.units) if opened else sheet


def in_growth_order(found: Import, sheet: Sheet) -> Sheet:
    """Turned over if the substrate, or the bottom contact, comes after what is grown on it."""

    def is_single(index: int) -> bool:
        """A name within a loop, such as "buffer barrier", says nothing of the order."""
        return (sheet.number(*sheet.rows[index], "repeats") or 1) <= 1

    below, above = (
        [n for n, (_, row) in enumerate(sheet.rows) if _named(row, *words) and is_single(n)]
        for words in (("substrate", "bottom", "buffer"), ("cap", "capping", "top", "surface"))
    )
    middle = (len(sheet.rows) - 1) / 2
    if not (below or above) or min(below, default=middle + 1) <= middle or max(above, default=0) > middle:
        return sheet
    found.assumed("The sheet is listed from the top, so it is turned over into the order of growth.")
    return replace(sheet, rows=sheet.rows[::-1])


def is_substrate(row: Mapping[str, str]) -> bool:
    return _named(row, "substrate") and not _named(row, "buffer", "stop")


def take_substrate(found: Import, sheet: Sheet) -> None:
    for _, row in sheet.rows:
        if (
            _named(row, "substrate")
            and len(names := set(re.findall(r"(?<![A-Za-z\d])(GaAs|InP|InAs|GaSb|GaN|AlN)\b", _text(row)))) == 1
        ):
            found.spec.setdefault("substrate", names.pop())


def with_deltas_widened(found: Import, sheet: Sheet, per_area: set[str]) -> Sheet:
    """A row of no thickness with donors per area takes a little of the layer before it. `per_area` are those units."""
    rows = list[SheetRow]()
    for line, row in sheet.rows:
        doping = (
            sheet.measure(line, row, "doping") if rows and not re.search("[1-9]", row.get("thickness", "")) else None
        )
        if not (doping and doping[0] and doping[1] in per_area):
            rows.append((line, row))
            continue
        before, host = rows.pop()
        if (left := sheet.required(before, host, "thickness")[0] - _DELTA) <= 0:
            raise sheet.problem(line, "the layer before this delta doping is too thin to hold it. Give it a thickness.")
        delta = host | {
            "thickness": f"{_DELTA:e} nm",
            "doping": row["doping"],
            "doping type": row.get("doping type", ""),
            "dopant": row.get("dopant", ""),
        }
        rows += [(before, host | {"thickness": f"{left:.12e} nm"}), (line, delta)]
        found.assumed(f"The delta doping of line {line} is spread over the last {_DELTA:g} nm before it.")
    return replace(sheet, rows=rows)
