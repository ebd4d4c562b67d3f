"""A file as rows of cells: one grid for each delimiter of a text, or for each sheet of a workbook."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.formats.tables import instruments, jcamp, workbook
from qwip_cli.formats.tables.cells import is_number
from qwip_cli.formats.text import decoded, read_bytes

_DELIMITERS = "\t;,| "
_CELL_LINES = 10
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 300, 2000
# With spaces between cells, a unit in brackets stays with its name.
_SPACED = re.compile(r'"[^"]{0,80}"|\S+(?: [(\[][^)\]]{0,30}[)\]]| %(?!\S))?')

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with its line number. `lines` is the text, if there is one."""

    rows: list[Row]
    delimiter: str = ""
    worksheet: str = ""
    lines: list[str] | None = None
    hidden: bool = False  # read only if it is asked for by name
    hidden_rows: Sequence[Row] = ()  # of a worksheet. They are not among the `rows`

    def text(self, row: Row) -> str:
        return self.lines[row[0] - 1].strip() if self.lines else " ".join(filter(None, row[1]))


def has_digit(cells: list[str]) -> bool:
    return any(re.search(r"\d", cell) for cell in cells)


def is_comment(cells: list[str]) -> bool:
    """A row that starts with #, unless that is a row number (#3) or a spreadsheet's error (#DIV/0!, #N/A)."""
    return cells[0].startswith("#") and not re.fullmatch(r"#(\d+|N/A|[A-Z/0]+[!?])", cells[0])


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells."""
    if delimiter == " ":
        return [cell.strip('"') for cell in _SPACED.findall(line)]
    if '"' in line and len(line) < csv.field_size_limit():
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(delimiter)]


def _whole_rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Numbered lines that are not empty, with those of a quoted cell joined.

    A quote that is not soon closed costs no other line.
    """
    opening, taken = re.compile(rf'(?:^|{re.escape(delimiter)})"[^"]*$'), 0
    for number in compress(range(len(lines)), lines):
        if number < taken:
            continue
        line, count = lines[number], 1
        if line.count('"') % 2 and opening.search(line[-_SAMPLE_CHARACTERS:]):
            ahead = enumerate(lines[number + 1 : number + _CELL_LINES], 2)
            count = next((n for n, each in ahead if each.count('"') % 2), 1)
        yield number + 1, " ".join(lines[number : number + count])
        taken = number + count


def _grid(path: Path, lines: list[str], delimiter: str) -> Grid:
    rows, count = [], 0
    for number, line in _whole_rows(lines, delimiter):
        # Counted before the line is split, since one line may be the whole file.
        count += 1 + (len(line) // 8 if delimiter == " " else line.count(delimiter))
        if count > limits.TABLE_CELLS:
            raise InputError(f"{path}: more than {limits.TABLE_CELLS:,} cells. Keep only the columns needed.")
        if any(cells := split(line, delimiter)):
            rows.append((number, cells))
    return Grid(rows, delimiter, lines=lines)


def _numeric_delimiter(lines: list[str]) -> str:
    """The delimiter under which a sample of the lines is most nearly all numbers."""
    filled = [line for line in lines if line.strip()]
    sample = filled[:: len(filled) // _SAMPLE_LINES + 1]

    def score(delimiter: str) -> float:
        rows = (list(filter(None, split(line[:_SAMPLE_CHARACTERS], delimiter))) for line in sample)
        return sum(count / len(cells) for cells in rows if (count := sum(map(is_number, cells))) >= 2)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    # Spaces split what any other delimiter does, and text besides, so they must win clearly.
    return max(_DELIMITERS, key=lambda each: scores[each] * (0.8 if each == " " else 1))


def read_grids(path: Path, limit: int, numeric: bool = False) -> Iterator[Grid]:
    """If `numeric`, a text gives only the grid with the most numbers. `limit` is the file's size, in bytes."""
    data = read_bytes(path, limit)
    if workbook.looks_like(data):
        for name, hidden, rows, hidden_rows in workbook.sheets(path, data):
            yield Grid(rows, worksheet=name, hidden=hidden, hidden_rows=hidden_rows)
        return
    if instruments.is_opus(data):
        spectra = instruments.opus_spectra(path, data)
        yield from (Grid(rows, worksheet=name, hidden=n > 0) for n, (name, rows) in enumerate(spectra))
        return
    text = decoded(data)
    instruments.refuse_unread(path, data, by_suffix=text is None or not re.search(r"\d[ \t,;]+[-+.\d]", text))
    if text is None:
        raise InputError(f"{path}: this is not a text file or an .xlsx workbook. Save it as CSV or .xlsx.")
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{path}: more than {limits.TABLE_ROWS:,} lines. Thin them out.")
    lines = text.split("\n")
    if max(map(len, lines)) > limits.TEXT_BYTES:
        raise InputError(f"{path}: a line is too long. Keep only the columns needed, or export it again.")
    if numeric and jcamp.looks_like(text):
        yield Grid(jcamp.rows(path, lines))
        return
    if numeric and (of_instrument := instruments.perkin_elmer_rows(lines)):
        yield Grid(of_instrument)
        return
    for delimiter in [_numeric_delimiter(lines)] if numeric else _DELIMITERS:
        yield _grid(path, lines, delimiter)
