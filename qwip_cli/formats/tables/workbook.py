"""The cells of an .xlsx workbook, as the text that a table would hold."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import Any

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.formats.tables.cells import is_number

_Rows = list[tuple[int, list[str]]]
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
# A formula that gives text may have saved an empty one.
_UNSAVED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def looks_like(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def _cells(text: bytes) -> int:
    return sum(text.count(b"<c" + each) for each in (b" ", b">", b"/"))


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


def _filled_down(rows: _Rows, merged: list[bytes]) -> _Rows:
    """Cells that are merged down a column of readings all hold the first one's value."""
    from openpyxl.utils import range_boundaries

    numbers = [number for number, _ in rows]
    for column, top, _, bottom in (range_boundaries(each.decode()) for each in merged[: limits.LAYERS]):
        within = [cells for _, cells in rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]]
        if top in numbers and column <= len(within[0]) and any(map(is_number, within[0])):
            for cells in within[1:]:
                cells += [""] * (column - len(cells))
                cells[column - 1] = within[0][column - 1]
    return rows


def _read(path: Path, data: bytes) -> list[tuple[str, bool, _Rows]]:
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
        # The library gives neither merged cells nor formulas in the mode that keeps its memory small.
        with sheet._get_source() as source:
            text, hidden = source.read(), sheet.sheet_state != "visible"
        if not hidden and (unsaved := _UNSAVED.search(text)):
            where = f"sheet '{sheet.title}', cell {unsaved[1].decode()}"
            raise InputError(f"{path}: {where}: its formula has no saved value. Open it in a spreadsheet, and save it.")
        # Some programs state a wrong size.
        sheet.reset_dimensions()
        rows = []
        for number, row in enumerate(sheet.iter_rows(), 1):
            if (count := count + len(row) + 1) > limits.TABLE_CELLS:
                raise too_large
            if any(cells := [_text(cell) for cell in row]):
                rows.append((number, cells))
        found.append((sheet.title, hidden, _filled_down(rows, _MERGED.findall(text))))
    return found


def sheets(path: Path, data: bytes) -> list[tuple[str, bool, _Rows]]:
    """Each worksheet's name, whether it is hidden, and its rows; the active one first."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(path, data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive or its XML may raise anything.
        raise InputError(
            f"{path}: not a usable .xlsx workbook ({str(error)[:100]}). Save it again, or as CSV."
        ) from None
