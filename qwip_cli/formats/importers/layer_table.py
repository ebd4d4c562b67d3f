"""Layer tables as growers exchange them, qwip's own growth sheets among them."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from qwip_cli.errors import InputError
from qwip_cli.formats.importers import grower_rows, own_sheet
from qwip_cli.formats.importers.common import NO_PART, NO_WAFER, Import, unknown_format
from qwip_cli.formats.importers.folding import is_doped
from qwip_cli.formats.importers.grower_rows import GrownRow, SheetRow
from qwip_cli.formats.importers.layer_rows import COLUMNS, PER_AREA, add_row
from qwip_cli.formats.importers.wafer import Loop, find_stacks, is_called_contact
from qwip_cli.formats.tables.cells import squeeze, words_of
from qwip_cli.formats.tables.report import Report, listed, listed_lines
from qwip_cli.formats.tables.sheet import SETTING_PREFIX, Sheet, read_sheet

_NOT_PERIOD = re.compile("(top|bottom|n)?(contacts?|substrate|cap|capping|buffer|closing|total)(layer)?")
_UNCLEAR = "the period is unclear. Give all its layers the same repeats; and for several stacks, their contacts too."
# nm: the thickest layer that a spec takes.
_THICKEST = 1e4


def _named_outside(row: Mapping[str, str]) -> bool:
    return any(_NOT_PERIOD.fullmatch(word) for word in words_of(row.get("section", "")[:200]))


def _looped(sheet: Sheet) -> tuple[list[SheetRow], float] | None:
    """The rows that repeat, and how many periods were grown. Of several loops, a buffer's is not the period."""
    groups = [
        (count, list(rows))
        for count, rows in groupby(sheet.rows, lambda row: sheet.number(row[0], row[1], "repeats") or 1)
    ]
    loops = [(count, rows) for count, rows in groups if count > 1 and not all(_named_outside(row) for _, row in rows)]
    loops = [each for each in loops if any(sheet.number(line, row, "doping") for line, row in each[1])] or loops
    if not loops:
        return None
    count, period = loops[0]
    if len(loops) > 1 or len(period) < 2:
        raise sheet.problem(period[0][0], _UNCLEAR)

    def layer(row: Mapping[str, str]) -> list[str]:
        return [squeeze(row.get(name, "")) for name in sheet.units if name not in ("section", "repeats")]

    # A first or last well is often written outside the loop.
    doped = [layer(row) for line, row in period if sheet.number(line, row, "doping")]
    singles = [layer(row) for times, rows in groups if times <= 1 for _, row in rows]
    return period, count + min((singles.count(each) // doped.count(each) for each in doped), default=0)


def _unnamed_part(sheet: Sheet) -> list[SheetRow]:
    """Less the rows at both ends that are named as contacts, caps and the like, and any beyond those."""
    rows = sheet.rows
    parts = [list(part) for named, part in groupby(rows, lambda row: _named_outside(row[1])) if not named]
    parts = [part for part in parts if len(part) > 1]
    if not parts:
        return [] if all(_named_outside(row) for _, row in rows) else rows
    return rows[rows.index(parts[0][0]) : rows.index(parts[-1][-1]) + 1]


def _times(sheet: Sheet, line: int, row: Mapping[str, str]) -> int:
    times = sheet.number(line, row, "repeats") or 1
    if times % 1 or times < 1:
        raise sheet.problem(line, f"the repeats are {times:g}. Give a whole number.")
    return int(times)


def _read_rows(found: Import, sheet: Sheet) -> tuple[list[GrownRow], dict[int, InputError], Import]:
    """Those that are layers; by line, why each other is none; and an Import of those layers alone."""
    rows, faults, layers = list[GrownRow](), dict[int, InputError](), Import(found.path, found.spec)
    for line, cells in sheet.rows:
        try:
            times = _times(sheet, line, cells)
            add_row(layers, sheet, line, cells)
            rows.append(GrownRow(line, cells, layers.layers[-1], times))
        except InputError as error:
            faults[line] = error
    return rows, faults, layers


def _loops(sheet: Sheet, rows: Sequence[GrownRow]) -> list[Loop]:
    loops = []
    for (times, _), group in groupby(rows, lambda row: (row.times, row.cells.get("loop"))):
        own = list(group)
        if times > 1 and len(own) == 1 and is_doped(own[0].layer) and not _named_outside(own[0].cells):
            raise sheet.problem(own[0].line, _UNCLEAR)
        layers = [row.layer | {"thickness_nm": min(row.layer["thickness_nm"], _THICKEST)} for row in own]
        labels = [row.cells.get("label") or row.cells.get("section", "") for row in own]
        loops += (
            [Loop(layers, labels, times)]
            if times > 1
            else [Loop([one], [label]) for one, label in zip(layers, labels, strict=True)]
        )
    return loops


def _has_thickness(row: Mapping[str, str]) -> bool:
    return bool(re.search("[1-9]", row.get("thickness", "")))


def _is_total(row: Mapping[str, str]) -> bool:
    return "total" in words_of(row.get("section", "")[:200])


def _name_the_rest(found: Import, sheet: Sheet, grown: Sequence[GrownRow], faults: Mapping[int, InputError]) -> None:
    """The rows that are no layers of a wafer that is taken whole."""
    kept = {row.line: row for row in grown}
    for line, cells in sheet.rows:
        if line in kept and kept[line].layer["thickness_nm"] > _THICKEST:
            found.assumed(f"Only {_THICKEST:g} nm of line {line} are kept, which is the thickest that a layer may be.")
        elif line not in kept and grower_rows.is_substrate(cells):
            found.assumed(f"The substrate, line {line}, is taken as undoped and without an end.")
        elif line not in kept:
            why = (
                str(faults[line]).partition(f"line {line}: ")[2].partition(". ")[0] if line in faults else "it is a sum"
            )
            found.dropped(f"No layer is read from line {line}: {why.rstrip('.')}.")


def _take_wafer(found: Import, sheet: Sheet) -> bool:
    """Every layer, if the table holds wells between contacts. No row that may matter to the current is passed over."""
    rows, faults, read = _read_rows(found, sheet)
    cells, is_own = dict(sheet.rows), own_sheet.is_own(sheet)
    # A row without a thickness is a note, unless it repeats.
    layers = [n for n in faults if _has_thickness(cells[n]) or re.search(r"[2-9]|\d\d", cells[n].get("repeats", ""))]
    layers = [n for n in layers if not (grower_rows.is_substrate(cells[n]) or _is_total(cells[n]))]
    for line in layers:
        if is_own or is_called_contact(cells[line].get("section", "")):
            raise faults[line]
    if is_own and "spec section" in sheet.units:
        own_sheet.take_own_sections(found, rows)
    elif not (is_own and own_sheet.take_short_form(found, sheet, rows)):
        rows = [row for row in rows if not _is_total(row.cells)]
        # A doped substrate is a contact only if no other lies under the wells.
        grown = [row for row in rows if not grower_rows.is_substrate(row.cells)]
        rows = grown if find_stacks(_loops(sheet, grown)) else rows
        if not (stacks := find_stacks(loops := _loops(sheet, rows))):
            return False
        order, ends = list(cells), np.cumsum([len(loop.layers) for loop in loops]) - 1
        first, last = (order.index(rows[ends[n]].line) for n in (stacks[0][0][0], stacks[-1][1][-1]))
        for line in order[first:last]:
            if line in layers:
                raise faults[line]
        if is_own:
            found.spec.setdefault("contacts", {"finite": False})
        read.layers = [row.layer for row in rows]
        found.take_wafer(loops, next((loop.layers for loop in loops if loop.times > 1), []) or read.likely_period())
    found.notices += read.notices
    _name_the_rest(found, sheet, rows, faults)
    return True


def _take_period(found: Import, sheet: Sheet) -> None:
    rows, periods = _looped(sheet) or (_unnamed_part(sheet), None)
    if not rows:
        raise InputError(f"{found.path}: every row is a contact, cap, buffer or substrate. Add the period's layers.")
    if outside := dict(sheet.rows).keys() - dict(rows).keys():
        found.dropped(f"{NO_PART}: line {listed_lines(outside)}. {NO_WAFER}")
    for line, row in rows:
        add_row(found, sheet, line, row)
    if periods is None and all(squeeze(row.get("section", "")) == "period" for _, row in rows):
        periods = 1
    if periods is None:
        found.take_period(whole=False, in_contacts=bool(outside))
    else:
        found.spec["periods"] = int(periods) if periods % 1 == 0 else periods
        found.layers = own_sheet.restored(
            [GrownRow(*row, layer, 1) for row, layer in zip(rows, found.layers, strict=True)]
        )


def _name_what_is_not_read(found: Import, sheet: Sheet) -> None:
    if sheet.ignored:
        found.dropped(f"These columns are left out: {', '.join(sheet.ignored)}.")
    for header, words in sheet.unknown_words.items():
        found.assumed(f"Not applied, in the header '{header}': {words}.")
    is_read = own_sheet.is_own_title if own_sheet.is_own(sheet) else lambda text: text.startswith(SETTING_PREFIX)
    titles = [line for line, text in sheet.titles.items() if re.search(r"\d", text) and not is_read(text)]
    for why, lines in ({"stand above the header": titles} | sheet.passed_over).items():
        if lines:
            found.dropped(f"These rows {why}, and are left out: line {listed_lines(lines)}.")
    if sheet.worksheet:
        found.assumed(f"The layers are read from the sheet '{sheet.worksheet}'.")
    if sheet.other_worksheets:
        found.dropped(f"All the rows of these sheets are left out: {listed(map(repr, sheet.other_worksheets), None)}.")


def read(path: Path) -> Import:
    if (sheet := read_sheet(path, COLUMNS)) is None:
        raise unknown_format(path)
    if "thickness" not in sheet.units:
        raise InputError(f"{path}: no column gives the thickness. Head one `thickness (nm)`.")
    found = Import(path)
    own_sheet.take_settings(found, sheet)
    if sheet.units.get("doping") == "":
        found.assumed("A doping with no unit is read as cm⁻³.")
        sheet.units["doping"] = "cm-3"
    _name_what_is_not_read(found, sheet)

    if "spec section" not in sheet.units:
        sheet = grower_rows.with_deltas_widened(found, grower_rows.with_loops_spread(sheet), set(PER_AREA))
        sheet = grower_rows.in_growth_order(found, sheet)
        grower_rows.take_substrate(found, sheet)
    if not _take_wafer(found, sheet):
        _take_period(found, sheet)
    layers = [layer for section in found.spec.get("section", ()) for layer in section["layer"]] or found.layers
    thicknesses = [each["thickness_nm"] for each in layers]
    columns = ", ".join(f"{name} ({unit})" if unit else name for name, unit in sheet.units.items())
    Report(path).tell(
        len(sheet.rows),
        f"columns {columns}",
        f"{len(thicknesses)} layers of {min(thicknesses, default=0):.4g} to {max(thicknesses, default=0):.4g} nm",
    )
    return found
