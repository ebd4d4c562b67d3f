"""A table of words and numbers under a header, such as a layer sheet."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.formats.tables.cells import Numbers, is_number, squeeze, unit_of
from qwip_cli.formats.tables.grids import Grid, Row, has_digit, is_comment, read_grids
from qwip_cli.formats.tables.report import listed
from qwip_cli.formats.tables.wording import unknown_parts, without_unit

# A title row that starts like this sets a spec key.
SETTING_PREFIX = "# set "
_BLANKS = {"", "-", "–", "—", "n/a", "na", "none", "undoped", "nid", "n.i.d.", "uid"}
_HEADER_ROWS = 200
_WIDEST = 100
# A cell with nothing but numbers in it heads no column.
_FIGURES = re.compile(r"[-+.,;\s\deE]*")


@lru_cache(maxsize=256)
def _spelt(header: str) -> tuple[str, str, str]:
    """In one spelling: its name, any unit in brackets, and the whole of it."""
    bracket = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\s*", header)
    name = re.sub(r"[_.:]", "", squeeze(bracket[1] if bracket else header))
    return name, unit_of(bracket[2]) if bracket else "", unit_of(header)


@dataclass(frozen=True)
class SheetColumn:
    """What a column may be called (a pattern for its squeezed name), and the factor for each unit.

    A column with no `units` holds text. The unit "" is what a header with no unit means. With `by_unit`, the
    unit alone marks the column, whatever its name.
    """

    names: str
    units: Mapping[str, float] | None = None
    by_unit: bool = False

    def unit_in(self, header: str) -> str | None:
        """The unit that a header gives, or None if it is not this column's header."""
        name, bracketed, plain = _spelt(header)
        if re.fullmatch(self.names, name):
            return bracketed
        for unit in filter(None, self.units or ()):
            if plain.endswith(unit) and re.fullmatch(rf"(?:{self.names})(?:[,/]|in)?", plain.removesuffix(unit)):
                return unit
        return None


@dataclass(frozen=True)
class Sheet:
    """The rows under a header, each with its line number and its cells by column."""

    path: Path
    delimiter: str
    columns: Mapping[str, SheetColumn]
    units: dict[str, str]
    rows: list[tuple[int, dict[str, str]]]
    titles: dict[int, str]  # the rows above the header, by line
    ignored: list[str]  # the headers of the other columns
    unknown_words: dict[str, str]  # by the header of a column that is read
    passed_over: dict[str, list[int]]  # the lines of other rows that hold a digit, by what they are
    worksheet: str
    other_worksheets: list[str]

    def problem(self, line: int, text: str) -> InputError:
        return InputError(f"{self.path}: line {line}: {text}")

    @cached_property
    def _numbers(self) -> Numbers:
        cells = [cell for _, row in self.rows for name, cell in row.items() if self.columns[name].units]
        return Numbers(cells, self.delimiter)

    def measure(self, line: int, row: Mapping[str, str], name: str) -> tuple[float, str] | None:
        """A cell's value times its unit's factor, and that unit; None for an empty cell."""
        if squeeze(row.get(name, "")) in _BLANKS:
            return None
        try:
            value, unit = self._numbers.read(row[name])
        except ValueError as error:
            raise self.problem(line, str(error)) from None
        if not math.isfinite(value):
            raise self.problem(line, f"the {name} '{row[name][:40]}' is not a finite number. Correct that cell.")
        units = self.columns[name].units or {}
        unit = unit or self.units[name]
        if unit not in units:
            found = f"the unknown unit '{unit[:20]}'" if unit else "no unit"
            choices = ", ".join(filter(None, units)) or "none"
            raise self.problem(line, f"the {name} has {found}. Put one in its header, from: {choices}.")
        return float(f"{value * units[unit]:.14g}"), unit

    def number(self, line: int, row: Mapping[str, str], name: str) -> float | None:
        """As `measure`, without the unit."""
        found = self.measure(line, row, name)
        return None if found is None else found[0]

    def required(self, line: int, row: Mapping[str, str], name: str) -> tuple[float, str]:
        """As `measure`, for a cell that must not be empty."""
        found = self.measure(line, row, name)
        if found is None:
            raise self.problem(line, f"the {name} is missing. Fill it in, or delete the row.")
        return found


def _is_setting(row: Row) -> bool:
    return row[1][0].lstrip('"').startswith(SETTING_PREFIX)


def _match(cells: list[str], columns: Mapping[str, SheetColumn]) -> list[tuple[str, int, str]]:
    """(column, position, unit) for each header cell that names a known column."""
    found = []
    for position, cell in enumerate(cells[:_WIDEST]):
        if _FIGURES.fullmatch(cell):
            continue
        units = {name: column.unit_in(cell.lstrip("# ")[:80]) for name, column in columns.items()}
        named = [(name, unit) for name, unit in units.items() if unit is not None]
        # Where two columns share a name, the unit tells them apart.
        named.sort(key=lambda pair: pair[1] not in (columns[pair[0]].units or ()))
        # T (°C) and Si (°C) are a grower's temperatures: so short a name counts only with a unit that fits it.
        is_short = len(re.split(r"[(\[]", cell.lstrip("# "))[0].strip()) < 3
        fits = [
            (name, unit) for name, unit in named[:1] if not (is_short and unit) or unit in (columns[name].units or ())
        ]
        found += [(name, position, unit) for name, unit in fits]
    return found


def _by_unit(grid: Grid, index: int, columns: Mapping[str, SheetColumn], named: set[int]) -> list[tuple[str, int, str]]:
    """The unnamed columns whose unit, in the header or in the cells under it, says what they hold."""
    found = []
    for position in set(range(len(grid.rows[index][1][:_WIDEST]))) - named:
        cells = [row[position][:80] for _, row in grid.rows[index : index + 4] if position < len(row)]
        for name, column in columns.items():
            units = [unit for unit in column.units or () if column.by_unit and unit_of(cells[0]).endswith(unit)]
            if units or (
                column.by_unit and any(unit_of(cell).endswith(tuple(column.units or ())) for cell in cells[1:])
            ):
                found.append((name, position, max(units, key=len, default="")))
    return found


def _unknown_words(path: Path, header: str, column: SheetColumn, unit: str) -> str:
    """In the header of a column that is read. Those that may change its values are refused."""
    text = header.lstrip("# ")
    if column.unit_in(text) is not None and (not unit or unit in (column.units or ())):
        return ""
    rest = without_unit(text, unit) if unit in (column.units or ()) else text
    known = f"{column.names}|concentration|conc|density|level"
    unknown, changing = unknown_parts(rest, lambda word: re.fullmatch(known, word), column.units or ())
    if changing or re.search(r"(?i)\b(p|p-?type|acceptors?|holes?)\b", rest):
        raise InputError(
            f"{path}: in the header '{text[:80]}', {listed(map(repr, changing or unknown))} may change the values. "
            "Give each layer's own, under a header with just the quantity and its unit."
        )
    return listed(map(repr, unknown), most=None)


def read_sheet(path: Path, columns: Mapping[str, SheetColumn]) -> Sheet | None:
    """The table under the row that names the most `columns`; None if no row names two."""
    grids = list(read_grids(path, limits.TEXT_BYTES))
    candidates = [
        (grid, index, _match(cells, columns))
        for grid in grids
        if not grid.hidden
        for index, (_, cells) in islice(
            (each for each in enumerate(grid.rows) if not _is_setting(each[1])), _HEADER_ROWS
        )
        if not any(map(is_number, cells[:_WIDEST]))
    ]
    candidates = [each for each in candidates if len(each[2]) >= 2]
    # Spaces split headers such as "Al fraction", so they count only if no other delimiter does.
    candidates = [each for each in candidates if each[0].delimiter != " "] or candidates
    if not candidates:
        return None
    grid, index, found = max(candidates, key=lambda each: len(each[2]))
    header, body = grid.rows[index][1], grid.rows[index + 1 :]
    if grid.delimiter == " " and header[0] == "#":
        header = header[1:]
        found = _match(header, columns)
    else:
        unnamed = _by_unit(grid, index, columns, {position for _, position, _ in found})
        found += [each for each in unnamed if each[0] not in {name for name, _, _ in found}]

    names = [name for name, _, _ in found]
    if repeated := [header[position] for name, position, _ in found if names.count(name) > 1]:
        raise InputError(f"{path}: the columns {' and '.join(map(repr, repeated))} say the same. Keep one.")
    units = {name: unit for name, _, unit in found}
    rows: list[tuple[int, dict[str, str]]] = []
    comments = []
    for line, cells in body:
        if is_comment(cells) or cells == header:
            if cells != header and has_digit(cells):
                comments.append(line)
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}: line {line}: {len(cells)} cells under {len(header)} headers. "
                "If the numbers have decimal commas, separate the cells with semicolons."
            )
        row = {name: cells[position] for name, position, _ in found if position < len(cells)}
        given = {name: unit_of(cell) for name, cell in row.items() if cell.strip("-") and columns[name].units}
        is_unit_row = bool(given) or set(cells) <= {"", "-"}
        if not rows and is_unit_row and all(unit in (columns[name].units or ()) for name, unit in given.items()):
            units |= given
        else:
            rows.append((line, row))
    if not rows:
        raise InputError(f"{path}: the table has a header but no rows. Add the data.")
    used = {position for _, position, _ in found}
    filled = {position for _, cells in body for position, cell in enumerate(cells) if cell}
    unknown = {
        header[position]: _unknown_words(path, header[position], columns[name], unit) for name, position, unit in found
    }
    return Sheet(
        path,
        grid.delimiter,
        columns,
        units,
        rows,
        titles={line: " ".join(filter(None, cells)) for line, cells in grid.rows[:index]},
        ignored=[cell or f"column {n + 1}" for n, cell in enumerate(header) if n not in used and (cell or n in filled)],
        unknown_words={text: words for text, words in unknown.items() if words},
        passed_over={
            "are comments": comments,
            "are hidden": [line for line, cells in grid.hidden_rows if has_digit(cells)],
        },
        worksheet=grid.worksheet,
        other_worksheets=[each.worksheet for each in grids if each.worksheet != grid.worksheet and each.rows],
    )
