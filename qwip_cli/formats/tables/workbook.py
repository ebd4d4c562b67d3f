"""The cells of an .xlsx workbook, as the text that a table would hold."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import iterparse

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.formats.tables.cells import is_number

_Rows = list[tuple[int, list[str]]]


class Worksheet(NamedTuple):
    name: str
    is_hidden: bool
    rows: _Rows
    hidden_rows: _Rows


class _Marks(NamedTuple):
    """What the library does not give in the mode that keeps its memory small."""

    merged: list[str]
    hidden_rows: set[int]
    unsaved: list[str]  # the cells of formulas that have no value


def looks_like(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def _cells(text: bytes) -> int:
    """Their tag may have a prefix."""
    return sum(1 for _ in islice(re.finditer(rb"<(\w{1,20}:)?c[ >/]", text), limits.TABLE_CELLS + 1))


def _marks(source: IO[bytes]) -> _Marks:
    marks, number = _Marks([], set(), []), 0
    for _, element in iterparse(source):
        space, _, tag = element.tag.rpartition("}")
        if tag == "mergeCell":
            marks.merged.append(element.get("ref", ""))
        elif tag == "row":
            number = int(element.get("r", number + 1))
            if element.get("hidden") in ("1", "true") or float(element.get("ht", 1)) == 0:
                marks.hidden_rows.add(number)
            else:
                # A formula that gives text may have saved an empty one.
                formulas = (cell for cell in element if cell.find(space + "}f") is not None and cell.get("t") != "str")
                marks.unsaved.extend(
                    cell.get("r", f"in row {number}") for cell in formulas if not cell.findtext(space + "}v")
                )
            element.clear()
    return marks


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    # An exponent keeps 1.125 from being read as a thousand and more.
    plain = f"{value!r}e0" if isinstance(value, float) and "e" not in repr(value) else repr(value)
    if "%" not in (form := cell.number_format or ""):
        return plain
    # A sign in quotes, or after a backslash, is only shown, and multiplies nothing.
    return f"{100 * value:.12e}%" if "%" in re.sub(r'"[^"]*"|\\.', "", form) else f"{plain}%"


def _filled_down(rows: _Rows, merged: list[str]) -> _Rows:
    """Cells that are merged down a column of readings all hold the first one's value."""
    from openpyxl.utils import range_boundaries

    numbers = [number for number, _ in rows]
    for column, top, _, bottom in map(range_boundaries, merged[: limits.LAYERS]):
        within = [cells for _, cells in rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]]
        if top in numbers and column <= len(within[0]) and any(map(is_number, within[0])):
            for cells in within[1:]:
                cells += [""] * (column - len(cells))
                cells[column - 1] = within[0][column - 1]
    return rows


def _read(path: Path, data: bytes) -> list[Worksheet]:
    from openpyxl import load_workbook

    too_large = InputError(f"{path}: the workbook is too large. Save the table alone, as CSV.")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(each.file_size for each in archive.infolist()) > limits.UNPACKED_BYTES:
            raise too_large
        # Counted before any is parsed, since one row may hold them all.
        if sum(map(_cells, map(archive.read, archive.infolist()))) > limits.TABLE_CELLS:
            raise too_large
    found, count, book = [], 0, load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in sorted(book.worksheets, key=lambda each: each is not book.active):
        with sheet._get_source() as source:
            marks, hidden = _marks(source), sheet.sheet_state != "visible"
        if not hidden and marks.unsaved:
            where = f"sheet '{sheet.title}', cell {marks.unsaved[0]}"
            raise InputError(f"{path}: {where}: its formula has no saved value. Open it in a spreadsheet, and save it.")
        # Some programs state a wrong size.
        sheet.reset_dimensions()
        rows = []
        for number, row in enumerate(sheet.iter_rows(), 1):
            if (count := count + len(row) + 1) > limits.TABLE_CELLS:
                raise too_large
            if any(cells := [_text(cell) for cell in row]):
                rows.append((number, cells))
        rows = _filled_down(rows, marks.merged)
        shown, unseen = ([row for row in rows if (row[0] in marks.hidden_rows) == each] for each in (False, True))
        found.append(Worksheet(sheet.title, hidden, shown, unseen))
    return found


def sheets(path: Path, data: bytes) -> list[Worksheet]:
    """The active one first."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(path, data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive or its XML may raise anything.
        raise InputError(
            f"{path}: not a usable .xlsx workbook ({str(error)[:100]}). Save it again, or as CSV."
        ) from None
