"""The cells of an .xlsx workbook, as the text that a table would hold."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from qwip_cli import limits
from qwip_cli.errors import InputError

_Rows = list[tuple[int, list[str]]]


def looks_like(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if "%" in (cell.number_format or ""):
        return f"{100 * value:.12e}%"
    # An exponent keeps 1.125 from being read as a thousand and more.
    return f"{value!r}e0" if isinstance(value, float) and "e" not in repr(value) else repr(value)


def _read(path: Path, data: bytes) -> list[tuple[str, _Rows]]:
    from openpyxl import load_workbook

    too_large = InputError(f"{path}: the workbook is too large. Save the table alone, as CSV.")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(each.file_size for each in archive.infolist()) > limits.UNPACKED_BYTES:
            raise too_large
    found, count = [], 0
    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        # Some programs state a wrong size.
        sheet.reset_dimensions()
        rows = []
        for number, row in enumerate(sheet.iter_rows(), 1):
            if (count := count + len(row) + 1) > limits.TABLE_CELLS:
                raise too_large
            if any(cells := [_text(cell) for cell in row]):
                rows.append((number, cells))
        found.append((sheet.title, rows))
    return found


def sheets(path: Path, data: bytes) -> list[tuple[str, _Rows]]:
    """Each worksheet's name and rows. A formula gives the value that was saved with it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(path, data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive or its XML may raise anything.
        raise InputError(
            f"{path}: not a usable .xlsx workbook ({str(error)[:100]}). Save it again, or as CSV."
        ) from None
